package wasmgen

import "github.com/runjit/runjit/internal/graph"

// summary is what the callers of a compiled function may rely on.
type summary struct {
	panics bool
	// bare functions run briefly and never reach the runtime, except to panic.
	// They use neither stack nor fuel, and a call to one is no safepoint.
	bare bool
	// cost is the fuel that a caller pays for the call.
	cost int
}

var (
	unknown    = summary{panics: true, cost: 16}
	pureExtern = summary{bare: true, cost: 50}
)

// summarize fills in the summaries of a unit's functions. Both properties only
// ever turn true, so a recursive function is not bare, and need not panic.
func summarize(funcs []*function, of func(call *graph.Value) *summary) {
	for changed := true; changed; {
		changed = false
		for _, f := range funcs {
			if next := f.summarize(of); next != f.summary {
				f.summary, changed = next, true
			}
		}
	}
}

func (f *function) summarize(of func(call *graph.Value) *summary) summary {
	s := summary{bare: len(f.loops.All) == len(f.trips) && !f.loops.Irreducible, cost: f.cost(nil, of)}
	for v := range f.values() {
		switch {
		case v.Op.IsCheck():
			s.panics = true
		case v.Op.IsCall():
			callee := of(v)
			s.panics = s.panics || callee.panics && v.Op != graph.OpTry
			s.bare = s.bare && callee.bare && v.Op != graph.OpCallHost
		case v.Effects()&graph.Allocates != 0, isBulk(v):
			s.bare = false
		}
	}
	if !s.bare || s.cost >= maxCost {
		s.bare, s.cost = false, unknown.cost
	}
	return s
}
