package gotype

import (
	"encoding/binary"
	"go/types"
	"maps"
	"reflect"
	"strconv"

	"github.com/runjit/runjit/internal/graph"
)

// Table interns types.
type Table struct {
	module  *graph.Module
	byKey   map[string]*Type
	origins map[*types.Named]int
	basics  [reflect.UnsafePointer + 1]*Type
	classes map[string]uint32
	// plain is the scope of all that is not generic.
	plain *Scope
	// plainNamed has the types that are the same in every scope: those of packages, with no arguments.
	plainNamed map[*types.Named]*Type
	// abandoned counts the types that were made for work that was rolled back.
	abandoned int
	// depth counts the levels of the recursion over a type that is under way.
	depth int
	// Scale multiplies the bound on types.
	Scale int
}

// NewTable returns a table that keeps its heap layouts in module.
func NewTable(module *graph.Module) *Table {
	tt := &Table{Scale: 1, module: module, byKey: map[string]*Type{}, origins: map[*types.Named]int{}, classes: map[string]uint32{}}
	tt.plain, tt.plainNamed = tt.ownScope(nil, nil), map[*types.Named]*Type{}
	return tt
}

// Reserve makes room for so many types.
func (tt *Table) Reserve(count int) {
	tt.byKey, tt.classes = withRoom(tt.byKey, count), withRoom(tt.classes, count)
	tt.plain.known = withRoom(tt.plain.known, count)
}

func withRoom[K comparable, V any](old map[K]V, count int) map[K]V {
	roomy := make(map[K]V, count)
	maps.Copy(roomy, old)
	return roomy
}

// descend starts a level of recursion over a type, which ascend ends. Every such
// recursion counts its levels here, or follows one that did, or is a name's.
func (tt *Table) descend() {
	if tt.depth == maxDepth {
		panic(Refusal("a type is nested too deeply"))
	}
	tt.depth++
}

func (tt *Table) ascend() { tt.depth-- }

func (tt *Table) intern(t Type) *Type {
	key := tt.appendKey(make([]byte, 0, 128), &t, true)
	if known := tt.byKey[string(key)]; known != nil {
		return known
	}
	if len(tt.byKey) >= tt.Scale*maxTypes+tt.abandoned {
		panic(Refusal("the program has too many types"))
	}
	made := new(Type)
	*made = t
	made.id, made.table = len(tt.byKey)+1, tt
	if made.Origin == nil {
		made.under = made
	}
	tt.byKey[string(key)] = made
	return made
}

// appendKey spells out t. Unless it is to be exact, tags are left out at every depth.
func (tt *Table) appendKey(key []byte, t *Type, isExact bool) []byte {
	add := func(parts ...*Type) {
		for _, part := range parts {
			switch {
			case part == nil:
			case isExact:
				key = binary.LittleEndian.AppendUint32(append(key, 'T'), uint32(part.id))
			default:
				key = append(append(key, tt.aliasKey(part)...), ',')
			}
		}
		key = append(key, ';')
	}
	if t.Origin != nil {
		if tt.origins[t.Origin] == 0 {
			tt.origins[t.Origin] = len(tt.origins) + 1
		}
		key = append(strconv.AppendInt(append(key, 'N'), int64(tt.origins[t.Origin]), 10), ';')
		add(t.Args...)
		return key
	}
	key = append(key, byte(t.Basis), byte(t.dir))
	key = append(strconv.AppendBool(strconv.AppendInt(key, t.Length, 10), t.Variadic), ';')
	add(t.Element, t.Key)
	add(t.Params...)
	add(t.Results...)
	for _, member := range t.Fields {
		key = append(strconv.AppendBool(append(append(key, member.ID...), ' '), member.embedded), ' ')
		if isExact && member.tag != "" {
			key = strconv.AppendQuote(key, member.tag)
		}
		add(member.Type)
	}
	for _, m := range t.Methods {
		key = append(append(key, m.id...), ' ')
		add(m.sig)
	}
	return key
}

// Basic returns the predeclared type of a kind.
func (tt *Table) Basic(kind reflect.Kind) *Type {
	if tt.basics[kind] == nil {
		tt.basics[kind] = tt.intern(Type{Basis: kind})
	}
	return tt.basics[kind]
}

// FuncOf returns a function type.
func (tt *Table) FuncOf(params, results []*Type, variadic bool) *Type {
	return tt.intern(Type{Basis: reflect.Func, Params: params, Results: results, Variadic: variadic})
}

// StructOf returns the struct type with these fields.
func (tt *Table) StructOf(fields []Field) *Type {
	return tt.intern(Type{Basis: reflect.Struct, Fields: fields})
}

// Any returns the type any.
func (tt *Table) Any() *Type { return tt.intern(Type{Basis: reflect.Interface}) }

// Pointer returns *t.
func (t *Type) Pointer() *Type {
	if t.pointer == nil {
		t.pointer = t.table.intern(Type{Basis: reflect.Pointer, Element: t})
	}
	return t.pointer
}

// Slice returns []t.
func (t *Type) Slice() *Type {
	if t.slice == nil {
		t.slice = t.table.intern(Type{Basis: reflect.Slice, Element: t})
	}
	return t.slice
}

// Array returns [length]t.
func (t *Type) Array(length int64) *Type {
	return t.table.intern(Type{Basis: reflect.Array, Element: t, Length: length})
}

// Proxy returns the type of a handle to a Go value that has the methods of the interface t.
func (t *Type) Proxy() *Type {
	return t.table.intern(Type{Basis: reflect.UnsafePointer, Element: t.Underlying()})
}
