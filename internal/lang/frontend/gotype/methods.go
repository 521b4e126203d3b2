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
}

// embedding is a type reached through embedded fields.
type embedding struct {
	typ            *Type
	path           []int
	throughPointer bool
}

// methodTable lists the methods of an addressable t, by name. A member hides
// deeper ones of its name, and two at one depth hide each other.
func methodTable(t *Type) []*Method {
	if t.methodTable != nil {
		return t.methodTable
	}
	t.methodTable = []*Method{}
	if t.Origin == nil && t.Basis != reflect.Struct && t.Basis != reflect.Interface {
		return t.methodTable
	}
	hidden, visited := map[string]bool{}, map[*Type]int{}
	for level := []embedding{{typ: t}}; len(level) > 0; {
		var next []embedding
		var found []*Method
		members := map[string]int{}
		for _, e := range level {
			// A second visit makes everything inside ambiguous; more add nothing.
			visited[e.typ]++
			if visited[e.typ] > 2 {
				continue
			}
			for _, m := range e.declared() {
				found = append(found, m)
				members[m.ID]++
			}
			for i, member := range e.typ.Underlying().Fields {
				members[member.ID]++
				if member.embedded {
					next = append(next, e.descend(i, member.Type))
				}
			}
		}
		for _, m := range found {
			if members[m.ID] == 1 && !hidden[m.ID] {
				t.methodTable = append(t.methodTable, m)
				t.methodNames |= nameBit(m.Name)
			}
		}
		for id := range members {
			hidden[id] = true
		}
		level = next
	}
	slices.SortStableFunc(t.methodTable, func(a, b *Method) int { return strings.Compare(a.Name, b.Name) })
	return t.methodTable
}

func (e embedding) descend(index int, t *Type) embedding {
	inner := embedding{t, append(slices.Clone(e.path), index), e.throughPointer}
	if t.Basis == reflect.Pointer {
		inner.typ, inner.throughPointer = t.Element, true
	}
	return inner
}

func (e embedding) declared() []*Method {
	var list []*Method
	for _, m := range e.typ.Underlying().Methods {
		list = append(list, &Method{Name: m.name, ID: m.id, Pkg: m.pkg, Path: e.path, Owner: e.typ, sig: m.sig})
	}
	if e.typ.Origin == nil {
		return list
	}
	for decl := range e.typ.Origin.Methods() {
		_, byPointer := types.Unalias(decl.Signature().Recv().Type()).(*types.Pointer)
		list = append(list, &Method{
			Name: decl.Name(), ID: decl.Id(), Pkg: decl.Pkg(), Path: e.path, Owner: e.typ, Decl: decl,
			ByPointer: byPointer, NeedsAddress: byPointer && !e.throughPointer,
		})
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
	return t.methodOwner().latestMethod(wanted.Name, func(m *Method) bool {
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
