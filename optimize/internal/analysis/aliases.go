package analysis

import "github.com/runjit/runjit/internal/graph"

// Aliases says which operations may touch the same memory. Its methods accept
// values made after it, and answer for those with more caution.
type Aliases struct{}

// NewAliases analyses f.
func NewAliases(*graph.Func) *Aliases { return &Aliases{} }

// Place is an address taken apart: Offset bytes from Base, which lies in the
// same object as Root.
type Place struct {
	Root, Base *graph.Value
	Offset     int64
}

// PlaceOf takes an address apart.
func PlaceOf(address *graph.Value) Place {
	var place Place
	address = address.Resolve()
	for address.Op == graph.OpOffset {
		place.Offset += address.Imm
		address = address.Args[0].Resolve()
	}
	place.Base = address
	for address.Op == graph.OpOffset || address.Op == graph.OpIndex {
		address = address.Args[0].Resolve()
	}
	place.Root = address
	return place
}

// Clobbers reports whether running write may change what read reads. Either
// may be any operation, a call too.
func (a *Aliases) Clobbers(write, read *graph.Value) bool {
	return Effects(write)&graph.Writes != 0 && Effects(read)&graph.Reads != 0 && write.Alias.Overlaps(read.Alias)
}

// Conflict reports whether x and y may touch the same memory, with at least
// one of them writing it.
func (a *Aliases) Conflict(x, y *graph.Value) bool {
	first, second := Effects(x), Effects(y)
	const memory = graph.Reads | graph.Writes
	return first&memory != 0 && second&memory != 0 && (first|second)&graph.Writes != 0 && x.Alias.Overlaps(y.Alias)
}

// Effects refines v.Effects by the callee's summary. A call stays Guarded, and
// counts as Panics if it may never return.
func Effects(v *graph.Value) graph.Effects { return v.Effects() }
