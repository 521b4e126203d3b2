package interp

import (
	"math"

	"github.com/runjit/runjit/internal/graph"
)

// instrsPerFuel is about how many instructions of a loop's body burn a unit.
const instrsPerFuel = 8

func (t *translator) ending(b *graph.Block) {
	switch b.Kind {
	case graph.Jump:
		t.follow(b.Succs[0], true)
	case graph.If:
		t.branch(b)
	case graph.Switch:
		t.table(b)
	case graph.Return:
		t.leave(b.Controls)
	default:
		t.emit(instr{op: opUnreachable})
	}
}

// follow emits the way along e. If nothing else of the block follows, it may fall through.
func (t *translator) follow(e *graph.Edge, final bool) {
	t.passArguments(e)
	switch to := &t.blocks[e.To.ID]; {
	case t.retreats(e):
		t.loop(e)
	case final && to.rank == t.blocks[e.From.ID].rank+1 && (to.nest == nil || to.nest.header != e.To):
		return
	default:
		t.jump()
	}
	t.jumps = append(t.jumps, pendingJump{at: len(t.instrs) - 1, edge: e})
}

// jump takes in the copies that come just before it.
func (t *translator) jump() {
	switch last := t.last(); last.op {
	case opConst, opMove, opAddConst, opMove2:
		last.op, last.e, last.f = opMoveJump, last.c, last.d
	default:
		t.emit(instr{op: opJump})
	}
}

func (t *translator) loop(e *graph.Edge) {
	in := instr{op: opLoop, b: reg(1 + (len(t.instrs)-t.blocks[e.To.ID].start)/instrsPerFuel)}
	if last := t.last(); last.op == opAddConst && last.a == last.b {
		step := t.retract()
		in.a, in.k = step.a, step.k
	}
	header := &t.blocks[e.To.ID]
	if header.loops == 0 {
		t.loops = append(t.loops, nil)
		header.loops = len(t.loops)
	}
	index := header.loops - 1
	if t.dom.Dominates(e.To, e.From) && t.loops[index] == nil && !tooLargeForLiveness(t.body) {
		t.loops[index] = &Loop{Func: t.fn, header: e.To.ID}
	}
	in.d, in.e = reg(index), reg(t.fn.program.thresholds.Trips)
	t.emit(in)
}

// aim points a field of the instruction at along e, through a stub if the edge has work to do.
func (t *translator) aim(at int, second bool, e *graph.Edge) {
	if len(e.Args) == 0 && !t.retreats(e) {
		t.jumps = append(t.jumps, pendingJump{at: at, second: second, edge: e})
		return
	}
	t.jumps = append(t.jumps, pendingJump{at: at, second: second, target: t.label()})
	t.follow(e, false)
}

func (t *translator) branch(b *graph.Block) {
	in, swapped := t.condition(b.Controls[0])
	t.takeOperand(&in)
	at := len(t.instrs)
	t.emit(in)
	t.branches = append(t.branches, branchSite{block: int32(b.ID), at: int32(at), swapped: swapped})
	t.aim(at, swapped, b.Succs[0])
	t.aim(at, !swapped, b.Succs[1])
}

// takeOperand moves into a branch the mask or the sum that it tests, if that came last.
func (t *translator) takeOperand(in *instr) {
	switch last := t.last(); {
	case last.c != zero || !t.feedsOnly(in.a):
	case in.op == opIfEqConst && in.k == 0 && last.op == opAnd:
		mask := t.retract()
		in.op, in.a, in.k = opIfNoBits, mask.b, mask.k
	case in.op == opIfLtUConst && last.op == opAddConst && last.k == uint64(int32(last.k)):
		sum := t.retract()
		in.a, in.b = sum.b, reg(sum.k)
	}
}

// condition returns a branch that tests c, or else its opposite.
func (t *translator) condition(c *graph.Value) (in instr, opposite bool) {
	if !t.locations[c.ID].fused {
		return instr{op: opIfEqConst, a: t.use(c)}, true
	}
	x, y := c.Args[0], c.Args[1]
	switch c.Op {
	case graph.OpFEq, graph.OpFNe:
		return instr{op: opIfFEq, a: t.use(x), b: t.use(y)}, c.Op == graph.OpFNe
	case graph.OpFLt:
		return instr{op: opIfFLt, a: t.use(x), b: t.use(y)}, false
	case graph.OpFLe:
		return instr{op: opIfFLe, a: t.use(x), b: t.use(y)}, false
	case graph.OpEq, graph.OpNe:
		if x.Op.IsConstant() {
			x, y = y, x
		}
		if y.Op.IsConstant() {
			return instr{op: opIfEqConst, a: t.use(x), k: constantBits(y)}, c.Op == graph.OpNe
		}
		return instr{op: opIfEq, a: t.use(x), b: t.use(y)}, c.Op == graph.OpNe
	case graph.OpLeS, graph.OpLeU:
		x, y, opposite = y, x, true
	}
	general, constant, greatest := opIfLtU, opIfLtUConst, uint64(math.MaxUint64)
	if c.Op == graph.OpLtS || c.Op == graph.OpLeS {
		general, constant, greatest = opIfLtS, opIfLtSConst, math.MaxInt64
		if !wide(x.Type) {
			return t.narrowLess(x, y, opposite)
		}
	}
	switch {
	case y.Op == graph.OpConst:
		return instr{op: constant, a: t.use(x), k: constantBits(y)}, opposite
	case x.Op == graph.OpConst && constantBits(x) != greatest:
		return instr{op: constant, a: t.use(y), k: constantBits(x) + 1}, !opposite
	}
	return instr{op: general, a: t.use(x), b: t.use(y)}, opposite
}

func (t *translator) narrowLess(x, y *graph.Value, opposite bool) (instr, bool) {
	if x.Op == graph.OpConst && x.Imm != math.MaxInt32 {
		return instr{op: opIfLtS32, a: t.use(y), k: uint64(x.Imm + 1)}, !opposite
	}
	in := instr{op: opIfLtS32, a: t.use(x)}
	in.b, in.k = t.operand(y)
	return in, opposite
}

func (t *translator) table(b *graph.Block) {
	t.emit(instr{op: opSwitch, a: t.use(b.Controls[0]), b: reg(len(b.Succs))})
	at := len(t.instrs) - 1
	t.branches = append(t.branches, branchSite{block: int32(b.ID), at: int32(at)})
	for range b.Succs {
		t.emit(instr{op: opJump, guards: true})
	}
	for i, e := range b.Succs {
		t.aim(at+1+i, false, e)
	}
}

func (t *translator) leave(results []*graph.Value) {
	var in instr
	switch len(results) {
	case 0:
		in.op = opReturn0
	case 1:
		in.op = opReturn1
		in.a, in.k = t.operand(results[0])
	case 2:
		in.op = opReturn2
		in.a, in.e = t.narrowOperand(results[0])
		in.b, in.k = t.operand(results[1])
	case 3:
		in = instr{op: opReturn3, a: t.use(results[0]), b: t.use(results[1]), c: t.use(results[2])}
	default:
		in = instr{op: opReturnN, a: t.inRow(results), b: reg(len(results))}
	}
	t.emit(in)
}

// inRow returns the first of a run of registers that hold the values.
func (t *translator) inRow(values []*graph.Value) reg {
	first := t.location(values[0]).reg
	isRow := first != zero
	for i, v := range values {
		isRow = isRow && t.location(v).reg == first+reg(i*slotSize)
	}
	if isRow {
		return first
	}
	t.vacateNextFrame()
	for i, v := range values {
		t.copyTo(t.argument(i), v)
	}
	return t.argument(0)
}
