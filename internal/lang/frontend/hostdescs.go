// The host reads and writes values by their descriptors. This file lowers the
// code that descriptors refer to, and describes the types that the host may need.

package frontend

import (
	"go/token"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// descriptorCode lowers the functions that descriptors refer to.
type descriptorCode struct{ *program }

func (p descriptorCode) Later(work func()) { p.later(work) }

func (p descriptorCode) InterfaceEntry(t *gotype.Type, m *gotype.Method) *graph.Func {
	if p.HostMayCall(t, m) {
		p.crosses(m.Signature(), outward)
	}
	return p.interfaceEntry(t, m)
}

// NeedsCode reports false if no host could call m on a t. Where no host passes values, only the library could.
func (p descriptorCode) NeedsCode(t *gotype.Type, m *gotype.Method) bool {
	return p.awake == nil || m.IsForHost() && !p.isDormant(t)
}

// HostMayCall reports true for the exported methods of the script's own types, and of its results.
func (p descriptorCode) HostMayCall(t *gotype.Type, m *gotype.Method) bool {
	if p.access == nil || !token.IsExported(m.Name) || t.IsInterface() {
		return false
	}
	return m.Decl != nil && !p.packages[m.Decl.Pkg()].Library || p.results[t]
}

func (p descriptorCode) MapFuncs(t *gotype.Type) *graph.MapFuncs {
	types := t.ElemTypes()
	header := p.prelude("mapMake", types...).sig.Results[0].Elem()
	group := header.FieldType("groups").Elem()
	slot := group.FieldType("slots").Elem()
	return &graph.MapFuncs{
		Make:    p.irOf(p.prelude("mapMake", types...)),
		Put:     p.irOf(p.prelude("mapPut", types...)),
		Entries: p.irOf(p.prelude("mapEntries", types...)),
		Header:  header.HeapLayout(), Group: group.HeapLayout(),
		SlotSize: slot.Layout().Size, ValueOffset: slot.MemberOffset(1), TagsOffset: group.MemberOffset(1),
	}
}

func (p descriptorCode) HostThunk(t *gotype.Type) *graph.Func {
	if p.awake != nil { // no host passes values
		return nil
	}
	p.closureType([]value{{typ: p.types.Basic(reflect.UnsafePointer)}}).HeapLayout() // the closure that the host allocates
	p.access.leave(slices.Concat(t.Underlying().Params, t.Underlying().Results)...)
	sig := t.ClosureSignature()
	callHost := p.module.NewExtern(graph.ThunkExtern, sig)
	callHost.Desc = p.descs.Of(t)
	f := p.newWrapper("thunk."+callHost.Desc.String, sig)
	args := append([]*graph.Value(nil), f.ir.Entry().Params...)
	args[0] = f.Load(args[0], graph.Scalar{Offset: 4, Type: graph.Ref}, graph.Alias{})
	f.finish(f.Results(f.Emit(graph.OpCallHost, graph.Void, graph.Attrs{Extern: callHost}, args...)))
	return f.ir
}

// proxyEntry returns the function that calls m on the Go value behind a proxy of type t.
func (p *program) proxyEntry(t *gotype.Type, m *gotype.Method) *graph.Func {
	sig := m.Signature().ClosureSignature()
	return p.wrapper(wrapperKey{"entry", t, m}, t.String()+"."+m.Name+"-entry", sig, func(f *function) {
		index := slices.IndexFunc(t.MethodSet(), func(other *gotype.Method) bool { return other.ID == m.ID })
		args := slices.Insert(slices.Clone(f.ir.Entry().Params), 1, f.Const(graph.I32, int64(index)))
		callMethod := p.module.NewExtern(graph.ProxyExtern, graph.Signature{Params: slices.Insert(slices.Clone(sig.Params), 1, graph.I32), Results: sig.Results})
		f.finish(f.Results(f.Emit(graph.OpCallHost, graph.Void, graph.Attrs{Extern: callMethod}, args...)))
	})
}

// direction is the way that a value crosses the boundary.
type direction bool

const (
	inward  direction = true
	outward direction = false
)

type crossing struct {
	typ *gotype.Type
	direction
}

// crosses describes the types that the host needs in order to pass values of t.
func (p *program) crosses(t *gotype.Type, way direction) {
	if p.access == nil || p.crossings[crossing{t, way}] {
		return
	}
	p.crossings[crossing{t, way}] = true
	// Later, so that a long chain of types does not make a deep recursion.
	p.later(func() {
		u := t.Underlying()
		for _, part := range slices.Concat(partsOf(t), u.Results) {
			p.crosses(part, way)
		}
		for _, param := range u.Params {
			p.crosses(param, !way)
		}
		switch {
		case t.IsHostStruct():
			// It may be written back, refreshed or shared.
			p.crosses(t, !way)
		case u.Basis == reflect.Map:
			// A function of the host's may delete from it.
			p.descs.Of(t)
			p.later(func() { p.descs.Of(t).Map.Delete = p.irOf(p.prelude("mapRemove", t.ElemTypes()...)) })
		case u.Basis == reflect.Interface:
			p.interfaceCrosses(t, way)
		}
	})
}

func (p *program) interfaceCrosses(t *gotype.Type, way direction) {
	methods := t.MethodSet()
	for _, m := range methods {
		p.crosses(m.Signature(), way)
	}
	p.descs.Of(t)
	isError := t.Underlying() == p.preludeType("hostError").FieldType("inner").Underlying()
	switch isContext := t.IsNamed("context", "Context"); {
	case way == outward && isContext:
		follow := p.instanceOf(p.libraryFunc("context", "follow"), nil)
		p.module.Helpers[graph.FollowContext] = p.irOf(follow)
	case way == outward:
		p.descs.Of(p.preludeType("matcher"))
	case isContext:
		p.descs.Of(p.libraryType("context", "hostContext").Pointer())
	case len(methods) == 0:
		p.describeLibraryKinds()
	case !isError:
		p.descs.Of(t.Proxy())
	}
	if way == inward {
		p.descs.Of(p.preludeType("hostError").Pointer())
		p.descs.Of(p.preludeType("hostErrors"))
		p.describeOffered(t)
	}
}

// describeLibraryKinds describes what the host may put in an empty interface.
// A program that cannot name them must still hand them back as they were.
func (p *program) describeLibraryKinds() {
	p.descs.Of(p.preludeType("hostKinds"))
	for _, name := range []string{"Time", "Duration", "Month", "Weekday"} {
		p.descs.Of(p.libraryType("time", name))
	}
	for _, name := range [][2]string{{"encoding/json", "Number"}, {"encoding/json", "RawMessage"}, {"io/fs", "FileMode"}} {
		p.descs.Of(p.libraryType(name[0], name[1]))
	}
}

// describeOffered describes the host's types that implement an interface,
// whether or not the script mentions them.
func (p *program) describeOffered(iface *gotype.Type) {
	for _, t := range p.hostTypes(source.OfferedTypes) {
		for _, held := range []*gotype.Type{t, t.Pointer()} {
			if !t.IsInterface() && held.Implements(iface) {
				p.descs.Of(held)
				p.crosses(held, inward)
			}
		}
	}
}

// hostTypes returns the types of the fields of a struct that each of the host's packages declares.
func (p *program) hostTypes(list string) (types []*gotype.Type) {
	for _, pkg := range p.hosts {
		if obj, _ := pkg.Lookup(list); obj != nil {
			p.register(pkg, nil)
			types = append(types, partsOf(p.types.NewScope(nil, nil).Resolve(obj.Type()))...)
		}
	}
	return types
}

// hostFuncCrosses notes a call of a function of the host's.
func (p *program) hostFuncCrosses(fn *instance) {
	p.crosses(fn.sig, inward)
	for _, param := range fn.sig.Params {
		if !param.IsInterface() { // the function may write through it
			p.crosses(param, inward)
		}
	}
	if p.sharing == nil || fn.obj.Signature().Recv() == nil {
		return
	}
	receiver := fn.sig.Params[0]
	if receiver.Origin == nil {
		receiver = receiver.Elem()
	}
	if p.sharing.objects[receiver.AliasKey()] {
		p.sharing.roots = append(p.sharing.roots, fn.sig.Results...)
	}
}
