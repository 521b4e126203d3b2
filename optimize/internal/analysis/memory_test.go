package analysis_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/passtest"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

func TestSteensgaardContainsAndersen(t *testing.T) {
	finer := 0
	passtest.Seeds(300, func(seed uint64, r *rand.Rand) {
		f, _ := ssa.Build(passtest.RandomProgram(r).Funcs[1], nil, nil)
		fine, coarse := analysis.BothPointsTo(f)
		for id := range fine {
			require.Zero(t, fine[id]&^coarse[id], "seed %d", seed)
			if fine[id] != coarse[id] {
				finer++
			}
		}
	})
	assert.Positive(t, finer)
}

func TestAliases(t *testing.T) {
	m, err := graph.Parse("aliases", `func @f(outside ref, c i32, x i64) {
entry:
	a = alloc layout(16)
	b = alloc layout(16)
	shared = alloc layout(16)
	store outside, shared
	jump head(a, b)
head(p ref, q ref):
	loaded = load ref outside
	store p, x
	store shared, x
	store loaded, x
	r0 = load i64 q
	r1 = load i64 p +8
	r2 = load i64 shared
	r3 = load i64 outside
	if c, head(q, p), done
done:
	return
}`)
	require.NoError(t, err)
	dom := graph.NewDominators(m.Funcs[1])
	aliases, values := analysis.NewAliases(dom, graph.NewLoops(dom)), m.Funcs[1].Blocks[1].Values
	want := [3][4]bool{{true, true, false, false}, {false, false, true, false}, {false, false, true, true}}
	for i, write := range values[1:4] {
		for j, read := range values[4:] {
			assert.Equal(t, want[i][j], aliases.Clobbers(write, read), "store %d, load %d", i, j)
		}
	}
	assert.False(t, aliases.ClobbersNow(values[1], values[5]), "p and p+8 differ within a trip")
}

func TestSummariesCoverWhatTheInterpreterSees(t *testing.T) {
	promises := map[string]int{}
	passtest.Seeds(300, func(seed uint64, r *rand.Rand) {
		m := passtest.RandomProgram(r)
		machine := passtest.NewMachine(t, m)
		defer machine.Close()
		for trial := range 18 {
			f, globals, x, y := m.Funcs[1+trial%3], passtest.RandomGlobals(r, m), r.Int64N(8), r.Int64N(8)
			s, seen := analysis.SummaryOf(f, f), machine.Call(f, globals, x, y)
			promise := func(kind string, made, kept bool) {
				if made {
					promises[kind]++
					require.True(t, kept, "seed %d: broke its promise of %s", seed, kind)
				}
			}
			promise("no panic", s.Effects&graph.Panics == 0, !seen.Panicked)
			if seen.Panicked {
				continue
			}
			g, word := r.IntN(len(globals)), r.IntN(passtest.Words)
			class := passtest.ClassAt(8 * uint32(word))
			promise("no write", !slices.ContainsFunc(s.Writes, class.Overlaps), seen.Globals[g][word] == globals[g][word])
			globals[g][word] += 100
			promise("no read", !slices.ContainsFunc(s.Reads, class.Overlaps), machine.Call(f, globals, x, y).Number == seen.Number)

			argument := uint64(m.Globals[0].Addr)
			linked := slices.ContainsFunc(seen.Globals, func(fields [passtest.Words + 1]uint64) bool { return fields[passtest.Words] == argument })
			promise("no escape", !s.Escapes[0], seen.Object != argument && !linked)
		}
	})
	assert.Len(t, promises, 4)
}
