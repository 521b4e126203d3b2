package interp

import (
	"unsafe"

	"github.com/runjit/runjit/internal/graph"
)

// reg is a register, as its offset in bytes from the frame's base.
type reg uint32

const (
	slotSize = 8
	// A frame opens with a register that is always zero, and the address of the call
	// that made it. So a field that an instruction leaves out reads as zero.
	zero, link, firstParam reg = 0, slotSize, 2 * slotSize
	// carriedArguments is how many a call instruction passes by itself.
	carriedArguments = 4
)

// instr is one instruction. Unless its opcode says otherwise, it writes the
// register a from the registers b, c and d and the constant k. It reads all of
// its operands before it writes. Jumps are in bytes from the instruction.
//
// Many take an operand as a register plus a constant, of which one is zero. That
// is far cheaper than an instruction to load the constant, and needs no more opcodes.
type instr struct {
	op opcode
	// guards is set where the instruction took in the check before it (nil for
	// an access, zero for a division), on a call that stops a panic, and on the jumps of a switch.
	guards bool
	// fault is what a check raises, or the check of an index that the instruction took in.
	fault graph.Fault
	// carriesAll is set on a call with more than two arguments.
	carriesAll       bool
	a, b, c, d, e, f reg
	// owner is the ID of the function.
	owner uint32
	k     uint64
}

const instrSize = unsafe.Sizeof(instr{})

func (in *instr) next() *instr { return (*instr)(unsafe.Add(unsafe.Pointer(in), instrSize)) }

func (in *instr) jump(by reg) *instr { return (*instr)(unsafe.Add(unsafe.Pointer(in), int32(by))) }

// callee and site read the address that a direct and an indirect call have in k.
// The program keeps what lies there alive.
func (in *instr) callee() *Func   { return *(**Func)(unsafe.Pointer(&in.k)) }
func (in *instr) site() *callSite { return *(**callSite)(unsafe.Pointer(&in.k)) }

func (in *instr) pointAt(p unsafe.Pointer) { *(*uintptr)(unsafe.Pointer(&in.k)) = uintptr(p) }

type opcode uint8

// A 32-bit value is kept zero-extended. So zext and bitcast need no
// instruction, and most unsigned operations serve both widths.
const (
	opConst  opcode = iota
	opConsts        // runs the b opConst that follow, then jumps by c
	opMove
	opMove2    // a = b, then c = d
	opMove3    // and then e = f
	opSelect   // c+k if b, else d+e
	opAddConst // b + k

	// On integers, the second operand is c+k.
	opAdd
	opSub
	opMul
	opMulAdd // b*(c+k) + d
	opDivS
	opDivU
	opRemS
	opRemU
	opAnd
	opOr
	opXor
	opShl
	opShrS
	opShrU
	opRotl
	opCtz
	opAdd32
	opSub32
	opMul32
	opDivS32
	opRemS32
	opShl32
	opShrS32
	opShrU32
	opRotl32

	opEq
	opNe
	opLtS
	opLeS
	opLtU
	opLeU
	opLtS32
	opLeS32

	opFAdd
	opFSub
	opFMul
	opFDiv
	opFMulAdd // b*c + d, rounded twice
	opFNeg
	opFAbs
	opFSqrt
	opFEq
	opFNe
	opFLt
	opFLe
	opFAdd32
	opFSub32
	opFMul32
	opFDiv32

	opWrap
	opSext
	opSext8
	opSext16
	opIntToFloat
	opFloatToInt
	opWiden
	opNarrow
	opEval // any other arithmetic, by graph.Eval

	opIndex   // b + e + c*k
	opElement // the same, once c < d+f

	// Accesses move a from or to the address b+k.
	opLoad64
	opLoad32
	opLoadPair   // two I32, to a and to d
	opLoadTriple // and a third, to e
	opLoadU8
	opLoadS8
	opLoadU16
	opLoadS16
	opStore64
	opStore32
	opStorePair
	opStoreTriple
	opStore16
	opStore8

	// Indexed accesses add c times the high half of k to b+e, and then its low
	// half. Each follows its twin, which first checks that c < d+f.
	opLoadElement64
	opLoadIndexed64
	opLoadElement32
	opLoadIndexed32
	opLoadElement8
	opLoadIndexed8
	opStoreElement64
	opStoreIndexed64
	opStoreElement32
	opStoreIndexed32
	opStoreElement8
	opStoreIndexed8
	opLoadMethod // opLoadIndexed32, once c is not nil

	opCopy       // to b from c, d bytes
	opFill       // at b with c, d bytes
	opAlloc      // from the cursor at address b, c bytes, of layout k
	opAllocArray // b objects of c bytes, of layout k, whose cursors start at address d
	opSteps      // counts k
	opSpend      // counts b

	// Checks test c+e, against d+f.
	opCheckNonzero
	opCheckIndex
	opCheckSlice
	opCheckSign // the bit b

	// Branches compare a with b or k, and jump by c if that holds, else by d.
	// They count their trips to c in e, and those to d in f.
	opIfEq
	opIfLtS
	opIfLtU
	opIfLtS32 // with b+k
	opIfEqConst
	opIfLtSConst
	opIfLtUConst // once the signed constant b is added to a
	opIfNoBits   // a&k == 0
	opIfFEq
	opIfFLt
	opIfFLe
	opJump     // by c
	opMoveJump // a = b+k, then e = f, and jumps by c
	opLoop     // adds k to a, burns b fuel, and jumps back by c to loop d, which it offers after e more trips
	opSwitch   // on a, by one of the b opJump that follow, which count in e

	// Calls put the callee's frame at b, pass c, d, e and f as its first arguments, and
	// take the results in the registers from a on. Other arguments are in that frame.
	opCall
	opCallIndirect
	opCallHost // extern k
	opReturn0
	opReturn1 // a+k
	opReturn2 // a+e and b+k
	opReturn3 // a, b and c
	opReturnN // b results, from a on
	opLeave   // back to Go

	// With every byte a case, dispatch needs no test of its range.
	opUnreachable opcode = 255
)

// plainOps gives the instruction for an operation on narrow and on wide
// operands. What is missing is rare enough for opEval.
var plainOps = [graph.NumOps][2]opcode{
	graph.OpAdd: {opAdd32, opAdd}, graph.OpSub: {opSub32, opSub}, graph.OpMul: {opMul32, opMul},
	graph.OpDivS: {opDivS32, opDivS}, graph.OpDivU: {opDivU, opDivU},
	graph.OpRemS: {opRemS32, opRemS}, graph.OpRemU: {opRemU, opRemU},
	graph.OpAnd: {opAnd, opAnd}, graph.OpOr: {opOr, opOr}, graph.OpXor: {opXor, opXor},
	graph.OpShl: {opShl32, opShl}, graph.OpShrS: {opShrS32, opShrS}, graph.OpShrU: {opShrU32, opShrU},
	graph.OpRotl: {opRotl32, opRotl}, graph.OpCtz: {opEval, opCtz},

	graph.OpEq: {opEq, opEq}, graph.OpNe: {opNe, opNe},
	graph.OpLtS: {opLtS32, opLtS}, graph.OpLeS: {opLeS32, opLeS},
	graph.OpLtU: {opLtU, opLtU}, graph.OpLeU: {opLeU, opLeU},

	graph.OpFAdd: {opFAdd32, opFAdd}, graph.OpFSub: {opFSub32, opFSub},
	graph.OpFMul: {opFMul32, opFMul}, graph.OpFDiv: {opFDiv32, opFDiv},
	graph.OpFNeg: {opEval, opFNeg}, graph.OpFAbs: {opEval, opFAbs}, graph.OpFSqrt: {opEval, opFSqrt},
	graph.OpFEq: {opEval, opFEq}, graph.OpFNe: {opEval, opFNe},
	graph.OpFLt: {opEval, opFLt}, graph.OpFLe: {opEval, opFLe},

	graph.OpWrap: {opEval, opWrap}, graph.OpSext: {opSext, opEval},
	graph.OpZext: {opMove, opEval}, graph.OpBitcast: {opMove, opMove}, graph.OpMove: {opMove, opMove},
	graph.OpSext8: {opSext8, opEval}, graph.OpSext16: {opSext16, opEval},
	graph.OpIntToFloat: {opEval, opIntToFloat}, graph.OpFloatToInt: {opEval, opFloatToInt},
	graph.OpFloatResize: {opWiden, opNarrow},
}

// plainOp picks the instruction for arithmetic, a comparison or a conversion.
func plainOp(v *graph.Value) opcode {
	ops := plainOps[v.Op]
	switch {
	case ops == [2]opcode{}, !wide(v.Type) && (v.Op == graph.OpIntToFloat || v.Op == graph.OpFloatToInt):
		return opEval
	case wide(v.Args[0].Type):
		return ops[1]
	}
	return ops[0]
}

func wide(t graph.Type) bool { return t == graph.I64 || t == graph.F64 }

// registerBits puts a scalar of type t in the form that registers hold.
func registerBits(t graph.Type, x uint64) uint64 {
	if wide(t) {
		return x
	}
	return uint64(uint32(x))
}

func constantBits(v *graph.Value) uint64 {
	switch v.Op {
	case graph.OpAddr:
		return uint64(v.Global.Addr)
	case graph.OpFuncID:
		return uint64(v.Callee.ID)
	}
	return registerBits(v.Type, uint64(v.Imm))
}
