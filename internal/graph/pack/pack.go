// Package pack writes a module of IR, and data that refers to it, as bytes that the
// same build of runjit can read back. It is for the cache, and is not a format: it
// follows the declarations of the types, unexported fields included.
//
// It trusts what it reads, so the bytes must be checked before they get here.
package pack

import (
	"fmt"
	"reflect"
	"slices"
	"unsafe"

	"github.com/runjit/runjit/internal/graph"
)

// image is a module without its bodies, and those in a form of their own.
type image struct {
	module *graph.Module
	bodies [][]byte // by ID
	names  *names
}

// Module packs a module in variable form.
func Module(m *graph.Module) (data []byte, err error) {
	defer catch(&err)
	// Bodies that are packed already stay as they are, if the rest go on with their names.
	var shared *names
	for _, f := range m.Funcs[1:] {
		if packed, ok := f.Recipe.(*packedBody); ok {
			shared = packed.names
		}
	}
	w := newBodyWriter(shared.clone())
	whole := image{module: m, bodies: make([][]byte, len(m.Funcs)), names: w.names}
	for _, f := range m.Funcs[1:] {
		if packed, ok := f.Recipe.(*packedBody); ok && packed.names == shared {
			whole.bodies[f.ID] = packed.data
		} else {
			whole.bodies[f.ID] = w.body(f.Body())
		}
	}
	pieces, err := value(nil, &whole, 2*len(m.Funcs)+2*len(m.Descs)+len(m.Globals))
	return slices.Concat(pieces...), err
}

// OpenModule is the converse of Module. It unpacks each body when that is first
// needed. The module refers to data, which must not change.
func OpenModule(data []byte) (*graph.Module, error) {
	var whole image
	if err := OpenValue(nil, data, &whole); err != nil {
		return nil, err
	}
	recipes := make([]packedBody, len(whole.bodies))
	for _, f := range whole.module.Funcs[1:] {
		recipes[f.ID] = packedBody{whole.bodies[f.ID], whole.names}
		f.Recipe = &recipes[f.ID]
	}
	return whole.module, nil
}

// Value packs all that *v leads to, but for m and its parts, which it only names.
// M may be nil. A field with the tag pack:"-" is left out. A func, a channel or an
// interface that is not nil is an error.
func Value[T any](m *graph.Module, v *T) ([]byte, error) {
	pieces, err := Pieces(m, v)
	return slices.Concat(pieces...), err
}

// Pieces is Value, in pieces that go end to end. They may refer to long runs of bytes in *v.
func Pieces[T any](m *graph.Module, v *T) ([][]byte, error) { return value(m, v, 0) }

// value is Pieces with a guess at how many strings and pointers v leads to.
func value[T any](m *graph.Module, v *T, size int) (pieces [][]byte, err error) {
	defer catch(&err)
	w := &writer{strings: make(map[string]int, size), pointers: make(map[pointer]int, size)}
	eachPart(m, func(p pointer) { w.pointers[p] = len(w.pointers) })
	codecOf(reflect.TypeFor[T]()).write(w, unsafe.Pointer(v))
	return w.written(), nil
}

// OpenValue is the converse of Value. What it makes refers to data, which must not change.
func OpenValue[T any](m *graph.Module, data []byte, v *T) (err error) {
	defer catch(&err)
	r := &reader{data: data}
	eachPart(m, func(p pointer) { r.pointers = append(r.pointers, p.address) })
	codecOf(reflect.TypeFor[T]()).read(r, unsafe.Pointer(v))
	return nil
}

func eachPart(m *graph.Module, visit func(pointer)) {
	if m == nil {
		return
	}
	visitAll([]*graph.Module{m}, visit)
	visitAll(m.Funcs, visit)
	visitAll(m.Externs, visit)
	visitAll(m.Globals, visit)
	visitAll(m.Layouts, visit)
	visitAll(m.Descs, visit)
}

func visitAll[T any](parts []*T, visit func(pointer)) {
	c := codecOf(reflect.TypeFor[T]())
	for _, part := range parts {
		if part != nil {
			visit(pointer{c, unsafe.Pointer(part)})
		}
	}
}

func catch(err *error) {
	if fault := recover(); fault != nil {
		*err = fmt.Errorf("pack: %v", fault)
	}
}
