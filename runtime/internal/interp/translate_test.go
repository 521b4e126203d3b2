package interp

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
)

// A translation cannot be interrupted, and a script that has been stopped
// waits for a second one of each function in its trace.

func translated(t *testing.T, f *graph.Func) *translator {
	tr := newTranslator(NewProgram(f.Module, Thresholds{}).Func(f.ID), f)
	tr.borrowers = nil
	require.NoError(t, tr.run())
	return tr
}

func TestDeepLoopsTakeLinearMemory(t *testing.T) {
	const depth = 2000
	f := graph.NewModule().NewFunc("f", graph.Signature{Params: []graph.Type{graph.I32}})
	b, headers := graph.Builder{Block: f.Entry()}, make([]*graph.Block, depth)
	for i := range headers {
		headers[i] = f.NewBlock()
		b.Jump(headers[i])
		b.Block = headers[i]
	}
	for i := range headers {
		after := f.NewBlock()
		b.If(f.Entry().Params[0], headers[depth-1-i], after)
		b.Block = after
	}
	b.End(graph.Return)

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	tr := translated(t, f)
	runtime.ReadMemStats(&after)

	assert.Len(t, tr.nests, 1)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(4000*depth))
}

func TestFewValuesBorrowAtOnce(t *testing.T) {
	f := graph.NewModule().NewFunc("f", graph.Signature{Results: []graph.Type{graph.I64}})
	b, x := graph.Builder{Block: f.Entry()}, f.NewVar(graph.I64)
	values := make([]*graph.Value, 2000)
	for i := range values {
		values[i] = b.Get(x)
	}
	sum := values[0]
	for _, v := range values {
		sum = b.Op(graph.OpAdd, sum, v)
	}
	b.End(graph.Return, sum)

	assert.Less(t, cap(translated(t, f).borrowers), len(values)/4)
}
