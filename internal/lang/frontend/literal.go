package frontend

import (
	"go/ast"
	"go/constant"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// minImage is the size from which a constant literal is copied from static
// data, instead of stored piece by piece.
const minImage = 128

// minStaticEntries is the same for the entries of a map.
const minStaticEntries = 16

// literalElement is one field or element of a composite literal.
type literalElement struct {
	index int
	typ   *gotype.Type
	expr  ast.Expr
}

// elements lists what a literal of a struct, array or slice type gives.
func (f *function) elements(literal *ast.CompositeLit, t *gotype.Type) []literalElement {
	u, index := t.Underlying(), 0
	list := make([]literalElement, 0, len(literal.Elts))
	for _, e := range literal.Elts {
		if pair, ok := e.(*ast.KeyValueExpr); ok {
			index, e = f.keyIndex(pair.Key, u), pair.Value
		}
		element := literalElement{index, u.Element, e}
		if u.Basis == reflect.Struct {
			element.typ = u.Fields[index].Type
		}
		list, index = append(list, element), index+1
	}
	return list
}

// literalLength is that of a literal of a slice type.
func (f *function) literalLength(literal *ast.CompositeLit, t *gotype.Type) (length int64) {
	if table := f.pkg.Table(literal); table != nil {
		return table.Length
	}
	var next int64
	for _, e := range literal.Elts {
		if pair, ok := e.(*ast.KeyValueExpr); ok {
			next = int64(f.keyIndex(pair.Key, t.Underlying()))
		}
		next++
		length = max(length, next)
	}
	return length
}

func (f *function) keyIndex(key ast.Expr, u *gotype.Type) int {
	if u.Basis == reflect.Struct {
		index := slices.IndexFunc(u.Fields, func(member gotype.Field) bool { return member.Name == key.(*ast.Ident).Name })
		if index < 0 {
			panic(newerSyntax)
		}
		return index
	}
	index, _ := constant.Int64Val(constant.ToInt(f.info.Of(key).Value))
	return int(index)
}

func (f *function) compositeLiteral(literal *ast.CompositeLit) value {
	t := f.typeOf(literal)
	if t.IsPointer() {
		// An element of a literal may leave out its &T.
		return f.scalarValue(t, f.newLiteral(literal, t.Elem()))
	}
	return f.literalOf(literal, t)
}

func (f *function) literalOf(literal *ast.CompositeLit, t *gotype.Type) value {
	switch {
	case t.Kind() == reflect.Map:
		return f.mapLiteral(literal, t)
	case t.Kind() == reflect.Slice:
		length := f.literalLength(literal, t)
		return f.sliceOver(t, f.newLiteral(literal, t.Elem().Array(length)), length)
	case t.Layout().Indirect:
		return f.scalarValue(t, f.newLiteral(literal, t))
	case f.pkg.Table(literal) != nil:
		return f.load(place{typ: t, address: f.newLiteral(literal, t)})
	}
	x := f.zero(t)
	for _, element := range f.elements(literal, t) {
		given := f.exprAs(element.expr, element.typ)
		if !t.IsBlankField(element.index) {
			copy(f.member(f.placeOfValue(x), element.index).parts, given.parts)
		}
	}
	return x
}

// newLiteral builds the literal in new memory and returns its address.
func (f *function) newLiteral(literal *ast.CompositeLit, t *gotype.Type) *graph.Value {
	isTable := f.pkg.Table(literal) != nil && t.Kind() == reflect.Array
	if isTable || f.runsOnce && f.isStaticMemory(literal, t) {
		return f.Addr(f.staticMemory(literal, t))
	}
	if !t.Layout().Indirect {
		return f.spill(f.literalOf(literal, t)).address
	}
	whole := place{typ: t, address: f.allocate(t)}
	f.fill(whole, literal)
	return whole.address
}

// fill writes a literal of an indirect type into zeroed memory.
func (f *function) fill(whole place, literal *ast.CompositeLit) {
	if f.pkg.Table(literal) != nil {
		f.store(whole, f.literalOf(literal, whole.typ))
		return
	}
	if len(literal.Elts) > 0 && whole.typ.Layout().Size >= minImage && isDense(literal, whole.typ) {
		if image, ok := f.staticImage(literal, whole.typ); ok {
			f.store(whole, f.scalarValue(whole.typ, f.Addr(f.readOnly(image))))
			return
		}
	}
	for _, element := range f.elements(literal, whole.typ) {
		target, blank := f.member(whole, element.index), whole.typ.IsBlankField(element.index)
		if inner, ok := element.expr.(*ast.CompositeLit); ok && element.typ.Layout().Indirect && !blank {
			f.fill(target, inner)
			continue
		}
		x := f.exprAs(element.expr, element.typ)
		if !blank {
			f.storeFresh(target, x)
		}
	}
}

func (f *function) mapLiteral(literal *ast.CompositeLit, t *gotype.Type) value {
	m := f.makeMap(t, f.intConst(int64(len(literal.Elts))))
	if f.hasStaticEntries(literal, t) {
		f.insertStaticEntries(m, literal)
		return m
	}
	for _, e := range literal.Elts {
		pair := e.(*ast.KeyValueExpr)
		key, element := f.exprAs(pair.Key, t.Underlying().Key), f.exprAs(pair.Value, t.Elem())
		f.store(f.mapSlot(m, key), element)
	}
	return m
}

// hasStaticEntries reports whether a loop should fill a map from static data.
func (f *function) hasStaticEntries(literal *ast.CompositeLit, t *gotype.Type) bool {
	key, element := t.Underlying().Key, t.Elem()
	if len(literal.Elts) < minStaticEntries || key.Layout().Indirect || element.Layout().Indirect {
		return false
	}
	return !slices.ContainsFunc(literal.Elts, func(e ast.Expr) bool {
		pair := e.(*ast.KeyValueExpr)
		return !f.isStatic(pair.Key, key) || !f.isStatic(pair.Value, element)
	})
}

func (f *function) insertStaticEntries(m value, literal *ast.CompositeLit) {
	column := func(t *gotype.Type, of func(*ast.KeyValueExpr) ast.Expr) func(i value) value {
		size := int(t.Layout().Size)
		image := make([]byte, size*len(literal.Elts))
		for i, e := range literal.Elts {
			f.writeImage(image[i*size:], of(e.(*ast.KeyValueExpr)), t)
		}
		data := f.readOnly(image)
		return func(i value) value { return f.load(f.element(f.Addr(data), i.scalar(), t)) }
	}
	keyAt := column(m.typ.Underlying().Key, func(pair *ast.KeyValueExpr) ast.Expr { return pair.Key })
	elementAt := column(m.typ.Elem(), func(pair *ast.KeyValueExpr) ast.Expr { return pair.Value })
	f.countedLoop(nil, f.intConst(int64(len(literal.Elts))), func(i value) { f.store(f.mapSlot(m, keyAt(i)), elementAt(i)) })
}
