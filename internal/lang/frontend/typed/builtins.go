package typed

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
)

var (
	intType, anyType = types.Typ[types.Int], types.Universe.Lookup("any").Type()
	noValue          = Operand{Type: (*types.Tuple)(nil), mode: void}
)

func (c *checker) builtin(name string, call *ast.CallExpr) Operand {
	args := call.Args
	need(name == "append" || !call.Ellipsis.IsValid())
	switch {
	case name == "append" && len(args) > 0:
		return c.appendCall(call)
	case name == "make" && len(args) > 0:
		return c.makeCall(c.typeOf(args[0]), args[1:])
	case name == "recover" && len(args) == 0:
		return valueOf(anyType)
	case name == "new" && len(args) == 1:
		return valueOf(c.pointerTo(c.typeOf(args[0])))
	case len(args) == 1:
		return c.builtinOfOne(name, args[0])
	}
	need(len(args) == 2)
	return c.builtinOfTwo(name, c.value(args[0]), args[1])
}

func (c *checker) builtinOfOne(name string, arg ast.Expr) Operand {
	calls := c.calls
	x := c.value(arg)
	_, isSlice := under(x.Type).(*types.Slice)
	_, isMap := under(x.Type).(*types.Map)
	_, isChannel := under(x.Type).(*types.Chan)
	switch name {
	case "len", "cap":
		if length := constantLength(x); length >= 0 {
			need(c.calls == calls && (name == "len" || x.Value == nil))
			return constantOf(intType, constant.MakeInt64(length))
		}
		need(isSlice || isChannel || name == "len" && (isMap || is(x.Type, types.IsString) || isText(x.Type)))
		return valueOf(intType)
	case "SliceData":
		return valueOf(c.pointerTo(as[*types.Slice](under(x.Type)).Elem()))
	case "StringData":
		c.assign(x, types.Typ[types.String])
		return valueOf(c.pointerTo(byteType))
	case "panic":
		c.assign(x, anyType)
	case "close":
		elementOfChannel(x, types.RecvOnly)
	default:
		need(name == "clear" && (isSlice || isMap))
	}
	return noValue
}

func (c *checker) builtinOfTwo(name string, x operand, second ast.Expr) Operand {
	switch name {
	case "copy":
		y := c.value(second)
		if !isBytes(x.Type) || !is(y.Type, types.IsString) {
			need(identical(as[*types.Slice](under(x.Type)).Elem(), as[*types.Slice](under(y.Type)).Elem()))
		}
		return valueOf(intType)
	case "delete":
		c.assign(c.value(second), as[*types.Map](under(x.Type)).Key())
		return noValue
	case "Add":
		need(x.Type == types.Typ[types.UnsafePointer])
		c.integer(second)
		return valueOf(x.Type)
	case "Slice":
		c.integer(second)
		return valueOf(types.NewSlice(as[*types.Pointer](under(x.Type)).Elem()))
	case "String":
		c.assign(x, c.pointerTo(byteType))
		c.integer(second)
		return valueOf(types.Typ[types.String])
	}
	need(name == "min" || name == "max")
	return c.extreme(name == "min", x, c.value(second))
}

// extreme gives the first of two equal constants, which may be of different kinds.
func (c *checker) extreme(isLeast bool, x, y operand) Operand {
	c.match(&x, &y)
	need(is(x.Type, types.IsOrdered) && identical(x.Type, y.Type))
	if x.Value == nil || y.Value == nil {
		need(!isUntyped(x.Type))
		return valueOf(x.Type)
	}
	beats := token.GTR
	if isLeast {
		beats = token.LSS
	}
	if constant.Compare(y.Value, beats, x.Value) {
		return y.Operand
	}
	return x.Operand
}

func (c *checker) appendCall(call *ast.CallExpr) Operand {
	first := c.value(call.Args[0])
	slice := as[*types.Slice](under(first.Type))
	if !call.Ellipsis.IsValid() {
		for _, e := range call.Args[1:] {
			c.assign(c.value(e), slice.Elem())
		}
		return valueOf(first.Type)
	}
	need(len(call.Args) == 2)
	if rest := c.value(call.Args[1]); !isBytes(slice) || !is(rest.Type, types.IsString) {
		c.assign(rest, slice)
	}
	return valueOf(first.Type)
}

func (c *checker) makeCall(t types.Type, sizes []ast.Expr) Operand {
	switch under(t).(type) {
	case *types.Slice:
		need(len(sizes) == 1 || len(sizes) == 2)
	case *types.Map, *types.Chan:
		need(len(sizes) <= 1)
	default:
		need(false)
	}
	least := int64(0)
	for _, e := range sizes {
		if n := c.integer(e); n >= 0 {
			need(n >= least)
			least = n
		}
	}
	return valueOf(t)
}
