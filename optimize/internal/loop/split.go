package loop

// A test on a counter that never wraps has one outcome up to some trip and
// the other from there on. Cutting the trips at that point removes the test.
//
//	for i < n { if i < m { a } else { b } }   =>   for i < min(m, n) { a }; for i < n { b }
//
// Where the cut is next to an end, those trips are peeled instead. So is the
// first trip of a loop that tests a flag which only that trip sees unset.

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/loop/poly"
	"github.com/runjit/runjit/optimize/internal/loop/ranges"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// Peel peels the first or last trips of a loop where that decides a test.
func Peel(c *pass.Context) bool {
	return repeat(maxCuts, func() bool { return EditInnermost(c, (*Loop).peel) })
}

// Split cuts a loop in two where a test on its counter flips.
func Split(c *pass.Context) bool {
	return repeat(maxCuts, func() bool { return EditInnermost(c, (*Loop).split) })
}

const (
	maxCuts        = 2
	maxPeeledTrips = 2
	maxCutSize     = 120
)

// counterTest is a comparison of a counter, which moves by one, with an invariant.
type counterTest struct {
	condition *graph.Value
	// early is the outcome before the flip or, for an equality, at all trips but one.
	early bool
	// atFirst holds if the first trip comes before the flip. It is unset for an equality.
	atFirst Condition
	// flip is the trip on which the outcome changes, if that is not before the first.
	flip poly.Poly
}

func (t counterTest) isEquality() bool { return t.atFirst.Op == graph.OpInvalid }

// tests yields the conditions of the loop's frequent branches that stay inside it.
func (l *Loop) tests(yield func(*graph.Value) bool) {
	for _, b := range l.Blocks {
		if b.Kind == graph.If && l.Contains(b.Succs[0].To) && l.Contains(b.Succs[1].To) &&
			(l.share(b) >= minTestShare || l.forest.Force) && !yield(b.Controls[0]) {
			return
		}
	}
}

func (l *Loop) counterTest(condition *graph.Value) (counterTest, bool) {
	if condition.Op.Info().Shape != graph.IntCompare || !condition.Args[0].Type.IsInt() {
		return counterTest{}, false
	}
	relation, test := ranges.Tested(condition), counterTest{condition: condition, early: true}
	counter, bound := relation.X, relation.Y
	if l.Invariant(counter) {
		counter, bound = bound, counter
	}
	start, step, ok := l.Affine(l.forest.Poly(counter))
	if !ok || !l.Invariant(bound) || !step.Is(1) && !step.Is(-1) {
		return counterTest{}, false
	}
	if !l.neverWraps(counter, step.Const, relation.Op == graph.OpLtU || relation.Op == graph.OpLeU) {
		l.forest.Declined(condition.Pos, "test on the counter kept: the counter may wrap around")
		return counterTest{}, false
	}
	limit := l.forest.Poly(bound)
	test.flip = limit.Sub(start).Mul(step).Wrap(counter.Type)
	if relation.Op == graph.OpEq || relation.Op == graph.OpNe {
		test.early = relation.Op == graph.OpNe
		return test, true
	}
	if (relation.X == counter) != step.Is(1) {
		relation, test.early = relation.Not(), false
	}
	test.atFirst = Condition{relation.Op, counter.Type, start, limit}
	if step.Is(-1) {
		test.atFirst.X, test.atFirst.Y = limit, start
	}
	if relation.Op == graph.OpLeS || relation.Op == graph.OpLeU {
		test.flip = test.flip.Plus(1)
	}
	return test, true
}

// neverWraps reports whether a counter that moves by step has room for that on every trip.
func (l *Loop) neverWraps(counter *graph.Value, step int64, unsigned bool) bool {
	known := l.forest.Ranges()
	values, ok := known.Of(counter), l.EveryTrip(counter.Block)
	if !ok && counter.Op == graph.OpAdd && l.IV(counter.Args[0]) != nil && l.Invariant(counter.Args[1]) {
		values, ok = known.Of(counter.Args[0]).Add(known.Of(counter.Args[1]), counter.Type)
	}
	_, fits := values.Add(ranges.Interval{Lo: step, Hi: step}, counter.Type)
	return ok && fits && (!unsigned || values.Lo >= 0)
}

// leadingTrips returns the few trips after which the test keeps one outcome, or zero.
func (t counterTest) leadingTrips() (trips int64, outcome bool) {
	if !t.flip.IsConst() || t.flip.Const < 0 || t.flip.Const > maxPeeledTrips {
		return 0, false
	}
	if t.isEquality() {
		return t.flip.Const + 1, t.early
	}
	if holds, _ := t.atFirst.Known(); holds || t.atFirst.X.Equal(t.atFirst.Y) {
		return t.flip.Const, !t.early
	}
	return 0, false
}

// exactCount returns the count of a Counted loop if it rests on no assumption.
func (l *Loop) exactCount() *Count {
	if count := l.Counted(); count != nil && len(count.Assumes) == 0 {
		return count
	}
	return nil
}

func (l *Loop) worthCutting(condition *graph.Value) bool {
	reason := l.notWorthCopying(maxCutSize)
	if reason != "" {
		l.forest.Declined(condition.Pos, "test on the counter kept: %s", reason)
	}
	return reason == ""
}

func (l *Loop) peel() bool {
	for condition := range l.tests {
		if l.testsFirstTripFlag(condition) && l.worthCutting(condition) {
			l.forest.Done(condition.Pos, "peeled the first trip, after which the test is invariant")
			l.PeelTrip()
			return true
		}
		if test, ok := l.counterTest(condition); ok && (l.peelFirst(test) || l.peelLast(test)) {
			return true
		}
	}
	return false
}

func (l *Loop) testsFirstTripFlag(condition *graph.Value) bool {
	if condition.Op.IsCompare() && l.Invariant(condition.Args[1]) {
		condition = condition.Args[0]
	}
	for i, p := range l.Header.Params {
		if p == condition {
			return l.Invariant(l.Back.Args[i])
		}
	}
	return false
}

func (l *Loop) peelFirst(test counterTest) bool {
	trips, outcome := test.leadingTrips()
	if trips == 0 || trips > maxPeeledTrips || !l.worthCutting(test.condition) {
		return false
	}
	l.forest.Done(test.condition.Pos, "peeled the loop up to trip %d, which decides the test", trips)
	for range trips {
		l.PeelTrip()
	}
	l.forest.decide(l.Blocks, test.condition, outcome)
	return true
}

func (l *Loop) peelLast(test counterTest) bool {
	count := l.exactCount()
	// A narrow counter's flip is known only modulo its width.
	wide := test.condition.Args[0].Type == graph.I64 || test.flip.IsConst()
	if count == nil || !wide || !test.flip.Equal(count.Backedges) || !l.worthCutting(test.condition) {
		return false
	}
	l.forest.Done(test.condition.Pos, "peeled the last trip, which decides the test")
	if !test.isEquality() {
		l.cut(test)
		l.Mark(graph.Remainder)
		return true
	}
	first := l.Prefix(l.Before().Poly(count.Backedges, graph.I64), 1)[0]
	l.forest.decide(first.Blocks, first.Value(test.condition), test.early)
	l.Latch().KeepOnly(count.Exit)
	return true
}

func (l *Loop) split() bool {
	for condition := range l.tests {
		test, ok := l.counterTest(condition)
		switch {
		case !ok || test.isEquality():
		case l.exactCount() == nil:
			l.forest.Declined(condition.Pos, "test on the counter kept: the number of trips is not known ahead")
		case l.worthCutting(condition):
			l.forest.Done(condition.Pos, "split the loop where the test flips")
			l.cut(test)
			return true
		}
	}
	return false
}

// cut runs the trips before the flip in a loop of their own.
func (l *Loop) cut(test counterTest) {
	b := l.Before()
	// The last trip before the flip, unlike the number of them, always fits its type.
	last := b.Poly(test.flip.Plus(-1), test.atFirst.Type)
	if last.Type != graph.I64 {
		last = b.Convert(graph.OpZext, graph.I64, last)
	}
	backedges := b.Poly(l.Count().Backedges, graph.I64)
	trips := b.OpConst(graph.OpAdd, b.Select(b.Op(graph.OpLtU, last, backedges), last, backedges), 1)
	first := l.Prefix(b.Select(b.Test(test.atFirst), trips, b.Const(graph.I64, 0)), 1)[0]
	l.forest.decide(first.Blocks, first.Value(test.condition), test.early)
	l.forest.decide(l.Blocks, test.condition, !test.early)
}
