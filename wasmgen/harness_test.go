package wasmgen_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize"
	"github.com/runjit/runjit/runtime"
)

// instantiate runs a module with every pass off, so that the generator gets the
// code as it is written.
func instantiate(t *testing.T, m *graph.Module, resolve extern.Resolver, cfg runtime.Config, opts runtime.Options) *runtime.Instance {
	t.Helper()
	for _, pass := range optimize.Passes() {
		cfg.Disable = append(cfg.Disable, pass.Name)
	}
	cfg.Verify = true
	program, err := runtime.NewProgram(m, resolve, cfg)
	require.NoError(t, err)
	in, err := program.NewInstance(t.Context(), opts)
	require.NoError(t, err)
	t.Cleanup(in.Close)
	return in
}

func compiled(t *testing.T, m *graph.Module) *runtime.Instance {
	t.Helper()
	return instantiate(t, m, nil, runtime.Config{Tier: runtime.JIT}, runtime.Options{})
}

// call returns the first result of a function, in the form of a constant.
func call(t *testing.T, in *runtime.Instance, f *graph.Func, args ...int64) int64 {
	t.Helper()
	slots := make([]uint64, len(args)+1)
	for i, arg := range args {
		slots[i] = uint64(arg)
	}
	require.NoError(t, in.Call(t.Context(), f, slots))
	return graph.Canonical(f.Sig.Results[0], int64(slots[0]))
}

// newFunc adds a function with one result, and returns a builder at its start.
func newFunc(m *graph.Module, result graph.Type, params ...graph.Type) (*graph.Func, *graph.Builder) {
	f := m.NewFunc("f", graph.Signature{Params: params, Results: []graph.Type{result}})
	return f, &graph.Builder{Block: f.Entry()}
}
