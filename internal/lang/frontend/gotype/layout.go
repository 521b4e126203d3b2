package gotype

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/runjit/runjit/internal/graph"
)

// Layout says how a type lies in memory and how it splits into scalars.
type Layout struct {
	Size, align uint32
	// NativeSize and nativeAlign are those of a 64-bit Go program, on which
	// the capacities that append gives depend.
	NativeSize, nativeAlign int64
	// NativeRefs is the HasRefs of such a program.
	HasRefs, NativeRefs         bool
	uncomparable, hasInterfaces bool
	// Indirect is set for a type of too many scalars, which then has no parts.
	Indirect bool
	Parts    []Part
	// offsets and FirstPart are indexed by struct field.
	offsets   []uint32
	FirstPart []int
	heap      *graph.Layout
}

// Part is one scalar of a value. Its alias class lacks a field unless it lies
// in a struct or an array; the place that holds the value then supplies one.
type Part struct {
	graph.Scalar
	Alias graph.Alias
}

// The alias classes with fixed numbers. Field classes and type classes are
// numbered after them.
const (
	ElementField = 1
	HeaderClass  = 2
	firstClass   = 3
)

// A reference and a 32-bit word, at offset zero.
var (
	RefScalar  = graph.Scalar{Type: graph.Ref}
	WordScalar = graph.Scalar{Type: graph.I32}
)

var basicScalars = map[reflect.Kind][]graph.Scalar{
	reflect.Bool:       {{Type: graph.I32, Width: graph.U8}},
	reflect.Int8:       {{Type: graph.I32, Width: graph.S8}},
	reflect.Uint8:      {{Type: graph.I32, Width: graph.U8}},
	reflect.Int16:      {{Type: graph.I32, Width: graph.S16}},
	reflect.Uint16:     {{Type: graph.I32, Width: graph.U16}},
	reflect.Int32:      {WordScalar},
	reflect.Uint32:     {WordScalar},
	reflect.Int:        {{Type: graph.I64}},
	reflect.Int64:      {{Type: graph.I64}},
	reflect.Uint:       {{Type: graph.I64}},
	reflect.Uint64:     {{Type: graph.I64}},
	reflect.Uintptr:    {{Type: graph.I64}},
	reflect.Float32:    {{Type: graph.F32}},
	reflect.Float64:    {{Type: graph.F64}},
	reflect.Complex64:  {{Type: graph.F32}, {Offset: 4, Type: graph.F32}},
	reflect.Complex128: {{Type: graph.F64}, {Offset: 8, Type: graph.F64}},
	reflect.String:     {RefScalar, {Offset: 4, Type: graph.I32}},
	reflect.Slice:      {RefScalar, {Offset: 4, Type: graph.I32}, {Offset: 8, Type: graph.I32}},
	reflect.Interface:  {WordScalar, {Offset: 4, Type: graph.Ref}},
}

// Layout lays t out at the first call.
func (t *Type) Layout() *Layout {
	if t.memory == nil {
		t.memory = t.layOut()
	}
	return t.memory
}

func (t *Type) layOut() *Layout {
	tt, u := t.table, t.Underlying()
	if u.memory == nil {
		tt.descend()
		switch u.Basis {
		case reflect.Struct:
			u.memory = structLayout(u)
		case reflect.Array:
			u.memory = tt.arrayLayout(u)
		default:
			u.memory = tt.leafLayout(u)
		}
		tt.ascend()
		if len(u.memory.Parts) > graph.MaxScalars || u.memory.Indirect {
			u.memory.Indirect, u.memory.Parts = true, nil
		}
	}
	return u.memory
}

func (tt *Table) leafLayout(u *Type) *Layout {
	scalars := basicScalars[u.Basis]
	if scalars == nil {
		scalars = []graph.Scalar{RefScalar}
	}
	l, key := &Layout{}, tt.aliasKey(u)
	l.uncomparable = u.Basis == reflect.Slice || u.Basis == reflect.Map || u.Basis == reflect.Func
	l.hasInterfaces = u.Basis == reflect.Interface
	for i, s := range scalars {
		l.align = s.Width.Size(s.Type)
		l.Size += l.align
		l.HasRefs = l.HasRefs || s.Type == graph.Ref
		l.Parts = append(l.Parts, Part{s, graph.Alias{Type: tt.class(key + "/" + strconv.Itoa(i))}})
	}
	l.NativeSize, l.nativeAlign = int64(l.Size), int64(l.align)
	if l.HasRefs {
		l.NativeSize, l.nativeAlign, l.NativeRefs = 8*int64(len(scalars)), 8, true
	}
	return l
}

func (tt *Table) arrayLayout(u *Type) *Layout {
	elem := u.Element.Layout()
	if elem.Size > 0 && u.Length > maxTypeSize/int64(elem.Size) || u.Length > maxLength {
		panic(Refusal("type " + u.String() + " is too large"))
	}
	l := &Layout{
		Size: elem.Size * uint32(u.Length), align: elem.align,
		NativeSize: elem.NativeSize * u.Length, nativeAlign: elem.nativeAlign, NativeRefs: elem.NativeRefs && u.Length > 0,
		HasRefs: elem.HasRefs && u.Length > 0, uncomparable: elem.uncomparable, hasInterfaces: elem.hasInterfaces,
	}
	for i := uint32(0); i < l.Size && len(l.Parts) <= graph.MaxScalars && !l.Indirect; i += elem.Size {
		l.embed(elem, i, ElementField)
	}
	return l
}

func structLayout(u *Type) *Layout {
	l := &Layout{align: 1, nativeAlign: 1}
	l.offsets, l.FirstPart = make([]uint32, len(u.Fields)), make([]int, len(u.Fields))
	var size int64
	for i, member := range u.Fields {
		inner := member.Type.Layout()
		size, l.NativeSize = roundUp(size, int64(inner.align)), roundUp(l.NativeSize, inner.nativeAlign)
		l.offsets[i], l.FirstPart[i] = uint32(size), len(l.Parts)
		l.embed(inner, uint32(size), u.MemberClass(i))
		size, l.NativeSize = size+int64(inner.Size), l.NativeSize+inner.NativeSize
		l.align, l.nativeAlign = max(l.align, inner.align), max(l.nativeAlign, inner.nativeAlign)
		l.HasRefs, l.NativeRefs = l.HasRefs || inner.HasRefs, l.NativeRefs || inner.NativeRefs
		l.uncomparable = l.uncomparable || inner.uncomparable
		l.hasInterfaces = l.hasInterfaces || inner.hasInterfaces
		// The address of a last, empty field must still be inside the struct.
		if i == len(u.Fields)-1 && inner.Size == 0 && size > 0 {
			size, l.NativeSize = size+1, l.NativeSize+1
		}
	}
	if size > maxTypeSize {
		panic(Refusal("a struct type is too large"))
	}
	l.Size, l.NativeSize = uint32(roundUp(size, int64(l.align))), roundUp(l.NativeSize, l.nativeAlign)
	if u.IsHostStruct() {
		// Its handle's tag describes the host's own struct.
		_, _ = fmt.Sscan(u.Fields[0].tag, &l.NativeSize, &l.nativeAlign, &l.NativeRefs)
	}
	return l
}

// embed adds the parts of a field or an element.
func (l *Layout) embed(inner *Layout, offset, class uint32) {
	l.Indirect = l.Indirect || inner.Indirect
	for _, p := range inner.Parts {
		l.Parts = append(l.Parts, p.Within(offset, class))
	}
}

// Within gives p as a part of something larger, at this offset and with this field class.
func (p Part) Within(offset, class uint32) Part {
	p.Offset += offset
	if p.Alias.Field == 0 {
		p.Alias.Field = class
	}
	return p
}

func roundUp(n, multiple int64) int64 { return (n + multiple - 1) / multiple * multiple }

// AliasKey is the same for any two types to which one pointer can point.
func (t *Type) AliasKey() string { return t.table.aliasKey(t.Underlying()) }

// aliasKey is the same for any two unnamed types to which one pointer can
// point: conversions ignore tags at every depth.
func (tt *Table) aliasKey(u *Type) string {
	if u.aliasKey == "" {
		tt.descend()
		defer tt.ascend()
		u.aliasKey = strconv.Itoa(int(tt.class(string(tt.appendKey(nil, u, false)))))
	}
	return u.aliasKey
}

func (tt *Table) fieldClass(structKey string, index int) uint32 {
	return tt.class(structKey + "." + strconv.Itoa(index))
}

func (tt *Table) class(key string) uint32 {
	number := tt.classes[key]
	if number == 0 {
		number = firstClass + uint32(len(tt.classes))
		tt.classes[key] = number
	}
	return number
}

// variablePrefix starts the key of a variable's class, and of no other.
const variablePrefix = 'v'

// NewClass returns a field class for one variable.
func (tt *Table) NewClass() uint32 {
	return tt.class(string(variablePrefix) + strconv.Itoa(len(tt.classes)))
}

// BulkAlias is the class of a copy of whole values of t.
func (t *Type) BulkAlias() graph.Alias {
	for t.Kind() == reflect.Array {
		t = t.Elem()
	}
	parts := t.Layout().Parts
	if len(parts) == 0 {
		return graph.Alias{}
	}
	for _, p := range parts {
		if p.Alias.Type != parts[0].Alias.Type {
			return graph.Alias{}
		}
	}
	return graph.Alias{Type: parts[0].Alias.Type}
}

// MachineTypes lists the scalars that values of these types take in a call.
func MachineTypes(list ...*Type) []graph.Type {
	var flat []graph.Type
	for _, t := range list {
		l := t.Layout()
		if l.Indirect {
			flat = append(flat, graph.Ref)
		}
		for _, p := range l.Parts {
			flat = append(flat, p.Type)
		}
	}
	return flat
}

// HeapLayout describes t to the collector.
func (t *Type) HeapLayout() *graph.Layout {
	l := t.Layout()
	if l.heap == nil {
		var refs []byte
		if l.HasRefs {
			refs = make([]byte, l.Size/32+1)
			markRefs(refs, t, 0)
		}
		l.heap = t.table.module.Layout(l.Size, refs)
	}
	return l.heap
}

func markRefs(refs []byte, t *Type, offset uint32) {
	switch l := t.Layout(); {
	case !l.HasRefs:
	case !l.Indirect:
		for _, p := range l.Parts {
			if p.Type == graph.Ref {
				word := (offset + p.Offset) / 4
				refs[word/8] |= 1 << (word % 8)
			}
		}
	case t.Kind() == reflect.Array:
		for at := uint32(0); at < l.Size; at += t.Elem().Layout().Size {
			markRefs(refs, t.Elem(), offset+at)
		}
	default:
		for i, member := range t.Underlying().Fields {
			markRefs(refs, member.Type, offset+l.offsets[i])
		}
	}
}

// RepeatedUnit returns the type that, repeated count times, makes up t, so
// that a long array needs no long map of references.
func (t *Type) RepeatedUnit() (unit *Type, count int64) {
	for count = 1; t.Kind() == reflect.Array; t = t.Elem() {
		count *= t.Underlying().Length
	}
	return t, count
}

// MachineType is that of the first scalar of t.
func (t *Type) MachineType() graph.Type { return t.Layout().Parts[0].Type }

// MemberOffset is where a field of a struct or an element of an array starts.
func (t *Type) MemberOffset(index int) uint32 {
	if t.Kind() == reflect.Struct {
		return t.Layout().offsets[index]
	}
	return uint32(index) * t.Elem().Layout().Size
}

// MemberClass is the field class of the scalars of a field or an element.
func (t *Type) MemberClass(index int) uint32 {
	u := t.Underlying()
	if u.Basis != reflect.Struct {
		return ElementField
	}
	if u.fieldClasses == nil {
		u.fieldClasses = make([]uint32, len(u.Fields))
	}
	if u.fieldClasses[index] == 0 {
		u.fieldClasses[index] = t.table.fieldClass(t.table.aliasKey(u), index)
	}
	return u.fieldClasses[index]
}

// ClosureSignature is the machine signature behind a value of func type t. Its lists are shared.
func (t *Type) ClosureSignature() graph.Signature { return *t.SharedClosureSignature() }

// SharedClosureSignature is ClosureSignature for those that keep a pointer, and change nothing.
func (t *Type) SharedClosureSignature() *graph.Signature {
	u := t.Underlying()
	if u.closure == nil {
		u.closure = &graph.Signature{Params: slices.Clip(slices.Insert(MachineTypes(u.Params...), 0, graph.Ref)), Results: slices.Clip(MachineTypes(u.Results...))}
	}
	return u.closure
}
