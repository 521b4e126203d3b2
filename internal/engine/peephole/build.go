package peephole

// These make instructions that wazero did not write.

func described(in instruction) instruction {
	in.describe()
	return in
}

func copyOf(to, from register) instruction {
	return instruction{op: opStore, wide: true, reg: from, rm: inRegister(to), reads: from.set(), writes: to.set(), pure: to.set()&frame == 0}
}

func load(to register, from operand) instruction {
	return instruction{op: opLoad, wide: true, reg: to, rm: from, reads: from.registers(), writes: to.set(), pure: true}
}

func store(to operand, from register) instruction {
	return instruction{op: opStore, wide: true, reg: from, rm: to, reads: to.registers() | from.set()}
}

func exchange(x, y register) instruction {
	return described(instruction{op: opExchange, wide: true, reg: x, rm: inRegister(y)})
}

func addressOf(to register, o operand) instruction {
	return described(instruction{op: opLea, wide: true, reg: to, rm: o})
}

func pushOrPop(op opcode, r register) instruction {
	return described(instruction{op: op, reg: r, rm: inRegister(none)})
}

func stepStack(step int32) instruction {
	in := instruction{op: opGroup32, wide: true, reg: digitAdd, rm: inRegister(rsp), imm: int64(step)}
	if fitsByte(int(step)) {
		in.op = opGroup8
	}
	return described(in)
}
