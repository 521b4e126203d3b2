package wasmgen

import (
	"cmp"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// A jump through a table takes seven instructions that wait for each other, and is
// harder to predict than a branch. So the usual cases of a switch are tested first,
// and a few others are told apart by comparisons.

const (
	maxPeeled = 6
	// minPeeledShare is of the runs that the earlier tests have left.
	minPeeledShare = 0.2
	// maxCompared is the most spans of cases that need no table.
	maxCompared = 8
)

func (f *function) peelSwitches() {
	for _, b := range f.Blocks {
		if b.Kind == graph.Switch {
			rest, peeled := f.peelSwitch(b)
			f.compareCases(rest, peeled)
		}
	}
}

// peelSwitch returns the block that has the switch in the end, and the edges that it no longer takes.
func (f *function) peelSwitch(b *graph.Block) (_ *graph.Block, peeled []*graph.Edge) {
	byWeight := func(x, y *graph.Edge) int { return cmp.Compare(x.Weight, y.Weight) }
	left := totalWeight(b)
	enough := left * coldProbability
	for range min(maxPeeled, len(b.Succs)-1) {
		usual := slices.MaxFunc(b.Succs[:len(b.Succs)-1], byWeight)
		weight := usual.Weight
		if weight <= enough || weight < left*minPeeledShare {
			break
		}
		rest := f.blockLike(b)
		rest.TakeEnding(b)
		build := graph.Builder{Block: b, Pos: rest.Pos}
		b.Kind, b.Controls = graph.If, []*graph.Value{build.OpConst(graph.OpEq, rest.Controls[0], int64(slices.Index(rest.Succs, usual)))}
		left -= weight
		b.AddSucc(usual.To, usual.Args...).Weight = weight
		b.AddSucc(rest).Weight = max(left, 0)
		usual.Weight, b, peeled = 0, rest, append(peeled, usual)
	}
	return b, peeled
}

func (f *function) blockLike(model *graph.Block) *graph.Block {
	b := f.NewBlock()
	b.Marks, b.Pos = model.Marks, model.Pos
	return b
}

// caseSpan is the cases from first up to the next span, which all go the same way.
type caseSpan struct {
	first  int
	to     *graph.Block
	args   []*graph.Value
	weight float64
}

// compareCases replaces a switch of few spans with a binary search.
func (f *function) compareCases(b *graph.Block, peeled []*graph.Edge) {
	var spans []caseSpan
	for i, e := range b.Succs {
		switch last := len(spans) - 1; {
		case slices.Contains(peeled, e):
		case last >= 0 && spans[last].to == e.To && slices.Equal(spans[last].args, e.Args):
			spans[last].weight += e.Weight
		case len(spans) == maxCompared:
			return
		default:
			spans = append(spans, caseSpan{i, e.To, e.Args, e.Weight})
		}
	}
	index := b.Controls[0]
	b.Reopen()
	f.search(b, index, spans)
}

func (f *function) search(b *graph.Block, index *graph.Value, spans []caseSpan) {
	build := graph.Builder{Block: b, Pos: b.Pos}
	if len(spans) == 1 {
		build.Jump(spans[0].to, spans[0].args...)
		return
	}
	middle := len(spans) / 2
	b.Kind, b.Controls = graph.If, []*graph.Value{build.OpConst(graph.OpLtU, index, int64(spans[middle].first))}
	for _, half := range [][]caseSpan{spans[:middle], spans[middle:]} {
		e := b.AddSucc(f.blockLike(b))
		for _, span := range half {
			e.Weight += span.weight
		}
		f.search(e.To, index, half)
	}
}

func totalWeight(b *graph.Block) (total float64) {
	for _, e := range b.Succs {
		total += e.Weight
	}
	return total
}
