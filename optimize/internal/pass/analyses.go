package pass

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
)

// Facts are the parts of a function that an analysis rests on and a pass may keep.
type Facts uint8

// The facts.
const (
	Flow   Facts = 1 << iota // the blocks, their edges and the edges' weights
	Values                   // the values and their operands

	Nothing Facts = 0
)

// Analysis is a result that a Context computes on demand and keeps for as long
// as it holds. Any package may declare one, as a package-level variable.
type Analysis[T any] struct {
	Needs   Facts
	Compute func(*Context) T
}

type cached struct {
	key, result any
	needs       Facts
}

// Get returns the result for c's function.
func (a *Analysis[T]) Get(c *Context) T {
	for _, entry := range c.cache {
		if entry.key == a {
			return entry.result.(T)
		}
	}
	result := a.Compute(c)
	c.cache = append(c.cache, cached{key: a, result: result, needs: a.Needs})
	return result
}

// Shared holds results for several functions that are optimized one after another, from
// the same profiles. The zero Shared is empty.
type Shared struct{ quick, whole Context }

// Releaser is a shared result that has memory to give back.
type Releaser interface{ Release() }

// Release empties s.
func (s *Shared) Release() {
	for _, entry := range slices.Concat(s.quick.cache, s.whole.cache) {
		if result, ok := entry.result.(Releaser); ok {
			result.Release()
		}
	}
	*s = Shared{}
}

// GetShared is Get for a result that does not depend on c's function, and that is
// computed once for all that have the same Shared.
func (a *Analysis[T]) GetShared(c *Context) T {
	switch {
	case c.Shared == nil:
		return a.Get(c)
	case c.Quick:
		return a.Get(&c.Shared.quick)
	}
	return a.Get(&c.Shared.whole)
}

var (
	dominators = &Analysis[*graph.Dominators]{Flow, func(c *Context) *graph.Dominators {
		return graph.NewDominators(c.Func)
	}}
	loops = &Analysis[*graph.Loops]{Flow, func(c *Context) *graph.Loops {
		return graph.NewLoops(c.Dominators())
	}}
	frequencies = &Analysis[*graph.Frequencies]{Flow, func(c *Context) *graph.Frequencies {
		return graph.NewFrequencies(c.Dominators(), c.Loops())
	}}
	aliases = &Analysis[*analysis.Aliases]{Flow | Values, func(c *Context) *analysis.Aliases {
		return analysis.NewAliases(c.Dominators(), c.Loops())
	}}
)

// Dominators returns the dominator tree.
func (c *Context) Dominators() *graph.Dominators { return dominators.Get(c) }

// Loops returns the natural loops.
func (c *Context) Loops() *graph.Loops { return loops.Get(c) }

// Frequencies returns how often each block is expected to run.
func (c *Context) Frequencies() *graph.Frequencies { return frequencies.Get(c) }

// Aliases returns the answers to which operations touch the same memory.
func (c *Context) Aliases() *analysis.Aliases { return aliases.Get(c) }
