// Package analysis answers questions about a function in SSA form.
package analysis

import "github.com/runjit/runjit/internal/graph"

// branchWeight is the cost of a branch, where an operation costs one.
const branchWeight = 3

// Weight is the cost of one run of b.
func Weight(b *graph.Block) (weight int) {
	for _, v := range b.Values {
		if !v.Op.IsConstant() && v.Op != graph.OpResult && v.Op != graph.OpGet && v.Op != graph.OpSet && v.Op != graph.OpSteps {
			weight++
		}
	}
	if len(b.Succs) > 1 {
		weight += branchWeight
	}
	return weight
}

// Cost is the expected cost of one call of f, whose blocks run as often as q says.
func Cost(f *graph.Func, q *graph.Frequencies) (cost float64) {
	for _, b := range f.Blocks {
		cost += q.Of(b) * float64(Weight(b))
	}
	return cost
}
