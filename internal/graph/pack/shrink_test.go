package pack_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/pack"
)

func TestShrinkKeepsBodiesAndPositions(t *testing.T) {
	m := graph.NewModule()
	f := m.NewFunc("f", graph.Signature{})
	f.NewVar(graph.I64)
	var positions []graph.Pos
	for i, runsDeferred := range []bool{false, true, false} {
		pos := graph.Pos{File: "f.src", Line: int32(i + 1), Func: f, RunsDeferred: runsDeferred}
		f.Entry().Append(f.NewValue(graph.OpConst, graph.I64)).Pos = &pos
		positions = append(positions, pos)
	}
	f.Entry().Kind = graph.Return
	text := m.String()

	require.NoError(t, new(pack.Shrinker).Shrink(f))
	require.Nil(t, f.Blocks)

	assert.Equal(t, text, m.String())
	for i, v := range f.Entry().Values {
		assert.Equal(t, positions[i], *v.Pos)
	}
}
