// Package ranges bounds the integers of a function in SSA form.
//
// Each integer gets an interval by abstract interpretation with widening and
// narrowing (Cousot and Cousot, 1977). Branches and checks add relations such
// as i < n, which sharpen the intervals at a point and feed a small prover.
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

// Ranges holds the intervals and relations of one function. Values and blocks
// made later are unknown to it.
type Ranges struct {
	dom       *graph.Dominators
	blocks    int
	facts     [][]fact
	intervals []Interval
}

// New analyses the function that dom describes.
func New(dom *graph.Dominators) *Ranges {
	f := dom.Order[0].Func
	r := &Ranges{dom: dom, blocks: f.NumBlocks, facts: make([][]fact, f.NumValues)}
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
			all = all.union(r.narrowed(arg, of(arg), Point{}.on(e)))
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
	switch {
	case v.Op == graph.OpConst:
		return Interval{v.Imm, v.Imm}
	case v.ID >= len(r.intervals) || !v.Type.IsInt():
		return Full(v.Type)
	}
	return r.intervals[v.ID]
}

// At returns an interval that holds the integer v at p.
func (r *Ranges) At(v *graph.Value, p Point) Interval { return r.at(v, p, recomputeDepth) }

func (r *Ranges) at(v *graph.Value, p Point, depth int) Interval {
	v = v.Resolve()
	x := r.Of(v)
	if depth > 0 && v.Type.IsInt() && len(v.Args) > 0 {
		x = x.intersect(Transfer(v, func(arg *graph.Value) Interval { return r.at(arg, p, depth-1) }))
	}
	return r.narrowed(v, x, p)
}

// narrowed applies to x, an interval of v, the relations on v that hold at p.
func (r *Ranges) narrowed(v *graph.Value, x Interval, p Point) Interval {
	r.about(v, p, func(relation Relation) bool {
		if relation.X == v {
			x = restrict(x, relation.Op, r.Of(relation.Y), false)
		} else {
			x = restrict(x, relation.Op, r.Of(relation.X), true)
		}
		return false
	})
	return x
}

// Excludes reports whether the intervals at p leave no way for the relation to hold.
func (r *Ranges) Excludes(relation Relation, p Point) bool {
	if !relation.X.Type.IsInt() {
		return false
	}
	x, y := r.At(relation.X, p), r.At(relation.Y, p)
	return restrict(x, relation.Op, y, false).IsEmpty() || restrict(y, relation.Op, x, true).IsEmpty()
}
