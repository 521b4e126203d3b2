package ranges

import (
	"math"
	"sort"

	"github.com/runjit/runjit/internal/graph"
)

// Relation is an integer comparison that holds.
type Relation struct {
	Op   graph.Op
	X, Y *graph.Value
}

// Const makes a constant for use in a Relation. It is in no function.
func Const(t graph.Type, n int64) *graph.Value {
	return &graph.Value{ID: math.MaxInt, Op: graph.OpConst, Type: t, Attrs: graph.Attrs{Imm: graph.Canonical(t, n)}}
}

// Not returns the opposite relation.
func (r Relation) Not() Relation {
	switch r.Op {
	case graph.OpEq:
		return Relation{graph.OpNe, r.X, r.Y}
	case graph.OpNe:
		return Relation{graph.OpEq, r.X, r.Y}
	case graph.OpLtS:
		return Relation{graph.OpLeS, r.Y, r.X}
	case graph.OpLeS:
		return Relation{graph.OpLtS, r.Y, r.X}
	case graph.OpLtU:
		return Relation{graph.OpLeU, r.Y, r.X}
	}
	return Relation{graph.OpLtU, r.Y, r.X}
}

// Tested returns the relation that holds when the condition is not zero.
func Tested(condition *graph.Value) Relation {
	condition = condition.Resolve()
	if condition.Op.Info().Shape != graph.IntCompare {
		return Relation{graph.OpNe, condition, Const(graph.I32, 0)}
	}
	x, y := condition.Args[0].Resolve(), condition.Args[1].Resolve()
	if x.Op.Info().Shape == graph.IntCompare && y.IsInt(0) && condition.Op == graph.OpEq {
		return Tested(x).Not()
	}
	return Relation{condition.Op, x, y}
}

// Along returns the relation that holds when control takes e, if e is an arm of an If.
func Along(e *graph.Edge) (Relation, bool) {
	if e.From.Kind != graph.If {
		return Relation{}, false
	}
	relation := Tested(e.From.Controls[0])
	if e == e.From.Succs[0] {
		return relation, true
	}
	return relation.Not(), true
}

// Checked returns the relation without which a check panics.
func Checked(check *graph.Value) Relation {
	x := check.Args[0].Resolve()
	switch check.Op {
	case graph.OpCheckIndex:
		return Relation{graph.OpLtU, x, check.Args[1].Resolve()}
	case graph.OpCheckSlice:
		return Relation{graph.OpLeU, x, check.Args[1].Resolve()}
	case graph.OpCheckShift:
		return Relation{graph.OpLeS, Const(x.Type, 0), x}
	}
	return Relation{graph.OpNe, x, Const(x.Type, 0)}
}

// Point is a place in a function.
type Point struct {
	block *graph.Block
	index int      // of the next value to run
	edge  Relation // of the edge that is being taken, if any
	trust func(check *graph.Value) bool
}

// Before is the point ahead of a block's value with this index.
func Before(b *graph.Block, index int) Point { return Point{block: b, index: index} }

// End is the point after a block's last value.
func End(b *graph.Block) Point { return Before(b, math.MaxInt) }

// Trusting lets proofs at p build on the earlier checks that trust accepts.
// Without it they build on branches only.
func (p Point) Trusting(trust func(check *graph.Value) bool) Point {
	p.trust = trust
	return p
}

// on returns the point on an edge, with the same trust as p.
func (p Point) on(e *graph.Edge) Point {
	relation, _ := Along(e)
	return Point{block: e.From, index: math.MaxInt, edge: relation, trust: p.trust}
}

// fact is a relation that holds below a point.
type fact struct {
	Relation
	block *graph.Block
	index int
	check *graph.Value // the check that it comes from, if any
}

// collectFacts files each relation under its operands, in reverse postorder.
func (r *Ranges) collectFacts() {
	file := func(f fact) {
		for _, v := range [2]*graph.Value{f.X, f.Y} {
			if v.Op != graph.OpConst {
				r.facts[v.ID] = append(r.facts[v.ID], f)
			}
		}
	}
	for _, b := range r.dom.Order {
		if len(b.Preds) == 1 {
			if relation, ok := Along(b.Preds[0]); ok {
				file(fact{relation, b, -1, nil})
			}
		}
		for i, v := range b.Values {
			if v.Op.IsCheck() {
				file(fact{Checked(v), b, i, v})
			} else if v.Op == graph.OpAllocArray && v.Layout.Size > 0 {
				// A larger array would not have fitted in memory.
				most := Const(graph.I64, int64(math.MaxUint32/v.Layout.Size))
				file(fact{Relation{graph.OpLeU, v.Args[0].Resolve(), most}, b, i, nil})
			}
		}
	}
}

// maxFacts bounds the facts about one value that a query looks at.
const maxFacts = 24

// about calls visit with the relations on v that hold at p, nearest first,
// until it returns true. It reports whether it did.
func (r *Ranges) about(v *graph.Value, p Point, visit func(Relation) bool) bool {
	if (p.edge.X == v || p.edge.Y == v) && visit(p.edge) {
		return true
	}
	if v.ID >= len(r.facts) || len(r.facts[v.ID]) == 0 || !r.knows(p.block) {
		return false
	}
	facts, rank := r.facts[v.ID], r.dom.Rank(p.block)
	end := sort.Search(len(facts), func(i int) bool {
		return r.dom.Rank(facts[i].block) > rank || facts[i].block == p.block && facts[i].index >= p.index
	})
	for i := end - 1; i >= max(end-maxFacts, 0); i-- {
		f := &facts[i]
		trusted := f.check == nil || p.trust != nil && p.trust(f.check)
		if trusted && r.dom.Dominates(f.block, p.block) && visit(f.Relation) {
			return true
		}
	}
	return false
}

// knows reports whether b was there when the analysis ran.
func (r *Ranges) knows(b *graph.Block) bool { return b.ID < r.blocks && r.dom.Rank(b) >= 0 }
