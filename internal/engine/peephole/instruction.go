package peephole

// register is a general register, by its number in the encoding.
type register uint8

const (
	rax register = iota
	rcx
	rdx
	rbx
	rsp
	rbp
	rsi
	rdi
	r8
	r9
	r10
	r11
	r12
	r13
	none register = 31
)

// locations is a set of general registers, and perhaps the flags. Vector registers
// and memory are left out, since nothing that writes them is ever changed.
type locations uint32

const (
	flags locations = 1 << 16
	frame locations = 1<<rsp | 1<<rbp
	// passed holds wazero's arguments and results. A callee preserves the rest.
	passed       locations = 1<<rax | 1<<rbx | 1<<rcx | 1<<rdi | 1<<rsi | 1<<r8 | 1<<r9 | 1<<r10 | 1<<r11
	allRegisters           = flags - 1
)

func (r register) set() locations { return 1 << r & allRegisters }

// condition is the low four bits of a conditional instruction.
type condition uint8

const (
	below          condition = 0x2
	aboveOrEqual   condition = 0x3
	equal          condition = 0x4
	notEqual       condition = 0x5
	belowOrEqual   condition = 0x6
	above          condition = 0x7
	negative       condition = 0x8
	notNegative    condition = 0x9
	less           condition = 0xc
	greaterOrEqual condition = 0xd
	always         condition = 0x10
)

func (c condition) opposite() condition { return c ^ 1 }

type operandKind uint8

const (
	direct   operandKind = iota // the register base
	memory                      // base + index<<scale + disp
	relative                    // the function's own data, which lay at offset disp
)

// operand is the r/m part of an instruction.
type operand struct {
	kind        operandKind
	base, index register
	scale       uint8
	disp        int32
}

func inRegister(r register) operand { return operand{base: r, index: none} }

func (o operand) is(r register) bool { return o.kind == direct && o.base == r }

func (o operand) registers() locations { return o.base.set() | o.index.set() }

// instruction is anything but a jump to a known place, which belongs to its block.
type instruction struct {
	op     opcode
	prefix byte
	// wide asks for 64 bits. rex asks for the prefix anyway, as a byte register does.
	wide, rex bool
	// reg is the register in the ModRM byte or the opcode, or the digit that extends the opcode.
	reg register
	// when is the condition of a trap, whose exit code is imm. Its rm holds wazero's context.
	when condition
	rm   operand
	// A call's imm is the offset of its callee in the unit.
	imm int64

	// writes holds only what is sure to be replaced whole, or is read as well.
	reads, writes locations
	// pure is set if it has no effect but on writes.
	pure bool
}

// move describes a copy from a register or memory to a whole register.
func (in *instruction) move() (to register, from operand, ok bool) {
	switch {
	case in.op == opLoad:
		return in.reg, in.rm, true
	case in.op == opStore && in.rm.kind == direct:
		return in.rm.base, inRegister(in.reg), true
	}
	return none, operand{}, false
}

// withImmediate reports whether in is the given member of the group of add, on a register.
func (in *instruction) withImmediate(digit register) bool {
	return (in.op == opGroup8 || in.op == opGroup32) && in.reg == digit && in.rm.kind == direct
}

func (in *instruction) isCall() bool {
	return in.op == opCall || in.op == opIndirect && in.reg == digitCall
}

// testsForZero returns the register that in compares with zero, or none.
func (in *instruction) testsForZero() register {
	if in.withImmediate(digitCmp) && in.imm == 0 || in.op == opTest && in.rm.is(in.reg) {
		return in.rm.base
	}
	return none
}

// drop turns in into one that is not written.
func (in *instruction) drop() { *in = instruction{op: opDropped} }
