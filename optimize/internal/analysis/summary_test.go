package analysis_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
)

func callerAndLeaf(t *testing.T) (caller, leaf *graph.Func) {
	t.Helper()
	m, err := graph.Parse("calls", `func @caller(p ref) {
entry:
	call @leaf p
	return
}
func @leaf(p ref) {
entry:
	return
}`)
	require.NoError(t, err)
	return m.Funcs[1], m.Funcs[2]
}

func TestAnUnreadCalleeMayDoAnything(t *testing.T) {
	caller, leaf := callerAndLeaf(t)
	optimizing := &graph.Func{Opaque: func(f *graph.Func) bool { return f == leaf }}
	s := analysis.SummaryOf(caller, optimizing)
	assert.Equal(t, graph.Reads|graph.Writes|graph.Panics|graph.Allocates|graph.Pinned, s.Effects)
	assert.Equal(t, analysis.Classes{{}}, s.Reads)
	assert.Equal(t, analysis.Classes{{}}, s.Writes)
	assert.Equal(t, []bool{true}, s.Escapes)
}

// Programs made from one module share its summaries, and each drops them when it is idle.
func TestSummaryOutlastsADrop(t *testing.T) {
	_, leaf := callerAndLeaf(t)
	var done atomic.Bool
	var dropping sync.WaitGroup
	defer dropping.Wait()
	defer done.Store(true)
	dropping.Go(func() {
		for !done.Load() {
			leaf.Module.DropBodies()
		}
	})
	for range 200_000 {
		require.NotNil(t, analysis.SummaryOf(leaf, leaf))
	}
}
