package loop

// Unswitching moves a test that the loop does not change out of it.
//
//	for { if c { a } else { b } }   =>   if c { for { a } } else { for { b } }

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// Unswitch moves invariant tests out of the innermost loops.
func Unswitch(c *pass.Context) bool {
	// Each round doubles the copies, so it takes smaller loops than the last.
	limit := 2 * maxUnswitchedSize
	return repeat(maxUnswitchRounds, func() bool {
		limit /= 2
		return EditInnermost(c, func(l *Loop) bool { return l.unswitch(limit) })
	})
}

const (
	maxUnswitchedSize = 160
	maxUnswitchRounds = 3
	// A test that runs on fewer of the trips than this is not worth a copy of the loop.
	minTestShare = 0.2
)

func (l *Loop) unswitch(maxSize int) bool {
	i := slices.IndexFunc(l.Blocks, func(b *graph.Block) bool {
		return b.Kind == graph.If && b.Controls[0].Op != graph.OpConst && l.Invariant(b.Controls[0]) && l.share(b) >= minTestShare
	})
	if i < 0 {
		return false
	}
	test := l.Blocks[i]
	if reason := l.notWorthCopying(maxSize); reason != "" {
		l.forest.Declined(test.Pos, "test not moved out of the loop: %s", reason)
		return false
	}
	l.forest.Done(test.Pos, "moved the test out of the loop")
	condition, other := test.Controls[0], l.Clone()
	l.Divert(condition, other.Header, l.Entry.Args...)
	l.forest.decide(l.Blocks, condition, true)
	l.forest.decide(other.Blocks, condition, false)
	return true
}

// notWorthCopying says why saving a test on each trip would not repay a copy of the loop.
func (l *Loop) notWorthCopying(maxSize int) string {
	switch {
	case l.Size() > maxSize:
		return "the loop is too large to copy"
	case l.usualCall() != nil:
		return "it costs little beside the loop's call"
	case l.shorterThan(minVersionedTrips):
		return "the loop has too few trips"
	}
	return ""
}
