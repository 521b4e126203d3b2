package graph

import (
	"encoding/binary"
	"reflect"
)

// MaxScalars is the most scalars into which a value is split.
const MaxScalars = 12

// Desc describes a Go type to the host.
//
// In memory, int, uint and uintptr take eight bytes, and:
//
//	pointer, map, chan  Ref
//	func                Ref to a closure, whose first I32 is a function ID;
//	                    that function takes the closure before its arguments
//	string              Ref, I32 length
//	slice               Ref, I32 length, I32 capacity; nil if the Ref is
//	interface           I32 Desc.ID, Ref data: the value itself if Direct,
//	                    else the address of a copy that nothing changes
//
// In a call, a value is its Scalars in order. If it is Indirect it is one Ref
// instead, to a fresh copy that the receiver owns.
type Desc struct {
	ID int // indexes Module.Descs, unless the type is Made
	// Rank is the ID that it would have had with no ledger, unless it is Made.
	Rank int
	Kind reflect.Kind
	// String is the type as %T prints it.
	String string
	// Name and PkgPath are empty unless the type is named.
	Name, PkgPath string

	Size, Align uint32
	Layout      *Layout
	Scalars     []Scalar
	Indirect    bool
	Comparable  bool

	Elem, Key *Desc
	Len       int
	Fields    []Field

	Params, Results []*Desc
	Variadic        bool
	// Thunk is set for a func type. A closure {I32 Thunk.ID, Ref handle} makes
	// a host function a script value: it calls the extern ThunkExtern, whose
	// Desc is this one, with the handle before the arguments.
	Thunk *Func

	// Methods is the method set, sorted by name.
	Methods []Method
	// Revision changes whenever Methods may have, as in a REPL. Whoever keeps
	// what it has found there must compare it.
	Revision int
	// Pointer describes a pointer to this type. It is set if that
	// pointer has methods.
	Pointer *Desc
	Map     *MapFuncs

	// Confined is set if no whole value of this type can leave the script, and
	// Unchanged for such a pointer if the script writes nothing that it leads to.
	Confined, Unchanged bool
	// Shareable is set if the script has the barriers to hold one inside a host's object.
	Shareable bool
	// Made is set if an instance made the type while it ran. It then has no Layout,
	// Scalars or Thunk, and its MapFuncs take its ID after their arguments.
	Made *Made
}

// Made is what only the descriptor of a type that an instance made has.
type Made struct {
	// Direct is also set for a struct that is nothing but an embedded reference.
	Direct, HasRefs bool
}

// The ID of a made type has a serial number, from one, above its lowest RowBits.
// Those are the ID of the module's type whose methods it has, or zero.
const (
	RowBits = 17
	RowMask = 1<<RowBits - 1
)

// The helpers that are the MapFuncs of every made type.
const (
	MakeMap    = "reflect.makeForHost"
	PutInMap   = "reflect.putForHost"
	MapEntries = "reflect.entriesForHost"
)

// ThunkExtern names the externs that Desc.Thunk calls.
const ThunkExtern = "runtime.callHost"

// ProxyExtern names the externs behind the methods of a proxy: a type of kind
// UnsafePointer whose Elem is an interface, and whose values are handles to Go
// values. They take the handle and the method's index before its arguments.
const ProxyExtern = "runtime.callMethod"

// FollowContext is the helper that ties a context of the host's to a script's.
const FollowContext = "context.follow"

// Scalar is one machine value inside a Go value.
type Scalar struct {
	Offset uint32
	Type   Type
	Width  Width
}

// Field is a field of a struct.
type Field struct {
	Name     string
	Desc     *Desc
	Offset   uint32
	Tag      string
	Embedded bool
	Exported bool
	// Unused is set, in a Confined struct, if the script never selects the field.
	Unused bool
}

// IsHandleField reports whether an unsafe.Pointer field is the handle that starts a
// struct of the host's. Its tag, which starts with the size of that, tells it from a script's.
func IsHandleField(name, tag string) bool {
	return name == "handle" && tag != "" && '0' <= tag[0] && tag[0] <= '9'
}

// Method is a method of a type.
type Method struct {
	// ID is the name, with its package if it is not exported.
	Name, ID string
	// Desc is the func type, without the receiver.
	Desc *Desc
	// Func takes an interface's data word before the arguments. It and Desc are
	// nil for a method that no interface of the program names, and Func is nil
	// in an interface type.
	Func *Func
}

// MapFuncs work on maps of one type.
type MapFuncs struct {
	Make    *Func // func(hint int) map[K]V
	Put     *Func // func(m map[K]V, key *K, value *V)
	Entries *Func // func(m map[K]V) ([]K, []V)
	Delete  *Func // func(m map[K]V, key *K); nil unless the type crosses to the host
	// Shared is set if a map of this type may be the host's.
	Shared bool

	// A map is a Header, which leads to an array of Groups of slots and their tags.
	Header, Group                     *Layout
	SlotSize, ValueOffset, TagsOffset uint32
}

// Direct reports whether an interface holds a value of this type as it is.
func (d *Desc) Direct() bool {
	switch d.Kind {
	case reflect.Pointer, reflect.Map, reflect.Chan, reflect.Func, reflect.UnsafePointer:
		return true
	}
	return d.Made != nil && d.Made.Direct
}

// Slots is the number of scalars that a value of this type takes in a call.
func (d *Desc) Slots() int {
	if d.Indirect {
		return 1
	}
	return len(d.Scalars)
}

// Method finds a method by name, or returns nil.
func (d *Desc) Method(name string) *Method {
	for i := range d.Methods {
		if d.Methods[i].Name == name {
			return &d.Methods[i]
		}
	}
	return nil
}

// Unpack writes the value at addr as it is passed in a call, which then owns it.
func (d *Desc) Unpack(memory []byte, addr uint32, slots []uint64) {
	if d.Indirect {
		slots[0] = uint64(addr)
	}
	for i, s := range d.Scalars {
		switch at := memory[addr+s.Offset:]; {
		case s.Width == S8:
			slots[i] = uint64(uint32(int8(at[0])))
		case s.Width == U8:
			slots[i] = uint64(at[0])
		case s.Width == S16:
			slots[i] = uint64(uint32(int16(binary.LittleEndian.Uint16(at))))
		case s.Width == U16:
			slots[i] = uint64(binary.LittleEndian.Uint16(at))
		case s.Width.Size(s.Type) == 4:
			slots[i] = uint64(binary.LittleEndian.Uint32(at))
		default:
			slots[i] = binary.LittleEndian.Uint64(at)
		}
	}
}

// Pack is the converse of Unpack, for a type that is not Indirect.
func (d *Desc) Pack(slots []uint64, memory []byte, addr uint32) {
	for i, s := range d.Scalars {
		var word [8]byte
		binary.LittleEndian.PutUint64(word[:], slots[i])
		copy(memory[addr+s.Offset:], word[:s.Width.Size(s.Type)])
	}
}
