package graph

import (
	"math"
	"math/bits"
)

// Eval computes an operation of any Shape but Special on constants. The first
// operand has type from, and the result type to; a unary operation ignores y.
// It reports false for other operations and for a zero divisor.
func Eval(op Op, from, to Type, x, y int64) (int64, bool) {
	var result int64
	switch op.Info().Shape {
	case IntBinary, IntUnary:
		if y == 0 && op.Info().Effects&Guarded != 0 {
			return 0, false
		}
		result = evalInt(op, from, x, y)
	case IntCompare:
		result = bit(compareInts(op, x, y))
	case FloatBinary, FloatUnary:
		result = evalFloat(op, from, x, y)
	case FloatCompare:
		result = bit(compareFloats(op, FloatOf(from, x), FloatOf(from, y)))
	case Conversion:
		result = convert(op, from, to, x)
	default:
		return 0, false
	}
	return Canonical(to, result), true
}

// CheckPasses reports whether a check on constants lets control through.
func CheckPasses(op Op, x, y int64) bool {
	switch op {
	case OpCheckIndex:
		return uint64(x) < uint64(y)
	case OpCheckSlice:
		return uint64(x) <= uint64(y)
	case OpCheckShift:
		return x >= 0
	}
	return x != 0
}

// Unsigned reads the integer constant x of type t without its sign.
func Unsigned(t Type, x int64) uint64 {
	if t == I64 {
		return uint64(x)
	}
	return uint64(uint32(x))
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func evalInt(op Op, t Type, x, y int64) int64 {
	width := t.Bits()
	ux, uy, count := Unsigned(t, x), Unsigned(t, y), int(y)&(width-1)
	switch op {
	case OpAdd:
		return x + y
	case OpSub:
		return x - y
	case OpMul:
		return x * y
	case OpDivS:
		return x / y
	case OpDivU:
		return int64(ux / uy)
	case OpRemS:
		return x % y
	case OpRemU:
		return int64(ux % uy)
	case OpAnd:
		return x & y
	case OpOr:
		return x | y
	case OpXor:
		return x ^ y
	case OpShl:
		return x << count
	case OpShrS:
		return x >> count
	case OpShrU:
		return int64(ux >> count)
	case OpRotl:
		return int64(ux<<count | ux>>(width-count))
	case OpClz:
		return int64(width - bits.Len64(ux))
	case OpCtz:
		return int64(min(bits.TrailingZeros64(ux), width))
	}
	return int64(bits.OnesCount64(ux))
}

// compareInts needs no type: sign extension keeps both orders.
func compareInts(op Op, x, y int64) bool {
	switch op {
	case OpEq:
		return x == y
	case OpNe:
		return x != y
	case OpLtS:
		return x < y
	case OpLeS:
		return x <= y
	case OpLtU:
		return uint64(x) < uint64(y)
	}
	return uint64(x) <= uint64(y)
}

// evalFloat works in float64, which is wide enough that rounding a second
// time, to float32, gives the same as rounding once.
func evalFloat(op Op, t Type, xBits, yBits int64) int64 {
	sign := int64(1) << (t.Bits() - 1)
	x, y := FloatOf(t, xBits), FloatOf(t, yBits)
	switch op {
	case OpFNeg:
		return xBits ^ sign
	case OpFAbs:
		return xBits &^ sign
	case OpFCopysign:
		return xBits&^sign | yBits&sign
	case OpFAdd:
		x += y
	case OpFSub:
		x -= y
	case OpFMul:
		x *= y
	case OpFDiv:
		x /= y
	case OpFMin:
		x = min(x, y)
	case OpFMax:
		x = max(x, y)
	case OpFSqrt:
		x = math.Sqrt(x)
	case OpFFloor:
		x = math.Floor(x)
	case OpFCeil:
		x = math.Ceil(x)
	case OpFTrunc:
		x = math.Trunc(x)
	case OpFNearest:
		x = math.RoundToEven(x)
	}
	return FloatBits(t, x)
}

func compareFloats(op Op, x, y float64) bool {
	switch op {
	case OpFEq:
		return x == y
	case OpFNe:
		return x != y
	case OpFLt:
		return x < y
	}
	return x <= y
}

func convert(op Op, from, to Type, x int64) int64 {
	switch op {
	case OpZext:
		return int64(uint32(x))
	case OpSext8:
		return int64(int8(x))
	case OpSext16:
		return int64(int16(x))
	case OpIntToFloat:
		return nearestFloat(to, x)
	case OpUintToFloat:
		return nearestFloat(to, Unsigned(from, x))
	case OpFloatToInt:
		return Truncate(to, FloatOf(from, x))
	case OpFloatResize:
		return FloatBits(to, FloatOf(from, x))
	}
	return x
}

func nearestFloat[T int64 | uint64](t Type, x T) int64 {
	if t == F32 {
		return int64(math.Float32bits(float32(x)))
	}
	return int64(math.Float64bits(float64(x)))
}

// Truncate is OpFloatToInt.
func Truncate(to Type, x float64) int64 {
	least := int64(-1) << (to.Bits() - 1)
	if x > float64(least) && x < -float64(least) {
		return int64(x)
	}
	return least
}
