package interp

import (
	"slices"
	"unsafe"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
)

// plan finds the wishes of the values of b, and chooses those that their users compute.
// Those are pure, and their operands' registers stay taken, so they can wait.
func (t *translator) plan(b *graph.Block) {
	fuse := func(v *graph.Value, fits bool) bool {
		p := &t.locations[v.ID]
		p.fused = p.fused || fits && p.uses == 1 && !p.shared
		return p.fused
	}
	for _, v := range b.Values {
		p := &t.locations[v.ID]
		t.turn++
		p.turn = t.turn
		switch {
		case p.idle:
		case v.Op == graph.OpGet:
			t.touched[v.Imm] = t.turn
		case v.Op == graph.OpSet:
			t.wishFor(t.vars[v.Imm], v.Args[0], b, t.touched[v.Imm])
			t.touched[v.Imm] = t.turn
		case v.Op == graph.OpLoad || v.Op == graph.OpStore:
			_, indexed := accessOps(v)
			fuse(v.Args[0], v.Args[0].Op == graph.OpIndex && indexed != 0 && v.Imm>>32 == 0)
			if v.Op == graph.OpStore {
				fuse(v.Args[1], v.Args[1].Op == graph.OpWrap)
			}
		case v.Op == graph.OpIndex:
			fuse(v.Args[0], v.Args[0].Op == graph.OpOffset)
		case v.Op == graph.OpAdd && v.Type == graph.I64, v.Op == graph.OpFAdd && v.Type == graph.F64:
			for i, x := range v.Args {
				if fuse(x, x.Op == graph.OpMul && !v.Args[1-i].Op.IsConstant() || x.Op == graph.OpFMul) {
					break
				}
			}
		}
	}
	if b.Kind == graph.If {
		c := b.Controls[0]
		fuse(c, c.Op.IsCompare() && c.Args[0].Type != graph.F32)
	}
	// The parameters of a block that is yet to come hold nothing that b can use.
	if b.Kind == graph.Jump && !t.retreats(b.Succs[0]) {
		for i, v := range b.Succs[0].Args {
			t.wishFor(t.locations[b.Succs[0].To.Params[i].ID].reg, v, b, 0)
		}
	}
}

func (t *translator) value(v *graph.Value) {
	switch v.Op {
	case graph.OpFence, graph.OpInvalid:
	case graph.OpSteps:
		t.emit(instr{op: opSteps, k: uint64(v.Imm)})
	case graph.OpSpend:
		t.emit(instr{op: opSpend, b: t.use(v.Args[0])})
	case graph.OpKeep:
		t.use(v.Args[0])
	case graph.OpGet:
		t.borrow(v, t.vars[v.Imm])
	case graph.OpSet:
		t.set(t.vars[v.Imm], v.Args[0])
	case graph.OpResult:
		t.result(v)
	case graph.OpSelect:
		in := instr{op: opSelect, b: t.use(v.Args[0])}
		in.c, in.k = t.operand(v.Args[1])
		in.d, in.e = t.narrowOperand(v.Args[2])
		t.produce(v, in)
	case graph.OpOffset:
		t.produce(v, instr{op: opAdd32, b: t.use(v.Args[0]), k: uint64(uint32(v.Imm))})
	case graph.OpIndex:
		in := instr{op: opIndex, k: uint64(v.Imm)}
		t.index(&in, v)
		if t.takeIndexCheck(&in) {
			in.op = opElement
		}
		t.produce(v, in)
	case graph.OpLoad, graph.OpStore:
		t.access(v)
	case graph.OpCopy:
		t.emit(instr{op: opCopy, b: t.use(v.Args[0]), c: t.use(v.Args[1]), d: t.use(v.Args[2])})
	case graph.OpFill:
		t.emit(instr{op: opFill, b: t.use(v.Args[0]), c: t.use(v.Args[1]), d: t.use(v.Args[2])})
	case graph.OpAlloc, graph.OpAllocArray, graph.OpAllocFrame:
		t.alloc(v)
	case graph.OpCall, graph.OpCallIndirect, graph.OpCallHost, graph.OpTry:
		t.call(v)
	default:
		if v.Op.IsCheck() {
			t.check(v)
		} else {
			t.produce(v, t.arithmetic(v))
		}
	}
}

func (t *translator) arithmetic(v *graph.Value) instr {
	op, x, y := plainOp(v), v.Args[0], v.Args[len(v.Args)-1]
	takesConstant := op >= opAdd && op <= opLeS32 && len(v.Args) == 2
	if takesConstant && v.Op.Info().Commutative && x.Op.IsConstant() || (op == opAdd || op == opFAdd) && t.locations[y.ID].fused {
		x, y = y, x
	}
	switch {
	case op == opAdd && t.locations[x.ID].fused:
		return t.multiplyAdd(x.Args[0], x.Args[1], y)
	case op == opFAdd && t.locations[x.ID].fused:
		return instr{op: opFMulAdd, b: t.use(x.Args[0]), c: t.use(x.Args[1]), d: t.use(y)}
	case op == opAdd && y.Op == graph.OpConst:
		return instr{op: opAddConst, b: t.use(x), k: uint64(y.Imm)}
	case op == opSub && y.Op == graph.OpConst:
		return instr{op: opAddConst, b: t.use(x), k: -uint64(y.Imm)}
	case op == opWrap:
		return t.wrap(t.use(x))
	}
	in := instr{op: op, b: t.use(x)}
	if takesConstant {
		in.c, in.k = t.operand(y)
	} else if len(v.Args) == 2 {
		in.c = t.use(y)
	}
	if op == opEval {
		in.k = uint64(v.Op) | uint64(x.Type)<<8 | uint64(v.Type)<<16
	}
	if v.Op.Info().Effects&graph.Guarded != 0 && in.c != zero {
		in.guards = t.takeNonzeroCheck(in.c, graph.FaultDivide)
	}
	return in
}

func (t *translator) multiplyAdd(x, y, addend *graph.Value) instr {
	if x.Op.IsConstant() {
		x, y = y, x
	}
	in := instr{op: opMulAdd, b: t.use(x), d: t.use(addend)}
	in.c, in.k = t.operand(y)
	return in
}

// wrap narrows the sum or the difference that has just gone to r, if it can.
func (t *translator) wrap(r reg) instr {
	var narrow opcode
	switch t.last().op {
	case opAdd, opAddConst:
		narrow = opAdd32
	case opSub:
		narrow = opSub32
	}
	if narrow == 0 || !t.feedsOnly(r) {
		return instr{op: opWrap, b: r}
	}
	in := t.retract()
	in.op = narrow
	return in
}

// feedsOnly reports whether the last instruction writes the number r for the next, and for no other.
func (t *translator) feedsOnly(r reg) bool {
	return t.last().a == r && slices.Contains(t.numberPool.spent, r)
}

func (t *translator) check(v *graph.Value) {
	in := instr{op: opCheckIndex, fault: v.Fault()}
	switch x := v.Args[0]; {
	case v.Op == graph.OpCheckIndex || v.Op == graph.OpCheckSlice:
		if v.Op == graph.OpCheckSlice {
			in.op = opCheckSlice
		}
		in.c, in.e = t.narrowOperand(x)
		in.d, in.f = t.narrowOperand(v.Args[1])
	case v.Op == graph.OpCheckShift:
		in.op, in.b, in.c = opCheckSign, reg(x.Type.Bits()-1), t.use(x)
	case x.Op.IsConstant() && constantBits(x) != 0:
		return
	default:
		in.op, in.c = opCheckNonzero, t.use(x)
		if last := t.last(); v.Op == graph.OpCheckNil && last.guards && last.b == in.c && last.canGrow() {
			return // that access checked it, and can pair up with the next
		}
	}
	t.emit(in)
}

// canGrow reports whether an instruction moves words, and could move the next as well.
func (in *instr) canGrow() bool {
	switch in.op {
	case opLoad32:
		return in.a != in.b
	case opLoadPair:
		return in.a != in.b && in.d != in.b
	}
	return in.op == opStore32 || in.op == opStorePair
}

// index gives an instruction the operands of the OpIndex v.
func (t *translator) index(in *instr, v *graph.Value) {
	if base := v.Args[0]; t.locations[base.ID].fused {
		in.b, in.e = t.narrowOperand(base.Args[0])
		in.e += reg(base.Imm)
	} else {
		in.b, in.e = t.narrowOperand(base)
	}
	var constant uint64
	in.c, constant = t.operand(v.Args[1])
	in.e += reg(constant) * reg(v.Imm)
}

// takeIndexCheck moves the check of the index in.c, if it came last, into in.
func (t *translator) takeIndexCheck(in *instr) bool {
	last := t.last()
	if last.op != opCheckIndex || last.c != in.c || last.e != 0 {
		return false
	}
	check := t.retract()
	in.d, in.f, in.fault = check.d, check.f, check.fault
	return true
}

// takeNonzeroCheck removes the check of r, if it came last.
func (t *translator) takeNonzeroCheck(r reg, fault graph.Fault) bool {
	last := t.last()
	if last.op != opCheckNonzero || last.c != r || last.fault != fault {
		return false
	}
	t.retract()
	return true
}

// accessOps returns the instruction for a load or a store, and its indexed form or zero.
func accessOps(v *graph.Value) (plain, indexed opcode) {
	switch size := v.AccessSize(); {
	case v.Op == graph.OpStore && size == 8:
		return opStore64, opStoreIndexed64
	case v.Op == graph.OpStore && size == 4:
		return opStore32, opStoreIndexed32
	case v.Op == graph.OpStore && size == 2:
		return opStore16, 0
	case v.Op == graph.OpStore:
		return opStore8, opStoreIndexed8
	case size == 8:
		return opLoad64, opLoadIndexed64
	case size == 4:
		return opLoad32, opLoadIndexed32
	case v.Width == graph.U8:
		return opLoadU8, opLoadIndexed8
	case v.Width == graph.S8:
		return opLoadS8, 0
	case v.Width == graph.U16:
		return opLoadU16, 0
	}
	return opLoadS16, 0
}

func (t *translator) access(v *graph.Value) {
	plain, indexed := accessOps(v)
	in := instr{op: plain, k: min(uint64(v.Imm), 1<<32)}
	if v.Op == graph.OpStore {
		in.a = t.stored(v.Args[1])
	}
	if address := v.Args[0]; t.locations[address.ID].fused {
		in.op, in.k = indexed, in.k|uint64(address.Imm)<<32
		t.index(&in, address)
		if t.takeIndexCheck(&in) {
			in.op--
		} else if in.op == opLoadIndexed32 && t.takeNonzeroCheck(in.c, graph.FaultNil) {
			in.op = opLoadMethod
		}
	} else {
		var constant uint64
		in.b, constant = t.operand(address)
		in.k += constant
		in.guards = t.takeNonzeroCheck(in.b, graph.FaultNil)
	}
	if v.Op == graph.OpLoad {
		in.a = t.define(v)
	}
	if !t.last().absorb(in) {
		t.emit(in)
	}
}

// stored is use, but a store drops the high half by itself.
func (t *translator) stored(v *graph.Value) reg {
	if t.locations[v.ID].fused {
		v = v.Args[0]
	}
	return t.use(v)
}

// absorb has in move one more word, if the next instruction would move the one that follows.
func (in *instr) absorb(next instr) bool {
	if next.guards || next.b != in.b || !in.canGrow() {
		return false
	}
	switch {
	case next.op == in.op && (in.op == opLoad32 || in.op == opStore32) && next.k == in.k+4:
		in.d = next.a
	case next.op == in.op-1 && (in.op == opLoadPair || in.op == opStorePair) && next.k == in.k+8:
		in.e = next.a
	default:
		return false
	}
	in.op++
	return true
}

func (t *translator) alloc(v *graph.Value) {
	in := instr{op: opAllocArray, c: reg(v.Layout.Size), d: reg(v.Layout.Cursors), k: uint64(v.Layout.ID)}
	switch {
	case v.Op == graph.OpAllocArray:
		in.b = t.use(v.Args[0])
	case v.Op == graph.OpAllocFrame:
		in.b = t.constant(uint64(v.Imm))
	case v.Layout.Size > heap.MaxSmall:
		in.b = t.constant(1)
	default:
		class := heap.ClassOf(v.Layout.Size)
		in.op, in.b, in.c = opAlloc, reg(heap.CursorAddr(v.Layout, class)), reg(heap.ClassSizes[class])
	}
	t.produce(v, in)
}

func (t *translator) call(v *graph.Value) {
	in, args, sig := instr{op: opCall, a: t.argument(0), b: outgoing}, v.Args, v.Signature()
	if len(sig.Params) > carriedArguments || v.Op == graph.OpTry {
		t.vacateNextFrame()
	}
	switch v.Op {
	case graph.OpCallHost:
		in.op, in.k = opCallHost, uint64(v.Extern.ID)
	case graph.OpCallIndirect:
		site := callSite{id: t.use(args[0]), value: int32(v.ID), params: int32(len(sig.Params)), results: int32(len(sig.Results))}
		site.signature = t.fn.program.lockedSignature(sig)
		in.op, args, t.indirect = opCallIndirect, args[1:], append(t.indirect, site)
	case graph.OpTry:
		in.guards, in.a = true, t.define(v)
		t.move(in.a, zero)
		fallthrough
	default:
		in.pointAt(unsafe.Pointer(t.fn.program.Func(v.Callee.ID)))
	}
	for i := carriedArguments; i < len(args); i++ {
		t.copyTo(t.argument(i), args[i])
	}
	for i, arg := range args[:min(len(args), carriedArguments)] {
		in.fields()[2+i] = t.use(arg)
	}
	in.carriesAll = len(args) > 2
	t.vacateNextFrame() // of those that outlive the call
	t.argument(len(sig.Results))
	t.lastCall = len(t.instrs)
	if v.Op == graph.OpCallIndirect {
		t.indirect[len(t.indirect)-1].at = int32(t.lastCall)
	}
	if p := &t.locations[v.ID]; p.shared && v.Op != graph.OpTry {
		in.a = p.reg
	}
	t.emit(in)
}

// result places a result of the last call, and with the first of them all the others.
func (t *translator) result(v *graph.Value) {
	call, in := &t.locations[v.Args[0].ID], &t.instrs[t.lastCall]
	switch results := len(v.Args[0].Signature().Results); {
	case call.shared:
		t.locations[v.ID].reg = call.reg + reg(v.Imm*slotSize)
	case results == 1:
		in.a = t.define(v)
	default:
		if call.reg == zero && int(call.wishes) == results && t.isVacant(call.wish, results) {
			in.a = call.wish
		}
		call.reg = in.a
		t.borrow(v, in.a+reg(v.Imm*slotSize))
	}
}
