package frontend

import (
	"go/ast"
	"go/token"
	"reflect"
)

// Go orders calls, receives and logical operators, and leaves open when a
// plain variable is read. Its compiler reads variables last, and programs come
// to depend on that. So a statement is lowered in two steps: hoist evaluates
// what the compiler evaluates early, and expr then finds those results.

// evaluate lowers an expression that stands alone.
func (f *function) evaluate(e ast.Expr) value {
	f.hoist(e)
	return f.expr(e)
}

func (f *function) hoist(list ...ast.Expr) {
	for _, e := range list {
		if _, isName := e.(*ast.Ident); isName || e == nil {
			continue
		}
		if tv := f.info.Of(e); tv.Value != nil || tv.IsType() {
			continue
		}
		if f.hoistInside(e) {
			f.evaluateNow(e)
		}
	}
}

func (f *function) evaluateNow(e ast.Expr) {
	results := f.exprs(e)
	for i, x := range results {
		results[i] = f.own(x)
	}
	f.scratch.hoisted.put(e, results)
}

func (f *function) isHoisted(e ast.Expr) bool { return f.scratch.hoisted.has(e) }

// hoistInside hoists the operands of e, and reports whether e itself is early.
func (f *function) hoistInside(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.ParenExpr:
		f.hoist(e.X)
	case *ast.SelectorExpr:
		f.hoist(e.X)
	case *ast.StarExpr:
		f.hoist(e.X)
	case *ast.KeyValueExpr:
		f.hoist(e.Key, e.Value)
	case *ast.CompositeLit:
		f.hoist(e.Elts...)
	case *ast.IndexExpr:
		f.hoist(e.X, f.borrowable(e.Index))
	case *ast.UnaryExpr:
		f.hoist(e.X)
		return e.Op == token.ARROW
	case *ast.SliceExpr:
		f.hoist(e.X)
		f.hoistBounds(e.Low, e.High, e.Max)
		return true
	case *ast.TypeAssertExpr:
		f.hoist(e.X)
		return true
	case *ast.BinaryExpr:
		if e.Op == token.LAND || e.Op == token.LOR {
			return true
		}
		if isComparison(e.Op) {
			f.hoist(f.borrowable(e.X), f.borrowable(e.Y))
		} else {
			f.hoist(e.X, e.Y)
		}
	case *ast.CallExpr:
		if isMeasure(f.unsafeName(e)) { // its operand is not evaluated
			return false
		}
		f.hoistArguments(e)
		return !f.info.Of(e.Fun).IsType() || f.typeOf(e).IsString() != f.typeOf(e.Args[0]).IsString()
	}
	return false
}

// hoistBounds evaluates each bound of a slice expression in its turn, unless it is
// a plain variable. Lexers count on that: s[l.at : l.scan()].
func (f *function) hoistBounds(bounds ...ast.Expr) {
	for _, e := range bounds {
		if e == nil || f.info.Of(e).Value != nil {
			continue
		}
		if f.hoistInside(e) || !f.isPlainVariable(e) {
			f.evaluateNow(e)
		}
	}
}

func (f *function) isPlainVariable(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return true
	case *ast.SelectorExpr:
		return f.info.Selection(e) == nil // one of another package
	}
	return false
}

func (f *function) hoistArguments(call *ast.CallExpr) {
	f.hoist(call.Fun)
	f.hoist(call.Args...)
}

// borrowable returns b if e is string(b) for a byte slice b, and otherwise e.
// Where the string is only looked at, the bytes need no copy.
func (f *function) borrowable(e ast.Expr) ast.Expr {
	call, ok := e.(*ast.CallExpr)
	if !ok || !f.info.Of(call.Fun).IsType() || !f.typeOf(call).IsString() {
		return e
	}
	if from := f.typeOf(call.Args[0]); from.Kind() == reflect.Slice && from.Elem().Kind() == reflect.Uint8 {
		return call.Args[0]
	}
	return e
}

// borrow lowers an operand of a comparison or a lookup.
func (f *function) borrow(e ast.Expr) value {
	if bytes := f.borrowable(e); bytes != e {
		x := f.expr(bytes)
		f.guardRun("pull", x.parts[dataPart], x.parts[lengthPart], x.typ.Elem())
		return value{typ: f.typeOf(e), parts: x.parts[:capacityPart]}
	}
	return f.expr(e)
}

// hoisted holds the results of the expressions that were evaluated early, until they are taken.
type hoisted struct {
	// Few statements have more than fit in the list.
	list  [8]hoistedExpr
	count int
	rest  map[ast.Expr][]value
}

type hoistedExpr struct {
	expr    ast.Expr
	results []value
}

func (h *hoisted) put(e ast.Expr, results []value) {
	if h.count < len(h.list) {
		h.list[h.count] = hoistedExpr{e, results}
		h.count++
		return
	}
	if h.rest == nil {
		h.rest = map[ast.Expr][]value{}
	}
	h.rest[e] = results
}

func (h *hoisted) indexOf(e ast.Expr) int {
	for i := range h.count {
		if h.list[i].expr == e {
			return i
		}
	}
	return -1
}

func (h *hoisted) has(e ast.Expr) (found bool) {
	if len(h.rest) > 0 {
		_, found = h.rest[e]
	}
	return found || h.indexOf(e) >= 0
}

func (h *hoisted) take(e ast.Expr) (results []value) {
	if i := h.indexOf(e); i >= 0 {
		h.count--
		results, h.list[i] = h.list[i].results, h.list[h.count]
		return results
	}
	results = h.rest[e]
	delete(h.rest, e)
	return results
}
