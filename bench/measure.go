package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"time"
)

// row is one program on every engine.
type row struct {
	Program string `json:"program"`
	Set     string `json:"set"`
	// Cells starts with native Go at full size.
	Cells []*cell `json:"cells"`
}

const (
	statusOK     = "ok"
	statusCapped = "capped"
	statusFailed = "failed"
	statusWrong  = "wrong"
)

// cell is one program on one engine.
type cell struct {
	Engine  string   `json:"engine"`
	Peer    bool     `json:"peer,omitempty"`
	Times   int      `json:"sizeTimes"`
	Divisor int      `json:"sizeDivisor"`
	Status  string   `json:"status"`
	Detail  string   `json:"detail,omitempty"`
	Samples []sample `json:"samples"`
	// Ratio is the median time over native Go's at the same size. For a
	// capped run it is a lower bound.
	Ratio float64 `json:"ratio,omitempty"`
	// PeakMiB comes from a run of its own, for runjit on wazero and its native Go.
	PeakMiB float64 `json:"peakMiB,omitempty"`

	command []string
	native  *cell
	cached  bool
	edit    *edit
}

func (r row) cell(engine string) *cell {
	if i := slices.IndexFunc(r.Cells, func(c *cell) bool { return c.Engine == engine }); i >= 0 {
		return r.Cells[i]
	}
	return nil
}

func measureAll(w *workshop, programs []program, engines []engine, o options) ([]row, error) {
	var rows []row
	for _, p := range programs {
		fmt.Fprintln(os.Stderr, p)
		cells, err := prepare(w, p, engines, o.shrink)
		if err != nil {
			return nil, err
		}
		runs := o.runs
		if p.set == "short" {
			runs *= 10
		}
		// Interleaved, so that a slow spell of the machine hits every engine.
		for range runs {
			for _, c := range cells {
				c.measure(o)
			}
		}
		for _, c := range cells {
			if c.Status == statusOK || c.Status == statusCapped {
				c.Ratio = c.median(seconds) / c.native.median(seconds)
			}
			if c.Engine == "wazero" && !o.passes {
				c.PeakMiB, c.native.PeakMiB = peakMiB(c.command, o.limit), peakMiB(c.native.command, o.limit)
			}
		}
		rows = append(rows, row{p.String(), p.set, cells})
	}
	return rows, nil
}

// size is the work of a run, over the program's own.
type size struct{ times, divisor int }

var fullSize = size{1, 1}

func (e engine) size(shrink int) size {
	switch {
	case e.slow:
		return size{1, shrink}
	case e.tenfold:
		return size{10, 1}
	}
	return fullSize
}

// arguments gives the size to a program that does not have it in its source.
func (s size) arguments(p program) []string {
	if p.set != realSet {
		return nil
	}
	return []string{fmt.Sprint(float64(s.times) / float64(s.divisor))}
}

// prepare builds everything first, and lists each native cell before its users.
func prepare(w *workshop, p program, engines []engine, shrink int) ([]*cell, error) {
	full, err := nativeCell(w, p, fullSize)
	if err != nil {
		return nil, err
	}
	cells, natives := []*cell{full}, map[size]*cell{fullSize: full}
	for _, e := range engines {
		if e.realOnly && p.set != realSet {
			continue
		}
		size := e.size(shrink)
		source, err := w.source(p, e, size.divisor)
		if err != nil {
			return nil, err
		}
		if source == "" {
			continue
		}
		if natives[size] == nil {
			if natives[size], err = nativeCell(w, p, size); err != nil {
				return nil, err
			}
			cells = append(cells, natives[size])
		}
		var change *edit
		if e.edited {
			if source, change, err = w.editable(p); err != nil {
				return nil, err
			}
		}
		command, err := e.command(w, source)
		if err != nil {
			return nil, err
		}
		c := newCell(e.name, size, append(command, size.arguments(p)...))
		c.Peer, c.cached, c.edit, c.native = e.peer, e.cached, change, natives[size]
		cells = append(cells, c)
	}
	return cells, nil
}

func newCell(engine string, size size, command []string) *cell {
	return &cell{Engine: engine, Times: size.times, Divisor: size.divisor, Status: statusOK, command: command}
}

func nativeCell(w *workshop, p program, size size) (*cell, error) {
	source, err := w.source(p, engine{name: "go", extension: ".go"}, size.divisor)
	if err != nil {
		return nil, err
	}
	binary, err := w.build(portableTags, source)
	c := newCell("go", size, append([]string{binary}, size.arguments(p)...))
	c.native = c
	return c, err
}

func (c *cell) measure(o options) {
	if c.Status != statusOK {
		return
	}
	s, err := c.run(o.limit * time.Duration(max(c.Times, 1)))
	c.Samples = append(c.Samples, s)
	switch want := c.native.Samples[0].output; {
	case errors.Is(err, context.DeadlineExceeded):
		c.Status = statusCapped
	case err != nil:
		c.Status, c.Detail = statusFailed, err.Error()
	case s.output != want:
		c.Status, c.Detail = statusWrong, fmt.Sprintf("printed %.200q, want %.200q", s.output, want)
	}
}

// run times the command once, with a cache of its own.
func (c *cell) run(limit time.Duration) (sample, error) {
	cache, err := os.MkdirTemp("", "runjit-cache")
	if err != nil {
		return sample{}, err
	}
	defer os.RemoveAll(cache)
	if err := c.edit.undo(); err != nil {
		return sample{}, err
	}
	if c.cached {
		if first, err := runOnce(c.command, cache, limit); err != nil {
			return first, err
		}
	}
	if err := c.edit.apply(); err != nil {
		return sample{}, err
	}
	return runOnce(c.command, cache, limit)
}

func seconds(s sample) float64 { return s.Seconds }

func processorSeconds(s sample) float64 { return s.Processor }

func (c *cell) sorted(measure func(sample) float64) []float64 {
	values := make([]float64, len(c.Samples))
	for i, s := range c.Samples {
		values[i] = measure(s)
	}
	slices.Sort(values)
	return values
}

func (c *cell) median(measure func(sample) float64) float64 { return median(c.sorted(measure)) }

// spread is the range of the times over their median.
func (c *cell) spread() float64 {
	times := c.sorted(seconds)
	return (times[len(times)-1] - times[0]) / median(times)
}

func median(sorted []float64) float64 {
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// ratios lists, in order, those of the programs that an engine can run. If it was cut
// off on any, bound is "≥": leaving those out would make a slow engine look fast.
func ratios(rows []row, engine string) (list []float64, bound string) {
	for _, r := range rows {
		c := r.cell(engine)
		if c == nil || c.Status != statusOK && c.Status != statusCapped {
			continue
		}
		if list = append(list, c.Ratio); c.Status == statusCapped {
			bound = "≥"
		}
	}
	slices.Sort(list)
	return list, bound
}

func geometricMean(values []float64) float64 {
	sum := 0.0
	for _, x := range values {
		sum += math.Log(x)
	}
	return math.Exp(sum / float64(len(values)))
}
