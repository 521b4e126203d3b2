package peephole

// opcode is an instruction's last opcode byte, plus the escape before it.
type opcode uint16

const (
	escape0F   opcode = 0x100
	escape0F38 opcode = 0x200
	escape0F3A opcode = 0x300

	opAdd        opcode = 0x01
	opOr         opcode = 0x09
	opAnd        opcode = 0x21
	opSub        opcode = 0x29
	opXor        opcode = 0x31
	opCmp        opcode = 0x39
	opCmpWithRM  opcode = 0x3b
	opPush       opcode = 0x50
	opPop        opcode = 0x58
	opSignHalf   opcode = 0x63
	opGroup32    opcode = 0x81
	opGroup8     opcode = 0x83
	opTest       opcode = 0x85
	opExchange   opcode = 0x87
	opStoreByte  opcode = 0x88
	opStore      opcode = 0x89
	opLoad       opcode = 0x8b
	opLea        opcode = 0x8d
	opSpreadSign opcode = 0x99
	opConstant   opcode = 0xb8
	opShift      opcode = 0xc1
	opReturn     opcode = 0xc3
	opConstant64 opcode = 0xc7
	opShiftByCL  opcode = 0xd3
	opCall       opcode = 0xe8
	opJump       opcode = 0xe9
	opUnary      opcode = 0xf7
	opIndirect   opcode = 0xff
	opUndefined         = escape0F + 0x0b
	opMoveIf            = escape0F + 0x40
	opBranch            = escape0F + 0x80
	opSetIf             = escape0F + 0x90
	opMultiply          = escape0F + 0xaf
	opZeroByte          = escape0F + 0xb6
	opZeroWord          = escape0F + 0xb7
	opPopulation        = escape0F + 0xb8
	opLowestBit         = escape0F + 0xbc
	opHighestBit        = escape0F + 0xbd
	opSignByte          = escape0F + 0xbe
	opSignWord          = escape0F + 0xbf

	// These two have no encoding of their own.
	opTrap    opcode = 0x400
	opDropped opcode = 0x401
)

// The digits that extend opcodes.
const (
	digitAdd  register = 0
	digitOr   register = 1
	digitAnd  register = 4
	digitSub  register = 5
	digitCmp  register = 7
	digitShl  register = 4
	digitShr  register = 5
	digitTest register = 0
	digitNot  register = 2
	digitNeg  register = 3
	digitCall register = 2
	digitJump register = 4
)

// form says how an opcode is encoded, and what it does with general registers and the flags.
type form uint16

const (
	known form = 1 << iota
	hasModRM
	hasRegister // in the opcode's low bits
	hasImm8
	hasImm32
	readsReg
	writesReg
	readsRM
	writesRM
	readsFlags
	writesFlags
	// vector instructions may have a prefix, and are never dropped.
	vector

	updatesReg = readsReg | writesReg
	updatesRM  = readsRM | writesRM
)

var forms = func() (table [opDropped + 1]form) {
	list := func(f form, escape opcode, codes ...opcode) {
		for _, code := range codes {
			table[escape+code] = known | f
		}
	}
	span := func(f form, escape, first, last opcode) {
		for code := first; code <= last; code++ {
			list(f, escape, code)
		}
	}
	list(hasModRM|updatesRM|readsReg|writesFlags, 0, opAdd, opOr, opAnd, opSub, opXor)
	list(hasModRM|updatesReg|readsRM|writesFlags, 0, 0x03, 0x0b, 0x23, 0x2b, 0x33, opMultiply)
	list(hasModRM|readsReg|readsRM|writesFlags, 0, opCmp, opCmpWithRM, opTest)
	list(hasModRM|writesReg|readsRM, 0, opLoad, opLea, opSignHalf)
	list(hasModRM|writesReg|readsRM, 0, opZeroByte, opZeroWord, opSignByte, opSignWord)
	list(hasModRM|writesRM|readsReg, 0, opStore, opStoreByte)
	list(hasModRM|updatesRM|updatesReg, 0, opExchange)
	list(hasModRM|writesReg|readsRM|writesFlags|hasImm32, 0, 0x69)
	list(hasModRM|writesReg|readsRM|writesFlags|hasImm8, 0, 0x6b)
	list(hasModRM|updatesRM|writesFlags|hasImm32, 0, opGroup32)
	list(hasModRM|updatesRM|writesFlags|hasImm8, 0, opGroup8)
	list(hasModRM|updatesRM|writesFlags|hasImm8, 0, opShift)
	list(hasModRM|updatesRM|readsFlags|writesFlags, 0, opShiftByCL)
	list(hasModRM|writesRM|hasImm32, 0, opConstant64)
	list(hasModRM|readsRM, 0, opUnary, opIndirect)
	list(hasRegister|readsReg, 0, opPush)
	list(hasRegister|writesReg, 0, opPop)
	list(hasRegister|writesReg|hasImm32, 0, opConstant)
	list(hasImm32, 0, opCall, opJump)
	list(0, 0, opReturn, opSpreadSign, opUndefined)
	span(hasModRM|updatesReg|readsRM|readsFlags, opMoveIf, 0, 15)
	span(hasImm32|readsFlags, opBranch, 0, 15)
	span(hasModRM|updatesRM|readsFlags, opSetIf, 0, 15)

	const sse = hasModRM | vector
	// Counting bits takes a prefix too, and a scan of zero keeps the old result.
	list(sse|updatesReg|readsRM|writesFlags, 0, opPopulation, opLowestBit, opHighestBit)
	list(sse, escape0F, 0x10, 0x11, 0x14, 0x16, 0x28, 0x29, 0x51, 0x6f, 0x74, 0x75, 0x76, 0x7f)
	span(sse, escape0F, 0x54, 0x6b)
	span(sse, escape0F, 0xd1, 0xfe)
	span(sse, escape0F38, 0x00, 0x41)
	list(sse|hasImm8, escape0F, 0x70, 0x71, 0x72, 0x73, 0xc2, 0xc6)
	list(sse|hasImm8, escape0F3A, 0x08, 0x09, 0x0a, 0x0b, 0x0f, 0x21)
	list(sse|writesFlags, 0, escape0F+0x2e, escape0F38+0x17)
	list(sse|readsRM, escape0F, 0x2a, 0x6e)
	list(sse|readsRM|hasImm8, 0, escape0F+0xc4, escape0F3A+0x20, escape0F3A+0x22)
	list(sse|writesReg, escape0F, 0x2c, 0x50, 0xd7)
	list(sse|writesReg|hasImm8, escape0F, 0xc5)
	list(sse|writesRM, escape0F, 0x7e)
	list(sse|writesRM|hasImm8, escape0F3A, 0x14, 0x16)
	table[escape0F+0xf7] = 0 // a masked store, through rdi
	return table
}()

// immediateSize counts the bytes that end an instruction.
func (in *instruction) immediateSize() int {
	switch f := forms[in.op]; {
	case in.op == opConstant && in.wide:
		return 8
	case f&hasImm32 != 0, in.op == opUnary && in.reg == digitTest:
		return 4
	case f&hasImm8 != 0:
		return 1
	}
	return 0
}

// describe fills in the effects of an instruction, and reports whether they are known.
func (in *instruction) describe() bool {
	f, understood := in.exactForm()
	in.reads, in.writes = 0, 0
	if in.rm.kind == memory || f&readsRM != 0 {
		in.reads = in.rm.registers()
	}
	if f&writesRM != 0 && in.rm.kind == direct {
		in.writes = in.rm.base.set()
	}
	if f&readsReg != 0 {
		in.reads |= in.reg.set()
	}
	if f&writesReg != 0 {
		in.writes |= in.reg.set()
	}
	if f&readsFlags != 0 {
		in.reads |= flags
	}
	if f&writesFlags != 0 {
		in.writes |= flags
	}
	stores := f&writesRM != 0 && in.rm.kind != direct
	in.pure = f&vector == 0 && !stores && in.writes&frame == 0
	in.describeImplicit()
	return understood
}

// exactForm refines an opcode's form by its digit and its prefix.
func (in *instruction) exactForm() (_ form, understood bool) {
	f := forms[in.op]
	switch in.op {
	case opGroup8, opGroup32:
		if in.reg == digitCmp {
			f &^= writesRM
		}
		const withCarry, withBorrow = 2, 3
		understood = in.reg != withCarry && in.reg != withBorrow
	case opShift, opShiftByCL:
		// A rotation, or a count of zero, keeps some of the flags.
		if in.reg < digitShl || in.imm&63 == 0 || !in.wide && in.imm&31 == 0 {
			f |= readsFlags
		}
		understood = true
	case opUnary:
		if in.reg == digitNot || in.reg == digitNeg {
			f |= writesRM
		}
		if in.reg != digitNot {
			f |= writesFlags
		}
		understood = in.reg != 1
	case opIndirect:
		understood = in.reg == digitCall || in.reg == digitJump
	case opStore, opStoreByte:
		whole := in.op == opStore && in.prefix == 0
		return f, whole || in.rm.kind == memory
	case escape0F + 0x7e:
		return f, in.prefix == 0x66
	default:
		understood = f&known != 0
	}
	return f, understood && (in.prefix == 0 || f&vector != 0)
}

// describeImplicit adds the effects on registers that an instruction does not name.
func (in *instruction) describeImplicit() {
	switch {
	case in.op == opXor && in.rm.is(in.reg):
		in.reads = 0
	case in.op == opShiftByCL:
		in.reads |= rcx.set()
	case in.op == opSpreadSign: // of rax over rdx
		in.reads, in.writes = rax.set(), rdx.set()
	case in.op == opUnary && in.reg > digitNeg: // multiplies or divides
		in.reads |= rax.set() | rdx.set()
		in.writes |= rax.set() | rdx.set()
		in.pure = false
	case in.isCall():
		// The call that grows the stack keeps every register, but what is read stays live anyway.
		in.reads |= passed | frame
		in.writes, in.pure = passed|flags, false
	case in.op == opReturn:
		in.reads, in.pure = allRegisters, false
	case in.op == opPush, in.op == opPop:
		in.reads |= rsp.set()
		in.writes |= rsp.set()
		in.pure = false
	case in.op == opIndirect, in.op == opUndefined:
		in.pure = false
	}
}
