package wasm

import (
	"slices"
	"strings"
)

// PageSize is the unit in which memory is sized.
const PageSize = 1 << 16

// Kind is the sort of thing that is imported or exported.
type Kind byte

// The kinds.
const (
	FuncKind Kind = iota
	TableKind
	MemoryKind
	GlobalKind
)

// Module is a module as it is being put together. The zero Module is empty.
// Functions are numbered in order, so all imports come before the first NewFunc.
type Module struct {
	typeIndex map[string]uint32
	imported  uint32
	bodies    []*Code

	types, imports, funcs, tables, memories, globals, exports, elements, names vector
}

// Type returns the index of a function type.
func (m *Module) Type(params, results []Type) uint32 {
	encoded := []byte{0x60}
	for _, list := range [][]Type{params, results} {
		encoded = appendUint(encoded, uint32(len(list)))
		for _, t := range list {
			encoded = append(encoded, byte(t))
		}
	}
	index, known := m.typeIndex[string(encoded)]
	if !known {
		if m.typeIndex == nil {
			m.typeIndex = map[string]uint32{}
		}
		index = m.types.add(encoded)
		m.typeIndex[string(encoded)] = index
	}
	return index
}

// ImportFunc imports a function and returns its index.
func (m *Module) ImportFunc(module, name string, typeIndex uint32) uint32 {
	m.addImport(module, name, FuncKind, appendUint(nil, typeIndex)...)
	m.imported++
	return m.imported - 1
}

// ImportTable imports a table of functions, of any size.
func (m *Module) ImportTable(module, name string) {
	m.addImport(module, name, TableKind, funcRef, 0, 0)
}

// ImportMemory imports a memory of any size.
func (m *Module) ImportMemory(module, name string) { m.addImport(module, name, MemoryKind, 0, 0) }

// ImportGlobal imports a mutable global.
func (m *Module) ImportGlobal(module, name string, t Type) {
	m.addImport(module, name, GlobalKind, byte(t), 1)
}

func (m *Module) addImport(module, name string, kind Kind, description ...byte) {
	m.imports.add(append(append(appendSized(appendSized(nil, module), name), byte(kind)), description...))
}

// NewFunc declares a function and returns its index. Define gives it a body.
func (m *Module) NewFunc(name string, typeIndex uint32) uint32 {
	index := m.imported + m.funcs.add(appendUint(nil, typeIndex))
	m.names.add(appendSized(appendUint(nil, index), strings.ToValidUTF8(name, "?")))
	m.bodies = append(m.bodies, nil)
	return index
}

// Define sets the body of a function.
func (m *Module) Define(index uint32, body *Code) { m.bodies[index-m.imported] = body }

// NewTable adds an empty table of functions that can grow.
func (m *Module) NewTable() { m.tables.add([]byte{funcRef, 0, 0}) }

// NewMemory adds a memory that cannot grow.
func (m *Module) NewMemory(pages uint32) {
	m.memories.add(appendUint(appendUint([]byte{1}, pages), pages))
}

// NewGrowingMemory adds an empty memory that can grow.
func (m *Module) NewGrowingMemory() { m.memories.add([]byte{0, 0}) }

// NewGlobal adds a mutable global that starts at zero.
func (m *Module) NewGlobal(t Type) {
	var zero Code
	zero.Const(t, 0)
	m.globals.add(append(append([]byte{byte(t), 1}, zero.bytes...), byte(opEnd)))
}

// Export names something for other modules and the host.
func (m *Module) Export(name string, kind Kind, index uint32) {
	m.exports.add(appendUint(append(appendSized(nil, name), byte(kind)), index))
}

// SetElements puts functions in a table, from an index on, when the module is instantiated.
func (m *Module) SetElements(table, start uint32, funcs ...uint32) {
	const activeWithTable = 2
	segment := appendUint([]byte{activeWithTable}, table)
	segment = append(appendInt(append(segment, byte(opI32Const)), int64(start)), byte(opEnd), byte(FuncKind))
	segment = appendUint(segment, uint32(len(funcs)))
	for _, index := range funcs {
		segment = appendUint(segment, index)
	}
	m.elements.add(segment)
}

// Encode returns the binary form, with the functions' names.
func (m *Module) Encode() []byte {
	out := pieces{[]byte(header)}
	sectionsByID := [...]*vector{
		1: &m.types, 2: &m.imports, 3: &m.funcs, 4: &m.tables, 5: &m.memories,
		6: &m.globals, 7: &m.exports, 9: &m.elements,
	}
	for id, section := range sectionsByID {
		if section != nil && section.count > 0 {
			out.addSized([]byte{byte(id)}, appendUint(nil, section.count), section.bytes)
		}
	}
	if len(m.bodies) > 0 {
		code := pieces{appendUint(nil, uint32(len(m.bodies)))}
		for _, body := range m.bodies {
			code.addSized(nil, body.encodeLocals(), body.bytes, []byte{byte(opEnd)})
		}
		out.addSized([]byte{codeSection}, code...)
	}
	const functionNames = 1
	var names pieces
	names.addSized(append(appendSized(nil, "name"), functionNames), appendUint(nil, m.names.count), m.names.bytes)
	out.addSized([]byte{customSection}, names...)
	return slices.Concat(out...)
}

// pieces are bytes that will be joined, so that each is copied only once.
type pieces [][]byte

// addSized adds a prefix, the size of some content, and the content.
func (p *pieces) addSized(prefix []byte, content ...[]byte) {
	size := 0
	for _, piece := range content {
		size += len(piece)
	}
	*p = append(append(*p, appendUint(prefix, uint32(size))), content...)
}

// vector is a counted list of encoded items.
type vector struct {
	count uint32
	bytes []byte
}

func (v *vector) add(item []byte) uint32 {
	v.bytes = append(v.bytes, item...)
	v.count++
	return v.count - 1
}

func (v *vector) encode() []byte { return append(appendUint(nil, v.count), v.bytes...) }
