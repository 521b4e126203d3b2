// Package meter makes a module count its steps.
//
// The counting is put into the code that every tier starts from, as operations
// that keep their order among calls and checks. So the count is exact wherever it
// can be seen, whatever is optimized.
//
// A step is about one operation. Few blocks count for themselves. One that is
// small is paid for by its dominator in the same loop, which pays for the dearest
// of such arms, taken or not. That keeps counting out of the branches that become
// selects and vector lanes. Likewise a small function that calls no other is paid
// for by its caller, and so stays pure.
package meter

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// The steps of what is not one operation.
const (
	callSteps = 4
	// unmeteredSteps stands for the body of a function that does not count for itself.
	unmeteredSteps = 16
	externSteps    = 24
	allocSteps     = 4
	// A copy, a fill and an allocation take a step for each 1<<bytesShift bytes.
	bytesShift = 4
)

const (
	// maxArm is the most that a block, with those that it pays for, leaves to its dominator.
	maxArm = 48
	// maxFreeFunc is the most that a function leaves to its caller.
	maxFreeFunc = 32
)

// Funcs adds the counting to functions in variable form, which have not yet run.
// One that has a recipe is left to that.
func Funcs(funcs []*graph.Func) {
	for _, f := range funcs {
		if f.Flags&graph.Unmetered == 0 && f.Recipe == nil {
			meter(f)
		}
	}
}

// bill is what a block pays for.
type bill struct {
	// sure is its own and that of the joins below it, and arm that of its dearest arm.
	sure, arm int64
	// calls is set if any of that may lead back to the function.
	calls bool
}

func (b bill) total() int64 { return b.sure + b.arm }

func meter(f *graph.Func) {
	dom := graph.NewDominators(f)
	loops := graph.NewNesting(dom)
	bills := make([]bill, f.NumBlocks)
	for _, b := range slices.Backward(dom.Order) {
		own := &bills[b.ID]
		own.sure += weigh(b)
		own.calls = own.calls || slices.ContainsFunc(b.Values, callsMetered)
		countSizes(b)
		switch {
		case b == f.Entry() && !own.calls && own.total() <= maxFreeFunc:
		case b == f.Entry() || !mayBePaidAhead(b, dom) || own.total() > maxArm:
			charge(b, own.total())
		default:
			bills[payerOf(b, dom, loops).ID].add(*own, len(b.Preds) == 1)
		}
	}
}

func (b *bill) add(other bill, isArm bool) {
	if isArm {
		b.arm = max(b.arm, other.total())
	} else {
		b.sure += other.total()
	}
	b.calls = b.calls || other.calls
}

// mayBePaidAhead is false for a block that starts a cycle, or ends in a panic.
func mayBePaidAhead(b *graph.Block, dom *graph.Dominators) bool {
	retreats := func(e *graph.Edge) bool { return dom.Rank(e.From) >= dom.Rank(b) }
	return b.Kind != graph.Unreachable && !slices.ContainsFunc(b.Preds, retreats)
}

// payerOf returns the nearest dominator that runs as often as b may.
func payerOf(b *graph.Block, dom *graph.Dominators, loops *graph.Loops) *graph.Block {
	payer := dom.Parent(b)
	for loops.Of(payer) != loops.Of(b) {
		payer = dom.Parent(loops.Of(payer).Header)
	}
	return payer
}

func callsMetered(v *graph.Value) bool {
	return v.Op.IsCall() && v.Op != graph.OpCallHost && !callsUnmetered(v)
}

func callsUnmetered(v *graph.Value) bool {
	return v.Op == graph.OpCall && v.Callee.Flags&graph.Unmetered != 0
}

// weigh returns the steps of a block that are known before it runs.
func weigh(b *graph.Block) (steps int64) {
	for _, v := range b.Values {
		steps += stepsOf(v)
	}
	if b.Kind != graph.Jump {
		steps++
	}
	return steps
}

func stepsOf(v *graph.Value) int64 {
	switch op := v.Op; {
	case op.IsConstant(), op == graph.OpResult, op == graph.OpMove, op.Info().Effects == graph.Pinned:
		return 0
	case op == graph.OpCallHost:
		return externSteps
	case callsUnmetered(v):
		return unmeteredSteps
	case op.IsCall():
		return callSteps
	case op == graph.OpAlloc:
		return allocSteps + int64(v.Layout.Size>>bytesShift)
	case op == graph.OpAllocArray:
		return allocSteps
	case movesBytes(v) && v.Args[2].Op == graph.OpConst:
		return 1 + int64(uint32(v.Args[2].Imm)>>bytesShift)
	}
	return 1
}

func movesBytes(v *graph.Value) bool { return v.Op == graph.OpCopy || v.Op == graph.OpFill }

func hasUnknownSize(v *graph.Value) bool {
	return v.Op == graph.OpAllocArray || movesBytes(v) && v.Args[2].Op != graph.OpConst
}

// countSizes charges for the bytes that only a run can tell. It does so afterwards,
// when they are known to fit in memory.
func countSizes(b *graph.Block) {
	if !slices.ContainsFunc(b.Values, hasUnknownSize) {
		return
	}
	values := b.Values
	b.Values = nil
	for _, v := range values {
		b.Append(v)
		if !hasUnknownSize(v) {
			continue
		}
		build := graph.Builder{Block: b, Pos: v.Pos}
		var bytes *graph.Value
		if v.Op == graph.OpAllocArray {
			bytes = build.OpConst(graph.OpMul, build.Convert(graph.OpWrap, graph.I32, v.Args[0]), int64(v.Layout.Size))
		} else {
			bytes = v.Args[2]
		}
		build.Spend(build.OpConst(graph.OpShrU, bytes, bytesShift))
	}
}

// charge counts steps at the start of a block. Every cycle takes at least one.
func charge(b *graph.Block, steps int64) {
	values := b.Values
	b.Values = make([]*graph.Value, 0, len(values)+1)
	build := graph.Builder{Block: b, Pos: b.Pos}
	if len(values) > 0 {
		build.Pos = values[0].Pos
	}
	if steps > graph.MaxFixedSteps {
		build.Spend(build.Const(graph.I64, steps))
	} else {
		build.Steps(max(steps, 1))
	}
	b.Values = append(b.Values, values...)
}
