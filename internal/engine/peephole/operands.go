package peephole

// commutes reports whether n gives the same with its two registers exchanged, and perhaps its condition inverted.
func (n *node) commutes() bool {
	switch n.op {
	case opAdd, opOr, opAnd, opXor, opMultiply:
	default:
		if n.op&^15 != opMoveIf {
			return false
		}
	}
	return n.rm.kind == direct && n.args[regField] != noVariable
}

// orderOperands ties the result to an argument that is read for the last time, if it has the choice.
func (a *allocator) orderOperands(n *node, then *after) {
	if !n.commutes() {
		return
	}
	tied, other := n.target, regField+baseField-n.target
	merit := func(f field) (merit int) {
		v := n.args[f]
		if then.args[f] == dead {
			merit += 4
		}
		if r := a.where[v]; r != none && r == a.homeOf(n.result) {
			merit += 2
		} else if r != none {
			merit++
		}
		return merit
	}
	if merit(other) > merit(tied) {
		n.args[tied], n.args[other] = n.args[other], n.args[tied]
		then.args[tied], then.args[other] = then.args[other], then.args[tied]
		if n.op&^15 == opMoveIf {
			n.op ^= 1
		}
	}
}

// readsSlot returns the field whose argument had better be read from its slot, or numFields.
func (a *allocator) readsSlot(n *node, then *after) field {
	if n.rm.kind != direct || n.pinnedArgs != 0 {
		return numFields
	}
	var fields []field
	switch {
	case n.op == opCmp:
		fields = []field{baseField, regField}
	case n.op == opAdd, n.op == opOr, n.op == opAnd, n.op == opSub, n.op == opXor:
		fields = []field{regField}
	case n.op == opMultiply, n.op&^15 == opMoveIf, n.withImmediate(digitCmp):
		fields = []field{baseField}
	}
	for _, f := range fields {
		v, next := n.args[f], then.args[f]
		if v < firstOrdinary || a.where[v] != none || n.args[regField] == n.args[baseField] {
			continue
		}
		const soon, later = 6, 30
		isShort := a.usable&^a.now.taken&(passed|a.frame.saved) == 0
		if next == dead || next-a.at > later || isShort && next-a.at > soon {
			return f
		}
	}
	return numFields
}

// setRegisters fills in the fields that are not none.
func (in *instruction) setRegisters(registers operands) {
	for f, place := range [numFields]*register{&in.reg, &in.rm.base, &in.rm.index} {
		if registers[f] != none {
			*place = registers[f]
		}
	}
	// Without the prefix, some registers' numbers would name the second bytes of others.
	byteRegister := none
	switch {
	case in.op == opStoreByte:
		byteRegister = in.reg
	case in.rm.kind == direct && (in.op == opZeroByte || in.op == opSignByte || in.op&^15 == opSetIf):
		byteRegister = in.rm.base
	}
	in.rex = byteRegister >= rsp && byteRegister <= rdi
}

// readFrom puts memory in place of a register that is only read.
func (in *instruction) readFrom(f field, o operand) {
	const towardRegister = 2
	if f == regField {
		in.op, in.reg = in.op+towardRegister, in.rm.base
	}
	in.rm = o
}
