// Package gotype holds Go's types as the front end sees them: instantiated and
// interned, each with its layout in memory, its methods, its name and the
// descriptor through which a host reads it. It emits no code.
//
// A type that is past a limit is reported by a panic with a Refusal.
package gotype

import (
	"go/types"
	"math"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// Limits on what a program's types may expand to.
const (
	maxTypes    = 100_000
	maxDepth    = 10_000
	maxTypeName = 64 << 10
	maxTypeSize = 1<<31 - 1
	maxLength   = math.MaxUint32
)

// Refusal is the panic by which the front end gives up on a program.
type Refusal string

// Type is a type with no type parameter left in it. Types are interned, so
// identical types are equal pointers.
type Type struct {
	id    int
	table *Table

	// A named type has an origin, and finds its underlying type when asked.
	Origin *types.Named
	Args   []*Type
	scope  *Scope
	under  *Type

	// The rest describes an unnamed type. Basis is its kind.
	Basis    reflect.Kind
	Element  *Type
	Key      *Type
	Length   int64
	dir      types.ChanDir
	Fields   []Field
	Params   []*Type
	Results  []*Type
	Variadic bool
	Methods  []InterfaceMethod

	aliasKey       string
	pointer, slice *Type
	closure        *graph.Signature
	fieldClasses   []uint32
	memory         *Layout
	methodTable    []*Method
	// methodNames has the nameBit of each in that table.
	methodNames uint64
	// formerMethods were in the table before ForgetMethods, the latest first.
	formerMethods []*Method
	desc          *graph.Desc
}

// Field is a field of a struct.
type Field struct {
	Name     string
	ID       string // the name, with its package if it is not exported
	Pkg      *types.Package
	Type     *Type
	tag      string
	embedded bool
}

// InterfaceMethod is a method that an interface asks for.
type InterfaceMethod struct {
	name, id string
	pkg      *types.Package
	sig      *Type
}

// Underlying returns the unnamed type behind t.
func (t *Type) Underlying() *Type {
	if t.under == nil {
		t.resolve()
	}
	return t.under
}

func (t *Type) resolve() { t.under = t.scope.Resolve(t.Origin.Underlying()) }

// Kind is that of the underlying type.
func (t *Type) Kind() reflect.Kind { return t.Underlying().Basis }

// Elem is what a pointer points at, or the element of an array, slice, map or channel.
func (t *Type) Elem() *Type { return t.Underlying().Element }

// Dir is the direction of a channel.
func (t *Type) Dir() types.ChanDir { return t.Underlying().dir }

// IsSigned reports whether t is a signed integer type.
func (t *Type) IsSigned() bool { return t.Kind() >= reflect.Int && t.Kind() <= reflect.Int64 }

// IsUnsigned reports whether t is an unsigned integer type.
func (t *Type) IsUnsigned() bool { return t.Kind() >= reflect.Uint && t.Kind() <= reflect.Uintptr }

// IsInteger reports whether t is an integer type.
func (t *Type) IsInteger() bool { return t.IsSigned() || t.IsUnsigned() }

// IsFloat reports whether t is a floating-point type.
func (t *Type) IsFloat() bool { return t.Kind() == reflect.Float32 || t.Kind() == reflect.Float64 }

// IsComplex reports whether t is a complex type.
func (t *Type) IsComplex() bool {
	return t.Kind() == reflect.Complex64 || t.Kind() == reflect.Complex128
}

// IsString reports whether t is a string type.
func (t *Type) IsString() bool { return t.Kind() == reflect.String }

// IsInterface reports whether t is an interface type.
func (t *Type) IsInterface() bool { return t.Kind() == reflect.Interface }

// IsPointer reports whether t is a pointer type.
func (t *Type) IsPointer() bool { return t.Kind() == reflect.Pointer }

// IsDirect reports whether a value of t is one reference.
func (t *Type) IsDirect() bool { return (&graph.Desc{Kind: t.Kind()}).Direct() }

// ElemTypes lists the key, if any, and the element of a map, slice or channel.
func (t *Type) ElemTypes() []*Type {
	if u := t.Underlying(); u.Key != nil {
		return []*Type{u.Key, u.Element}
	}
	return []*Type{t.Elem()}
}

// Indexed is the type of an element of a string or a slice.
func (t *Type) Indexed() *Type {
	if t.IsString() {
		return t.table.Basic(reflect.Uint8)
	}
	return t.Elem()
}

// ArgumentType is the type that argument i of a call to a t takes.
func (t *Type) ArgumentType(i int, spread bool) *Type {
	u := t.Underlying()
	if last := len(u.Params) - 1; u.Variadic && i >= last && !spread {
		return u.Params[last].Element
	}
	return u.Params[i]
}

// IsBlankField reports whether t is a struct whose field at index is named _.
func (t *Type) IsBlankField(index int) bool {
	return t.Kind() == reflect.Struct && t.Underlying().Fields[index].Name == "_"
}

// IsComparable reports whether values of t can be operands of ==.
func (t *Type) IsComparable() bool { return !t.Layout().uncomparable }

// HasInterfaces reports whether t is an interface, or holds one by value.
func (t *Type) HasInterfaces() bool { return t.Layout().hasInterfaces }

// IsProxy reports whether t is a result of Proxy.
func (t *Type) IsProxy() bool { return t.Basis == reflect.UnsafePointer && t.Element != nil }

// IsHostStruct reports whether t is a struct of the host's, whose first field is a handle.
func (t *Type) IsHostStruct() bool {
	fields := t.Underlying().Fields
	return len(fields) > 0 && fields[0].Type.Basis == reflect.UnsafePointer && graph.IsHandleField(fields[0].Name, fields[0].tag)
}

// IsNamed reports whether t is the type of that name in the package with that path.
func (t *Type) IsNamed(path, name string) bool {
	return t.Origin != nil && t.Origin.Obj().Name() == name && t.Origin.Obj().Pkg() != nil && t.Origin.Obj().Pkg().Path() == path
}

// FieldType returns the type of a field that the struct t is known to have.
func (t *Type) FieldType(name string) *Type {
	fields := t.Underlying().Fields
	return fields[slices.IndexFunc(fields, func(member Field) bool { return member.Name == name })].Type
}
