package wasm

import "encoding/binary"

// Signature is the type of a function.
type Signature struct{ Params, Results []Type }

// Outline is what a module says of itself outside its functions' bodies.
type Outline struct {
	Types []Signature
	// Imports and Funcs give the types of the functions that it imports, and of its own.
	Imports, Funcs []uint32
	// OwnsMemory is set if it declares a memory, and does not import one.
	OwnsMemory bool
}

// ReadOutline reads what Encode gave.
func ReadOutline(module []byte) Outline {
	const typeSection, importSection, funcSection, memorySection = 1, 2, 3, 5
	var o Outline
	for id, content := range sections(module) {
		r := reader(content)
		switch id {
		case typeSection:
			for range r.uint() {
				r.take(1)
				o.Types = append(o.Types, Signature{r.types(), r.types()})
			}
		case importSection:
			for range r.uint() {
				o.readImport(&r)
			}
		case funcSection:
			for range r.uint() {
				o.Funcs = append(o.Funcs, r.uint())
			}
		case memorySection:
			o.OwnsMemory = true
		}
	}
	return o
}

func (o *Outline) readImport(r *reader) {
	r.take(r.uint()) // the module
	r.take(r.uint()) // the name
	switch Kind(r.take(1)[0]) {
	case FuncKind:
		o.Imports = append(o.Imports, r.uint())
	case TableKind:
		r.take(3)
	case MemoryKind, GlobalKind:
		r.take(2)
	}
}

// sections gives the ID and the content of each.
func sections(module []byte) func(yield func(byte, []byte) bool) {
	return func(yield func(byte, []byte) bool) {
		for r := reader(module[len(header):]); len(r) > 0; {
			if id := r.take(1)[0]; !yield(id, r.take(r.uint())) {
				return
			}
		}
	}
}

// reader holds the bytes that are left.
type reader []byte

func (r *reader) take(n uint32) []byte {
	taken := (*r)[:n]
	*r = (*r)[n:]
	return taken
}

func (r *reader) uint() uint32 {
	n, width := binary.Uvarint(*r)
	*r = (*r)[width:]
	return uint32(n)
}

func (r *reader) types() []Type {
	types := make([]Type, r.uint())
	for i := range types {
		types[i] = Type(r.take(1)[0])
	}
	return types
}
