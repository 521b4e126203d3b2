package passtest

import (
	"math/rand/v2"

	"github.com/runjit/runjit/internal/graph"
)

// Seeds runs a property test with each of the first n seeds.
func Seeds(n uint64, check func(seed uint64, r *rand.Rand)) {
	for seed := range n {
		check(seed, rand.New(rand.NewPCG(seed, 1)))
	}
}

// Shape says what a random flow graph may hold.
type Shape uint8

// The shapes.
const (
	Acyclic Shape = iota
	Cyclic        // loops of any kind, each with a way out
	Endless       // also loops without one
)

// RandomFlow returns a tidy function of one I32 parameter, on which its empty blocks branch.
func RandomFlow(r *rand.Rand, shape Shape, maxBlocks int) *graph.Func {
	f := graph.NewModule().NewFunc("random", graph.Signature{Params: []graph.Type{graph.I32}})
	n := 2 + r.IntN(maxBlocks-1)
	for range n - 1 {
		f.NewBlock()
	}
	for i, b := range f.Blocks {
		build := graph.Builder{Block: b}
		if i == n-1 || i > 2 && r.IntN(10) == 0 {
			build.End(graph.Return)
			continue
		}
		ahead := func() *graph.Block { return f.Blocks[i+1+r.IntN(min(n-1-i, 3))] }
		other := ahead()
		if shape != Acyclic && r.IntN(3) == 0 {
			other = f.Blocks[1+r.IntN(n-1)]
		}
		switch {
		case r.IntN(3) > 0:
			build.If(f.Entry().Params[0], ahead(), other)
		case shape == Endless:
			build.Jump(other)
		default:
			build.Jump(ahead())
		}
	}
	f.Tidy()
	return f
}
