package peephole

// simplify goes forward through each block, with what is known of the registers.
func (f *function) simplify() {
	for i := range f.blocks {
		b := &f.blocks[i]
		body, narrow := f.body(b), b.narrow
		for j := range body {
			in := &body[j]
			if to, from, ok := in.move(); ok && from.is(to) && narrow&to.set() != 0 {
				in.drop()
				continue
			}
			narrow = narrowAfter(in, narrow)
			switch {
			case in.op == opTrap:
				traceContext(in, body[:j])
			case in.op == opZeroByte && j > 0 && body[j-1].op&^15 == opSetIf:
				// The byte that is set is all that will be read.
				if set := &body[j-1]; in.rm.is(in.reg) && set.rm.is(in.reg) {
					set.reads = flags
				}
			default:
				shorten(in)
			}
		}
		for target := range b.successors {
			if next := &f.blocks[*target]; next.preds == 1 && int(*target) > i {
				next.narrow = narrow
			}
		}
	}
}

// narrowAfter updates the registers whose upper halves are known to be zero.
func narrowAfter(in *instruction, narrow locations) locations {
	_, from, moves := in.move()
	switch {
	case in.op == opZeroByte, in.op == opZeroWord, in.op == opXor && in.rm.is(in.reg):
	case moves && from.kind == direct && narrow&from.base.set() != 0:
	case !in.wide && zeroExtends(in):
	default:
		return narrow &^ in.writes
	}
	return narrow | in.writes&allRegisters
}

// zeroExtends reports whether the 32-bit form of an instruction is sure to write its result.
func zeroExtends(in *instruction) bool {
	switch in.op {
	case opAdd, opOr, opAnd, opSub, opXor, opGroup8, opGroup32, opLoad, opStore, opLea, opConstant:
		return true
	case opShift:
		return in.reads&flags == 0
	}
	return in.op&^15 == opMoveIf
}

// traceContext lets a trap find wazero's context where it was copied or reloaded from.
// The copy is then dead, unless something else reads it.
func traceContext(trap *instruction, before []instruction) {
	const reach = 8
	var written locations
	for i := len(before) - 1; i >= max(len(before)-reach, 0) && trap.rm.kind == direct; i-- {
		in := &before[i]
		if in.writes&trap.rm.registers() == 0 {
			if !in.pure && in.op != opDropped {
				written |= rsp.set() // it may store to a slot
			}
			written |= in.writes
			continue
		}
		_, from, moves := in.move()
		isSlot := from.kind == memory && from.base == rsp && from.index == none
		if !moves || !in.wide || from.kind != direct && !isSlot || from.registers()&written != 0 {
			return
		}
		trap.reads = trap.reads&flags | from.registers()
		trap.rm = from
		written |= in.writes
	}
}

// shorten picks a shorter encoding, where there is one with the same effects.
func shorten(in *instruction) {
	const moveAligned = escape0F + 0x28
	switch {
	case in.withImmediate(digitCmp) && in.imm == 0:
		in.op, in.reg = opTest, in.rm.base
	case in.op == opConstant64 && in.rm.kind == direct && in.imm >= 0:
		in.op, in.reg, in.rm, in.wide, in.rex = opConstant, in.rm.base, inRegister(none), false, false
	case in.op == opXor && in.rm.is(in.reg):
		in.wide, in.rex = false, false
	case in.op == moveVector && in.rm.kind == direct:
		in.op, in.prefix = moveAligned, 0
	}
}
