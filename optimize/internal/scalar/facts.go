package scalar

import (
	"math"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/fold"
)

// orders is a set of the ways in which two numbers can compare.
type orders uint8

const (
	below orders = 1 << iota
	same
	above

	anyOrder = below | same | above
)

func (o orders) mirrored() orders { return o&same | o&below<<2 | o&above>>2 }

// relation says how x compares with y, or with the constant c if y is nil.
type relation struct {
	x, y     *graph.Value
	c        int64
	orders   orders
	unsigned bool
}

var ordersOf = [graph.NumOps]orders{
	graph.OpEq: same, graph.OpNe: below | above,
	graph.OpLtS: below, graph.OpLtU: below, graph.OpLeS: below | same, graph.OpLeU: below | same,
	graph.OpCheckIndex: below, graph.OpCheckSlice: below | same,
}

// relationOf states that a condition is true. Operands are read through view.
func relationOf(condition *graph.Value, view func(*graph.Value) *graph.Value) relation {
	condition, negated := fold.Condition(view(condition))
	condition = view(condition)
	r := relation{x: condition, orders: below | above}
	if condition.Op.Info().Shape == graph.IntCompare {
		r = compared(condition.Op, view(condition.Args[0]), view(condition.Args[1]))
	}
	if negated {
		return r.negated()
	}
	return r
}

// compared states that a comparison is true, or that a check of bounds passes.
func compared(op graph.Op, x, y *graph.Value) relation {
	r := relation{x: x, y: y, orders: ordersOf[op], unsigned: op == graph.OpLtU || op == graph.OpLeU || op.IsCheck()}
	if r.x.Op == graph.OpConst {
		r = r.mirrored()
	}
	if r.y.Op == graph.OpConst {
		r.y, r.c = nil, r.y.Imm
	}
	return r
}

func (r relation) negated() relation {
	r.orders ^= anyOrder
	return r
}

func (r relation) mirrored() relation {
	r.x, r.y, r.orders = r.y, r.x, r.orders.mirrored()
	return r
}

// ordersAs reads r as a signed or an unsigned comparison. The two share only
// equality: x may be below y in one and above it in the other.
func (r relation) ordersAs(unsigned bool) orders {
	if r.unsigned == unsigned {
		return r.orders
	}
	return r.orders | r.orders.mirrored()
}

// facts holds the relations that are true at one place in a walk of the dominator tree.
type facts struct {
	about [][]relation // by the ID of x
	added []*graph.Value
}

// recentFacts is how many of the facts about one value are consulted.
const recentFacts = 16

func (k *facts) assume(r relation) {
	if r.x.Op == graph.OpConst || r.x.ID >= len(k.about) || r.y != nil && r.y.ID >= len(k.about) {
		return
	}
	k.about[r.x.ID], k.added = append(k.about[r.x.ID], r), append(k.added, r.x)
	if r.y != nil {
		k.about[r.y.ID], k.added = append(k.about[r.y.ID], r.mirrored()), append(k.added, r.y)
	}
}

// forget drops the facts that came after there were mark of them.
func (k *facts) forget(mark int) {
	for len(k.added) > mark {
		pop(&k.about[pop(&k.added).ID])
	}
}

func (k *facts) of(x *graph.Value) []relation {
	if x.ID >= len(k.about) {
		return nil
	}
	list := k.about[x.ID]
	return list[max(0, len(list)-recentFacts):]
}

// constant returns the value that x is known to equal.
func (k *facts) constant(x *graph.Value) (c int64, ok bool) {
	for _, fact := range k.of(x) {
		if fact.y == nil && fact.orders == same {
			return fact.c, true
		}
	}
	return 0, false
}

// fitsWord reports whether the I64 x is known to be at most some unsigned I32.
func (k *facts) fitsWord(x *graph.Value) bool {
	return slices.ContainsFunc(k.of(x), func(fact relation) bool {
		return fact.unsigned && fact.orders&above == 0 && fact.y != nil && fact.y.Op == graph.OpZext
	})
}

// decide reports whether the facts settle r, and which way.
func (k *facts) decide(r relation) (truth, known bool) {
	possible := anyOrder
	if r.x == r.y {
		possible = same
	}
	for _, fact := range k.of(r.x) {
		if fact.y == r.y && fact.c == r.c {
			possible &= fact.ordersAs(r.unsigned)
		}
	}
	if r.y == nil {
		possible &= k.ordersAgainst(r)
	}
	return possible&r.orders != 0, possible&r.orders == 0 || possible&^r.orders == 0
}

// ordersAgainst compares r's constant with the interval that the facts leave for r.x.
func (k *facts) ordersAgainst(r relation) (possible orders) {
	low, high := k.interval(r.x)
	if r.unsigned && low < 0 && low != high {
		return anyOrder
	}
	less := func(a, b int64) bool { return !r.unsigned && a < b || r.unsigned && uint64(a) < uint64(b) }
	if less(low, r.c) {
		possible |= below
	}
	if less(r.c, high) {
		possible |= above
	}
	if low <= r.c && r.c <= high && (r.c != 0 || !fold.NonZero(r.x)) {
		possible |= same
	}
	return possible
}

func (k *facts) interval(x *graph.Value) (low, high int64) {
	if x.Op == graph.OpConst {
		return x.Imm, x.Imm
	}
	low, high = math.MinInt64, math.MaxInt64
	if x.Type.IsInt() && fold.NonNegative(x) {
		low, high = 0, int64(fold.Max(x))
	}
	if x.Op == graph.OpZext {
		if nonZero, known := k.decide(relation{x: x.Args[0].Resolve(), orders: below | above}); known && nonZero {
			low = 1
		}
	}
	for _, fact := range k.of(x) {
		if fact.y != nil || fact.c == math.MinInt64 || fact.c == math.MaxInt64 {
			continue
		}
		if fact.unsigned && fact.c >= 0 && fact.orders&above == 0 {
			low = max(low, 0)
		}
		if fact.unsigned && (fact.c < 0 || low < 0) {
			continue
		}
		gap := int64(1)
		if fact.orders&same != 0 {
			gap = 0
		}
		if fact.orders&below == 0 || low == fact.c {
			low = max(low, fact.c+gap)
		}
		if fact.orders&above == 0 || high == fact.c {
			high = min(high, fact.c-gap)
		}
	}
	return low, high
}
