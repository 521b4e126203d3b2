package typed

import (
	"go/ast"
	"go/constant"
	"go/types"
	"slices"
)

func (c *checker) call(e *ast.CallExpr) Operand {
	callee := c.expr(e.Fun)
	switch callee.mode {
	case typeExpr:
		need(len(e.Args) == 1 && !e.Ellipsis.IsValid() && !isGeneric(callee.Type))
		return c.conversion(c.value(e.Args[0]), callee.Type)
	case builtin:
		x := c.builtin(c.Use(nameIn(e.Fun)).Name(), e)
		if x.Value == nil {
			c.calls++
		}
		return x
	}
	need(callee.IsValue())
	c.calls++
	sig, args, isSpread := as[*types.Signature](under(callee.Type)), c.values(e.Args), e.Ellipsis.IsValid()
	last := sig.Params().Len() - 1
	if isSpread {
		need(sig.Variadic() && len(args) == len(e.Args))
	}
	isPacked := sig.Variadic() && !isSpread
	need(len(args) == last+1 || isPacked && len(args) >= last)
	if isGeneric(sig) {
		sig = c.infer(callee, args, isPacked)
	}
	for i, x := range args {
		c.assign(x, parameterType(sig, i, isPacked))
	}
	switch results := sig.Results(); results.Len() {
	case 0:
		return Operand{Type: results, mode: void}
	case 1:
		return valueOf(results.At(0).Type())
	default:
		return valueOf(results)
	}
}

// nameIn returns the last identifier of a plain or a qualified name.
func nameIn(e ast.Expr) *ast.Ident {
	if selector, ok := e.(*ast.SelectorExpr); ok {
		return selector.Sel
	}
	return as[*ast.Ident](e)
}

func parameterType(sig *types.Signature, i int, isPacked bool) types.Type {
	if last := sig.Params().Len() - 1; isPacked && i >= last {
		return as[*types.Slice](sig.Params().At(last).Type()).Elem()
	}
	return sig.Params().At(i).Type()
}

// values returns those of a list, or of the one call in it. They last until the statement ends.
func (c *checker) values(list []ast.Expr) []operand {
	start := len(c.operands)
	c.operands = slices.Grow(c.operands, len(list)+1)[:start+len(list)+1]
	to := c.operands[start:start:len(c.operands)]
	for _, e := range list {
		x := c.expr(e)
		if tuple, ok := x.Type.(*types.Tuple); ok && len(list) == 1 && x.IsValue() {
			for i := range tuple.Len() {
				to = append(to, operand{Operand: valueOf(tuple.At(i).Type())})
			}
			return to
		}
		needOneValue(x)
		to = append(to, x)
	}
	return to
}

func (c *checker) conversion(x operand, t types.Type) Operand {
	switch {
	case !isUntyped(x.Type) && (x.Value == nil || !is(t, types.IsConstType)):
		_, isParameter := under(t).(*types.TypeParam) // a constant must fit each type of its set
		need(types.ConvertibleTo(x.Type, t) && (x.Value == nil || !isParameter))
	case x.Value != nil && is(t, types.IsString) && is(x.Type, types.IsInteger):
		code, isExact := constant.Int64Val(x.Value)
		need(isExact && code == int64(rune(code)))
		return constantOf(t, constant.MakeString(string(rune(code))))
	case x.Value != nil && is(t, types.IsConstType):
		if isUntyped(x.Type) {
			c.settle(&x, t)
		}
		return constantOf(t, x.Value)
	case x.Value != nil && !isInterface(t):
		need(is(x.Type, types.IsString) && types.ConvertibleTo(c.typeFor(x), t))
	default:
		c.settle(&x, t)
	}
	return valueOf(t)
}
