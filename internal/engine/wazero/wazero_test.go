package wazero

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tetratelabs/wazero"

	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/wasm"
)

type panickingRuntime struct{ wazero.Runtime }

func (panickingRuntime) CompileModule(context.Context, []byte) (wazero.CompiledModule, error) {
	panic("out of order")
}

func TestAPanicWhileCompilingIsAnError(t *testing.T) {
	c := &compiler{runtime: panickingRuntime{}, files: new(fileCache)}
	_, err := c.Compile(nil)
	require.Error(t, err)
	_, err = c.CompileContext(t.Context(), nil)
	require.Error(t, err)
	_, err = c.Recall(nil)
	require.Error(t, err)
}

// fussyRuntime spoils the version of the code that it is offered, so that wazero declines it.
type fussyRuntime struct {
	wazero.Runtime
	files *fileCache
}

func (r fussyRuntime) CompileModule(ctx context.Context, unit []byte) (wazero.CompiledModule, error) {
	if r.files.offered != nil {
		r.files.offered[len("WAZEVO")+1]++
	}
	return r.Runtime.CompileModule(ctx, unit)
}

func TestAHollowUnitIsNeverItsOwnCode(t *testing.T) {
	if (Engine{}).Traits().Unavailable {
		t.Skip("wazero has no compiler here")
	}
	var m wasm.Module
	m.Define(m.NewFunc("empty", m.Type(nil, nil)), wasm.NewCode(0))
	unit := m.Encode()
	started, err := Engine{}.StartWith(&engine.Store{Code: map[[32]byte][]byte{}})
	require.NoError(t, err)
	c := started.(*compiler)

	_, err = c.Recall(c.Hollow(unit))
	require.ErrorIs(t, err, errNotStored)
	c.runtime = fussyRuntime{c.runtime, c.files}
	_, err = c.Compile(unit)
	assert.ErrorIs(t, err, errNotStored)
}
