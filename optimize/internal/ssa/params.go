package ssa

import "github.com/runjit/runjit/internal/graph"

// RemoveRedundantParams replaces each parameter that can hold only one other
// value by that value, and reports whether there was any. All blocks of f must
// be reachable and in reverse postorder. The caller tidies f.
//
// It is optimistic, so it also sees through parameters that only feed each
// other, as those of irreducible loops do.
func RemoveRedundantParams(f *graph.Func) bool {
	// same[p] is nil while nothing is known to reach p, and p once two values do.
	same := make([]*graph.Value, f.NumValues)
	for _, p := range f.Entry().Params {
		same[p.ID] = p
	}
	for changed := true; changed; {
		changed = false
		for _, b := range f.Blocks[1:] {
			for i, p := range b.Params {
				if same[p.ID] == p {
					continue
				}
				if only := onlyArgument(p, i, same); only != same[p.ID] {
					same[p.ID], changed = only, true
				}
			}
		}
	}
	removed := false
	for _, b := range f.Blocks[1:] {
		if len(b.Params) == 0 {
			continue
		}
		b.RemoveParams(func(p *graph.Value) bool {
			if same[p.ID] == p {
				return false
			}
			p.ReplaceWith(same[p.ID])
			removed = true
			return true
		})
	}
	return removed
}

// onlyArgument returns the one value known to reach p, or p if there are two.
func onlyArgument(p *graph.Value, index int, same []*graph.Value) *graph.Value {
	var only *graph.Value
	for _, e := range p.Block.Preds {
		arg := e.Args[index].Resolve()
		for arg != nil && arg != p && arg.Op == graph.OpParam && same[arg.ID] != arg {
			arg = same[arg.ID]
		}
		switch {
		case arg == nil || arg == p || arg == only:
		case only == nil:
			only = arg
		default:
			return p
		}
	}
	return only
}
