package peephole

import "slices"

// dropDead goes backward through each block, with what is live. It removes what
// nothing reads, and joins instructions whose flags nothing reads.
func (f *function) dropDead() {
	f.findLive()
	for i := range f.blocks {
		b := &f.blocks[i]
		body, live := f.body(b), f.liveAfterBranch(b)
		if b.when != always {
			if live&flags == 0 {
				b.when = reuseFlags(body, b.when)
			}
			live |= flags
		}
		for j := len(body) - 1; j >= 0; j-- {
			in := &body[j]
			if in.isDead(live) {
				in.drop()
				continue
			}
			if live&flags == 0 {
				joinSum(in, body[:j])
			}
			live = live&^in.writes | in.reads
		}
	}
}

func (in *instruction) isDead(live locations) bool { return in.pure && in.writes&live == 0 }

// findLive finds what each block may read before it writes it.
func (f *function) findLive() {
	type transfer struct{ reads, writes locations }
	transfers := make([]transfer, len(f.blocks))
	for i := range f.blocks {
		b, t := &f.blocks[i], &transfers[i]
		if b.when != always {
			t.reads = flags
		}
		body := f.body(b)
		for j := len(body) - 1; j >= 0; j-- {
			t.reads, t.writes = t.reads&^body[j].writes|body[j].reads, t.writes|body[j].writes
		}
	}
	for changed := true; changed; {
		changed = false
		for i, t := range slices.Backward(transfers) {
			b := &f.blocks[i]
			if live := f.liveAfterBranch(b)&^t.writes | t.reads; live != b.liveIn {
				b.liveIn, changed = live, true
			}
		}
	}
}

func (f *function) liveAfterBranch(b *block) locations {
	live := frame
	for target := range b.successors {
		live |= f.blocks[*target].liveIn
	}
	return live
}

// lastKept returns the last instruction of a list that has not been dropped, and those before it.
func lastKept(list []instruction) (*instruction, []instruction) {
	for i := len(list) - 1; i >= 0; i-- {
		if list[i].op != opDropped {
			return &list[i], list[:i]
		}
	}
	return &nothing, nil
}

// nothing stands before a block's first instruction, and is never changed.
var nothing = instruction{op: opDropped}

// reuseFlags drops a test for zero that ends a block, if the arithmetic
// before it has set the flags already. It returns the branch's new condition.
func reuseFlags(body []instruction, when condition) condition {
	test, before := lastKept(body)
	last, _ := lastKept(before)
	tested := test.testsForZero()
	if tested == none || !last.rm.is(tested) || last.wide != test.wide || !setsSignAndZero(last) {
		return when
	}
	switch when {
	case equal, notEqual:
	case less:
		when = negative
	case greaterOrEqual:
		when = notNegative
	default:
		return when
	}
	test.drop()
	return when
}

// setsSignAndZero reports whether in sets those flags by the result that it leaves in its rm.
func setsSignAndZero(in *instruction) bool {
	switch in.op {
	case opAdd, opOr, opAnd, opSub, opXor:
		return true
	}
	return (in.op == opGroup8 || in.op == opGroup32) && in.reg != digitCmp
}

// joinSum makes one lea of an addition and the shift and the copy before it.
//
//	mov a, b; shl a, 3; add a, c     =>     lea a, [c+8*b]
func joinSum(in *instruction, before []instruction) {
	sum, ok := in.asSum()
	if !ok {
		return
	}
	result, joined := in.rm.base, false
	last, before := lastKept(before)
	isShift := last.op == opShift && last.reg == digitShl && last.rm.is(result) && last.wide == in.wide
	if isShift && last.imm >= 1 && last.imm <= 3 && sum.index != none {
		sum.base, sum.index, sum.scale, joined = sum.index, result, uint8(last.imm), true
		last.drop()
		last, _ = lastKept(before)
	}
	to, from, moves := last.move()
	if moves && to == result && from.kind == direct && from.registers()&frame == 0 && (last.wide || !in.wide) {
		if sum.base == result {
			sum.base = from.base
		} else {
			sum.index = from.base
		}
		joined = true
		last.drop()
	}
	if joined {
		*in = instruction{op: opLea, wide: in.wide, reg: result, rm: sum}
		in.describe()
	}
}

// asSum writes an addition to a register as an address, whose base is that register.
func (in *instruction) asSum() (sum operand, ok bool) {
	sum = operand{kind: memory, base: in.rm.base, index: none}
	switch {
	case in.op == opAdd && in.rm.kind == direct && in.reg != in.rm.base:
		sum.index = in.reg
	case in.withImmediate(digitAdd):
		sum.disp = int32(in.imm)
	case in.withImmediate(digitSub) && -in.imm == int64(int32(-in.imm)):
		sum.disp = int32(-in.imm)
	default:
		return sum, false
	}
	return sum, sum.registers()&frame == 0
}
