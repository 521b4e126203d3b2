package frontend

import (
	"reflect"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// place is where a value is kept: in memory, in variables of the IR, or, for
// an operand that is not addressable, in its scalars.
type place struct {
	typ *gotype.Type

	address *graph.Value
	offset  uint32
	// class is the field class of scalars that lie in no struct or array.
	class uint32
	// private is set if the memory holds a copy that nothing else refers to.
	private bool
	// captured is set if the memory is a closure's.
	captured bool
	site     site
	// field is the struct's field that the place is, and via the one whose reference leads to it.
	field, via site
	// object is the host's object of which the place is a part, if it is in one.
	object *place
	// entryOf is the map of which the place is an element that is being assigned.
	entryOf *value

	// view is set, and address is not, if the place is seen through a cast.
	view *view
	// pointeeView is the view of the pointer that the place holds.
	pointeeView *view

	vars  []int
	parts []*graph.Value
}

// locate gives the offset and the class of a part of the value at p.
func (p *place) locate(x gotype.Part) gotype.Part {
	x = x.Within(p.offset, p.class)
	if p.captured {
		x.Alias = graph.WriteOnce
	}
	return x
}

func (f *function) placeOfValue(x value) place {
	if x.typ.Layout().Indirect {
		return place{typ: x.typ, address: x.scalar(), private: !x.shared}
	}
	return place{typ: x.typ, parts: x.parts, pointeeView: x.view}
}

// temporary makes a place for values of t.
func (f *function) temporary(t *gotype.Type) place {
	l := t.Layout()
	if l.Indirect {
		return place{typ: t, address: f.allocate(t), private: true}
	}
	p := place{typ: t, vars: f.scratch.numbers.take(len(l.Parts))}
	for i, part := range l.Parts {
		p.vars[i] = f.ir.NewVar(part.Type)
	}
	return p
}

// spill puts x in new memory.
func (f *function) spill(x value) place { return f.spillAs(x, 0) }

func (f *function) spillAs(x value, class uint32) place {
	if x.typ.Layout().Indirect {
		return place{typ: x.typ, address: f.own(x).scalar()}
	}
	p := place{typ: x.typ, address: f.allocate(x.typ), class: class}
	f.storeFresh(p, x)
	return p
}

// inMemory returns p, or a copy of it that has an address.
func (f *function) inMemory(p place) place {
	if p.address != nil {
		return p
	}
	return f.spill(f.load(p))
}

func (f *function) addressOf(p place) *graph.Value {
	p = f.inMemory(p)
	return f.Offset(p.address, p.offset)
}

func (f *function) load(p place) value {
	l := p.typ.Layout()
	x := value{typ: p.typ, parts: p.parts, view: p.pointeeView}
	if f.sharing != nil {
		f.guardPlace("pull", p, 0)
	}
	if f.access != nil && isReference(p.typ) {
		x.load = f.access.loaded(p.field)
	}
	switch {
	case p.view != nil:
		x.parts = f.loadThrough(p)
	case l.Indirect:
		x.parts, x.shared = f.scratch.parts.one(f.addressOf(p)), !p.private
	case p.address != nil:
		x.parts = f.scratch.parts.take(len(l.Parts))
		for i, part := range l.Parts {
			part = p.locate(part)
			x.parts[i] = f.Load(p.address, part.Scalar, part.Alias)
		}
	case len(p.vars) > 0:
		x.parts = f.scratch.parts.take(len(p.vars))
		for i, variable := range p.vars {
			x.parts[i] = f.Get(variable)
		}
	}
	return x
}

func (f *function) store(p place, x value) {
	f.write(&p, x, false)
	f.access.write(p.site)
	f.access.write(p.via)
	if f.sharing != nil {
		f.guardPlace("push", p, 0)
	}
	if p.entryOf != nil {
		f.commitEntry(p)
	}
}

// storeFresh stores into memory that is still zero.
func (f *function) storeFresh(p place, x value) { f.write(&p, x, true) }

func (f *function) write(p *place, x value, fresh bool) {
	switch l := p.typ.Layout(); {
	case p.view != nil:
		f.storeThrough(*p, x)
	case l.Indirect:
		f.move(f.addressOf(*p), x.scalar(), p.typ, f.Const(graph.I32, int64(l.Size)))
	case p.address != nil:
		for i, part := range l.Parts {
			if v := x.parts[i]; !fresh || v.Op != graph.OpConst || v.Imm != 0 {
				part = p.locate(part)
				f.Store(p.address, part.Scalar, part.Alias, v)
			}
		}
	case len(p.parts) > 0:
		panic("a plain value is assigned to")
	default:
		for i, variable := range p.vars {
			f.Set(variable, x.parts[i])
		}
	}
}

// move copies bytes that hold values of t.
func (f *function) move(to, from *graph.Value, t *gotype.Type, bytes *graph.Value) {
	f.Emit(graph.OpCopy, graph.Void, graph.Attrs{Alias: t.BulkAlias()}, to, from, bytes)
}

// deref is the place that a pointer points at. The prelude tests for nil itself.
func (f *function) deref(pointer value) place {
	if f.pkg != f.runtime {
		f.checkNil(pointer.scalar())
	}
	if pointer.view != nil {
		return place{typ: pointer.typ.Elem(), view: &view{pointer.scalar(), pointer.view.pairs, pointer.view.isTranslated}}
	}
	return place{typ: pointer.typ.Elem(), address: pointer.scalar(), site: pointeeSite(pointer.typ.Elem()), via: f.access.lookAt(pointer)}
}

// throughPointer dereferences p if it holds a pointer.
func (f *function) throughPointer(p place) place {
	if p.typ.IsPointer() {
		return f.deref(f.load(p))
	}
	return p
}

// member is a field of a struct, or an element at a constant index.
func (f *function) member(whole place, index int) place {
	p, u := whole, whole.typ.Underlying()
	p.class = u.MemberClass(index)
	var first int
	if u.Basis == reflect.Struct {
		p.typ = u.Fields[index].Type
		first = u.Layout().FirstPart[index]
		f.selectField(&p, &whole)
	} else {
		p.typ = u.Element
		first = index * len(p.typ.Layout().Parts)
	}
	last := first + len(p.typ.Layout().Parts)
	switch {
	case p.view != nil:
		p.view = &view{p.view.address, p.view.pairs[first:last], p.view.isTranslated}
	case p.address != nil:
		p.offset += u.MemberOffset(index)
	case len(p.vars) > 0:
		p.vars = p.vars[first:last:last]
	default:
		p.parts = p.parts[first:last:last]
	}
	return p
}

// selectField notes that p is a field of whole.
func (f *function) selectField(p, whole *place) {
	field := site{class: p.class}
	f.access.name(field)
	p.field, p.via = field, site{}
	if whole.site == (site{}) {
		return
	}
	p.site = field
	if f.sharing != nil && whole.object == nil && f.sharing.objects[whole.typ.AliasKey()] {
		p.object = new(*whole)
	}
}

// followFields walks a path of fields, through any pointers on the way.
func (f *function) followFields(p place, path []int) place {
	for _, index := range path {
		p = f.member(f.throughPointer(p), index)
	}
	return p
}

// element is the place of base[index], which is known to be in range.
func (f *function) element(base, index *graph.Value, t *gotype.Type) place {
	size := t.Layout().Size
	if size > 0 && !index.IsInt(0) {
		base = f.Index(base, index, size)
	}
	return place{typ: t, address: base, class: gotype.ElementField}
}

// elementOf is element for a string or a slice of type t.
func (f *function) elementOf(t *gotype.Type, base, index *graph.Value) place {
	p := f.element(base, index, t.Indexed())
	if !t.IsString() {
		p.site = elementSite(p.typ)
	}
	return p
}
