package frontend

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

var useCounts graph.Scratch[int32]

// tidy drops the blocks that code after a jump or a return went into, and the
// parts of values that nothing uses, which the interpreter would compute.
func tidy(fn *graph.Func) {
	fn.Tidy()
	uses := useCounts.Borrow(fn.NumValues)
	defer useCounts.Return(uses)
	count := func(operands []*graph.Value) {
		for _, v := range operands {
			uses[v.ID]++
		}
	}
	// In this order each use comes before its definition, since the front end's blocks have no parameters.
	for _, b := range slices.Backward(fn.Blocks) {
		count(b.Controls)
		hasUnused := false
		for _, v := range slices.Backward(b.Values) {
			if uses[v.ID] == 0 && (v.Op == graph.OpGet || v.Removable()) {
				v.Delete()
				hasUnused = true
			}
			count(v.Args)
		}
		if hasUnused {
			b.Values = slices.DeleteFunc(b.Values, func(v *graph.Value) bool { return v.Op == graph.OpInvalid })
		}
	}
}
