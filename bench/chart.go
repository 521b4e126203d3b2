package main

import (
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

type bar struct {
	label    string
	ratio    float64
	programs int
	color    string
	bound    string
}

// drawChart shows each engine's geometric mean on the real libraries.
func drawChart(rows []row, engines []engine) string {
	rows = rowsOf(rows, "real")
	bars := []bar{{"native Go", 1, len(rows), "#57606a", ""}}
	for _, e := range engines {
		if list, bound := ratios(rows, e.name); len(list) > 0 {
			color := "#0969da"
			if e.peer {
				color = "#afb8c1"
			}
			bars = append(bars, bar{cmp.Or(e.label, e.name), geometricMean(list), len(list), color, bound})
		}
	}
	slices.SortStableFunc(bars, func(a, b bar) int { return cmp.Compare(a.ratio, b.ratio) })

	const left, top, step, span = 210, 52, 28, 400
	// The axis is logarithmic, and starts at half of the least ratio.
	origin := bars[0].ratio / 2
	scale := span / math.Log(bars[len(bars)-1].ratio/origin)
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="780" height="%d" font-family="sans-serif" font-size="14" fill="#24292f">`+"\n", top+step*len(bars)+12)
	svg.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	svg.WriteString(`<text x="16" y="28" font-weight="bold">Time over native Go's on real libraries (geometric mean, log scale; shorter is faster)</text>` + "\n")
	for i, b := range bars {
		y, width := top+step*i, scale*math.Log(b.ratio/origin)
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`, left-10, y+15, html.EscapeString(b.label))
		fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%.0f" height="20" rx="3" fill="%s"/>`, left, y, width, b.color)
		fmt.Fprintf(&svg, `<text x="%.0f" y="%d">%s <tspan fill="#57606a" font-size="12">%d programs</tspan></text>`+"\n", left+width+8, y+15, b.bound+times(b.ratio), b.programs)
	}
	return svg.String() + "</svg>\n"
}
