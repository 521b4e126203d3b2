package graph

import (
	"slices"
	"sync"
)

// Scratch lends out the arrays that a pass needs only while it runs. A function goes
// through dozens of passes, and Go's collector would spend longer on their arrays than
// they take. The zero Scratch is ready, and it is safe for concurrent use.
type Scratch[T any] struct{ pool sync.Pool }

// Borrow returns n zeroed elements.
func (s *Scratch[T]) Borrow(n int) []T {
	var idle []T
	if boxed, ok := s.pool.Get().(*[]T); ok {
		idle = *boxed
	}
	return slices.Grow(idle, n)[:n]
}

// Return takes back what Borrow gave, which nothing may use again.
func (s *Scratch[T]) Return(borrowed []T) {
	clear(borrowed)
	s.pool.Put(new(borrowed[:0]))
}
