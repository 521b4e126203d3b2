package frontend

import (
	"go/ast"
	"reflect"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

func (f *function) isMapIndex(e ast.Expr) bool {
	index, ok := ast.Unparen(e).(*ast.IndexExpr)
	return ok && f.staticCallee(index) == nil && f.typeOf(index.X).Kind() == reflect.Map
}

func (f *function) mapIndex(e *ast.IndexExpr) []value {
	m := f.expr(e.X)
	var key value
	if keyType := m.typ.Underlying().Key; keyType.IsString() {
		key = f.borrow(e.Index)
	} else {
		key = f.exprAs(e.Index, keyType)
	}
	f.at(e.Lbrack)
	f.access.lookAt(m)
	f.access.lookUp(m.typ, f.info.Of(e.Index).Value)
	return f.mapLookup(m, key)
}

// mapLookup returns the element and whether it is present.
func (f *function) mapLookup(m, key value) []value {
	t := m.typ.Elem()
	address := f.callPrelude("mapFind", m.typ.ElemTypes(), m, key)[0].scalar()
	found := f.OpConst(graph.OpNe, address, 0)
	element := f.orZero(found, t, func() value { return f.load(place{typ: t, address: address}) })
	return []value{element, f.boolValue(found)}
}

// mapOperands evaluates the map and the key of an element that will be written.
func (f *function) mapOperands(e ast.Expr) (m, key value) {
	index := ast.Unparen(e).(*ast.IndexExpr)
	m = f.expr(index.X)
	key = f.own(f.exprAs(index.Index, m.typ.Underlying().Key))
	// Each call of the prelude gets its own copy of a large key.
	key.shared = key.typ.Layout().Indirect
	return m, key
}

// mapSlot inserts the key if it is new. The place lasts until the next insertion.
func (f *function) mapSlot(m, key value) place {
	return place{typ: m.typ.Elem(), address: f.callPrelude("mapAssign", m.typ.ElemTypes(), m, key)[0].scalar(), entryOf: &m}
}

func (f *function) makeMap(t *gotype.Type, hint value) value {
	return f.callPrelude("mapMake", t.ElemTypes(), hint)[0].as(t)
}

// hash mixes the value in p into h.
func (f *function) hash(p place, h value) value {
	t, word := p.typ, f.types.Basic(reflect.Uint64)
	switch l := t.Layout(); {
	case l.Size == 0:
		return h
	case l.Indirect:
		return f.scalarValue(word, f.Call(f.hasher(t), f.addressOf(p), h.scalar())[0])
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Array:
		return f.hashMembers(p, h)
	}
	x := f.load(p)
	switch {
	case t.IsInterface():
		return f.scalarValue(word, f.Call(f.interfaceHasher(), x.parts[0], x.parts[1], h.scalar())[0])
	case t.IsString():
		return f.callPrelude("hashString", nil, x, h)[0]
	case x.parts[0].Type == graph.Ref:
		return f.callPrelude("hashPointer", nil, x.as(f.types.Basic(reflect.UnsafePointer)), h)[0]
	case t.IsFloat() || t.IsComplex():
		for _, part := range x.parts {
			h = f.callPrelude("hashFloat", nil, f.scalarValue(f.types.Basic(reflect.Float64), f.resize(part, graph.F64)), h)[0]
		}
		return h
	}
	return f.callPrelude("hashWord", nil, f.toWord(x), h)[0]
}

func (f *function) hashMembers(p place, h value) value {
	state := f.temporary(h.typ)
	f.store(state, h)
	f.eachCompared([]place{p}, func(members []place) { f.store(state, f.hash(members[0], f.load(state))) })
	return f.load(state)
}

// hasher returns a function that hashes the t behind an interface's data word.
func (p *program) hasher(t *gotype.Type) *graph.Func {
	if t.IsDirect() {
		t = p.types.Basic(reflect.UnsafePointer)
	}
	sig := graph.Signature{Params: []graph.Type{graph.Ref, graph.I64}, Results: []graph.Type{graph.I64}}
	return p.wrapper(wrapperKey{purpose: "hash", typ: t}, "hash."+t.String(), sig, func(f *function) {
		params := f.ir.Entry().Params
		key, h := f.placeOfValue(f.unbox(params[0], t)), f.scalarValue(f.types.Basic(reflect.Uint64), params[1])
		if t.Layout().Indirect {
			f.finish(f.hashMembers(key, h).parts)
		} else {
			f.finish(f.hash(key, h).parts)
		}
	})
}

func (p *program) interfaceHasher() *graph.Func {
	sig := graph.Signature{Params: []graph.Type{graph.I32, graph.Ref, graph.I64}, Results: []graph.Type{graph.I64}}
	return p.wrapper(wrapperKey{purpose: "hash"}, "hash.interface", sig, func(f *function) {
		params := f.ir.Entry().Params
		f.unless(params[0], func() { f.ret(params[2:]) })
		f.delegateMade("hashMade")
		hasher := f.comparableEntry("hash", params[0], "panicUnhashable", p.hasher)
		f.finish(f.callIndirect(hasher, &graph.Signature{Params: sig.Params[1:], Results: sig.Results}, params[1:]))
	})
}
