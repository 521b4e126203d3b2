package gotype

import (
	"go/types"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Method is a method that a type has, maybe through embedded fields.
type Method struct {
	Name, ID string
	Pkg      *types.Package
	// Path leads through embedded fields to owner, which declares the method.
	Path  []int
	Owner *Type
	// Decl is nil if owner is an interface; sig is set only then.
	Decl *types.Func
	sig  *Type
	// ByPointer is set for a pointer receiver, and needsAddress if no
	// embedded pointer on the path supplies it.
	ByPointer, NeedsAddress bool
	nameBit                 uint64
}

// embedding is a type reached through embedded fields.
type embedding struct {
	typ            *Type
	path           []int
	throughPointer bool
}

// methodTable lists the methods of an addressable t, by name.
func methodTable(t *Type) []*Method {
	if t.methodTable != nil {
		return t.methodTable
	}
	t.methodTable = []*Method{}
	if t.Origin == nil && t.Basis != reflect.Struct && t.Basis != reflect.Interface {
		return t.methodTable
	}
	if !slices.ContainsFunc(t.Underlying().Fields, func(member Field) bool { return member.embedded }) {
		t.methodTable = embedding{typ: t}.appendDeclared(t.methodTable)
	} else {
		t.methodTable = appendVisible(t.methodTable, t)
	}
	for _, m := range t.methodTable {
		m.nameBit = nameBit(m.Name)
		t.methodNames |= m.nameBit
	}
	slices.SortStableFunc(t.methodTable, func(a, b *Method) int { return strings.Compare(a.Name, b.Name) })
	return t.methodTable
}

// appendVisible looks through embedded fields. A member hides deeper ones of its name, and two at one depth hide each other.
func appendVisible(list []*Method, t *Type) []*Method {
	type sighting struct{ depth, count int }
	const usual = 32
	members, visited := make(map[string]sighting, usual), map[*Type]int{}
	for depth, level := 0, []embedding{{typ: t}}; len(level) > 0; depth++ {
		note := func(id string) {
			if seen := members[id]; seen.count == 0 || seen.depth == depth {
				members[id] = sighting{depth, seen.count + 1}
			}
		}
		var next []embedding
		shallower := len(list)
		for _, e := range level {
			// A second visit makes everything inside ambiguous; more add nothing.
			visited[e.typ]++
			if visited[e.typ] > 2 {
				continue
			}
			list = e.appendDeclared(list)
			for i, member := range e.typ.Underlying().Fields {
				note(member.ID)
				if member.embedded {
					next = append(next, e.descend(i, member.Type))
				}
			}
		}
		for _, m := range list[shallower:] {
			note(m.ID)
		}
		visible := slices.DeleteFunc(list[shallower:], func(m *Method) bool { return members[m.ID] != sighting{depth, 1} })
		list, level = list[:shallower+len(visible)], next
	}
	return list
}

func (e embedding) descend(index int, t *Type) embedding {
	inner := embedding{t, append(slices.Clone(e.path), index), e.throughPointer}
	if t.Basis == reflect.Pointer {
		inner.typ, inner.throughPointer = t.Element, true
	}
	return inner
}

func (e embedding) appendDeclared(list []*Method) []*Method {
	required, declared := e.typ.Underlying().Methods, 0
	if e.typ.Origin != nil {
		declared = e.typ.Origin.NumMethods()
	}
	methods := make([]Method, 0, len(required)+declared)
	for _, m := range required {
		methods = append(methods, Method{Name: m.name, ID: m.id, Pkg: m.pkg, Path: e.path, Owner: e.typ, sig: m.sig})
	}
	for i := range declared {
		decl := e.typ.Origin.Method(i)
		_, byPointer := types.Unalias(decl.Signature().Recv().Type()).(*types.Pointer)
		methods = append(methods, Method{
			Name: decl.Name(), ID: decl.Id(), Pkg: decl.Pkg(), Path: e.path, Owner: e.typ, Decl: decl,
			ByPointer: byPointer, NeedsAddress: byPointer && !e.throughPointer,
		})
	}
	list = slices.Grow(list, len(methods))
	for i := range methods {
		list = append(list, &methods[i])
	}
	return list
}

// MethodSet lists the methods that a value of t has in an interface. The list must not be changed.
func (t *Type) MethodSet() []*Method {
	table := methodTable(t.methodOwner())
	if !slices.ContainsFunc(table, t.lacks) {
		return table
	}
	return slices.DeleteFunc(slices.Clone(table), t.lacks)
}

// methodOwner is the type whose table holds the methods of t.
func (t *Type) methodOwner() *Type {
	if t.Basis == reflect.Pointer && !t.Element.IsInterface() || t.IsProxy() {
		return t.Element
	}
	return t
}

func (t *Type) lacks(m *Method) bool { return m.NeedsAddress && t.Basis != reflect.Pointer }

// Implementation finds the method that an interface calls on a t, or nil. If a
// REPL has since replaced or hidden it, a value that was already in the
// interface keeps the last one that fitted.
func (t *Type) Implementation(wanted *Method) *Method {
	owner := t.methodOwner()
	if owner.methodTable != nil && owner.methodNames&wanted.nameBit == 0 && len(owner.formerMethods) == 0 {
		return nil // as for most types in most tables
	}
	return owner.latestMethod(wanted.Name, func(m *Method) bool {
		return m.ID == wanted.ID && !t.lacks(m) && m.Signature() == wanted.Signature()
	})
}

// FindMethod resolves a selector that the checker has accepted in scope.
func (t *Type) FindMethod(selected types.Object, scope *Scope) *Method {
	if t.IsPointer() {
		t = t.Elem()
	}
	isNamed := func(m *Method) bool { return m.Pkg == selected.Pkg() || m.ID == selected.Id() }
	if len(t.formerMethods) == 0 {
		return t.latestMethod(selected.Name(), isNamed)
	}
	// Generic code may be lowered long after it was checked.
	sig := scope.Resolve(selected.Type())
	return t.latestMethod(selected.Name(), func(m *Method) bool { return isNamed(m) && m.Signature() == sig })
}

func (t *Type) latestMethod(name string, fits func(*Method) bool) *Method {
	if found := t.presentMethod(name, fits); found != nil {
		return found
	}
	for _, m := range t.formerMethods {
		if m.Name == name && fits(m) {
			return m
		}
	}
	return nil
}

func (t *Type) presentMethod(name string, fits func(*Method) bool) *Method {
	table := methodTable(t)
	if t.methodNames&nameBit(name) == 0 {
		return nil
	}
	i, _ := slices.BinarySearchFunc(table, name, func(m *Method, name string) int { return strings.Compare(m.Name, name) })
	for ; i < len(table) && table[i].Name == name; i++ {
		if fits(table[i]) {
			return table[i]
		}
	}
	return nil
}

// nameBit hashes a method's name.
func nameBit(name string) uint64 {
	return 1 << ((uint(len(name))*7 + uint(name[0]) + uint(name[len(name)-1])*3) % 64)
}

// forgetMethods makes t look for its methods again.
func (t *Type) forgetMethods() {
	stillThere := func(old *Method) bool {
		return slices.ContainsFunc(t.methodTable, func(m *Method) bool {
			return m.ID == old.ID && m.Decl == old.Decl && slices.Equal(m.Path, old.Path)
		})
	}
	t.formerMethods = slices.Concat(t.methodTable, slices.DeleteFunc(slices.Clone(t.formerMethods), stillThere))
	t.methodTable = nil
}

// Signature is the method's type without its receiver.
func (m *Method) Signature() *Type {
	if m.sig == nil {
		sig := m.Decl.Signature()
		m.sig = m.Owner.table.NewScope(sig.RecvTypeParams(), m.Owner.Args).Resolve(sig)
	}
	return m.sig
}

// Key is the same for two methods of one ID and one signature.
func (m *Method) Key() uint32 {
	return m.Owner.table.class("m" + m.ID + " " + strconv.Itoa(m.Signature().id))
}

// Implements reports whether t has every method of iface.
func (t *Type) Implements(iface *Type) bool {
	for _, want := range iface.Underlying().Methods {
		fits := func(m *Method) bool { return m.ID == want.id && !t.lacks(m) && m.Signature() == want.sig }
		if t.methodOwner().presentMethod(want.name, fits) == nil {
			return false
		}
	}
	return true
}
