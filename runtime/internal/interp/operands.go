package interp

import "unsafe"

// fieldSet has a bit for each of an instruction's fields from a to f.
type fieldSet uint8

const (
	fieldA fieldSet = 1 << iota
	fieldB
	fieldC
	fieldD
	fieldE
	fieldF
)

// operands says which fields of an instruction are registers. It reads those of
// refs, which may hold references, and of numbers, which the collector can ignore.
// The runs of registers that calls and opReturnN use are named by their first.
type operands struct{ written, refs, numbers fieldSet }

var operandsOf = func() (table [1 << 8]operands) {
	for op := range table {
		table[op] = opcode(op).operands()
	}
	return table
}()

func (op opcode) operands() operands {
	const a, b, c, d, e, f = fieldA, fieldB, fieldC, fieldD, fieldE, fieldF
	switch op {
	case opConsts, opSteps, opJump, opReturn0, opLeave, opUnreachable:
		return operands{}
	case opConst, opAlloc:
		return operands{written: a}
	case opMove, opLoad64, opLoad32, opLoadU8, opLoadS8, opLoadU16, opLoadS16:
		return operands{written: a, refs: b}
	case opMove2:
		return operands{written: a | c, refs: b | d}
	case opMove3:
		return operands{written: a | c | e, refs: b | d | f}
	case opMoveJump:
		return operands{written: a | e, refs: b | f}
	case opSelect:
		return operands{written: a, refs: c | d, numbers: b}
	case opAdd32, opEq, opNe, opLtS, opLeS, opLtU, opLeU, opLtS32, opLeS32:
		return operands{written: a, refs: b | c}
	case opIndex, opElement, opLoadMethod,
		opLoadElement64, opLoadIndexed64, opLoadElement32, opLoadIndexed32, opLoadElement8, opLoadIndexed8:
		return operands{written: a, refs: b, numbers: c | d}
	case opLoadPair:
		return operands{written: a | d, refs: b}
	case opLoadTriple:
		return operands{written: a | d | e, refs: b}
	case opStore64, opStore32, opStore16, opStore8, opIfEq, opIfLtU, opReturn2:
		return operands{refs: a | b}
	case opStorePair:
		return operands{refs: a | b | d}
	case opStoreTriple:
		return operands{refs: a | b | d | e}
	case opStoreElement64, opStoreIndexed64, opStoreElement32, opStoreIndexed32, opStoreElement8, opStoreIndexed8:
		return operands{refs: a | b, numbers: c | d}
	case opCopy:
		return operands{refs: b | c, numbers: d}
	case opFill:
		return operands{refs: b, numbers: c | d}
	case opAllocArray:
		return operands{written: a, numbers: b}
	case opSpend:
		return operands{numbers: b}
	case opCheckNonzero:
		return operands{refs: c}
	case opCheckIndex, opCheckSlice, opCheckSign:
		return operands{numbers: c | d}
	case opIfLtS, opIfLtS32, opIfFEq, opIfFLt, opIfFLe:
		return operands{numbers: a | b}
	case opIfLtSConst, opIfLtUConst, opIfNoBits, opLoop, opSwitch:
		return operands{numbers: a}
	case opIfEqConst, opReturn1, opReturnN:
		return operands{refs: a}
	case opReturn3:
		return operands{refs: a | b | c}
	case opCall, opCallIndirect, opCallHost:
		return operands{refs: c | d | e | f, numbers: a | b}
	}
	return operands{written: a, numbers: b | c | d} // arithmetic
}

// passedOn gives the sources of copies that read what the same instruction has just written.
func (in *instr) passedOn() (set fieldSet) {
	if (in.op == opMove2 || in.op == opMove3) && in.d == in.a {
		set |= fieldD
	}
	if in.op == opMove3 && (in.f == in.a || in.f == in.c) || in.op == opMoveJump && in.f == in.a {
		set |= fieldF
	}
	return set
}

func (in *instr) fields() *[6]reg { return (*[6]reg)(unsafe.Pointer(&in.a)) }

// eachField visits the fields of a set.
func (in *instr) eachField(set fieldSet, visit func(*reg)) {
	for i := 0; set != 0; i, set = i+1, set>>1 {
		if set&1 != 0 {
			visit(&in.fields()[i])
		}
	}
}
