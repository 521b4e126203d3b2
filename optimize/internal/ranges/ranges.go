// Package ranges holds all that the optimizer proves about integers.
//
// An integer is described by an interval, and two of them by a relation such as
// i < n. There are three depths, each built on the one before:
//
//   - Bound and Decide look at an operation and its operands. Folding uses them.
//   - NewWalk adds the relations that the branches and checks above a point show.
//   - New also follows parameters, by abstract interpretation with widening and
//     narrowing (Cousot and Cousot, 1977), and serves a small prover.
//
// # Why it is right
//
// Only Transfer knows what an operation does to intervals. It computes in
// unbounded integers, and gives the whole of the type if a result might not
// fit. So an interval never wraps, and holds the value that the program wraps to.
//
// A relation is used only at points that its branch or check dominates. In SSA
// form its operands cannot have been defined again on the way from there. For
// the same reason a value may be computed again from its operands at any point
// that it dominates. An interval that such a relation has narrowed is good only
// while the value stays where it is.
//
// The sweeps of New end when no parameter's interval grows, or else with every
// parameter at the whole of its type. Either way each interval then holds what
// any edge passes, which by induction on the run is all that it can be. A
// further sweep from true intervals gives true ones. An empty interval means
// that the point is never reached, so that any answer will do.
//
// Every limit on work only makes an answer vaguer.
package ranges

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

const (
	// After this many sweeps, a parameter that still grows may be anything.
	widenSweeps = 5
	// After this many, all may, which bounds the time.
	maxSweeps = 12
	// How far back a query recomputes a value from its operands.
	recomputeDepth = 2
)

// Ranges holds the intervals and relations of one function. Of values and
// blocks made later it knows no more than Bound does.
type Ranges struct {
	dom       *graph.Dominators
	blocks    int
	facts     [][]fact       // by the ID of either operand
	filed     []*graph.Value // the operands, in the order of their facts
	intervals []Interval
	depth     int // to which At computes a value again
}

// NewWalk returns ranges without facts, for a pass that changes the function as
// it walks down the dominator tree. The pass calls Assume and Leave on its way,
// and asks about the End of the block that it is in.
//
// What it learns of i it does not apply to i+1. Jump threading would then take
// some paths past the test at the end of a loop, which could not be counted.
func NewWalk(dom *graph.Dominators) *Ranges {
	f := dom.Order[0].Func
	return &Ranges{dom: dom, blocks: f.NumBlocks, facts: factScratch.Borrow(f.NumValues)}
}

var factScratch graph.Scratch[[]fact]

// Release lets later ranges have the memory. Nothing may be asked of r again.
func (r *Ranges) Release() {
	factScratch.Return(r.facts)
	r.facts = nil
}

// New analyses the function that dom describes.
func New(dom *graph.Dominators) *Ranges {
	r := NewWalk(dom)
	r.depth = recomputeDepth
	r.collectFacts()
	r.solve()
	return r
}

func (r *Ranges) solve() {
	r.intervals = slices.Repeat([]Interval{empty}, len(r.facts))
	for sweep := 0; r.sweep(func(p *graph.Value, i int) Interval { return r.widen(p, i, sweep) }); sweep++ {
		if sweep == maxSweeps {
			r.sweep(func(p *graph.Value, _ int) Interval { return Full(p.Type) })
			break
		}
	}
	r.sweep(func(p *graph.Value, i int) Interval { return r.incoming(p, i, r.Of).intersect(r.Of(p)) })
}

// sweep recomputes every interval, and reports whether a parameter's changed.
func (r *Ranges) sweep(ofParam func(p *graph.Value, index int) Interval) bool {
	changed := false
	for _, b := range r.dom.Order {
		for i, p := range b.Params {
			if p.Type.IsInt() {
				next := ofParam(p, i)
				changed = changed || next != r.intervals[p.ID]
				r.intervals[p.ID] = next
			}
		}
		operand := func(v *graph.Value) Interval { return r.narrowed(v, r.Of(v), Before(b, 0)) }
		for _, v := range b.Values {
			if v.Type.IsInt() {
				r.intervals[v.ID] = Transfer(v, operand)
			}
		}
	}
	return changed
}

// incoming joins what the edges pass to a parameter, given the arguments' intervals.
func (r *Ranges) incoming(p *graph.Value, index int, of func(*graph.Value) Interval) Interval {
	if len(p.Block.Preds) == 0 {
		return Full(p.Type)
	}
	all := empty
	for _, e := range p.Block.Preds {
		if arg := e.Args[index].Resolve(); r.knows(e.From) {
			all = all.union(r.narrowed(arg, of(arg), Point{}.On(e)))
		}
	}
	return all
}

// widen lets an end that moves around a loop jump to where the loop's own
// tests stop it. That keeps a counter's increment from seeming to overflow.
func (r *Ranges) widen(p *graph.Value, index, sweep int) Interval {
	old := r.Of(p)
	next := r.incoming(p, index, r.Of).union(old)
	if old.IsEmpty() || next == old || !r.isHeader(p.Block) {
		return next
	}
	limit := Full(p.Type)
	if sweep < widenSweeps {
		limit = r.incoming(p, index, func(v *graph.Value) Interval {
			if !r.dom.Dominates(p.Block, v.Block) {
				return r.Of(v)
			}
			return Full(v.Type)
		})
	}
	if next.Lo < old.Lo {
		next.Lo = min(next.Lo, limit.Lo)
	}
	if next.Hi > old.Hi {
		next.Hi = max(next.Hi, limit.Hi)
	}
	return next
}

func (r *Ranges) isHeader(b *graph.Block) bool {
	return slices.ContainsFunc(b.Preds, func(e *graph.Edge) bool { return r.dom.Rank(e.From) >= r.dom.Rank(b) })
}

// Of returns an interval that holds the integer v wherever it is used.
func (r *Ranges) Of(v *graph.Value) Interval {
	if v.ID >= len(r.intervals) || v.Op == graph.OpConst || !v.Type.IsInt() {
		return Bound(v)
	}
	return r.intervals[v.ID]
}

// At returns an interval that holds the integer v at p.
func (r *Ranges) At(v *graph.Value, p Point) Interval { return r.at(v, p, r.depth) }

var zero = graph.Literal(graph.I32, 0)

func (r *Ranges) at(v *graph.Value, p Point, depth int) Interval {
	v = v.Resolve()
	x := r.Of(v)
	if depth > 0 && v.Type.IsInt() && len(v.Args) > 0 {
		x = x.intersect(Transfer(v, func(arg *graph.Value) Interval { return r.at(arg, p, depth-1) }))
	}
	if v.Op == graph.OpZext && r.orders(Relation{X: v.Args[0].Resolve(), Y: zero}, p)&equal == 0 {
		// No interval of the operand, which has a sign, can leave out zero alone.
		x = x.without(0)
	}
	return r.narrowed(v, x, p)
}

// narrowed applies to x, an interval of v, the relations on v that hold at p.
// It takes them in the program's order, since v != 0 says more after v >= 0.
func (r *Ranges) narrowed(v *graph.Value, x Interval, p Point) Interval {
	r.dom.Order[0].Func.Meter.Charge(1)
	apply := func(relation Relation) {
		switch v {
		case relation.X:
			x = restrictLeft(graph.Relation[Interval]{Op: relation.Op, X: x, Y: r.Of(relation.Y)})
		case relation.Y:
			x = restrictRight(graph.Relation[Interval]{Op: relation.Op, X: r.Of(relation.X), Y: x})
		}
	}
	for _, f := range r.before(v, p) {
		if r.holds(f, p) {
			apply(f.Relation)
		}
	}
	apply(p.edge)
	return x
}
