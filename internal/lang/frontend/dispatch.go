package frontend

import (
	"encoding/binary"
	"reflect"
	"strconv"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// dispatchTable has one word for each type that an interface may hold.
// Each method, each interface that is asserted, equality and hashing have one,
// so an interface value needs only its type's ID, and converting it is free.
type dispatchTable struct {
	global *graph.Global
	key    tableKey
	entry  func(*gotype.Type) int
	// seen counts the types that it has been extended for.
	seen int
}

type tableKey struct {
	name string
	typ  *gotype.Type
	// everyType is set if interface types have entries too. A zero then follows the last.
	everyType bool
	// evenDormant is set if the entries lead to no code, and dormant types have theirs.
	evenDormant bool
}

// String names a table alike in each version of a program.
func (k tableKey) String() string {
	if k.typ == nil {
		return k.name
	}
	return k.name + " " + k.typ.String()
}

// lookup reads the entry for a type ID, making the table at its first use.
func (f *function) lookup(key tableKey, typeID *graph.Value, entry func(*gotype.Type) int) *graph.Value {
	table := f.tableByKey[key]
	if table == nil {
		global := &graph.Global{Name: f.uniqueName(key.String()), ReadOnly: !f.growing, PerType: true, Init: make([]byte, 4)}
		table = &dispatchTable{global: global, key: key, entry: entry}
		f.tableByKey[key], f.tables = table, append(f.tables, table)
	}
	alias := graph.ReadOnly
	if f.growing {
		alias = headerAlias
	}
	return f.Load(f.Index(f.Addr(table.global), f.widen(f.row(typeID)), 4), gotype.WordScalar, alias)
}

// extend adds the entries of the types that were described, or woke, since the last call.
func (p *program) extend(table *dispatchTable, described, active []*gotype.Type) {
	list := active
	if table.key.evenDormant {
		list = described
	}
	entries := append(table.global.Init, make([]byte, 4*len(p.module.Descs)-len(table.global.Init))...)
	table.global.Init = entries
	for _, t := range list[table.seen:] {
		if table.key.everyType || !t.IsInterface() {
			binary.LittleEndian.PutUint32(entries[4*t.Described().ID:], uint32(table.entry(t)))
		}
	}
	table.seen = len(list)
}

// fillVacancies repeats an entry where an ID has no type, since a zero would end a search of the table.
func (p *program) fillVacancies(table *dispatchTable) {
	entries := table.global.Init
	for _, d := range p.module.Descs[1:] {
		if d.IsVacant() {
			copy(entries[4*d.ID:][:4], entries[4*p.descs.Described()[0].Described().ID:])
		}
	}
}

// methodID finds the function that implements m for the value in an interface.
func (f *function) methodID(x value, m *gotype.Method) *graph.Value {
	p := f.program
	return f.lookup(tableKey{name: "method." + m.ID, typ: m.Signature()}, x.parts[0], func(t *gotype.Type) int {
		if have := t.Implementation(m); have != nil {
			return p.interfaceEntry(t, have).ID
		}
		return 0
	})
}

// holds tests whether the interface value x has, or implements, type t.
func (f *function) holds(x value, t *gotype.Type) *graph.Value {
	switch {
	case !t.IsInterface():
		f.access.convert(t)
		return f.Op(graph.OpEq, x.parts[0], f.typeIDToTest(t))
	case x.typ.Implements(t):
		return f.OpConst(graph.OpNe, x.parts[0], 0)
	}
	return f.lookup(tableKey{name: "implements", typ: t.Underlying()}, x.parts[0], func(have *gotype.Type) int {
		if have.Implements(t) {
			return 1
		}
		return 0
	})
}

func (f *function) typeID(t *gotype.Type) *graph.Value {
	f.wake(t)
	return f.typeIDToTest(t)
}

// typeIDToTest is typeID for an ID that no interface will hold.
func (f *function) typeIDToTest(t *gotype.Type) *graph.Value {
	id := f.Const(graph.I32, int64(f.descs.Of(t).ID))
	if f.recording != nil {
		id.Global = typeIDMark
	}
	return id
}

// interfaceEntry returns the function that runs m on the data word of an
// interface that holds a t.
func (p *program) interfaceEntry(t *gotype.Type, m *gotype.Method) *graph.Func {
	if t.IsProxy() {
		return p.proxyEntry(t, m)
	}
	if m.Decl != nil && len(m.Path) == 0 && t.IsDirect() && m.ByPointer == (t.Basis == reflect.Pointer) {
		return p.irOf(p.instanceOf(m.Decl, m.Owner.Args))
	}
	if t.Basis == reflect.Pointer && m.NeedsAddress && p.access == nil && !p.growing {
		return p.promotedEntry(t.Elem(), m)
	}
	sig := m.Signature()
	return p.wrapper(wrapperKey{"entry", t, m}, t.String()+"."+m.Name+"-entry", sig.ClosureSignature(), func(f *function) {
		params := f.ir.Entry().Params
		receiver := f.unbox(params[0], t)
		if m.Decl != nil && len(m.Path) == 0 && t.Basis == reflect.Pointer {
			f.refuseNilReceiver(receiver, m)
		}
		f.delegate(m, receiver, f.split(params[1:], sig.Params))
	})
}

// promotedEntry is interfaceEntry for a pointer to a struct that embeds the value whose address m
// takes. All that embed it at one offset share the function, so it notes no access to a field.
func (p *program) promotedEntry(outer *gotype.Type, m *gotype.Method) *graph.Func {
	var offset uint32
	for _, index := range m.Path {
		offset += outer.MemberOffset(index)
		outer = outer.Underlying().Fields[index].Type
	}
	receiver, sig := m.Owner.Pointer(), m.Signature()
	key := wrapperKey{"entry+" + strconv.Itoa(int(offset)), receiver, receiver.Implementation(m)}
	if known := p.wrappers[key]; known != nil {
		return known
	}
	return p.wrapper(key, receiver.String()+"."+m.Name+"-"+key.purpose, sig.ClosureSignature(), func(f *function) {
		params := f.ir.Entry().Params
		f.checkNil(params[0])
		f.finishWith(f.callMethod(key.method, f.scalarValue(receiver, f.Offset(params[0], offset)), f.split(params[1:], sig.Params)))
	})
}

func (f *function) refuseNilReceiver(receiver value, m *gotype.Method) {
	f.when(f.OpConst(graph.OpEq, receiver.scalar(), 0), func() {
		name := m.Owner.Origin.Obj().Name()
		f.raise("panicRuntime", f.stringValue("value method "+m.Owner.String()+"."+m.Name+" called using nil *"+name+" pointer"))
	})
}

// box puts x in an interface of type t.
func (f *function) box(x value, t *gotype.Type) value {
	f.access.convert(x.typ)
	f.access.leave(x.typ)
	var data *graph.Value
	switch l := x.typ.Layout(); {
	case x.typ.IsDirect():
		data = x.scalar()
	case l.Indirect:
		data = f.own(x).scalar()
	default:
		if constant := f.constantData(l, x.parts); constant != nil {
			data = f.Addr(constant)
			break
		}
		data = f.spill(x).address
	}
	return value{typ: t, parts: []*graph.Value{f.typeID(x.typ), data}}
}

// unbox reads the t behind an interface's data word.
func (f *function) unbox(data *graph.Value, t *gotype.Type) value {
	if t.IsDirect() {
		return f.scalarValue(t, data)
	}
	return f.load(place{typ: t, address: data})
}

// asserted gives the interface value x as a t, which it is known to hold.
func (f *function) asserted(x value, t *gotype.Type) value {
	if t.IsInterface() {
		return value{typ: t, parts: x.parts}
	}
	return f.unbox(x.parts[1], t)
}

// assert is x.(t).
func (f *function) assert(x value, t *gotype.Type) value {
	f.unless(f.holds(x, t), func() {
		id := func(v *graph.Value) value { return f.scalarValue(f.types.Basic(reflect.Uint32), v) }
		f.raise("panicAssert", id(f.typeIDToTest(x.typ)), id(x.parts[0]), id(f.typeIDToTest(t)), f.boolConst(t.IsInterface()))
	})
	return f.asserted(x, t)
}
