package fold

import (
	"math"
	"math/bits"

	"github.com/runjit/runjit/internal/graph"
)

// boundDepth is how many operations deep Max looks.
const boundDepth = 5

// Max returns a bound on the integer v, read without its sign.
func Max(v *graph.Value) uint64 { return bound(v, boundDepth) }

// NonNegative reports whether the integer v is known to have a clear sign bit.
func NonNegative(v *graph.Value) bool { return Max(v) <= allOnes(v.Type)>>1 }

// IsBool reports whether v is known to be an I32 that is 0 or 1.
func IsBool(v *graph.Value) bool { return v.Type == graph.I32 && Max(v) <= 1 }

// NonZero reports whether the integer or reference v is known not to be zero.
func NonZero(v *graph.Value) bool {
	switch v.Op {
	case graph.OpConst:
		return v.Imm != 0
	case graph.OpAddr, graph.OpFuncID, graph.OpAlloc, graph.OpAllocFrame:
		return true
	case graph.OpAllocArray:
		return NonZero(v.Args[0])
	case graph.OpOffset:
		return v.Type == graph.Ref && v.Imm > 0
	case graph.OpBitcast, graph.OpZext, graph.OpSext:
		return !v.Args[0].Type.IsFloat() && NonZero(v.Args[0])
	case graph.OpOr:
		return NonZero(v.Args[1])
	case graph.OpAdd:
		return NonZero(v.Args[1]) && NonNegative(v.Args[1]) && NonNegative(v.Args[0])
	}
	return false
}

func allOnes(t graph.Type) uint64 { return graph.Unsigned(t, -1) }

// fill sets every bit below the highest one of x.
func fill(x uint64) uint64 { return 1<<bits.Len64(x) - 1 }

func bound(v *graph.Value, depth int) uint64 {
	top := allOnes(v.Type)
	switch {
	case v.Op == graph.OpConst:
		return graph.Unsigned(v.Type, v.Imm)
	case v.Op.IsCompare() || v.Op == graph.OpTry:
		return 1
	case v.Op == graph.OpLoad && v.Width == graph.U8:
		return math.MaxUint8
	case v.Op == graph.OpLoad && v.Width == graph.U16:
		return math.MaxUint16
	case v.Op.Info().Shape == graph.IntUnary:
		return uint64(v.Type.Bits())
	case depth == 0:
		return top
	}
	switch v.Op {
	case graph.OpZext, graph.OpWrap:
		return min(bound(v.Args[0], depth-1), top)
	case graph.OpSelect:
		return max(bound(v.Args[1], depth-1), bound(v.Args[2], depth-1))
	case graph.OpAnd, graph.OpOr, graph.OpXor, graph.OpAdd, graph.OpMul, graph.OpShl, graph.OpShrU, graph.OpDivU, graph.OpRemU:
		return binaryBound(v, bound(v.Args[0], depth-1), bound(v.Args[1], depth-1))
	}
	return top
}

func binaryBound(v *graph.Value, x, y uint64) uint64 {
	top, constant := allOnes(v.Type), v.Args[1].Op == graph.OpConst
	count := y & uint64(v.Type.Bits()-1)
	var high, low uint64
	switch {
	case v.Op == graph.OpAnd:
		return min(x, y)
	case v.Op == graph.OpOr || v.Op == graph.OpXor:
		return fill(x | y)
	case v.Op == graph.OpRemU:
		return min(x, y-1)
	case v.Op == graph.OpShrU && constant:
		return x >> count
	case v.Op == graph.OpDivU && constant && y != 0:
		return x / y
	case v.Op == graph.OpShrU || v.Op == graph.OpDivU:
		return x
	case v.Op == graph.OpAdd:
		low, high = bits.Add64(x, y, 0)
	case v.Op == graph.OpMul:
		high, low = bits.Mul64(x, y)
	case constant:
		high, low = bits.Mul64(x, 1<<count)
	default:
		return top
	}
	if high != 0 {
		return top
	}
	return min(low, top)
}

// withConst matches op(x, c) for a constant c.
func withConst(v *graph.Value, op graph.Op) (x *graph.Value, c int64, ok bool) {
	if v.Op != op || v.Args[1].Op != graph.OpConst {
		return nil, 0, false
	}
	return v.Args[0], v.Args[1].Imm, true
}

// SplitSum writes the integer v as x+c.
func SplitSum(v *graph.Value) (x *graph.Value, c int64) {
	if x, c, ok := withConst(v, graph.OpAdd); ok {
		return x.Resolve(), c
	}
	return v, 0
}

// log2 returns k if the constant c of type t is 2^k without its sign.
func log2(t graph.Type, c int64) (k int64, ok bool) {
	u := graph.Unsigned(t, c)
	return int64(bits.TrailingZeros64(u)), bits.OnesCount64(u) == 1
}
