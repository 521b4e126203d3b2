package peephole

import "encoding/binary"

// encode appends an instruction. A relative operand gets its disp as it is.
func encode(code []byte, in *instruction) []byte {
	if in.prefix != 0 {
		code = append(code, in.prefix)
	}
	if rex := in.rexBits(); rex != 0 || in.rex {
		code = append(code, 0x40|rex)
	}
	switch in.op &^ 0xff {
	case escape0F:
		code = append(code, 0x0f)
	case escape0F38:
		code = append(code, 0x0f, 0x38)
	case escape0F3A:
		code = append(code, 0x0f, 0x3a)
	}
	code = append(code, byte(in.op))
	if f := forms[in.op]; f&hasRegister != 0 {
		code[len(code)-1] |= byte(in.reg & 7)
	} else if f&hasModRM != 0 {
		code = encodeModRM(code, in.reg, in.rm)
	}
	return appendSigned(code, in.imm, in.immediateSize())
}

func (in *instruction) rexBits() (bits byte) {
	bitOf := func(r register, bit byte) byte {
		if r != none && r >= r8 {
			return bit
		}
		return 0
	}
	if f := forms[in.op]; f&hasRegister != 0 {
		bits = bitOf(in.reg, rexB)
	} else if f&hasModRM != 0 {
		bits = bitOf(in.reg, rexR) | bitOf(in.rm.index, rexX) | bitOf(in.rm.base, rexB)
	}
	if in.wide {
		bits |= rexW
	}
	return bits
}

func encodeModRM(code []byte, reg register, o operand) []byte {
	pack := func(high byte, middle, low register) byte { return high<<6 | byte(middle&7)<<3 | byte(low&7) }
	switch o.kind {
	case direct:
		return append(code, pack(3, reg, o.base))
	case relative:
		return appendSigned(append(code, pack(0, reg, rbp)), int64(o.disp), 4)
	}
	base, index := o.base, o.index
	mod, dispSize := byte(2), 4
	switch {
	case base == none:
		mod, base = 0, rbp
	case o.disp == 0 && base&7 != rbp:
		mod, dispSize = 0, 0
	case fitsByte(int(o.disp)):
		mod, dispSize = 1, 1
	}
	if index == none && base&7 != rsp && o.base != none {
		code = append(code, pack(mod, reg, base))
	} else {
		if index == none {
			index = rsp
		}
		code = append(code, pack(mod, reg, rsp), pack(o.scale, index, base))
	}
	return appendSigned(code, int64(o.disp), dispSize)
}

func fitsByte(n int) bool { return n == int(int8(n)) }

func appendSigned(code []byte, n int64, size int) []byte {
	if size == 0 {
		return code
	}
	return binary.LittleEndian.AppendUint64(code, uint64(n))[:len(code)+size]
}
