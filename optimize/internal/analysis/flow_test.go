package analysis_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/passtest"
)

// blockSet has a bit for each block's ID.
type blockSet uint64

func only(b *graph.Block) blockSet { return 1 << b.ID }

func (s blockSet) has(b *graph.Block) bool { return s&only(b) != 0 }

func setOf(blocks []*graph.Block) (s blockSet) {
	for _, b := range blocks {
		s |= only(b)
	}
	return s
}

func preds(b *graph.Block) (list []*graph.Block) {
	for _, e := range b.Preds {
		list = append(list, e.From)
	}
	return list
}

func succs(b *graph.Block) (list []*graph.Block) {
	for _, e := range b.Succs {
		list = append(list, e.To)
	}
	return list
}

// dominatorSets is the iterative algorithm. Paths start at the blocks without sources.
func dominatorSets(f *graph.Func, sources func(*graph.Block) []*graph.Block) []blockSet {
	sets := slices.Repeat([]blockSet{setOf(f.Blocks)}, f.NumBlocks)
	for changed := true; changed; {
		changed = false
		for _, b := range f.Blocks {
			var common blockSet
			for i, source := range sources(b) {
				if i == 0 {
					common = sets[source.ID]
				}
				common &= sets[source.ID]
			}
			changed = changed || sets[b.ID] != common|only(b)
			sets[b.ID] = common | only(b)
		}
	}
	return sets
}

func ancestors(b *graph.Block, parent func(*graph.Block) *graph.Block) (s blockSet) {
	for ; b != nil; b = parent(b) {
		s |= only(b)
	}
	return s
}

// frontierOf follows the definition: a dominates a source of b, but not strictly b.
func frontierOf(a *graph.Block, sets []blockSet, sources func(*graph.Block) []*graph.Block) (s blockSet) {
	for _, b := range a.Func.Blocks {
		dominated := func(source *graph.Block) bool { return sets[source.ID].has(a) }
		if slices.ContainsFunc(sources(b), dominated) && (a == b || !sets[b.ID].has(a)) {
			s |= only(b)
		}
	}
	return s
}

func TestDominators(t *testing.T) {
	passtest.Seeds(500, func(seed uint64, r *rand.Rand) {
		f := passtest.RandomFlow(r, passtest.Endless, 24)
		dom, want := graph.NewDominators(f), dominatorSets(f, preds)
		for _, b := range f.Blocks {
			require.Equal(t, want[b.ID], ancestors(b, dom.Parent), "seed %d", seed)
			for _, a := range f.Blocks {
				require.True(t, want[b.ID].has(a) == dom.Dominates(a, b), "seed %d", seed)
				require.True(t, want[a.ID]&want[b.ID] == want[dom.Common(a, b).ID], "seed %d", seed)
			}
		}
	})
}

func TestPostDominatorsAndControlDependence(t *testing.T) {
	passtest.Seeds(1000, func(seed uint64, r *rand.Rand) {
		f := passtest.RandomFlow(r, passtest.Cyclic+passtest.Shape(seed%2), 24)
		after := analysis.NewPostDominators(f)
		want := dominatorSets(f, func(b *graph.Block) []*graph.Block {
			if after.Leaves(b) {
				return nil
			}
			return succs(b)
		})
		deciders := after.ControlDependence()
		for _, b := range f.Blocks {
			require.True(t, seed%2 == 1 || after.Leaves(b) == (b.Kind == graph.Return), "seed %d", seed)
			require.Equal(t, want[b.ID], ancestors(b, after.Parent), "seed %d", seed)
			require.Equal(t, frontierOf(b, want, succs), setOf(deciders[b.ID]), "seed %d", seed)
		}
	})
}

// reduce applies T1 (drop a self-loop) and T2 (merge a block into its only
// predecessor), and reports whether one block is left.
func reduce(f *graph.Func) bool {
	sources, left := make([]blockSet, f.NumBlocks), slices.Clone(f.Blocks[1:])
	for _, b := range left {
		sources[b.ID] = setOf(preds(b))
	}
	for {
		i := slices.IndexFunc(left, func(b *graph.Block) bool {
			sources[b.ID] &^= only(b)
			return sources[b.ID]&(sources[b.ID]-1) == 0
		})
		if i < 0 {
			return len(left) == 0
		}
		merged := left[i]
		left = slices.Delete(left, i, i+1)
		for _, b := range left {
			if sources[b.ID].has(merged) {
				sources[b.ID] = sources[b.ID]&^only(merged) | sources[merged.ID]
			}
		}
	}
}

// naturalLoop is the header and all that reaches one of its back edges without passing it.
func naturalLoop(header *graph.Block, dom *graph.Dominators) (body blockSet) {
	work := slices.DeleteFunc(preds(header), func(b *graph.Block) bool { return !dom.Dominates(header, b) })
	for ; len(work) > 0; work = work[1:] {
		body |= only(header)
		if !body.has(work[0]) {
			body, work = body|only(work[0]), append(work, preds(work[0])...)
		}
	}
	return body
}

func TestLoops(t *testing.T) {
	irreducible := 0
	passtest.Seeds(1000, func(seed uint64, r *rand.Rand) {
		f := passtest.RandomFlow(r, passtest.Endless, 24)
		dom := graph.NewDominators(f)
		loops := graph.NewLoops(dom)
		require.Equal(t, !reduce(f), loops.Irreducible, "seed %d", seed)
		if loops.Irreducible {
			irreducible++
		}
		depths := make([]int, f.NumBlocks)
		for _, header := range f.Blocks {
			body, loop := naturalLoop(header, dom), loops.Of(header)
			require.Equal(t, body != 0, loop != nil && loop.Header == header, "seed %d", seed)
			for _, b := range f.Blocks {
				require.True(t, body == 0 || body.has(b) == loop.Contains(b) && body == setOf(loop.Blocks), "seed %d", seed)
				if body.has(b) {
					depths[b.ID]++
				}
			}
		}
		for _, b := range f.Blocks {
			require.Equal(t, depths[b.ID], loops.Depth(b), "seed %d", seed)
		}
	})
	require.Greater(t, irreducible, 50)
}

// What flows into a block must be what flows out, and one unit leaves the function.
func TestFrequenciesConserveFlow(t *testing.T) {
	passtest.Seeds(500, func(seed uint64, r *rand.Rand) {
		f := passtest.RandomFlow(r, passtest.Cyclic, 12)
		for _, b := range f.Blocks {
			for _, e := range b.Succs {
				e.Weight = float64(seed%2) * float64(1+r.IntN(3))
			}
		}
		dom := graph.NewDominators(f)
		loops := graph.NewLoops(dom)
		if loops.Irreducible {
			return
		}
		q, returns := graph.NewFrequencies(dom, loops), 0.0
		for _, b := range f.Blocks[1:] {
			arrivals := 0.0
			for _, e := range b.Preds {
				arrivals += q.Of(e.From) * q.Chance(e)
			}
			require.InEpsilon(t, arrivals, q.Of(b), 1e-6, "seed %d", seed)
			if b.Kind == graph.Return {
				returns += q.Of(b)
			}
		}
		require.InEpsilon(t, 1, returns, 1e-6, "seed %d", seed)
	})
}

func TestCost(t *testing.T) {
	m, err := graph.Parse("cost", `func @f(c i32, x i64) {
entry:
	jump head
head:
	if c, body, done
body:
	if c, then, head
then:
	one = const i64 1
	y = add x, one
	jump head
done:
	return
}`)
	require.NoError(t, err)
	dom := graph.NewDominators(m.Funcs[1])
	require.InEpsilon(t, 10*3+9*3+4.5, analysis.Cost(m.Funcs[1], graph.NewFrequencies(dom, graph.NewLoops(dom))), 1e-9)
}
