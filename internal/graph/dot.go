package graph

import (
	"fmt"
	"strings"
)

var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\t", "  ", "\n", " ")

// Dot draws f for Graphviz: a box per block, a frame per loop, and back edges dashed.
func Dot(f *Func) string {
	lines := Format{}.Lines(f)
	labels := make([]string, f.NumBlocks)
	for _, line := range lines {
		if line.Block != nil {
			labels[line.Block.ID] += dotEscaper.Replace(line.Text) + `\l`
		}
	}
	var out strings.Builder
	title := dotEscaper.Replace(strings.TrimSuffix(lines[0].Text, " {"))
	fmt.Fprintf(&out, "digraph \"%s\" {\n\tlabel=\"%s\"\n\tlabelloc=t\n", dotEscaper.Replace(f.Name), title)
	out.WriteString("\tnode [shape=box fontname=monospace]\n")
	dom := NewDominators(f)
	loops := NewLoops(dom)
	var drawBlocks func(blocks []*Block, within *Loop)
	drawBlocks = func(blocks []*Block, within *Loop) {
		for _, b := range blocks {
			if loop := loops.Of(b); loop == within {
				fmt.Fprintf(&out, "\tn%d [label=\"%s\"]\n", b.ID, labels[b.ID])
			} else if loop.Header == b && loop.Parent == within {
				fmt.Fprintf(&out, "\tsubgraph cluster%d {\n\tlabel=\"loop\"\n", b.ID)
				drawBlocks(loop.Blocks, loop)
				out.WriteString("\t}\n")
			}
		}
	}
	drawBlocks(f.Blocks, nil)
	for _, b := range f.Blocks {
		for i, e := range b.Succs {
			style := "solid"
			if dom.Dominates(e.To, b) {
				style = "dashed"
			}
			fmt.Fprintf(&out, "\tn%d -> n%d [style=%s label=%q]\n", b.ID, e.To.ID, style, edgeLabel(b, i))
		}
	}
	return out.String() + "}\n"
}

func edgeLabel(b *Block, i int) string {
	switch {
	case b.Kind == If:
		return []string{"then", "else"}[i]
	case b.Kind != Switch:
		return ""
	case i == len(b.Succs)-1:
		return "default"
	}
	return fmt.Sprint(i)
}
