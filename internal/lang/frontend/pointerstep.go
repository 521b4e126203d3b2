package frontend

// Arithmetic on an address counts Go's bytes. In memory without references those
// are ours too. Elsewhere a step is translated if it goes to a known field, or by
// whole elements; any other loses its origin, and a cast of the result is refused.

import (
	"go/ast"
	"go/token"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// step is an operator that is applied to an address.
type step struct {
	result provenance
	// correction is added to the result.
	correction int64
	// element, if set, is the type of which the other operand counts whole values.
	element *gotype.Type
}

func movesAddress(op token.Token) bool {
	return slices.Contains([]token.Token{token.ADD, token.SUB, token.AND, token.AND_NOT, token.OR, token.XOR}, op)
}

// stirred is p after arithmetic that is not translated.
func (p provenance) stirred() provenance {
	result := provenance{pools: p.pools, shifted: len(p.pools) > 0, varies: p.varies}
	for _, o := range p.origins {
		switch {
		case !o.isFlat():
			o = origin{kind: lostOrigin}
		case !o.isElement || len(o.whole.Layout().Parts) != 1:
			o = origin{whole: o.whole}
		}
		result.origins = union(result.origins, []origin{o})
	}
	return result
}

func (f *function) stepOf(e *ast.BinaryExpr) step {
	if !movesAddress(e.Op) {
		return step{}
	}
	x, y := f.provenanceOf(e.X), f.provenanceOf(e.Y)
	switch {
	case !y.isAddress():
		return f.stepFrom(x, e.Op, e.Y)
	case e.Op == token.SUB:
		return step{}
	case !x.isAddress():
		return f.stepFrom(y, e.Op, e.X)
	}
	x.merge(y)
	return step{result: x.stirred()}
}

func (f *function) stepFrom(from provenance, op token.Token, by ast.Expr) step {
	if !from.isAddress() {
		return step{result: from}
	}
	if op == token.ADD && f.isReflectedOffset(by) {
		return step{result: provenance{origins: []origin{{kind: unknownOrigin}}}}
	}
	n, isKnown := f.knownInteger(by)
	if isKnown && n == 0 && op != token.AND {
		return step{result: from}
	}
	if op == token.SUB {
		n = -n
	}
	o, isSingle := from.only()
	if isSingle && !o.isFlat() && (op == token.ADD || op == token.SUB) {
		if s, ok := f.stepToField(o, n); ok && isKnown && !from.varies {
			return s
		}
		if element := o.stride(); element != nil {
			return step{result: provenance{origins: []origin{originOf(element, true)}, varies: from.varies}, element: element}
		}
	}
	if f.mentionsInexactOffset(by) {
		return step{result: provenance{origins: []origin{{kind: lostOrigin}}}}
	}
	return step{result: from.stirred()}
}

// isReflectedOffset reports whether e is the Offset of a reflect.StructField.
func (f *function) isReflectedOffset(e ast.Expr) bool {
	selector, ok := ast.Unparen(e).(*ast.SelectorExpr)
	return ok && f.namesReflect(selector, "Offset") && len(f.info.Selection(selector).Index()) == 1
}

// stepsToField reports whether e is such an offset that is added to an address, and so must be ours.
func (f *function) stepsToField(e *ast.SelectorExpr) bool {
	if f.usage == nil || f.usage.addresses == nil || !f.isReflectedOffset(e) {
		return false
	}
	whole, parent := f.usage.addresses.context(e)
	switch parent := parent.(type) {
	case *ast.BinaryExpr:
		other := parent.X
		if other == whole {
			other = parent.Y
		}
		return parent.Op == token.ADD && f.provenanceOf(other).isAddress()
	case *ast.CallExpr:
		return f.unsafeName(parent) == "Add" && f.provenanceOf(parent.Args[0]).isAddress()
	}
	return false
}

// ownOffset gives the offset e in our layout.
func (f *function) ownOffset(e *ast.SelectorExpr) value {
	name := "ownOffset"
	if f.typeOf(e.X).IsPointer() {
		name = "ownOffsetAt"
	}
	return f.callInstance(f.instanceOf(f.libraryFunc("reflect", name), nil), []value{f.expr(e.X)})[0]
}

// stride is the type of the elements among which o lies, at the start of one, or nil.
func (o origin) stride() *gotype.Type {
	switch {
	case o.isElement && o.offset == 0:
		return o.whole
	case o.declared != nil && o.declared.Kind() == reflect.Array && !o.declared.IsFlat():
		return o.declared.Elem()
	}
	return nil
}

// stepToField translates a step of n bytes that ends on a cell.
func (f *function) stepToField(o origin, n int64) (step, bool) {
	l, to := o.whole.Layout(), o
	to.offset, to.declared = o.offset+n, nil
	var wholes int64
	if o.isElement {
		within := (to.offset%l.NativeSize + l.NativeSize) % l.NativeSize
		wholes, to.offset = (to.offset-within)/l.NativeSize, within
	}
	if to.offset == 0 {
		to.declared = o.whole
	}
	start, startKnown := f.offsetOf(o)
	end, endKnown := f.offsetOf(to)
	ours := wholes*int64(l.Size) + end - start
	return step{result: provenance{origins: []origin{to}}, correction: ours - n}, startKnown && endKnown
}

// offsetOf gives o's offset in our layout, if that has the same place.
func (p *program) offsetOf(o origin) (offset int64, ok bool) {
	if o.offset == 0 || o.whole.IsFlat() {
		return o.offset, true
	}
	cells, _ := p.cellsOf(o.whole)
	for _, c := range cells {
		within := o.offset - c.NativeOffset
		if within == 0 || c.Kind == gotype.NumberCell && within > 0 && within < c.NativeSize {
			return int64(c.Offset) + within, true
		}
	}
	return 0, false
}

// mentionsInexactOffset reports whether e uses the offset of a field in a struct with references.
func (f *function) mentionsInexactOffset(e ast.Expr) (found bool) {
	if local := f.followed(e); local != nil && len(local.values) == 1 {
		e = local.values[0]
	}
	for node := range ast.Preorder(e) {
		if call, ok := node.(*ast.CallExpr); ok && f.unsafeName(call) == "Offsetof" {
			whole, _, _ := f.nativeField(ast.Unparen(call.Args[0]).(*ast.SelectorExpr))
			found = found || !whole.IsFlat()
		}
	}
	return found
}

// addressArithmetic is arithmetic for operands of type uintptr.
func (f *function) addressArithmetic(e *ast.BinaryExpr, x, y value) value {
	isYAddress := f.provenanceOf(e.Y).isAddress()
	if e.Op == token.SUB && isYAddress {
		return f.distance(f.provenanceOf(e.X), f.provenanceOf(e.Y), f.arithmetic(e.Op, x, y))
	}
	s := f.stepOf(e)
	if isYAddress {
		x = f.scalarValue(x.typ, f.bytesOfStep(s, x.scalar()))
	} else if s.element != nil {
		y = f.scalarValue(y.typ, f.bytesOfStep(s, y.scalar()))
	}
	result := f.arithmetic(e.Op, x, y)
	if s.correction != 0 && !isYAddress {
		return f.scalarValue(result.typ, f.OpConst(graph.OpAdd, result.scalar(), s.correction))
	}
	return result
}

// bytesOfStep turns the n of Go's bytes that s adds into ours.
func (f *function) bytesOfStep(s step, n *graph.Value) *graph.Value {
	if s.element != nil {
		l := s.element.Layout()
		return f.rescale(n, s.element, l.NativeSize, int64(l.Size))
	}
	if s.correction != 0 {
		return f.OpConst(graph.OpAdd, n, s.correction)
	}
	return n
}

// rescale turns the bytes that some elements take in one layout into those of the other.
func (f *function) rescale(bytes *graph.Value, element *gotype.Type, from, to int64) *graph.Value {
	f.when(f.OpConst(graph.OpNe, f.OpConst(graph.OpRemS, bytes, from), 0), func() {
		text := f.userPos.String() + ": cannot move an address by a part of a " + element.String() + narrowReferences
		f.raise("fatal", f.stringValue(text))
	})
	return f.OpConst(graph.OpMul, f.OpConst(graph.OpDivS, bytes, from), to)
}

// distance turns the difference of two addresses into Go's bytes.
func (f *function) distance(to, from provenance, ours value) value {
	end, isEndKnown := to.only()
	start, isStartKnown := from.only()
	if isEndKnown && isStartKnown && (!end.isFlat() || !start.isFlat()) {
		if element := end.stride(); element != nil && element == start.stride() {
			l := element.Layout()
			return f.scalarValue(ours.typ, f.rescale(ours.scalar(), element, int64(l.Size), l.NativeSize))
		}
		endOffset, hasEnd := f.offsetOf(end)
		startOffset, hasStart := f.offsetOf(start)
		if end.whole == start.whole && !end.isElement && !start.isElement && hasEnd && hasStart {
			return f.scalarValue(ours.typ, f.OpConst(graph.OpAdd, ours.scalar(), end.offset-endOffset-start.offset+startOffset))
		}
	}
	if to.isAddress() {
		to.merge(from)
		f.casts.add(cast{from: to, pos: f.userPos})
	}
	return ours
}
