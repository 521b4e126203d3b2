package frontend

import (
	"go/ast"
	"go/token"
	"go/types"
	"reflect"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// expr lowers an expression of one value, whose early parts were hoisted.
func (f *function) expr(e ast.Expr) value { return f.exprs(e)[0] }

// exprAs lowers e where a t is wanted; t may be nil.
func (f *function) exprAs(e ast.Expr, t *gotype.Type) value {
	switch tv := f.info.Of(e); {
	case t == nil:
		return f.expr(e)
	case tv.IsNil():
		return f.zero(t)
	case tv.Value != nil && !t.IsInterface():
		return f.constant(tv.Value, t)
	}
	return f.assignable(f.expr(e), t)
}

// operands lowers a list, or one expression that gives a whole list.
func (f *function) operands(list []ast.Expr, wanted []*gotype.Type) []value {
	values := f.scratch.values.take(len(wanted))
	if len(list) == len(wanted) {
		for i, e := range list {
			values[i] = f.exprAs(e, wanted[i])
		}
		return values
	}
	for i, x := range f.exprs(list[0])[:len(wanted)] {
		values[i] = f.assignable(x, wanted[i])
	}
	return values
}

// arity is the number of values that a list of expressions gives.
func (f *function) arity(list []ast.Expr) int {
	if len(list) == 1 {
		if tuple, ok := f.info.TypeOf(list[0]).(*types.Tuple); ok {
			return tuple.Len()
		}
	}
	return len(list)
}

func (f *function) wantsOK(e ast.Expr) bool { return f.arity([]ast.Expr{e}) == 2 }

func (f *function) exprs(e ast.Expr) []value {
	if f.isHoisted(e) {
		return f.scratch.hoisted.take(e)
	}
	if c := f.info.Of(e).Value; c != nil && !f.isSizeof(e) {
		return f.scratch.values.one(f.constant(c, f.typeOf(e)))
	}
	switch e := e.(type) {
	case *ast.ParenExpr:
		return f.exprs(e.X)
	case *ast.CallExpr:
		return f.callExpr(e)
	case *ast.TypeAssertExpr:
		return f.typeAssertion(e)
	case *ast.UnaryExpr:
		if e.Op == token.ARROW {
			return f.receive(e)
		}
	case *ast.IndexExpr:
		if f.isMapIndex(e) {
			return f.mapIndex(e)
		}
	}
	return f.scratch.values.one(f.singleValue(e))
}

func (f *function) singleValue(e ast.Expr) value {
	if l := f.localNamed(e); l != nil {
		return f.load(f.placeOfLocal(l))
	}
	if fn := f.staticCallee(e); fn != nil {
		return f.funcValue(fn)
	}
	switch e := e.(type) {
	case *ast.FuncLit:
		return f.funcLiteral(e)
	case *ast.CompositeLit:
		return f.compositeLiteral(e)
	case *ast.UnaryExpr:
		return f.unary(e)
	case *ast.BinaryExpr:
		return f.binary(e)
	case *ast.SliceExpr:
		return f.sliceExpr(e)
	case *ast.SelectorExpr:
		if sel := f.info.Selection(e); sel != nil && sel.Kind() != types.FieldVal {
			return f.methodValue(e, sel)
		}
		if f.stepsToField(e) {
			return f.ownOffset(e)
		}
	case *ast.Ident:
		if f.info.Of(e).IsNil() {
			return f.zero(f.typeOf(e))
		}
	}
	return f.load(f.placeOf(e))
}

// localNamed returns nil unless e is the name of a local variable, as most operands are.
// One that may hold a sketch is left to lazyStorage.
func (f *function) localNamed(e ast.Expr) *local {
	name, ok := e.(*ast.Ident)
	if !ok || f.fillerBefore(name) != noFiller {
		return nil
	}
	v, _ := f.info.Use(name).(*types.Var)
	return f.localOf(v)
}

func (f *function) placeOf(e ast.Expr) place {
	if l := f.localNamed(e); l != nil {
		return f.placeOfLocal(l)
	}
	if selector, ok := e.(*ast.SelectorExpr); ok && !f.isHoisted(e) {
		if sel := f.info.Selection(selector); sel != nil && sel.Kind() == types.FieldVal {
			return f.placeOfField(selector, sel.Index())
		}
	}
	return f.lazyPlace(e)()
}

// placeOfField is lazyField with no delay, and so with no garbage.
func (f *function) placeOfField(e *ast.SelectorExpr, path []int) place {
	p := f.placeOf(e.X)
	for _, index := range path {
		if p.typ.IsPointer() {
			pointer := f.load(p)
			f.at(e.Sel.Pos())
			p = f.deref(pointer)
		}
		p = f.member(p, index)
	}
	return p
}

// lazyPlace evaluates the operands of e now, and its last checks when the
// result is called: an assignment panics only once it gets to that target.
func (f *function) lazyPlace(e ast.Expr) func() place {
	if !f.isHoisted(e) && f.info.Of(e).Value == nil && f.staticCallee(e) == nil {
		if lazy := f.lazyStorage(e); lazy != nil {
			return lazy
		}
	}
	p := f.placeOfValue(f.expr(e))
	return func() place { return p }
}

func (f *function) lazyStorage(e ast.Expr) func() place {
	switch e := e.(type) {
	case *ast.ParenExpr:
		return f.lazyPlace(e.X)
	case *ast.Ident:
		f.fillForUse(e)
		return func() place { return f.placeOfVar(f.info.ObjectOf(e).(*types.Var)) }
	case *ast.StarExpr:
		return f.lazyDeref(f.expr(e.X), e.Star)
	case *ast.IndexExpr:
		if !f.isMapIndex(e) {
			return f.lazyElement(e)
		}
	case *ast.SelectorExpr:
		switch sel := f.info.Selection(e); {
		case sel == nil:
			return f.lazyStorage(e.Sel)
		case sel.Kind() == types.FieldVal:
			return f.lazyField(e, sel.Index())
		}
	}
	return nil
}

func (f *function) lazyDeref(pointer value, pos token.Pos) func() place {
	return func() place {
		f.at(pos)
		return f.deref(pointer)
	}
}

func (f *function) lazyField(e *ast.SelectorExpr, path []int) func() place {
	lazy, t := f.lazyPlace(e.X), f.typeOf(e.X)
	for _, index := range path {
		whole := lazy
		if t.IsPointer() {
			whole, t = f.lazyDeref(f.load(lazy()), e.Sel.Pos()), t.Elem()
		}
		lazy, t = func() place { return f.member(whole(), index) }, t.Underlying().Fields[index].Type
	}
	return lazy
}

func (f *function) lazyElement(e *ast.IndexExpr) func() place {
	t := f.typeOf(e.X)
	if t.IsString() || t.Kind() == reflect.Slice {
		x, i := f.expr(e.X), f.subscript(e.Index)
		return func() place {
			f.at(e.Lbrack)
			f.checkBound(graph.OpCheckIndex, graph.FaultIndex, i, f.length(x))
			element := f.elementOf(t, x.parts[dataPart], i.Value)
			element.via = f.access.lookAt(x)
			return element
		}
	}
	whole := f.lazyPlace(e.X)
	if t.IsPointer() {
		whole, t = f.lazyDeref(f.load(whole()), e.Lbrack), t.Elem()
	}
	i, length := f.subscript(e.Index), t.Underlying().Length
	return func() place {
		array := whole()
		if f.info.Of(e.Index).Value != nil && i.Imm < length {
			return f.member(array, int(i.Imm))
		}
		f.at(e.Lbrack)
		f.checkBound(graph.OpCheckIndex, graph.FaultIndex, i, f.Const(graph.I64, length))
		element := f.element(f.addressOf(array), i.Value, t.Elem())
		element.site, element.object, element.via = array.site, array.object, array.via
		return element
	}
}

// subscript is an index or a bound, widened to I64.
type subscript struct {
	*graph.Value
	unsigned bool
}

func (f *function) subscript(e ast.Expr) subscript {
	if f.info.Of(e).Value != nil {
		return subscript{Value: f.exprAs(e, f.types.Basic(reflect.Int)).scalar()}
	}
	x := f.expr(e)
	return subscript{f.toInt(x).scalar(), x.typ.IsUnsigned()}
}

func (f *function) checkBound(op graph.Op, fault graph.Fault, x subscript, limit *graph.Value) {
	if x.unsigned {
		fault |= graph.FaultUnsigned
	}
	f.Check(op, fault, x.Value, limit)
}

func (f *function) unary(e *ast.UnaryExpr) value {
	if e.Op == token.AND {
		if literal, ok := ast.Unparen(e.X).(*ast.CompositeLit); ok {
			return f.scalarValue(f.typeOf(e), f.newLiteral(literal, f.typeOf(literal)))
		}
		p := f.placeOf(e.X)
		return f.canonical(f.pointerTo(p, f.typeOf(e)), p.site)
	}
	x := f.expr(e.X)
	switch {
	case e.Op == token.ADD:
		return x
	case e.Op == token.NOT:
		return f.scalarValue(x.typ, f.not(x.scalar()))
	case e.Op == token.XOR:
		return f.normalize(f.OpConst(graph.OpXor, x.scalar(), -1), x.typ)
	case x.typ.IsInteger():
		return f.arithmetic(token.SUB, f.zero(x.typ), x)
	}
	negated := value{typ: x.typ}
	for _, part := range x.parts {
		negated.parts = append(negated.parts, f.Op(graph.OpFNeg, part))
	}
	return negated
}

func (f *function) binary(e *ast.BinaryExpr) value {
	t := f.typeOf(e)
	switch {
	case e.Op == token.LAND || e.Op == token.LOR:
		return f.logical(e).as(t)
	case isComparison(e.Op):
		return f.scalarValue(t, f.comparison(e))
	case t.IsString():
		return f.concatenate(f.terms(e, nil)).as(t)
	}
	x := f.exprAs(e.X, t)
	y := f.rightOperand(e.Op, e.Y, t)
	f.at(e.OpPos)
	if f.usage.addresses != nil && t.Kind() == reflect.Uintptr {
		return f.addressArithmetic(e, x, y)
	}
	return f.arithmetic(e.Op, x, y)
}

// rightOperand lowers e, the right side of an operator on values of t.
func (f *function) rightOperand(op token.Token, e ast.Expr, t *gotype.Type) value {
	switch {
	case op != token.SHL && op != token.SHR:
		return f.exprAs(e, t)
	case f.info.Of(e).Value != nil:
		return f.exprAs(e, f.types.Basic(reflect.Uint64))
	}
	return f.expr(e)
}

func (f *function) logical(e ast.Expr) value {
	result := f.temporary(f.types.Basic(reflect.Bool))
	yes, no, done := f.ir.NewBlock(), f.ir.NewBlock(), f.ir.NewBlock()
	f.condition(e, yes, no)
	for _, arm := range []*graph.Block{yes, no} {
		f.Block = arm
		f.store(result, f.boolConst(arm == yes))
		f.Jump(done)
	}
	f.Block = done
	return f.load(result)
}

// condition ends the block by branching on e.
func (f *function) condition(e ast.Expr, yes, no *graph.Block) {
	switch e := ast.Unparen(e).(type) {
	case *ast.UnaryExpr:
		if e.Op == token.NOT {
			f.condition(e.X, no, yes)
			return
		}
	case *ast.BinaryExpr:
		if e.Op == token.LAND || e.Op == token.LOR {
			second := f.ir.NewBlock()
			if e.Op == token.LAND {
				f.condition(e.X, second, no)
			} else {
				f.condition(e.X, yes, second)
			}
			f.Block = second
			f.condition(e.Y, yes, no)
			return
		}
	}
	switch test := f.evaluate(e).scalar(); {
	case test.Op != graph.OpConst:
		f.If(test, yes, no)
	case test.Imm != 0:
		f.Jump(yes)
	default:
		f.Jump(no)
	}
}

func (f *function) typeAssertion(e *ast.TypeAssertExpr) []value {
	x, t := f.expr(e.X), f.typeOf(e.Type)
	f.at(e.Lparen)
	if !f.wantsOK(e) {
		return []value{f.assert(x, t)}
	}
	ok := f.holds(x, t)
	return []value{f.orZero(ok, t, func() value { return f.asserted(x, t) }), f.boolValue(ok)}
}

// orZero evaluates a value if the condition holds, and is otherwise zero.
func (f *function) orZero(condition *graph.Value, t *gotype.Type, then func() value) value {
	return f.choose(condition, t, then, func() value { return f.zero(t) })
}

func (f *function) receive(e *ast.UnaryExpr) []value {
	c := f.expr(e.X)
	f.at(e.OpPos)
	return f.callPrelude("chanRecv", c.typ.ElemTypes(), c)
}
