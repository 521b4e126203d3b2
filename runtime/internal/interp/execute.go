package interp

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
)

// frame is the address of a function's first register.
type frame = unsafe.Pointer

func u64(fp frame, r reg) *uint64  { return (*uint64)(unsafe.Add(fp, r)) }
func i64(fp frame, r reg) *int64   { return (*int64)(unsafe.Add(fp, r)) }
func f64(fp frame, r reg) *float64 { return (*float64)(unsafe.Add(fp, r)) }
func u32(fp frame, r reg) uint32   { return *(*uint32)(unsafe.Add(fp, r)) }
func i32(fp frame, r reg) int32    { return *(*int32)(unsafe.Add(fp, r)) }
func f32(fp frame, r reg) float32  { return *(*float32)(unsafe.Add(fp, r)) }

func bit(b bool) uint64 { return uint64(*(*uint8)(unsafe.Pointer(&b))) }

func second(fp frame, in *instr) uint64 { return *u64(fp, in.c) + in.k }

func outOfRange(fp frame, in *instr) bool { return *u64(fp, in.c) >= *u64(fp, in.d)+uint64(in.f) }

func indexed(fp frame, in *instr) uint64 {
	return uint64(u32(fp, in.b)+uint32(in.e)+u32(fp, in.c)*uint32(in.k>>32)) + uint64(uint32(in.k))
}

// checked and bound are the operands of a check.
func checked(fp frame, in *instr) uint64 { return *u64(fp, in.c) + uint64(in.e) }
func bound(fp frame, in *instr) uint64   { return *u64(fp, in.d) + uint64(in.f) }

// The stack holds no pointers as far as Go knows; the program keeps its code alive.
func caller(fp frame) *instr { return *(**instr)(unsafe.Add(fp, link)) }

// open fills in the start of a new frame.
func open(fp frame, call *instr) {
	*u64(fp, zero) = 0
	*(*uintptr)(unsafe.Add(fp, link)) = uintptr(unsafe.Pointer(call))
}

// setPair writes the register r and the next.
func setPair(fp frame, r reg, x, y uint64) {
	pair := (*[2]uint64)(unsafe.Add(fp, r))
	pair[0], pair[1] = x, y
}

// back returns the call that made a frame, and the frame of that call.
func back(fp frame) (*instr, frame) {
	call := caller(fp)
	return call, unsafe.Add(fp, -int(call.b))
}

// branch counts a trip, and returns where it leads.
//
//go:norace
func (s *Stack) branch(in *instr, holds bool) *instr {
	if holds {
		if s.counting {
			in.e++
		}
		return in.jump(in.c)
	}
	if s.counting {
		in.f++
	}
	return in.jump(in.d)
}

// execute runs instructions until one needs help, and returns that one and its
// frame. It has done nothing of that instruction, but for the step of an opLoop.
//
// It is one long function that calls nothing, because only then does Go keep
// its state in machine registers. The blank parameters keep that state out of
// the registers that amd64 needs for dividing and shifting.
//
// After a change, see that the few machine instructions of the dispatch do not cross a
// multiple of 32 bytes from the function's start. Across two cache lines they cost a tenth.
//
//go:norace
//go:nocheckptr
func execute(_, _, _ int, in *instr, fp frame, s *Stack) (*instr, frame) {
dispatch:
	for ; ; in = in.next() {
		switch in.op {
		case opConst:
			*u64(fp, in.a) = in.k
		case opConsts:
			for load, left := in.next(), in.b; left > 0; load, left = load.next(), left-1 {
				*u64(fp, load.a) = load.k
			}
			in = in.jump(in.c)
			goto dispatch
		case opMove:
			*u64(fp, in.a) = *u64(fp, in.b)
		case opMove2:
			*u64(fp, in.a) = *u64(fp, in.b)
			*u64(fp, in.c) = *u64(fp, in.d)
		case opMove3:
			*u64(fp, in.a) = *u64(fp, in.b)
			*u64(fp, in.c) = *u64(fp, in.d)
			*u64(fp, in.e) = *u64(fp, in.f)
		case opSelect:
			x, y := second(fp, in), *u64(fp, in.d)+uint64(in.e)
			if *u64(fp, in.b) != 0 {
				y = x
			}
			*u64(fp, in.a) = y
		case opAdd:
			*u64(fp, in.a) = *u64(fp, in.b) + second(fp, in)
		case opAddConst:
			*u64(fp, in.a) = *u64(fp, in.b) + in.k
		case opSub:
			*u64(fp, in.a) = *u64(fp, in.b) - second(fp, in)
		case opMul:
			*u64(fp, in.a) = *u64(fp, in.b) * second(fp, in)
		case opMulAdd:
			*u64(fp, in.a) = *u64(fp, in.b)*second(fp, in) + *u64(fp, in.d)
		case opDivS:
			if second(fp, in) == 0 {
				return in, fp
			}
			*i64(fp, in.a) = *i64(fp, in.b) / int64(second(fp, in))
		case opDivU:
			if second(fp, in) == 0 {
				return in, fp
			}
			*u64(fp, in.a) = *u64(fp, in.b) / second(fp, in)
		case opRemS:
			if second(fp, in) == 0 {
				return in, fp
			}
			*i64(fp, in.a) = *i64(fp, in.b) % int64(second(fp, in))
		case opRemU:
			if second(fp, in) == 0 {
				return in, fp
			}
			*u64(fp, in.a) = *u64(fp, in.b) % second(fp, in)
		case opAnd:
			*u64(fp, in.a) = *u64(fp, in.b) & second(fp, in)
		case opOr:
			*u64(fp, in.a) = *u64(fp, in.b) | second(fp, in)
		case opXor:
			*u64(fp, in.a) = *u64(fp, in.b) ^ second(fp, in)
		case opShl:
			*u64(fp, in.a) = *u64(fp, in.b) << (second(fp, in) & 63)
		case opShrS:
			*i64(fp, in.a) = *i64(fp, in.b) >> (second(fp, in) & 63)
		case opShrU:
			*u64(fp, in.a) = *u64(fp, in.b) >> (second(fp, in) & 63)
		case opRotl:
			*u64(fp, in.a) = bits.RotateLeft64(*u64(fp, in.b), int(second(fp, in)))
		case opCtz:
			*u64(fp, in.a) = uint64(bits.TrailingZeros64(*u64(fp, in.b)))
		case opAdd32:
			*u64(fp, in.a) = uint64(u32(fp, in.b) + uint32(second(fp, in)))
		case opSub32:
			*u64(fp, in.a) = uint64(u32(fp, in.b) - uint32(second(fp, in)))
		case opMul32:
			*u64(fp, in.a) = uint64(u32(fp, in.b) * uint32(second(fp, in)))
		case opDivS32:
			if uint32(second(fp, in)) == 0 {
				return in, fp
			}
			*u64(fp, in.a) = uint64(uint32(i32(fp, in.b) / int32(second(fp, in))))
		case opRemS32:
			if uint32(second(fp, in)) == 0 {
				return in, fp
			}
			*u64(fp, in.a) = uint64(uint32(i32(fp, in.b) % int32(second(fp, in))))
		case opShl32:
			*u64(fp, in.a) = uint64(u32(fp, in.b) << (uint32(second(fp, in)) & 31))
		case opShrS32:
			*u64(fp, in.a) = uint64(uint32(i32(fp, in.b) >> (uint32(second(fp, in)) & 31)))
		case opShrU32:
			*u64(fp, in.a) = uint64(u32(fp, in.b) >> (uint32(second(fp, in)) & 31))
		case opRotl32:
			*u64(fp, in.a) = uint64(bits.RotateLeft32(u32(fp, in.b), int(uint32(second(fp, in)))))
		case opEq:
			*u64(fp, in.a) = bit(*u64(fp, in.b) == second(fp, in))
		case opNe:
			*u64(fp, in.a) = bit(*u64(fp, in.b) != second(fp, in))
		case opLtS:
			*u64(fp, in.a) = bit(*i64(fp, in.b) < int64(second(fp, in)))
		case opLeS:
			*u64(fp, in.a) = bit(*i64(fp, in.b) <= int64(second(fp, in)))
		case opLtU:
			*u64(fp, in.a) = bit(*u64(fp, in.b) < second(fp, in))
		case opLeU:
			*u64(fp, in.a) = bit(*u64(fp, in.b) <= second(fp, in))
		case opLtS32:
			*u64(fp, in.a) = bit(i32(fp, in.b) < int32(second(fp, in)))
		case opLeS32:
			*u64(fp, in.a) = bit(i32(fp, in.b) <= int32(second(fp, in)))
		case opFAdd:
			*f64(fp, in.a) = *f64(fp, in.b) + *f64(fp, in.c)
		case opFSub:
			*f64(fp, in.a) = *f64(fp, in.b) - *f64(fp, in.c)
		case opFMul:
			*f64(fp, in.a) = *f64(fp, in.b) * *f64(fp, in.c)
		case opFDiv:
			*f64(fp, in.a) = *f64(fp, in.b) / *f64(fp, in.c)
		case opFMulAdd:
			*f64(fp, in.a) = float64(*f64(fp, in.b)**f64(fp, in.c)) + *f64(fp, in.d)
		case opFNeg:
			*u64(fp, in.a) = *u64(fp, in.b) ^ 1<<63
		case opFAbs:
			*u64(fp, in.a) = *u64(fp, in.b) &^ (1 << 63)
		case opFSqrt:
			*f64(fp, in.a) = math.Sqrt(*f64(fp, in.b))
		case opFEq:
			*u64(fp, in.a) = bit(*f64(fp, in.b) == *f64(fp, in.c))
		case opFNe:
			*u64(fp, in.a) = bit(*f64(fp, in.b) != *f64(fp, in.c))
		case opFLt:
			*u64(fp, in.a) = bit(*f64(fp, in.b) < *f64(fp, in.c))
		case opFLe:
			*u64(fp, in.a) = bit(*f64(fp, in.b) <= *f64(fp, in.c))
		case opFAdd32:
			*u64(fp, in.a) = uint64(math.Float32bits(f32(fp, in.b) + f32(fp, in.c)))
		case opFSub32:
			*u64(fp, in.a) = uint64(math.Float32bits(f32(fp, in.b) - f32(fp, in.c)))
		case opFMul32:
			*u64(fp, in.a) = uint64(math.Float32bits(f32(fp, in.b) * f32(fp, in.c)))
		case opFDiv32:
			*u64(fp, in.a) = uint64(math.Float32bits(f32(fp, in.b) / f32(fp, in.c)))
		case opWrap:
			*u64(fp, in.a) = uint64(u32(fp, in.b))
		case opSext:
			*i64(fp, in.a) = int64(i32(fp, in.b))
		case opSext8:
			*u64(fp, in.a) = uint64(uint32(int8(u32(fp, in.b))))
		case opSext16:
			*u64(fp, in.a) = uint64(uint32(int16(u32(fp, in.b))))
		case opIntToFloat:
			*f64(fp, in.a) = float64(*i64(fp, in.b))
		case opFloatToInt:
			if x := *f64(fp, in.b); x > -0x1p63 && x < 0x1p63 {
				*i64(fp, in.a) = int64(x)
			} else {
				*i64(fp, in.a) = math.MinInt64
			}
		case opWiden:
			*f64(fp, in.a) = float64(f32(fp, in.b))
		case opNarrow:
			*u64(fp, in.a) = uint64(math.Float32bits(float32(*f64(fp, in.b))))
		case opElement:
			if outOfRange(fp, in) {
				return in, fp
			}
			fallthrough
		case opIndex:
			*u64(fp, in.a) = uint64(u32(fp, in.b) + uint32(in.e) + u32(fp, in.c)*uint32(in.k))
		case opLoad64:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*u64(fp, in.a) = *(*uint64)(unsafe.Add(s.base, at))
		case opLoad32:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*u64(fp, in.a) = uint64(*(*uint32)(unsafe.Add(s.base, at)))
		case opLoadPair:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*u64(fp, in.a) = uint64(*(*uint32)(unsafe.Add(s.base, at)))
			*u64(fp, in.d) = uint64(*(*uint32)(unsafe.Add(s.base, at+4)))
		case opLoadTriple:
			at := *u64(fp, in.b) + in.k
			if at+4 > s.limit || at == in.k && in.guards {
				return in, fp
			}
			words := (*[3]uint32)(unsafe.Add(s.base, at))
			*u64(fp, in.a), *u64(fp, in.d), *u64(fp, in.e) = uint64(words[0]), uint64(words[1]), uint64(words[2])
		case opLoadU8:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*u64(fp, in.a) = uint64(*(*uint8)(unsafe.Add(s.base, at)))
		case opLoadS8:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*u64(fp, in.a) = uint64(uint32(*(*int8)(unsafe.Add(s.base, at))))
		case opLoadU16:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*u64(fp, in.a) = uint64(*(*uint16)(unsafe.Add(s.base, at)))
		case opLoadS16:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*u64(fp, in.a) = uint64(uint32(*(*int16)(unsafe.Add(s.base, at))))
		case opStore64:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*(*uint64)(unsafe.Add(s.base, at)) = *u64(fp, in.a)
		case opStore32:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*(*uint32)(unsafe.Add(s.base, at)) = u32(fp, in.a)
		case opStorePair:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			words := (*[2]uint32)(unsafe.Add(s.base, at))
			words[0], words[1] = u32(fp, in.a), u32(fp, in.d)
		case opStoreTriple:
			at := *u64(fp, in.b) + in.k
			if at+4 > s.limit || at == in.k && in.guards {
				return in, fp
			}
			words := (*[3]uint32)(unsafe.Add(s.base, at))
			words[0], words[1], words[2] = u32(fp, in.a), u32(fp, in.d), u32(fp, in.e)
		case opStore16:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*(*uint16)(unsafe.Add(s.base, at)) = uint16(u32(fp, in.a))
		case opStore8:
			at := *u64(fp, in.b) + in.k
			if at > s.limit || at == in.k && in.guards {
				return in, fp
			}
			*(*uint8)(unsafe.Add(s.base, at)) = uint8(u32(fp, in.a))
		case opLoadElement64:
			if outOfRange(fp, in) {
				return in, fp
			}
			fallthrough
		case opLoadIndexed64:
			at := indexed(fp, in)
			if at > s.limit {
				return in, fp
			}
			*u64(fp, in.a) = *(*uint64)(unsafe.Add(s.base, at))
		case opLoadElement32:
			if outOfRange(fp, in) {
				return in, fp
			}
			fallthrough
		case opLoadIndexed32:
			at := indexed(fp, in)
			if at > s.limit {
				return in, fp
			}
			*u64(fp, in.a) = uint64(*(*uint32)(unsafe.Add(s.base, at)))
		case opLoadElement8:
			if outOfRange(fp, in) {
				return in, fp
			}
			fallthrough
		case opLoadIndexed8:
			at := indexed(fp, in)
			if at > s.limit {
				return in, fp
			}
			*u64(fp, in.a) = uint64(*(*uint8)(unsafe.Add(s.base, at)))
		case opStoreElement64:
			if outOfRange(fp, in) {
				return in, fp
			}
			fallthrough
		case opStoreIndexed64:
			at := indexed(fp, in)
			if at > s.limit {
				return in, fp
			}
			*(*uint64)(unsafe.Add(s.base, at)) = *u64(fp, in.a)
		case opStoreElement32:
			if outOfRange(fp, in) {
				return in, fp
			}
			fallthrough
		case opStoreIndexed32:
			at := indexed(fp, in)
			if at > s.limit {
				return in, fp
			}
			*(*uint32)(unsafe.Add(s.base, at)) = u32(fp, in.a)
		case opStoreElement8:
			if outOfRange(fp, in) {
				return in, fp
			}
			fallthrough
		case opStoreIndexed8:
			at := indexed(fp, in)
			if at > s.limit {
				return in, fp
			}
			*(*uint8)(unsafe.Add(s.base, at)) = uint8(u32(fp, in.a))
		case opLoadMethod:
			at := indexed(fp, in)
			if at > s.limit || *u64(fp, in.c) == 0 {
				return in, fp
			}
			*u64(fp, in.a) = uint64(*(*uint32)(unsafe.Add(s.base, at)))
		case opAllocArray:
			count := *u64(fp, in.b)
			if count > heap.MaxSmall || count*uint64(in.c) > heap.MaxSmall {
				return in, fp
			}
			class := heap.ClassOf(uint32(count) * uint32(in.c))
			cursor := (*[2]uint32)(unsafe.Add(s.base, uint32(in.d)+heap.CursorSize*uint32(class)))
			object, size := uint64(cursor[0]), heap.ClassSizes[class]
			if object+uint64(size) > uint64(cursor[1]) {
				return in, fp
			}
			cursor[0] += size
			*u64(fp, in.a) = object
		case opAlloc:
			cursor := (*[2]uint32)(unsafe.Add(s.base, in.b))
			object := uint64(cursor[0])
			if object+uint64(in.c) > uint64(cursor[1]) {
				return in, fp
			}
			cursor[0] += uint32(in.c)
			*u64(fp, in.a) = object
		case opCheckNonzero:
			if *u64(fp, in.c) == 0 {
				return in, fp
			}
		case opCheckIndex:
			if checked(fp, in) >= bound(fp, in) {
				return in, fp
			}
		case opCheckSlice:
			if checked(fp, in) > bound(fp, in) {
				return in, fp
			}
		case opCheckSign:
			if *u64(fp, in.c)>>(in.b&63) != 0 {
				return in, fp
			}
		case opIfEq:
			in = s.branch(in, *u64(fp, in.a) == *u64(fp, in.b))
			goto dispatch
		case opIfLtU:
			in = s.branch(in, *u64(fp, in.a) < *u64(fp, in.b))
			goto dispatch
		case opIfLtS32:
			in = s.branch(in, i32(fp, in.a) < i32(fp, in.b)+int32(in.k))
			goto dispatch
		case opIfEqConst:
			in = s.branch(in, *u64(fp, in.a) == in.k)
			goto dispatch
		case opIfLtSConst:
			in = s.branch(in, *i64(fp, in.a) < int64(in.k))
			goto dispatch
		case opIfLtUConst:
			in = s.branch(in, *u64(fp, in.a)+uint64(int32(in.b)) < in.k)
			goto dispatch
		case opIfNoBits:
			in = s.branch(in, *u64(fp, in.a)&in.k == 0)
			goto dispatch
		case opIfFEq:
			in = s.branch(in, *f64(fp, in.a) == *f64(fp, in.b))
			goto dispatch
		case opIfFLt:
			in = s.branch(in, *f64(fp, in.a) < *f64(fp, in.b))
			goto dispatch
		case opIfFLe:
			in = s.branch(in, *f64(fp, in.a) <= *f64(fp, in.b))
			goto dispatch
		case opSteps:
			s.Steps += int64(in.k)
		case opSpend:
			if *u64(fp, in.b) > graph.MaxFixedSteps {
				return in, fp
			}
			s.Steps += *i64(fp, in.b)
		case opLoop:
			*u64(fp, in.a) += in.k
			if s.fuel -= int(in.b); s.fuel < 0 {
				return in, fp
			}
			if s.counting {
				if in.e <= 1 {
					return in, fp
				}
				in.e--
			}
			// Most loops open with this test, which then needs no dispatch.
			if in = in.jump(in.c); in.op != opIfLtS {
				goto dispatch
			}
			fallthrough
		case opIfLtS:
			in = s.branch(in, *i64(fp, in.a) < *i64(fp, in.b))
			goto dispatch
		case opMoveJump:
			*u64(fp, in.a) = *u64(fp, in.b) + in.k
			*u64(fp, in.e) = *u64(fp, in.f)
			fallthrough
		case opJump:
			in = in.jump(in.c)
			goto dispatch
		case opSwitch:
			in = (*instr)(unsafe.Add(unsafe.Pointer(in), uintptr(1+min(u32(fp, in.a), uint32(in.b-1)))*instrSize))
			in = s.branch(in, true)
			goto dispatch
		case opCall, opCallIndirect:
			var callee *Func
			if in.op == opCall {
				callee = in.callee()
			} else {
				site := in.site()
				id := u32(fp, site.id)
				if uint(id) >= uint(len(s.funcs)) {
					return in, fp
				}
				if callee = s.funcs[id]; callee.signature != site.signature {
					return in, fp
				}
				if s.counting && site.runs < talliedRuns {
					site.runs++
					site.tally.add(id)
				}
			}
			entry := callee.entry.Load()
			if entry == nil || s.fuel < 0 || s.Depth <= 0 || uintptr(fp)+uintptr(in.b+callee.frame) > s.end {
				return in, fp
			}
			if s.counting {
				if callee.calls+1 >= callee.offerAt {
					return in, fp
				}
				callee.calls++
			}
			s.fuel -= callee.cost
			s.Depth--
			next, x, y := unsafe.Add(fp, in.b), *u64(fp, in.c), *u64(fp, in.d)
			if in.carriesAll {
				setPair(next, firstParam+2*slotSize, *u64(fp, in.e), *u64(fp, in.f))
			}
			fp = next
			setPair(fp, firstParam, x, y)
			open(fp, in)
			in = entry
			goto dispatch
		case opReturn0:
			in, fp = back(fp)
			s.Depth++
		case opReturn1:
			x := *u64(fp, in.a) + in.k
			in, fp = back(fp)
			*u64(fp, in.a) = x
			s.Depth++
		case opReturn2:
			x, y := *u64(fp, in.a)+uint64(in.e), *u64(fp, in.b)+in.k
			in, fp = back(fp)
			setPair(fp, in.a, x, y)
			s.Depth++
		case opReturn3:
			x, y, z := *u64(fp, in.a), *u64(fp, in.b), *u64(fp, in.c)
			in, fp = back(fp)
			results := (*[3]uint64)(unsafe.Add(fp, in.a))
			results[0], results[1], results[2] = x, y, z
			s.Depth++
		case opReturnN:
			from, size := unsafe.Add(fp, in.a), in.b*slotSize
			in, fp = back(fp)
			for r := reg(0); r < size; r += slotSize {
				*u64(fp, in.a+r) = *u64(from, r)
			}
			s.Depth++
		case opUnreachable:
			return in, fp
		default:
			return in, fp
		}
	}
}
