package wasmgen

import (
	"encoding/hex"
	"maps"
	"slices"
	"strconv"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

// A call is direct inside a unit, goes through an import to an earlier unit,
// and through the table to a function that is not compiled yet. Until a later
// unit fills that element it holds a stub, which asks the runtime to make the call.
// A provisional function is always called through the table, where a later unit replaces it.

// linker builds one unit.
type linker struct {
	module  wasm.Module
	program *graph.Module
	earlier []*Unit
	target  abi.Target
	funcs   []*function
	unit    *Unit

	host      uint32
	callees   map[int]callee // by ID, those that need no table
	stubs     map[string]uint32
	firstSite int
	siteIndex map[abi.Site]int
}

// callee is a function with an index in the unit.
type callee struct {
	index uint32
	*summary
}

func newLinker(program *graph.Module, batch Batch, funcs []*function) *linker {
	l := &linker{
		program: program, earlier: batch.After, target: batch.Target, funcs: funcs,
		unit:    &Unit{program: program, RedZone: redZone(program), Slots: len(program.Funcs), funcs: map[int]*summary{}, provisional: map[int]bool{}, stubbed: map[string]bool{}, stubs: map[string]bool{}},
		callees: map[int]callee{}, stubs: map[string]uint32{}, siteIndex: map[abi.Site]int{},
	}
	for _, u := range l.earlier {
		l.firstSite += u.numSites
	}
	return l
}

func (l *linker) link(mends bool) *Unit {
	l.host = abi.ImportBase(&l.module, l.target)
	if mends {
		l.mendTable()
	}
	for _, f := range l.funcs {
		if !f.entryOnly && !f.Provisional {
			l.unit.funcs[f.ID] = &f.summary
		}
	}
	for _, f := range l.funcs {
		l.importCallees(f)
		l.importStub(&f.Sig)
	}
	for _, f := range l.funcs {
		l.declare(f)
	}
	summarize(l.funcs, l.summaryOf)
	for _, f := range l.funcs {
		f.Meter.Charge(f.NumValues)
		body, frame := emitFunction(l, f)
		l.module.Define(f.index, body)
		l.unit.Frames = append(l.unit.Frames, frame)
	}
	trampoline := l.module.NewFunc("trampoline", abi.TrampolineType(&l.module))
	l.module.Define(trampoline, l.trampolineBody())
	l.module.SetElements(abi.UnitTable, uint32(len(l.earlier)), trampoline)
	l.fillTable()
	l.unit.Wasm = l.module.Encode()
	for id, s := range l.unit.funcs {
		l.unit.funcs[id] = new(*s) // or the unit would keep each function's graph
	}
	return l.unit
}

func (l *linker) declare(f *function) {
	f.index = l.module.NewFunc(f.Name, l.typeOf(&f.Sig))
	if f.Provisional {
		l.unit.provisional[f.ID] = true
	} else if !f.entryOnly {
		l.callees[f.ID] = callee{f.index, &f.summary}
		l.module.Export(strconv.Itoa(f.ID), wasm.FuncKind, f.index)
	}
}

func (l *linker) importCallees(f *function) {
	for v := range f.values() {
		if v.Op != graph.OpCall && v.Op != graph.OpTry {
			continue
		}
		id := v.Callee.ID
		if _, known := l.callees[id]; known || l.unit.funcs[id] != nil {
			continue
		}
		if unit := l.unitOf(id); unit >= 0 {
			index := l.module.ImportFunc(abi.UnitName(unit), strconv.Itoa(id), l.typeOf(&v.Callee.Sig))
			l.callees[id] = callee{index, l.earlier[unit].funcs[id]}
		}
	}
}

// unitOf finds the latest earlier unit that holds a function, or returns -1.
func (l *linker) unitOf(id int) int {
	unit := len(l.earlier) - 1
	for unit >= 0 && l.earlier[unit].funcs[id] == nil {
		unit--
	}
	return unit
}

// heldEarlier reports whether an earlier unit has put a function in the table.
func (l *linker) heldEarlier(id int) bool {
	return slices.ContainsFunc(l.earlier, func(u *Unit) bool { return u.holds(id) })
}

func (u *Unit) holds(id int) bool { return u.funcs[id] != nil || u.provisional[id] }

// summaryOf says what is known of the function that a call runs.
func (l *linker) summaryOf(call *graph.Value) *summary {
	switch {
	case call.Op == graph.OpCallHost && call.Extern.Pure:
		return &pureExtern
	case call.Callee != nil && l.callees[call.Callee.ID].summary != nil:
		return l.callees[call.Callee.ID].summary
	}
	return &unknown
}

// request gives the constant by which code at a site asks the runtime for something.
func (l *linker) request(kind abi.Kind, site abi.Site) int32 {
	index, known := l.siteIndex[site]
	if !known {
		index = l.firstSite + len(l.unit.Sites)
		l.siteIndex[site] = index
		l.unit.Sites = append(l.unit.Sites, site)
		l.unit.numSites++
	}
	return int32(abi.NewRequest(kind, index))
}

// redZone has room for the stub of any function, since a call in progress may
// reach those of later units.
func redZone(program *graph.Module) uint32 {
	size := uint32(abi.RedZone)
	for _, f := range program.Funcs[1:] {
		size = max(size, slotBytes(&f.Sig))
	}
	return size
}

// body says where the runtime finds the body of a parallel loop.
func (l *linker) body(callee *graph.Func) abi.Body {
	index := slices.IndexFunc(l.funcs, func(f *function) bool { return f.original == callee })
	return abi.Body{Unit: len(l.earlier), Function: index, Params: len(callee.Sig.Params)}
}

// stub returns the index of the stub for functions of a signature.
func (l *linker) stub(sig *graph.Signature) uint32 {
	key := typeKey(sig)
	index, known := l.stubs[key]
	if !known {
		index = l.module.NewFunc("stub", l.typeOf(sig))
		l.module.Define(index, l.stubBody(sig))
		l.module.Export(stubName(key), wasm.FuncKind, index)
		l.stubs[key], l.unit.stubs[key] = index, true
	}
	return index
}

// importStub takes the stub for a signature from an earlier unit, if there is one.
func (l *linker) importStub(sig *graph.Signature) {
	key := typeKey(sig)
	if _, known := l.stubs[key]; known {
		return
	}
	if unit := slices.IndexFunc(l.earlier, func(u *Unit) bool { return u.stubs[key] }); unit >= 0 {
		l.stubs[key] = l.module.ImportFunc(abi.UnitName(unit), stubName(key), l.typeOf(sig))
	}
}

func stubName(key string) string { return "stub" + hex.EncodeToString([]byte(key)) }

// needTable notes a call through the table, which may reach any function of a signature.
func (l *linker) needTable(sig *graph.Signature) { l.unit.stubbed[typeKey(sig)] = true }

// fillTable puts the unit's functions in the table, and stubs in the empty elements that
// this unit or an earlier one may call.
func (l *linker) fillTable() {
	for _, f := range l.funcs {
		if !f.entryOnly {
			l.module.SetElements(abi.FuncTable, uint32(f.ID), f.index)
		}
	}
	var before Unit
	if len(l.earlier) > 0 {
		before = *l.earlier[len(l.earlier)-1]
	}
	maps.Copy(l.unit.stubbed, before.stubbed)
	first := 1
	if len(l.unit.stubbed) == len(before.stubbed) {
		first = max(before.Slots, first)
	}
	var key []byte
	for id := first; id < l.unit.Slots; id++ {
		sig := &l.program.Funcs[id].Sig
		key = appendTypeKey(key[:0], sig)
		isSeenTo := id < before.Slots && before.stubbed[string(key)]
		if l.unit.stubbed[string(key)] && !isSeenTo && !l.unit.holds(id) && !l.heldEarlier(id) {
			l.module.SetElements(abi.FuncTable, uint32(id), l.stub(sig))
		}
	}
}

// The parameters that come before a function's own.
const (
	stackParam wasm.Local = iota
	fuelParam
	firstParam
)

func (l *linker) typeOf(sig *graph.Signature) uint32 {
	params, results := []wasm.Type{wasm.I64, wasm.I32}, []wasm.Type{wasm.I32}
	for _, t := range l.paramTypes(sig) {
		params = append(params, wasmTypes[t])
	}
	for _, t := range sig.Results {
		results = append(results, wasmTypes[t])
	}
	return l.module.Type(params, results)
}

// widens reports whether an argument of type t is passed as an I64.
func (l *linker) widens(t graph.Type) bool { return l.target.WideArguments && wasmTypes[t] == wasm.I32 }

// paramTypes gives the types in which arguments are passed.
func (l *linker) paramTypes(sig *graph.Signature) []graph.Type {
	types := slices.Clone(sig.Params)
	for i, t := range types {
		if l.widens(t) {
			types[i] = graph.I64
		}
	}
	return types
}

// typeKey is equal for signatures that one stub can serve.
func typeKey(sig *graph.Signature) string { return string(appendTypeKey(make([]byte, 0, 32), sig)) }

func appendTypeKey(key []byte, sig *graph.Signature) []byte {
	for _, list := range [][]graph.Type{sig.Params, sig.Results} {
		for _, t := range list {
			key = append(key, byte(wasmTypes[t]))
		}
		key = append(key, 0)
	}
	return key
}
