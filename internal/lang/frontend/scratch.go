package frontend

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// scratch holds the short lists that lowering passes around. Each task uses the same memory
// again, so nothing that outlasts one may keep a value, a place or a usage.
type scratch struct {
	hoisted hoisted

	parts    slab[*graph.Value]
	values   slab[value]
	types    slab[*gotype.Type]
	blocks   slab[*graph.Block]
	numbers  slab[int]
	locals   slab[local]
	bindings slab[*local]
}

func (s *scratch) rewind() {
	s.hoisted.count, s.hoisted.rest = 0, nil
	s.parts.rewind()
	s.values.rewind()
	s.types.rewind()
	s.blocks.rewind()
	s.numbers.rewind()
	s.locals.rewind()
	s.bindings.rewind()
}

type slab[T any] struct {
	memory []T
	used   int
}

// take returns n zeroed elements, with no spare capacity.
func (s *slab[T]) take(n int) []T {
	const least, most = 16, 2048
	if s.used+n > len(s.memory) {
		s.memory, s.used = make([]T, max(n, least, min(2*len(s.memory), most))), 0
	}
	s.used += n
	return s.memory[s.used-n : s.used : s.used]
}

func (s *slab[T]) one(x T) []T {
	list := s.take(1)
	list[0] = x
	return list
}

func (s *slab[T]) prepend(first T, rest []T) []T {
	return append(append(s.take(1 + len(rest))[:0], first), rest...)
}

func (s *slab[T]) rewind() {
	clear(s.memory[:s.used])
	s.used = 0
}
