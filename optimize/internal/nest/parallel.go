package nest

// A loop whose trips are independent, and cannot panic, moves to a function
// that runs any range of them. The runtime hands ranges to its workers.
//
//	for i < n { ... }   =>   if there is enough work { parallel body(0, n, ...) } else { as before }

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/loop"
	"github.com/runjit/runjit/optimize/internal/nest/depend"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// minParallelWork, in simple instructions, repays waking the workers.
const minParallelWork = 1 << 21

// Parallel is the pass.
func Parallel(c *pass.Context) bool {
	return c.Threads > 1 && eachNest(c, "not run in parallel", parallelize)
}

func parallelize(l *loop.Loop) {
	n, root := lift(l)
	if len(root.carried) > 0 {
		refuse("%s passes a value from trip to trip", describe(root.carried[0].next))
	}
	g := newGuard(n)
	if !n.forest.Force {
		enough := g.binary(graph.OpLeS, g.long(minParallelWork), g.workOf(root))
		if enough.IsInt(0) {
			refuse("it is too small")
		}
		g.prefer(enough)
	}
	eachConflict(accessesIn(root.body), func(x, y *access) { g.forbid(x, y, depend.Vector{depend.Before | depend.After}) })
	g.close()
	body, captured := n.outline(root)
	all := g.whole(root)
	g.here().Emit(graph.OpParallel, graph.Void, graph.Attrs{Callee: body}, append(state{all.from, all.to}, captured...)...)
	g.scope().hasLoop = true
	g.commit("runs the loop on up to %d threads when it is large", n.forest.Threads)
	n.forest.Outline(body)
}

// workOf emits an estimate of the instructions that l runs, up to the least that matters.
func (g *guard) workOf(l *level) *graph.Value {
	each := g.long(int64(costOf(g.work(l)) + 1))
	for _, inner := range l.inner() {
		each = g.binary(graph.OpAdd, each, g.workOf(inner))
	}
	return g.min(g.binary(graph.OpMul, each, g.whole(l).to), g.long(minParallelWork))
}

// outline emits a function (from, to, captured...) that runs a range of l's
// trips, and returns it with the values to pass for captured.
func (n *nest) outline(l *level) (body *graph.Func, captured []*graph.Value) {
	host := n.forest.Func
	body = &graph.Func{Name: host.Name + ".parallel", Module: host.Module, Pos: l.source.Pos(), Flags: graph.Hidden}
	entry := body.NewBlock()
	e := newEmitter(n, entry)
	trips := span{from: entry.AddParam(graph.I64), to: entry.AddParam(graph.I64), step: 1, expected: l.expectedTrips()}
	params := map[*graph.Value]*graph.Value{}
	e.outside = func(v *graph.Value) *graph.Value {
		if v.Op == graph.OpConst || v.Op == graph.OpAddr {
			return e.emit(v.Op, v.Type, v.Attrs)
		}
		if params[v] == nil {
			params[v], captured = entry.AddParam(v.Type), append(captured, v)
		}
		return params[v]
	}
	e.resume(trips, nil, e.newEnv().trips(l))
	// The caller keeps what it passes alive.
	e.scope().refs = nil
	e.pop().End(graph.Return)
	for _, p := range entry.Params {
		body.Sig.Params = append(body.Sig.Params, p.Type)
	}
	body.Tidy()
	return body, captured
}
