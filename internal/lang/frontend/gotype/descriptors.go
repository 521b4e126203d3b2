package gotype

import (
	"go/token"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
)

// hostMethods are the methods that the library looks for on any value.
var hostMethods = []string{
	"String", "Error", "GoString", "Format", "Scan", "Unwrap", "IsZero",
	"MarshalJSON", "UnmarshalJSON", "MarshalText", "UnmarshalText",
}

// IsForHost reports whether the library looks for a method of that name on any value.
func (m *Method) IsForHost() bool {
	return m.nameBit&hostNameBits != 0 && slices.Contains(hostMethods, m.Name)
}

var hostNameBits = func() (bits uint64) {
	for _, name := range hostMethods {
		bits |= nameBit(name)
	}
	return bits
}()

// Code supplies the functions that descriptors refer to.
type Code interface {
	// Later puts off some work until the caller's is done.
	Later(work func())
	// MapFuncs returns the functions through which the host uses a map of type t.
	MapFuncs(t *Type) *graph.MapFuncs
	// HostThunk returns the function behind a func value of type t that the host made, or nil if it makes none.
	HostThunk(t *Type) *graph.Func
	// HostMayCall reports whether the host may call m on a t, though no interface names it.
	HostMayCall(t *Type, m *Method) bool
	// NeedsCode reports whether the descriptor of t should have the function of its method m by now.
	NeedsCode(t *Type, m *Method) bool
	// InterfaceEntry returns the function that runs m on the data word of an interface that holds a t.
	InterfaceEntry(t *Type, m *Method) *graph.Func
}

// Descriptors adds to a module the descriptions of types that its host reads.
type Descriptors struct {
	table     *Table
	code      Code
	described []*Type
	// liveMethods holds the IDs of the methods that the host may look for.
	liveMethods map[string]bool
}

// NewDescriptors describes the types of table, in its module.
func NewDescriptors(table *Table, code Code) *Descriptors {
	ds := &Descriptors{table: table, code: code, liveMethods: map[string]bool{}}
	for _, name := range hostMethods {
		ds.liveMethods[name] = true
	}
	return ds
}

// Described lists the types that have an ID, in the order in which they got it.
func (ds *Descriptors) Described() []*Type { return ds.described }

// Of describes t to the host, which makes it a type that an interface may hold.
func (ds *Descriptors) Of(t *Type) *graph.Desc {
	if t.desc != nil {
		return t.desc
	}
	l := t.Layout()
	d := &graph.Desc{
		Rank: len(ds.described) + 1, Kind: t.Kind(), String: t.String(),
		Size: l.Size, Align: l.align, Layout: t.HeapLayout(), Indirect: l.Indirect, Comparable: t.IsComparable(),
	}
	t.desc = d
	ds.described = append(ds.described, t)
	for _, part := range l.Parts {
		d.Scalars = append(d.Scalars, part.Scalar)
	}
	if t.Origin != nil {
		d.Name = d.String
		if pkg := t.Origin.Obj().Pkg(); pkg != nil {
			d.Name, d.PkgPath = strings.TrimPrefix(d.String, pkg.Name()+"."), PackagePath(pkg)
		}
	}
	ds.table.module.AddDesc(d)
	// Later, so that a long chain of types does not make a deep recursion.
	ds.code.Later(func() { ds.describeInside(t) })
	return d
}

// Described returns the descriptor of t, or nil if it has none yet.
func (t *Type) Described() *graph.Desc { return t.desc }

// OfSignature describes a declared function. No value has this type, so it
// needs no ID and no thunk.
func (ds *Descriptors) OfSignature(sig *Type) *graph.Desc {
	return &graph.Desc{
		Kind: sig.Kind(), String: sig.String(), Variadic: sig.Variadic,
		Params: ds.ofEach(sig.Params), Results: ds.ofEach(sig.Results),
	}
}

func (ds *Descriptors) describeInside(t *Type) {
	d, u := t.desc, t.Underlying()
	d.Len, d.Variadic = int(u.Length), u.Variadic
	d.Params, d.Results = ds.ofEach(u.Params), ds.ofEach(u.Results)
	if u.Element != nil {
		d.Elem = ds.Of(u.Element)
	}
	for i, member := range u.Fields {
		d.Fields = append(d.Fields, graph.Field{
			Name: member.Name, Desc: ds.Of(member.Type), Offset: t.Layout().offsets[i],
			Tag: member.tag, Embedded: member.embedded, Exported: token.IsExported(member.Name),
		})
	}
	// No host has a reflect.Type, whose methods would lead to those of every type.
	if !t.IsNamed("reflect", "Type") {
		for _, m := range u.Methods {
			ds.liveMethods[m.id] = true
		}
	}
	ds.listMethods(t)
	switch u.Basis {
	case reflect.Map:
		d.Key = ds.Of(u.Key)
		d.Map = ds.code.MapFuncs(t)
	case reflect.Func:
		d.Thunk = ds.code.HostThunk(t)
	}
}

func (ds *Descriptors) listMethods(t *Type) {
	t.desc.Methods = nil
	t.desc.Revision++
	set := t.MethodSet()
	t.desc.Methods = slices.Grow(t.desc.Methods, len(set))
	for _, m := range set {
		t.desc.Methods = append(t.desc.Methods, graph.Method{Name: m.Name, ID: m.ID})
	}
	mayHaveMethods := t.Origin != nil && !t.IsInterface() || t.Basis == reflect.Struct
	if mayHaveMethods && len(methodTable(t)) > 0 {
		t.desc.Pointer = ds.Of(t.Pointer())
	}
}

func (ds *Descriptors) ofEach(list []*Type) []*graph.Desc {
	var descs []*graph.Desc
	for _, t := range list {
		descs = append(descs, ds.Of(t))
	}
	return descs
}

// FillMethods gives the described types those methods that some interface names.
func (ds *Descriptors) FillMethods() {
	for _, t := range ds.described {
		ds.describeLiveMethods(t)
	}
}

// ForgetMethods drops all that depends on which methods each type has.
func (ds *Descriptors) ForgetMethods() {
	for _, t := range ds.table.byKey {
		t.forgetMethods()
	}
	for _, t := range ds.described {
		ds.code.Later(func() { ds.listMethods(t) })
	}
}

func (ds *Descriptors) describeLiveMethods(t *Type) {
	if len(t.desc.Methods) == 0 {
		return
	}
	entries := t.desc.Methods
	for _, m := range methodTable(t.methodOwner()) {
		if t.lacks(m) {
			continue
		}
		entry := &entries[0]
		entries = entries[1:]
		if entry.Desc == nil && (ds.liveMethods[m.ID] || ds.code.HostMayCall(t, m)) {
			entry.Desc = ds.Of(m.Signature())
		}
		if entry.Desc != nil && entry.Func == nil && !t.IsInterface() && ds.code.NeedsCode(t, m) {
			entry.Func = ds.code.InterfaceEntry(t, m)
		}
	}
}

// Checkpoint returns a function that takes the module back to its present state,
// with all that types know of it. The types themselves stay, and ForgetMethods
// must be called before they are used again.
func (ds *Descriptors) Checkpoint() (rollBack func()) {
	tt, module := ds.table, ds.table.module
	described, liveMethods, count := ds.described, maps.Clone(ds.liveMethods), len(tt.byKey)
	former := map[*Type][]*Method{}
	for _, t := range tt.byKey {
		if len(t.methodTable)+len(t.formerMethods) > 0 {
			former[t] = slices.Concat(t.methodTable, t.formerMethods)
		}
	}
	rollBackModule := module.Checkpoint()
	return func() {
		rollBackModule()
		for _, t := range ds.described[len(described):] {
			t.desc = nil
		}
		ds.described, ds.liveMethods = described, liveMethods
		tt.abandoned += len(tt.byKey) - count
		tt.depth = 0
		for _, t := range tt.byKey {
			t.methodTable, t.formerMethods = nil, former[t]
			if l := t.memory; l != nil && l.heap != nil && l.heap.ID >= len(module.Layouts) {
				l.heap = nil
			}
		}
	}
}
