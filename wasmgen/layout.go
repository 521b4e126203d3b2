package wasmgen

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// The likelier side of a branch goes first. It then falls through, and since
// wazero gives a merge the registers of the predecessor that comes first, the
// other side pays for the moves and the reloads.

// coldProbability is that below which a side of a branch is cold.
const coldProbability = 0.05

// arrange orders the blocks and finds the dominators, loops and cold blocks.
func (f *function) arrange() {
	f.Blocks = f.ReversePostorder()
	slow := f.slowBlocks()
	var swapped []*graph.Block
	for _, b := range f.Blocks {
		if b.Kind == graph.If && probability(b.Succs[1], slow) > probability(b.Succs[0], slow) {
			slices.Reverse(b.Succs)
			swapped = append(swapped, b)
		}
	}
	f.dom = graph.NewDominators(f.Func)
	for _, b := range swapped {
		slices.Reverse(b.Succs)
	}
	f.Blocks, f.loops = f.dom.Order, graph.NewLoops(f.dom)

	f.cold = make([]bool, f.NumBlocks)
	for _, b := range f.Blocks[1:] {
		f.cold[b.ID] = !slices.ContainsFunc(b.Preds, func(e *graph.Edge) bool {
			return f.loops.Of(e.From) != f.loops.Of(b) || !f.cold[e.From.ID] && probability(e, slow) >= coldProbability
		})
	}
}

// slowBlocks marks the blocks that call a slow path of the library or lead only to a panic.
func (f *function) slowBlocks() []bool {
	slow := graph.Doomed(f.Blocks)
	for _, b := range f.Blocks {
		slow[b.ID] = slow[b.ID] || slices.ContainsFunc(b.Values, func(v *graph.Value) bool {
			const slowPath = graph.NoInline | graph.Library
			return v.Op == graph.OpCall && v.Callee.Flags&slowPath == slowPath
		})
	}
	return slow
}

// probability estimates how often control leaves a block along one of its edges.
func probability(e *graph.Edge, slow []bool) float64 {
	if e.From.Kind != graph.If {
		return 1
	}
	if first, second := e.From.Succs[0].Weight, e.From.Succs[1].Weight; first != second {
		return e.Weight / (first + second)
	}
	if slow[e.To.ID] {
		return 0
	}
	return 0.5
}
