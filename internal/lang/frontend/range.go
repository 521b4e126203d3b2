package frontend

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"reflect"
	"unicode/utf8"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

func (f *function) rangeStatement(s *ast.RangeStmt, label types.Object) {
	for _, e := range []ast.Expr{s.Key, s.Value} {
		if v := f.defined(e); f.usage.IsShared(v) {
			f.declare(v, f.zero(f.typeOfVar(v)))
		}
	}
	t := f.typeOf(s.X)
	if t.Kind() == reflect.Array || t.Kind() == reflect.Pointer {
		f.rangeArray(s, label, t)
		return
	}
	f.hoist(s.X)
	switch t.Kind() {
	case reflect.Slice:
		x := f.expr(s.X)
		f.access.lookAt(x)
		f.rangeElements(s, label, f.length(x), place{typ: t.Elem(), address: x.parts[dataPart], site: elementSite(t.Elem())})
	case reflect.String:
		f.rangeString(s, label)
	case reflect.Map:
		f.rangeMap(s, label)
	case reflect.Chan:
		f.rangeChannel(s, label)
	case reflect.Func:
		f.rangeFunction(s, label)
	default:
		f.countedLoop(label, f.expr(s.X), func(i value) { f.iteration(s, i) })
	}
}

// iteration assigns the key, and the element if the loop wants it, and runs the body.
func (f *function) iteration(s *ast.RangeStmt, values ...value) {
	left := []ast.Expr{s.Key, s.Value}[:len(values)]
	f.hoist(left...)
	f.assignValues(left, values...)
	f.statements(s.Body.List)
}

// countedLoop runs body for each integer from zero up to n.
func (f *function) countedLoop(label types.Object, n value, body func(i value)) {
	counter := f.temporary(n.typ)
	f.store(counter, f.zero(n.typ))
	f.loop(label, func(exit *graph.Block) {
		f.proceedIf(f.compare(token.LSS, f.load(counter), n), exit)
	}, func() { body(f.load(counter)) }, func() {
		f.store(counter, f.arithmetic(token.ADD, f.load(counter), f.constant(constant.MakeInt64(1), n.typ)))
	})
}

func (f *function) rangeArray(s *ast.RangeStmt, label types.Object, t *gotype.Type) {
	array := t
	if t.IsPointer() {
		array = t.Elem()
	}
	length := array.Underlying().Length
	data, evaluated := place{address: f.Const(graph.Ref, 0)}, !isBlank(s.Value) || f.callsOrReceives(s.X)
	if evaluated {
		f.hoist(s.X)
	}
	switch {
	case !evaluated:
	case isBlank(s.Value) || length == 0:
		f.placeOf(s.X) // only for its panics
	case t.IsPointer():
		data = f.deref(f.expr(s.X))
	default:
		data = f.spill(f.expr(s.X))
	}
	data.typ = array.Elem()
	f.rangeElements(s, label, f.Const(graph.I64, length), data)
}

// callsOrReceives reports whether the length of the array e is not a constant,
// so that a range evaluates e even if it needs no element.
func (f *function) callsOrReceives(e ast.Expr) (found bool) {
	ast.Inspect(e, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.FuncLit:
			return false
		case *ast.CallExpr:
			found = found || f.info.Of(node).Value == nil && !f.info.Of(node.Fun).IsType()
		case *ast.UnaryExpr:
			found = found || node.Op == token.ARROW
		}
		return !found
	})
	return found
}

func (f *function) rangeElements(s *ast.RangeStmt, label types.Object, length *graph.Value, first place) {
	f.countedLoop(label, f.intValue(length), func(i value) {
		if isBlank(s.Value) {
			f.iteration(s, i)
		} else {
			element := f.element(first.address, i.scalar(), first.typ)
			element.site = first.site
			f.iteration(s, i, f.load(element))
		}
	})
}

func (f *function) rangeString(s *ast.RangeStmt, label types.Object) {
	text := f.expr(s.X)
	next, char := f.temporary(f.types.Basic(reflect.Int)), f.temporary(f.types.Basic(reflect.Int32))
	f.store(next, f.intConst(0))
	f.loop(label, func(exit *graph.Block) {
		f.proceedIf(f.Op(graph.OpLtS, f.load(next).scalar(), f.length(text)), exit)
	}, func() {
		i := f.load(next)
		first := f.load(f.element(text.parts[dataPart], i.scalar(), text.typ.Indexed()))
		f.either(f.OpConst(graph.OpLtU, first.scalar(), utf8.RuneSelf), func() {
			f.store(char, first)
			f.store(next, f.arithmetic(token.ADD, i, f.intConst(1)))
		}, func() {
			decoded := f.callPrelude("decodeRune", nil, text, i)
			f.store(char, decoded[0])
			f.store(next, decoded[1])
		})
		f.iteration(s, i, f.load(char))
	}, nil)
}

func (f *function) rangeMap(s *ast.RangeStmt, label types.Object) {
	m := f.expr(s.X)
	f.access.lookAt(m)
	start := f.callPrelude("mapIterate", m.typ.ElemTypes(), m)[0]
	iterator := f.temporary(start.typ)
	f.store(iterator, start)
	var step []value
	f.loop(label, func(exit *graph.Block) {
		step = f.callPrelude("mapNext", m.typ.ElemTypes(), f.load(iterator))
		f.store(iterator, step[0])
		f.proceedIf(f.OpConst(graph.OpNe, step[1].scalar(), 0), exit)
	}, func() {
		entry := func(pointer value) value { return f.load(place{typ: pointer.typ.Elem(), address: pointer.scalar()}) }
		f.iteration(s, entry(step[1]), entry(step[2]))
	}, nil)
}

func (f *function) rangeChannel(s *ast.RangeStmt, label types.Object) {
	c := f.expr(s.X)
	var received []value
	f.loop(label, func(exit *graph.Block) {
		received = f.callPrelude("chanRecv", c.typ.ElemTypes(), c)
		f.proceedIf(received[1].scalar(), exit)
	}, func() { f.iteration(s, received[0]) }, nil)
}
