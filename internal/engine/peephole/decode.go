package peephole

import (
	"bytes"
	"encoding/binary"
)

// maxLength is more than the bytes of any instruction.
const maxLength = 16

// decode reads the instruction at an offset, and returns the offset after it.
// The imm of a jump or a call is left as it is written.
func decode(code []byte, at int, in *instruction) (next int, ok bool) {
	var window [maxLength]byte
	copy(window[:], code[at:])
	*in = instruction{reg: none, rm: inRegister(none)}
	n := 0
	if b := window[n]; b == 0x66 || b == 0xf2 || b == 0xf3 {
		in.prefix = b
		n++
	}
	var rex byte
	if window[n]&0xf0 == 0x40 {
		rex = window[n]
		n++
	}
	in.rex, in.wide = rex != 0, rex&rexW != 0
	n += in.decodeOpcode(window[n:], rex)
	if forms[in.op]&hasModRM != 0 {
		n += in.decodeModRM(window[n:], rex)
	}
	size := in.immediateSize()
	in.imm = signed(window[n:], size)
	next = at + n + size
	if in.rm.kind == relative {
		in.rm.disp += int32(next)
	}
	return next, next <= len(code) && in.describe()
}

// The bits of a REX prefix.
const (
	rexB = 1 << iota
	rexX
	rexR
	rexW
)

// extended joins the three bits that name a register with the fourth from the prefix.
func extended(low, rex, bit byte) register {
	if rex&bit != 0 {
		return register(low&7 | 8)
	}
	return register(low & 7)
}

func (in *instruction) decodeOpcode(code []byte, rex byte) (length int) {
	switch {
	case code[0] != 0x0f:
		in.op, length = opcode(code[0]), 1
	case code[1] == 0x38:
		in.op, length = escape0F38+opcode(code[2]), 3
	case code[1] == 0x3a:
		in.op, length = escape0F3A+opcode(code[2]), 3
	default:
		in.op, length = escape0F+opcode(code[1]), 2
	}
	if forms[in.op&^7]&hasRegister != 0 {
		in.op, in.reg = in.op&^7, extended(code[0], rex, rexB)
	}
	return length
}

func (in *instruction) decodeModRM(code []byte, rex byte) (length int) {
	mod, rm := code[0]>>6, register(code[0]&7)
	in.reg, in.rm.base, length = extended(code[0]>>3, rex, rexR), extended(code[0], rex, rexB), 1
	if mod == 3 {
		return length
	}
	in.rm.kind = memory
	dispSize := [...]int{0, 1, 4}[mod]
	if rm == rsp {
		sib := code[1]
		in.rm.base, in.rm.index, in.rm.scale = extended(sib, rex, rexB), extended(sib>>3, rex, rexX), sib>>6
		if in.rm.index == rsp {
			in.rm.index, in.rm.scale = none, 0
		}
		length++
	}
	if mod == 0 && in.rm.base&7 == rbp {
		in.rm.base, dispSize = none, 4
		if rm == rbp {
			in.rm.kind = relative
		}
	}
	in.rm.disp = int32(signed(code[length:], dispSize))
	return length + dispSize
}

func signed(code []byte, size int) int64 {
	switch size {
	case 1:
		return int64(int8(code[0]))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(code)))
	case 8:
		return int64(binary.LittleEndian.Uint64(code))
	}
	return 0
}

// The exit codes of the checks that keep wazero's context in a register of their own.
const (
	exitOutOfBounds  = 4
	exitTableBounds  = 7
	exitNullCallee   = 8
	exitTypeMismatch = 9
)

// exit is the code by which wazero leaves for Go with a trap, and never comes back.
type exit struct {
	code []byte
	// codeAt is the offset of the exit code's only byte that is not zero.
	codeAt int
}

// exits holds one for each register that may have the context.
var exits = func() (all [16]exit) {
	for context := range register(len(all)) {
		field := func(op opcode, wide bool, reg register, offset int32) instruction {
			return instruction{op: op, wide: wide, reg: reg, rm: operand{kind: memory, base: context, index: none, disp: offset}}
		}
		const exitCode, callerFrame, callerStack, address, stack, frame = 0, 0x10, 0x18, 0x30, 0x38, 0x480
		const leaLength = 7
		e := &all[context]
		for _, in := range []instruction{
			field(opStore, true, rsp, stack),
			field(opStore, true, rbp, frame),
			{op: opConstant, reg: rbp},
			field(opStore, false, rbp, exitCode),
			{op: opLea, wide: true, reg: rbp, rm: operand{kind: relative, base: none, index: none, disp: -leaLength}},
			field(opStore, true, rbp, address),
			field(opLoad, true, rbp, callerFrame),
			field(opLoad, true, rsp, callerStack),
			{op: opReturn},
		} {
			if in.op == opConstant {
				e.codeAt = len(e.code) + 1
			}
			e.code = encode(e.code, &in)
		}
	}
	return all
}()

// readExit turns in into a trap if it is the first instruction of an exit, and returns that exit's length.
func readExit(code []byte, in *instruction) (length int) {
	if in.op != opStore || in.reg != rsp || in.rm.kind != memory || in.rm.base == none {
		return 0
	}
	e := &exits[in.rm.base]
	if !bytes.HasPrefix(code, e.code[:e.codeAt]) || len(code) == e.codeAt || !bytes.HasPrefix(code[e.codeAt+1:], e.code[e.codeAt+1:]) {
		return 0
	}
	context := inRegister(in.rm.base)
	*in = instruction{op: opTrap, when: always, reg: none, rm: context, imm: int64(code[e.codeAt]), reads: context.registers()}
	return len(e.code)
}
