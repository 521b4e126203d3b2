// A host's object stays in the host's memory, and the script holds its shadow
// (see package marshal). Each access that may touch a shadow has a barrier, which
// pulls those bytes before a load, or pushes them after a store.
//
// Which accesses those are is known only once the whole program is lowered. So
// in a program whose host has objects, every access gets a barrier at first, and
// those that prove needless are deleted. A barrier stays if its site is shared:
//
//   - every field of a struct that an object may lead to;
//   - the pointees, elements or entries of a type, if the program names a field
//     that leads to them, or calls a method that returns them;
//   - any site that may be the same memory as a shared one.
//
// The script's own memory becomes a shadow when it is stored into an object. It
// then has one of those sites too, since the store names the field.

package frontend

import (
	"reflect"
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// sharing is the state of a program whose host has objects.
type sharing struct {
	// roots are the types that the host shares, and objects the keys of those that it named.
	roots   []*gotype.Type
	objects map[string]bool

	barriers []barrier
	mapCalls []mapCall

	// structs has those that an object may lead to, by their keys.
	structs map[string]bool
	sites   map[site]bool
}

// barrier is a call that stays if either site, or a part of a typ, is shared.
type barrier struct {
	fn   *graph.Func
	call *graph.Value
	// result, if the call has one, is its first argument unless that is a shadow.
	result *graph.Value
	sites  [2]site
	typ    *gotype.Type
}

// mapCall is a call of the prelude that is redirected if its map may be shared.
type mapCall struct {
	call *graph.Value
	fn   *instance
}

func newSharing(roots []*gotype.Type) *sharing {
	s := &sharing{roots: roots, objects: map[string]bool{}}
	for _, t := range roots {
		if t.IsPointer() {
			t = t.Elem()
		}
		s.objects[t.AliasKey()] = true
	}
	return s
}

// addBarrier calls a function of the prelude, for now.
func (f *function) addBarrier(name string, b barrier, args ...*graph.Value) {
	f.Call(f.irOf(f.prelude(name)), args...)
	b.fn, b.call = f.ir, f.Block.Values[len(f.Block.Values)-1]
	f.sharing.barriers = append(f.sharing.barriers, b)
}

func (f *function) isIn(paths ...string) bool {
	return f.pkg != nil && f.pkg.Library && !f.pkg.Host && slices.Contains(paths, f.pkg.Types.Path())
}

// guardPlace adds the barrier of that name for the bytes of p from offset on.
func (f *function) guardPlace(name string, p place, offset uint32) {
	size := p.typ.Layout().Size
	// The prelude reaches what may be shared only as elements. Atomic operations are refused as a whole.
	isExempt := f.isIn("runtime") && p.site.class != gotype.ElementField || f.isIn("sync/atomic")
	if f.sharing == nil || p.address == nil || p.site == (site{}) || size == 0 || isExempt {
		return
	}
	address := f.Offset(p.address, p.offset+offset)
	f.addBarrier(name, barrier{sites: [2]site{p.site}, typ: p.typ}, address, f.Const(graph.I32, int64(size-offset)))
}

// guardRun adds the barrier of that name for so many bytes of values of t.
func (f *function) guardRun(name string, address, bytes *graph.Value, t *gotype.Type) {
	if f.sharing != nil {
		f.addBarrier(name, barrier{sites: [2]site{elementSite(t), pointeeSite(t)}, typ: t}, address, bytes)
	}
}

// guardWord is guardRun for a load or a store of an intrinsic, which takes any
// memory for bytes. The packages listed apply those only to strings and their own buffers.
func (f *function) guardWord(name string, address *graph.Value, t *gotype.Type) {
	if f.sharing != nil && !f.isIn("runtime", "sort", "strings", "strconv", "fmt", "unicode/utf8", "internal/text", "internal/decimal") {
		f.guardRun(name, address, f.Const(graph.I32, int64(t.Layout().Size)), f.types.Basic(reflect.Uint8))
	}
}

// guardAtomic refuses, when it runs, an atomic operation on the host's memory:
// it would be a load and then a store to the host's other goroutines.
func (f *function) guardAtomic(fn *instance, args []value) {
	isOperation := fn.Pkg.Library && fn.obj.Pkg().Path() == "sync/atomic" && len(args) > 0 && args[0].typ.IsPointer()
	if f.sharing != nil && isOperation && !f.isIn("sync/atomic") && args[0].typ.Elem().IsInteger() {
		t := args[0].typ.Elem()
		f.addBarrier("refuseAtomic", barrier{sites: [2]site{pointeeSite(t)}, typ: t}, args[0].scalar())
	}
}

// noteMapCall follows a call of fn, which is the prelude's.
func (f *function) noteMapCall(fn *instance) {
	name := fn.obj.Name()
	if !strings.HasPrefix(name, "map") || name == "mapMake" {
		return
	}
	f.access.useMap(fn.scope.OuterArgs[0], fn.scope.OuterArgs[1])
	if name == "mapAssign" || name == "mapDelete" || name == "mapClear" {
		f.access.write(entrySite(fn.scope.OuterArgs[0], fn.scope.OuterArgs[1]))
	}
	if f.sharing != nil {
		values := f.Block.Values
		call := values[len(values)-1]
		if call.Op == graph.OpResult {
			call = call.Args[0]
		}
		f.sharing.mapCalls = append(f.sharing.mapCalls, mapCall{call, fn})
	}
}

// commitEntry follows a store to the place that mapSlot gave.
func (f *function) commitEntry(p place) {
	if f.sharing != nil {
		u := p.entryOf.typ.Underlying()
		f.addBarrier("commitEntry", barrier{sites: [2]site{entrySite(u.Key, u.Element)}}, p.entryOf.scalar(), p.address)
	}
}

// pointerTo is &p, for a pointer that the program may keep.
func (f *function) pointerTo(p place, t *gotype.Type) value {
	if !f.isIn("runtime") {
		f.access.expose(p, pointeeSite(p.typ))
		f.access.write(p.via)
	}
	if f.sharing != nil && p.object != nil && f.sharing.objects[p.typ.AliasKey()] {
		whole := *p.object
		f.access.alias(whole.site, pointeeSite(whole.typ))
		f.callPrelude("shareWhole", nil, f.inInterface(whole))
	}
	address := f.addressOf(p)
	f.noteNonNil(address)
	return f.scalarValue(t, address)
}

// canonical gives a pointer to memory of that site which can be compared with
// others: one Go variable may have several shadows. The library's addresses
// stay as they are, since it computes with them.
func (f *function) canonical(pointer value, s site) value {
	t := pointer.typ.Elem()
	if f.sharing == nil || s == (site{}) || t.Layout().Size == 0 || f.pkg != nil && f.pkg.Library {
		return pointer
	}
	size, kind := f.Const(graph.I32, int64(t.Layout().Size)), f.Const(graph.I32, int64(t.Kind()))
	result := f.Call(f.irOf(f.prelude("canonical")), pointer.scalar(), size, kind)[0]
	f.sharing.barriers = append(f.sharing.barriers, barrier{fn: f.ir, call: result.Args[0], result: result, sites: [2]site{s}, typ: t})
	return f.scalarValue(pointer.typ, result)
}

// inInterface gives the address of p with its type, and notes no conversion.
func (f *function) inInterface(p place) value {
	return value{typ: f.types.Any(), parts: []*graph.Value{f.typeID(p.typ.Pointer()), f.addressOf(p)}}
}

// settleBarriers keeps those that are needed. Redirecting a map's calls lowers
// more code, which may need more. Such a program has no ledger, so new code lengthens Funcs.
func (p *program) settleBarriers() {
	s := p.sharing
	for funcs := 0; funcs != len(p.module.Funcs); {
		funcs = len(p.module.Funcs)
		p.noteReflection()
		p.findShared()
		for _, m := range s.mapCalls {
			if types := m.fn.scope.OuterArgs; s.sites[entrySite(types[0], types[1])] {
				m.call.Callee = p.sharedMapFunc(m.fn.obj.Name(), types)
			}
		}
		p.complete()
	}
	changed := map[*graph.Func]bool{}
	holds := map[*gotype.Type]bool{}
	for _, b := range s.barriers {
		if !s.sites[b.sites[0]] && !s.sites[b.sites[1]] && !s.holdsShared(b.typ, holds) {
			b.delete()
			changed[b.fn] = true
		}
	}
	for fn := range changed {
		tidy(fn)
	}
}

func (b barrier) delete() {
	// Either may have been dropped with its block, or as unused.
	if b.result != nil && b.result.Op == graph.OpResult {
		b.result.ReplaceWith(b.call.Args[0])
	}
	b.call.Delete()
}

func (p *program) sharedMapFunc(name string, types []*gotype.Type) *graph.Func {
	return p.irOf(p.prelude("sharedM"+name[1:], types...))
}

// holdsShared reports whether a part of a value of t may be a shadow, wherever the value lies.
func (s *sharing) holdsShared(t *gotype.Type, known map[*gotype.Type]bool) bool {
	if t == nil {
		return false
	}
	holds, ok := known[t]
	if !ok {
		unit, _ := t.RepeatedUnit()
		holds = s.structs[unit.AliasKey()]
		for i, member := range unit.Underlying().Fields {
			holds = holds || s.sites[fieldSite(unit, i)] || s.holdsShared(member.Type, known)
		}
		known[t] = holds
	}
	return holds
}

// findShared works out which structs and sites are shared.
func (p *program) findShared() {
	s := p.sharing
	s.structs, s.sites = map[string]bool{}, map[site]bool{}
	described := p.descs.Described()
	// The library's Go code can see all that an object leads to.
	reach(s.roots, func(t *gotype.Type) []*gotype.Type {
		p.markShareable(t)
		return sharedParts(t, described)
	})
	// The program's own code can see only what it names.
	reach(s.roots, func(t *gotype.Type) (parts []*gotype.Type) {
		switch u := t.Underlying(); u.Basis {
		case reflect.Pointer:
			s.sites[pointeeSite(u.Element)] = true
		case reflect.Slice:
			s.sites[elementSite(u.Element)] = true
		case reflect.Struct:
			for i, member := range u.Fields {
				if isSharedStruct(t) && p.access.named[fieldSite(t, i)] {
					parts = append(parts, member.Type)
				}
			}
			return parts
		}
		return sharedParts(t, p.access.dynamic)
	})
	var pending []site
	for shared := range s.sites {
		pending = append(pending, shared)
	}
	for len(pending) > 0 {
		for _, other := range p.access.aliases[pending[0]] {
			if !s.sites[other] {
				s.sites[other], pending = true, append(pending, other)
			}
		}
		pending = pending[1:]
	}
}

// markShareable prepares a type that an object may lead to.
func (p *program) markShareable(t *gotype.Type) {
	s, u := p.sharing, t.Underlying()
	p.access.leave(t)
	d := t.Described()
	if d != nil {
		d.Shareable = true
	}
	switch {
	case u.Basis == reflect.Struct && (isSharedStruct(t) || isTime(t)):
		s.structs[t.AliasKey()] = true
		for i := range u.Fields {
			s.sites[fieldSite(t, i)] = true
		}
	case u.Basis == reflect.Map:
		s.sites[entrySite(u.Key, u.Element)] = true
		if d != nil && !d.Map.Shared {
			d.Map.Shared, d.Map.Put, d.Map.Entries = true, p.sharedMapFunc("mapPut", t.ElemTypes()), p.sharedMapFunc("mapEntries", t.ElemTypes())
		}
	case t.Origin != nil && t.Origin.NumMethods() > 0:
		// The library may call a method through a pointer to it.
		s.sites[pointeeSite(t)] = true
	}
}

func isSharedStruct(t *gotype.Type) bool { return t.IsHostStruct() || t.Origin == nil }

func isTime(t *gotype.Type) bool { return t.IsNamed("time", "Time") }

// sharedParts lists what is shared along with a value of t. An interface may hold any candidate.
func sharedParts(t *gotype.Type, candidates []*gotype.Type) []*gotype.Type {
	switch {
	case t.IsInterface():
		return slices.DeleteFunc(slices.Clone(candidates), func(held *gotype.Type) bool {
			return held.IsInterface() || !mayExistInGo(held) || !held.Implements(t)
		})
	case t.Kind() == reflect.Struct && !isSharedStruct(t), t.Kind() == reflect.UnsafePointer:
		return nil
	}
	return partsOf(t)
}

// mayExistInGo reports false for a type that is made of one of the script's own.
func mayExistInGo(t *gotype.Type) bool {
	for t.Origin == nil && t.Element != nil && t.Kind() != reflect.UnsafePointer {
		t = t.Element
	}
	if t.Origin == nil {
		return t.Kind() != reflect.Struct
	}
	pkg := t.Origin.Obj().Pkg()
	return pkg == nil || gotype.PackagePath(pkg) != "main" && (t.Kind() != reflect.Struct || t.IsHostStruct() || isTime(t))
}
