// An untyped expression is recorded as it is, and again when its context gives it a type.

package typed

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"math"
)

// maxBits is well below the size at which go/types refuses an untyped integer.
const maxBits = 256

// represent returns a constant as a value of t. Complex numbers are left to go/types.
func represent(value constant.Value, t types.Type) constant.Value {
	basic := as[*types.Basic](under(t))
	switch info := basic.Info(); {
	case info&types.IsInteger != 0:
		value = constant.ToInt(value)
		need(value.Kind() == constant.Int && fits(value, basic))
	case info&types.IsFloat != 0:
		return round(value, basic.Kind())
	case info&types.IsString != 0:
		need(value.Kind() == constant.String)
	default:
		need(info&types.IsBoolean != 0 && value.Kind() == constant.Bool)
	}
	return value
}

var integerBits = [...]int{
	types.Int: 64, types.Int8: 8, types.Int16: 16, types.Int32: 32, types.Int64: 64,
	types.Uint: 64, types.Uint8: 8, types.Uint16: 16, types.Uint32: 32, types.Uint64: 64, types.Uintptr: 64,
}

func fits(value constant.Value, t *types.Basic) bool {
	if t.Info()&types.IsUntyped != 0 {
		return constant.BitLen(value) <= maxBits
	}
	bits := integerBits[t.Kind()]
	if t.Info()&types.IsUnsigned != 0 {
		return constant.Sign(value) >= 0 && constant.BitLen(value) <= bits
	}
	n, isExact := constant.Int64Val(value)
	return isExact && n<<(64-bits)>>(64-bits) == n
}

func round(value constant.Value, kind types.BasicKind) constant.Value {
	need(value.Kind() == constant.Float || value.Kind() == constant.Int && constant.BitLen(value) <= maxBits)
	if kind == types.UntypedFloat {
		return value
	}
	x, _ := constant.Float64Val(constant.ToFloat(value))
	if kind == types.Float32 {
		single, _ := constant.Float32Val(constant.ToFloat(value))
		x = float64(single)
	}
	need(!math.IsInf(x, 0))
	return constant.MakeFloat64(x)
}

// settle converts the untyped x for a place that wants a t.
func (c *checker) settle(x *operand, t types.Type) {
	if x.IsNil() {
		need(hasNil(t))
		return
	}
	if iface, ok := under(t).(*types.Interface); ok {
		need(iface.Empty())
		t = types.Default(x.Type)
	}
	c.retype(x.expr, t)
	x.Type, x.Value = t, c.Of(x.expr).Value
}

// retype gives the type t to an untyped expression, and to the operands that share its type.
func (c *checker) retype(e ast.Expr, t types.Type) {
	known := c.record(anchor(e))
	if i := known.constant; i != 0 {
		known.typ, c.constants[i] = t, represent(c.constants[i], t)
		if parens, ok := e.(*ast.ParenExpr); ok {
			c.retype(parens.X, t)
		}
		return
	}
	// It comes of a comparison, or else of a shifted constant.
	if is(known.typ, types.IsBoolean) {
		need(is(t, types.IsBoolean))
	} else {
		need(is(t, types.IsInteger))
	}
	known.typ = t
	switch e := e.(type) {
	case *ast.ParenExpr:
		c.retype(e.X, t)
	case *ast.UnaryExpr:
		c.retype(e.X, t)
	case *ast.BinaryExpr:
		if isComparison(e.Op) {
			return
		}
		c.retype(e.X, t)
		if e.Op != token.SHL && e.Op != token.SHR {
			c.retype(e.Y, t)
		}
	}
}

// assign sees to it that x may be assigned to a t.
func (c *checker) assign(x operand, t types.Type) {
	switch {
	case !isUntyped(x.Type):
		need(c.isAssignable(x.Type, t))
	case x.expr == nil: // the second value of a receive or the like
		need(identical(t, types.Typ[types.Bool]))
	default:
		c.settle(&x, t)
	}
}

// typeFor returns the type of a variable that x initializes.
func (c *checker) typeFor(x operand) types.Type {
	need(!x.IsNil())
	t := types.Default(x.Type)
	c.assign(x, t)
	return t
}

// integer checks an index or a size, which may be nil. It returns -1 unless that is constant.
func (c *checker) integer(e ast.Expr) int64 {
	if e == nil {
		return -1
	}
	x := c.value(e)
	if isUntyped(x.Type) {
		c.settle(&x, types.Typ[types.Int])
	}
	need(is(x.Type, types.IsInteger))
	if x.Value == nil {
		return -1
	}
	n, isExact := constant.Int64Val(x.Value)
	need(isExact && n >= 0)
	return n
}

// constantSet finds constants that are given twice.
type constantSet map[any]bool

func (s *constantSet) add(value constant.Value) {
	if value == nil {
		return
	}
	key := constant.Val(value)
	switch key.(type) {
	case int64, string, bool:
	default:
		need(value.Kind() == constant.Int)
		key = [1]string{value.ExactString()}
	}
	if *s == nil {
		*s = constantSet{}
	}
	need(!(*s)[key])
	(*s)[key] = true
}
