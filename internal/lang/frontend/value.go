package frontend

import (
	"reflect"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// value is a Go value as its scalars, or as its address if it is indirect.
type value struct {
	typ   *gotype.Type
	parts []*graph.Value
	// shared is set if the address is that of storage which others can see;
	// own must copy it before it is kept.
	shared bool
	// load numbers a reference that was loaded from a field; see access.loose.
	load int
	// view is set in a pointer from a cast, which is only ever dereferenced.
	view *view
}

// The parts of strings and slices.
const (
	dataPart = iota
	lengthPart
	capacityPart
)

// lengthOffset is where the length of a string or a slice lies in memory.
const lengthOffset = 4

func (p *program) scalarValue(t *gotype.Type, v *graph.Value) value {
	return value{typ: t, parts: p.scratch.parts.one(v)}
}

func (x value) scalar() *graph.Value { return x.parts[0] }

// as gives x another type of the same layout.
func (x value) as(t *gotype.Type) value {
	x.typ = t
	return x
}

func (f *function) intValue(v *graph.Value) value {
	return f.scalarValue(f.types.Basic(reflect.Int), v)
}
func (f *function) boolValue(v *graph.Value) value {
	return f.scalarValue(f.types.Basic(reflect.Bool), v)
}
func (f *function) intConst(n int64) value { return f.intValue(f.Const(graph.I64, n)) }

func (f *function) boolConst(b bool) value {
	if b {
		return f.boolValue(f.Const(graph.I32, 1))
	}
	return f.zero(f.types.Basic(reflect.Bool))
}

func (f *function) funcID(fn *graph.Func) value {
	return f.scalarValue(f.types.Basic(reflect.Uint32), f.Emit(graph.OpFuncID, graph.I32, graph.Attrs{Callee: fn}))
}

func (f *function) not(v *graph.Value) *graph.Value { return f.OpConst(graph.OpEq, v, 0) }

// widen turns a length into an int.
func (f *function) widen(v *graph.Value) *graph.Value {
	if v.Op == graph.OpConst {
		return f.Const(graph.I64, int64(uint32(v.Imm)))
	}
	return f.Convert(graph.OpZext, graph.I64, v)
}

func (f *function) wrap(v *graph.Value) *graph.Value {
	switch v.Op {
	case graph.OpConst:
		return f.Const(graph.I32, v.Imm)
	case graph.OpZext, graph.OpSext:
		return v.Args[0]
	}
	return f.Convert(graph.OpWrap, graph.I32, v)
}

func (f *function) zero(t *gotype.Type) value {
	l := t.Layout()
	if l.Indirect {
		return f.scalarValue(t, f.allocate(t))
	}
	x := value{typ: t, parts: f.scratch.parts.take(len(l.Parts))}
	for i, p := range l.Parts {
		x.parts[i] = f.Const(p.Type, 0)
	}
	return x
}

// allocate returns the address of a new, zeroed t.
func (f *function) allocate(t *gotype.Type) *graph.Value {
	l := t.Layout()
	switch unit, count := t.RepeatedUnit(); {
	case l.Size == 0:
		return f.Addr(f.readOnly(nil))
	case l.Indirect && count > 1:
		return f.allocateArray(unit, f.Const(graph.I64, count))
	}
	return f.Emit(graph.OpAlloc, graph.Ref, graph.Attrs{Layout: t.HeapLayout()})
}

func (f *function) allocateArray(t *gotype.Type, count *graph.Value) *graph.Value {
	if t.Layout().Size == 0 || count.IsInt(0) {
		return f.Addr(f.readOnly(nil))
	}
	return f.Emit(graph.OpAllocArray, graph.Ref, graph.Attrs{Layout: t.HeapLayout()}, count)
}

// own returns x in a form that later writes do not change.
func (f *function) own(x value) value {
	if !x.shared {
		return x
	}
	fresh := f.allocate(x.typ)
	f.store(place{typ: x.typ, address: fresh}, x)
	return f.scalarValue(x.typ, fresh)
}

// flatten lists the scalars that pass values to or from a function.
func (f *function) flatten(list []value) []*graph.Value {
	count := 0
	for _, x := range list {
		count += len(x.parts)
	}
	flat := f.scratch.parts.take(count)[:0]
	for _, x := range list {
		flat = append(flat, f.own(x).parts...)
	}
	return flat
}

// split is the inverse of flatten.
func (f *function) split(flat []*graph.Value, list []*gotype.Type) []value {
	values := f.scratch.values.take(len(list))
	for i, t := range list {
		values[i] = f.take(&flat, t)
	}
	return values
}

func (f *function) take(flat *[]*graph.Value, t *gotype.Type) value {
	n := len(t.Layout().Parts)
	if t.Layout().Indirect {
		n = 1
	}
	x := value{typ: t, parts: (*flat)[:n:n]}
	*flat = (*flat)[n:]
	return x
}
