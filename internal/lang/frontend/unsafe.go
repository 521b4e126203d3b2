package frontend

// This file lowers a script's use of package unsafe. Sizes and offsets are Go's on
// amd64, so provenance.go follows each address, pointerstep.go translates
// arithmetic on it, and casts.go refuses what would not be exact.

import (
	"go/ast"
	"go/token"
	"go/types"
	"math"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// view is memory that is seen as a value of another type, scalar by scalar.
type view struct {
	address *graph.Value
	// pairs has one for each part of that value.
	pairs []cellPair
	// isTranslated is set if the two types match only in Go's layout, as a slice and its header do.
	isTranslated bool
}

func isMeasure(name string) bool { return name == "Sizeof" || name == "Alignof" || name == "Offsetof" }

func (f *function) measure(name string, operand ast.Expr) int64 {
	switch name {
	case "Sizeof":
		return f.typeOf(operand).Layout().NativeSize
	case "Alignof":
		return f.typeOf(operand).NativeAlignment()
	}
	_, offset, _ := f.nativeField(ast.Unparen(operand).(*ast.SelectorExpr))
	return offset
}

func (f *function) prepareUnsafe(name string, call *ast.CallExpr, result *gotype.Type) pendingCall {
	if isMeasure(name) {
		size := f.intConst(f.measure(name, call.Args[0])).as(result)
		return pendingCall{[]value{size}, func(_ *function, args []value) []value { return args }}
	}
	operands := f.operands(call.Args, make([]*gotype.Type, f.arity(call.Args)))
	if len(operands) != len(call.Args) {
		panic(gotype.Refusal("the arguments of unsafe." + name + " cannot be the results of one call"))
	}
	return pendingCall{operands, func(f *function, args []value) []value {
		return []value{f.unsafeCall(name, call, args, result).as(result)}
	}}
}

func (f *function) unsafeCall(name string, call *ast.CallExpr, args []value, result *gotype.Type) value {
	switch name {
	case "Add":
		s := f.stepFrom(f.provenanceOf(call.Args[0]), token.ADD, call.Args[1])
		return f.scalarValue(result, f.Index(args[0].scalar(), f.bytesOfStep(s, f.toInt(args[1]).scalar()), 1))
	case "Slice", "String":
		element := result.Indexed()
		limit := f.intConst(math.MaxUint32 / int64(max(element.Layout().Size, 1)))
		f.callPrelude("checkUnsafeLength", nil, args[0], f.toInt(args[1]), limit, f.stringValue("unsafe."+name))
		f.access.alias(pointeeSite(element), elementSite(element))
		f.casts.add(cast{from: f.provenanceOfRun(call.Args[0]), to: element, isRun: true, isKept: true, pos: f.userPos})
	}
	return f.unsafeValue(name, args)
}

// provenanceOfRun looks through a cast, since a run may reach further than one value.
func (f *function) provenanceOfRun(first ast.Expr) provenance {
	if operand := f.converted(first); operand != nil {
		return f.provenanceOf(operand)
	}
	return f.provenanceOf(first)
}

// convertAddress converts x, the operand of call, to or from an unsafe.Pointer.
func (f *function) convertAddress(call *ast.CallExpr, x value, t *gotype.Type) value {
	switch {
	case x.typ.IsPointer():
		whole := f.pointeeOf(call.Args[0]).whole
		f.access.leave(x.typ, whole.Pointer())
		f.guardUnsafe(x.scalar(), x.typ.Elem())
	case t.IsPointer():
		return f.castPointer(call, x.as(t))
	case t.IsInteger():
		f.anchor(x.scalar())
	default:
		defer f.keepAnchors()
	}
	return f.convert(x, t)
}

// guardUnsafe refuses, when it runs, an unsafe pointer to a t that is the host's,
// or whose elements are: nothing would keep the two sides alike.
func (f *function) guardUnsafe(address *graph.Value, t *gotype.Type) {
	if f.sharing == nil {
		return
	}
	f.addBarrier("refuseUnsafe", barrier{sites: [2]site{pointeeSite(t), elementSite(t)}, typ: t}, address)
	if t.Kind() == reflect.Slice {
		data := f.Load(address, gotype.RefScalar, graph.Alias{})
		f.addBarrier("refuseUnsafe", barrier{sites: [2]site{elementSite(t.Elem())}, typ: t.Elem()}, data)
	}
}

// anchor keeps what pointer points at alive, for as long as the function may turn an integer back.
func (f *function) anchor(pointer *graph.Value) {
	const most = 16
	f.anchors = append(f.anchors[max(len(f.anchors)-most, 0):], f.ir.NewVar(graph.Ref))
	f.Set(f.anchors[len(f.anchors)-1], pointer)
}

func (f *function) keepAnchors() {
	for _, variable := range f.anchors {
		f.Emit(graph.OpKeep, graph.Void, graph.Attrs{}, f.Get(variable))
	}
}

// castPointer gives the result of call, which turns an unsafe.Pointer into pointer.
func (f *function) castPointer(call *ast.CallExpr, pointer value) value {
	t := pointer.typ.Elem()
	c := cast{from: f.provenanceOf(call.Args[0]), to: t, pos: f.userPos}
	c.isKept = t.Layout().Indirect || !f.isOnlyFollowed(call)
	if o, ok := c.from.only(); ok && !t.Layout().Indirect {
		if fit, pairs := f.match(o, t); fit == translated && pairs != nil {
			pointer.view = &view{pointer.scalar(), pairs, true}
			if c.isKept {
				return f.snapshot(pointer, c)
			}
			return pointer
		}
	}
	f.casts.add(c)
	if !c.isKept {
		pointer.view = &view{}
		for _, part := range t.Layout().Parts {
			pointer.view.pairs = append(pointer.view.pairs, cellPair{offset: int64(part.Offset)})
		}
	}
	return pointer
}

// snapshot gives a pointer to a copy of what a translated view shows.
func (f *function) snapshot(pointer value, c cast) value {
	f.casts.snapshots = append(f.casts.snapshots, c)
	x, copied := f.load(f.deref(pointer)), f.allocate(c.to)
	for i, part := range c.to.Layout().Parts {
		f.Store(copied, part.Scalar, graph.Alias{}, x.parts[i])
	}
	return f.scalarValue(pointer.typ, copied)
}

// isOnlyFollowed reports whether the pointer e is used only to load and store at fixed offsets.
func (f *function) isOnlyFollowed(e ast.Expr) bool {
	a := f.usage.addresses
	e, parent := a.context(e)
	left, right := sides(parent)
	i := slices.Index(right, e)
	if i < 0 || len(left) != len(right) {
		return f.isDereferenced(e)
	}
	v := f.defined(left[i])
	use := f.usage.Variables[v]
	if use == nil || use.Assigned || use.Captured || use.InMemory || !f.typeOfVar(v).IsPointer() {
		return false
	}
	return !slices.ContainsFunc(a.uses[v], func(name *ast.Ident) bool { return !f.isDereferenced(name) })
}

func (f *function) isDereferenced(pointer ast.Expr) bool {
	pointer, parent := f.usage.addresses.context(pointer)
	if star, ok := parent.(*ast.StarExpr); ok {
		return f.needsNoAddress(star)
	}
	member := f.memberAround(pointer, parent)
	return member != nil && f.needsNoAddress(member)
}

// memberAround returns parent if it is a field of e, or an element at a constant index.
func (f *function) memberAround(e ast.Expr, parent ast.Node) ast.Expr {
	switch parent := parent.(type) {
	case *ast.SelectorExpr:
		if f.info.Selection(parent).Kind() == types.FieldVal {
			return parent
		}
	case *ast.IndexExpr:
		if parent.X == e && f.info.Of(parent.Index).Value != nil {
			return parent
		}
	}
	return nil
}

// needsNoAddress reports whether the variable e is only loaded or stored, whole or in members.
func (f *function) needsNoAddress(e ast.Expr) bool {
	e, parent := f.usage.addresses.context(e)
	kind := f.typeOf(e).Kind()
	switch parent := parent.(type) {
	case *ast.UnaryExpr:
		return parent.Op != token.AND
	case *ast.SliceExpr, *ast.RangeStmt:
		return kind != reflect.Array
	case *ast.IndexExpr:
		if kind != reflect.Array || parent.X != e {
			return true
		}
	case *ast.SelectorExpr:
		if kind == reflect.Pointer || kind == reflect.Interface {
			return true
		}
	default:
		return true
	}
	member := f.memberAround(e, parent)
	return member != nil && f.needsNoAddress(member)
}

// stored is how the part of a view that is seen as part lies in memory.
func (pair cellPair) stored(part gotype.Part, isTranslated bool) graph.Scalar {
	s := part.Scalar
	switch {
	case !isTranslated:
	case pair.actual.Kind == gotype.ReferenceCell:
		s = gotype.RefScalar
	case pair.actual.Kind != gotype.NumberCell:
		s = gotype.WordScalar
	case pair.seen.Kind != gotype.NumberCell:
		s = graph.Scalar{Type: graph.I64}
	}
	s.Offset = uint32(pair.offset)
	return s
}

func (f *function) loadThrough(p place) (parts []*graph.Value) {
	for i, part := range p.typ.Layout().Parts {
		pair := p.view.pairs[i]
		parts = append(parts, f.reinterpret(f.Load(p.view.address, pair.stored(part, p.view.isTranslated), graph.Alias{}), part.Type))
		f.casts.link(pair.actual, pair.seen, f.userPos)
	}
	return parts
}

func (f *function) storeThrough(p place, x value) {
	for i, part := range p.typ.Layout().Parts {
		pair := p.view.pairs[i]
		s := pair.stored(part, p.view.isTranslated)
		f.Store(p.view.address, s, graph.Alias{}, f.reinterpret(x.parts[i], s.Type))
		f.casts.link(pair.seen, pair.actual, f.userPos)
	}
}

// reinterpret turns a reference, a length or a word of Go's into another of those.
func (f *function) reinterpret(v *graph.Value, to graph.Type) *graph.Value {
	switch {
	case v.Type == to:
		return v
	case v.Type == graph.I64:
		return f.reinterpret(f.wrap(v), to)
	case v.Type == graph.Ref:
		f.anchor(v)
		return f.reinterpret(f.Convert(graph.OpBitcast, graph.I32, v), to)
	case to == graph.Ref:
		defer f.keepAnchors()
		return f.Convert(graph.OpBitcast, to, v)
	}
	return f.widen(v)
}
