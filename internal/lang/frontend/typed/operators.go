package typed

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
)

func isComparison(op token.Token) bool {
	return op == token.EQL || op == token.NEQ || op == token.LSS || op == token.LEQ || op == token.GTR || op == token.GEQ
}

// operandsOf says which basic types an operator takes.
func operandsOf(op token.Token) types.BasicInfo {
	switch op {
	case token.ADD:
		return types.IsNumeric | types.IsString
	case token.SUB, token.MUL, token.QUO:
		return types.IsNumeric
	case token.REM, token.AND, token.OR, token.XOR, token.AND_NOT:
		return types.IsInteger
	case token.LAND, token.LOR, token.NOT:
		return types.IsBoolean
	}
	return 0
}

func (c *checker) unary(e *ast.UnaryExpr) Operand {
	x := c.value(e.X)
	switch e.Op {
	case token.AND:
		_, isLiteral := ast.Unparen(e.X).(*ast.CompositeLit)
		need(isLiteral || x.mode == variable)
		return valueOf(c.pointerTo(x.Type))
	case token.ARROW:
		c.calls++
		return Operand{Type: elementOfChannel(x, types.SendOnly), mode: withOK}
	}
	need(is(x.Type, operandsOf(e.Op)&^types.IsString))
	if x.Value == nil {
		return valueOf(x.Type)
	}
	bits := 0
	if is(x.Type, types.IsUnsigned) {
		bits = integerBits[under(x.Type).(*types.Basic).Kind()]
	}
	if e.Op == token.SUB {
		bits = 0 // so that the result does not wrap around
	}
	return constantOf(x.Type, constant.UnaryOp(e.Op, x.Value, uint(bits)))
}

func elementOfChannel(x operand, refused types.ChanDir) types.Type {
	channel := as[*types.Chan](under(x.Type))
	need(channel.Dir() != refused)
	return channel.Elem()
}

// match gives an untyped operand the type of the other.
func (c *checker) match(x, y *operand) {
	switch xIsUntyped, yIsUntyped := isUntyped(x.Type), isUntyped(y.Type); {
	case xIsUntyped && yIsUntyped && x.Type != y.Type:
		need(is(x.Type, types.IsNumeric) && is(y.Type, types.IsNumeric))
		// The kinds of numbers are in the order of their rank.
		if x.Type.(*types.Basic).Kind() > y.Type.(*types.Basic).Kind() {
			x, y = y, x
		}
		c.settle(x, y.Type)
	case xIsUntyped && !yIsUntyped:
		c.settle(x, y.Type)
	case yIsUntyped && !xIsUntyped:
		c.settle(y, x.Type)
	}
}

func (c *checker) binary(op token.Token, x, y operand) Operand {
	if op == token.SHL || op == token.SHR {
		return c.shift(op, x, y)
	}
	c.match(&x, &y)
	if isComparison(op) {
		return c.comparison(op, x, y)
	}
	need(identical(x.Type, y.Type) && is(x.Type, operandsOf(op)))
	if (op == token.QUO || op == token.REM) && y.Value != nil {
		need(constant.Sign(y.Value) != 0)
	}
	if x.Value == nil || y.Value == nil {
		return valueOf(x.Type)
	}
	if op == token.QUO && is(x.Type, types.IsInteger) {
		op = token.QUO_ASSIGN // which truncates
	}
	return constantOf(x.Type, constant.BinaryOp(x.Value, op, y.Value))
}

func (c *checker) comparison(op token.Token, x, y operand) Operand {
	result := valueOf(types.Typ[types.UntypedBool])
	isEquality := op == token.EQL || op == token.NEQ
	switch {
	case x.IsNil() || y.IsNil():
		need(isEquality && x.IsNil() != y.IsNil())
		return result
	case !isEquality:
		need(is(x.Type, types.IsOrdered) && identical(x.Type, y.Type))
	case x.Type != y.Type || !is(x.Type, types.IsConstType):
		need(c.isAssignable(x.Type, y.Type) || c.isAssignable(y.Type, x.Type))
		need(types.Comparable(x.Type) && types.Comparable(y.Type))
	}
	if x.Value != nil && y.Value != nil {
		result.Value = constant.MakeBool(constant.Compare(x.Value, op, y.Value))
	} else if isUntyped(x.Type) {
		c.typeFor(x)
		c.typeFor(y)
	}
	return result
}

func (c *checker) shift(op token.Token, x, y operand) Operand {
	need(is(x.Type, types.IsInteger) && is(y.Type, types.IsInteger))
	if y.Value == nil {
		need(!isUntyped(y.Type))
		return valueOf(x.Type)
	}
	count, isExact := constant.Uint64Val(y.Value)
	need(isExact && constant.Sign(y.Value) >= 0 && count <= maxBits)
	if x.Value == nil {
		return valueOf(x.Type)
	}
	return constantOf(x.Type, constant.Shift(x.Value, op, uint(count)))
}
