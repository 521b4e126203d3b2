package wasmgen

import (
	"cmp"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// A jump through a table takes seven instructions that wait for each other, and is
// harder to predict than a branch. So the usual cases of a switch are tested first.

const (
	maxPeeled = 6
	// minPeeledShare is of the runs that the earlier tests have left.
	minPeeledShare = 0.2
)

func (f *function) peelSwitches() {
	for _, b := range f.Blocks {
		if b.Kind == graph.Switch {
			f.peelSwitch(b)
		}
	}
}

func (f *function) peelSwitch(b *graph.Block) {
	byWeight := func(x, y *graph.Edge) int { return cmp.Compare(x.Weight, y.Weight) }
	left := totalWeight(b)
	enough := left * coldProbability
	for range min(maxPeeled, len(b.Succs)-1) {
		usual := slices.MaxFunc(b.Succs[:len(b.Succs)-1], byWeight)
		weight := usual.Weight
		if weight <= enough || weight < left*minPeeledShare {
			return
		}
		rest := f.NewBlock()
		rest.Marks = b.Marks
		rest.TakeEnding(b)
		build := graph.Builder{Block: b, Pos: rest.Pos}
		b.Kind, b.Controls = graph.If, []*graph.Value{build.OpConst(graph.OpEq, rest.Controls[0], int64(slices.Index(rest.Succs, usual)))}
		left -= weight
		b.AddSucc(usual.To, usual.Args...).Weight = weight
		b.AddSucc(rest).Weight = max(left, 0)
		usual.Weight, b = 0, rest
	}
}

func totalWeight(b *graph.Block) (total float64) {
	for _, e := range b.Succs {
		total += e.Weight
	}
	return total
}
