package typed

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
)

// operand is a checked expression. One of several values that an expression gives has no expr.
type operand struct {
	Operand
	expr ast.Expr
}

func valueOf(t types.Type) Operand { return Operand{Type: t, mode: computed} }

func constantOf(t types.Type, value constant.Value) Operand {
	return Operand{Type: t, Value: represent(value, t), mode: computed}
}

func (c *checker) note(e ast.Expr, x Operand) operand {
	known := c.record(anchor(e))
	known.typ, known.mode = x.Type, x.mode
	if x.Value != nil {
		known.constant = appendIndexed(&c.constants, x.Value)
	}
	return operand{x, e}
}

// value checks an expression that gives one value.
func (c *checker) value(e ast.Expr) operand {
	x := c.expr(e)
	needOneValue(x)
	return x
}

func needOneValue(x operand) {
	_, isTuple := x.Type.(*types.Tuple)
	need(x.IsValue() && !isTuple && !isGeneric(x.Type))
}

// expr checks any expression or type. Only here can the result be generic.
func (c *checker) expr(e ast.Expr) operand { return c.note(e, c.describe(e)) }

func (c *checker) describe(e ast.Expr) Operand {
	switch e := e.(type) {
	case *ast.Ident:
		obj := c.resolve(e)
		if obj == iotaObject && c.iota != nil {
			return constantOf(obj.Type(), c.iota)
		}
		return operandFor(obj)
	case *ast.SelectorExpr:
		return c.selector(e)
	case *ast.CallExpr:
		return c.call(e)
	case *ast.BasicLit:
		return basicLiteral(e)
	case *ast.BinaryExpr:
		return c.binary(e.Op, c.value(e.X), c.value(e.Y))
	case *ast.UnaryExpr:
		return c.unary(e)
	case *ast.ParenExpr:
		x := c.expr(e.X)
		need(x.mode != builtin && !isGeneric(x.Type))
		return x.Operand
	case *ast.StarExpr:
		return c.star(e)
	case *ast.IndexExpr:
		return c.index(e)
	case *ast.IndexListExpr:
		return c.instantiate(c.expr(e.X), e.Indices)
	case *ast.SliceExpr:
		return c.slice(e)
	case *ast.TypeAssertExpr:
		x := c.value(e.X)
		return Operand{Type: c.assertedType(x, e.Type), mode: withOK}
	case *ast.CompositeLit:
		return c.compositeLiteral(e, nil)
	case *ast.FuncLit:
		sig := as[*types.Signature](c.typeOf(e.Type))
		outer := c.open()
		c.body(sig, e.Body)
		c.close(outer)
		c.calls++ // so that no length is taken for a constant
		return valueOf(sig)
	}
	return Operand{Type: c.typeLiteral(e), mode: typeExpr}
}

var iotaObject = types.Universe.Lookup("iota")

func operandFor(obj types.Object) Operand {
	switch obj := obj.(type) {
	case *types.Var:
		return Operand{Type: obj.Type(), mode: variable}
	case *types.Func, *types.Nil:
		return valueOf(obj.Type())
	case *types.Const:
		need(obj != iotaObject && is(obj.Type(), types.IsBoolean|types.IsOrdered) && obj.Val().Kind() != constant.Unknown)
		return Operand{Type: obj.Type(), Value: obj.Val(), mode: computed}
	case *types.TypeName:
		if iface, ok := under(obj.Type()).(*types.Interface); ok {
			need(iface.IsMethodSet())
		}
		return Operand{Type: obj.Type(), mode: typeExpr}
	}
	as[*types.Builtin](obj)
	return Operand{mode: builtin}
}

func basicLiteral(e *ast.BasicLit) Operand {
	const longestNumber = 100
	kind := types.UntypedString
	switch e.Kind {
	case token.INT:
		kind = types.UntypedInt
	case token.CHAR:
		kind = types.UntypedRune
	case token.FLOAT:
		kind = types.UntypedFloat
	}
	need(e.Kind == token.STRING || len(e.Value) <= longestNumber)
	return constantOf(types.Typ[kind], constant.MakeFromLiteral(e.Value, e.Kind, 0))
}

func (c *checker) selector(e *ast.SelectorExpr) Operand {
	if first, ok := e.X.(*ast.Ident); ok && findLocal(c.locals, first.Name) == nil && c.around.Imports(first.Name) {
		obj := c.around.Imported(first.Name, e.Sel.Name)
		need(obj != nil && obj.Exported())
		c.record(e.Sel.NamePos).object = obj
		return operandFor(obj)
	}
	x := c.value(e.X)
	need(!isUntyped(x.Type))
	found := c.member(x, e.Sel.Name)
	if found.round != c.round {
		*found = selected{detail: found.detail, round: c.round}
	}
	if known := c.share(anchor(e), &found.whole); known.detail == 0 {
		known.detail = appendIndexed(&c.details, found.detail)
	}
	c.share(e.Sel.NamePos, &found.name).object = found.object
	c.refer(e.Sel, found.object)
	if found.kind == types.FieldVal && (found.indirect || x.mode == variable) {
		return Operand{Type: found.object.Type(), mode: variable}
	}
	return valueOf(found.object.Type())
}

func (c *checker) star(e *ast.StarExpr) Operand {
	x := c.expr(e.X)
	if x.IsType() {
		need(!isGeneric(x.Type))
		return Operand{Type: c.pointerTo(x.Type), mode: typeExpr}
	}
	needOneValue(x)
	return Operand{Type: as[*types.Pointer](under(x.Type)).Elem(), mode: variable}
}

// constantLength returns that of an array or of a constant string, or else -1.
func constantLength(x operand) int64 {
	if array := arrayIn(x.Type); array != nil {
		return array.Len()
	}
	if x.Value != nil && x.Value.Kind() == constant.String {
		return int64(len(constant.StringVal(x.Value)))
	}
	return -1
}

var byteType, runeType = types.Universe.Lookup("byte").Type(), types.Universe.Lookup("rune").Type()

func (c *checker) index(e *ast.IndexExpr) Operand {
	x := c.expr(e.X)
	if isGeneric(x.Type) {
		return c.instantiate(x, []ast.Expr{e.Index})
	}
	needOneValue(x)
	if m, ok := under(x.Type).(*types.Map); ok {
		c.assign(c.value(e.Index), m.Key())
		return Operand{Type: m.Elem(), mode: mapElement}
	}
	i, length := c.integer(e.Index), constantLength(x)
	need(length < 0 || i < length)
	switch t := under(x.Type).(type) {
	case *types.Slice:
		return Operand{Type: t.Elem(), mode: variable}
	case *types.Pointer:
		return Operand{Type: as[*types.Array](under(t.Elem())).Elem(), mode: variable}
	case *types.Array:
		if x.mode == variable {
			return Operand{Type: t.Elem(), mode: variable}
		}
		return valueOf(t.Elem())
	}
	need(is(x.Type, types.IsString) || isText(x.Type))
	return valueOf(byteType)
}

func (c *checker) slice(e *ast.SliceExpr) Operand {
	x := c.value(e.X)
	length, least := constantLength(x), int64(0)
	for _, bound := range [...]ast.Expr{e.Low, e.High, e.Max} {
		if n := c.integer(bound); n >= 0 {
			need(n >= least && (length < 0 || n <= length))
			least = n
		}
	}
	need(!e.Slice3 || e.High != nil && e.Max != nil)
	switch t := under(x.Type).(type) {
	case *types.Slice:
		return valueOf(x.Type)
	case *types.Pointer:
		return valueOf(types.NewSlice(as[*types.Array](under(t.Elem())).Elem()))
	case *types.Array:
		need(x.mode == variable)
		return valueOf(types.NewSlice(t.Elem()))
	}
	need((is(x.Type, types.IsString) || isText(x.Type)) && !e.Slice3)
	return valueOf(types.Default(x.Type))
}

// assertedType checks a type that the interface x is tested for.
func (c *checker) assertedType(x operand, e ast.Expr) types.Type {
	need(isInterface(x.Type))
	t := c.typeOf(e)
	need(isInterface(t) || c.isAssignable(t, x.Type))
	return t
}
