package host_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/runtime"
)

// configs are the tiers on each engine of this build.
var configs = map[string]runtime.Config{
	"interp": {Tier: runtime.Interp},
	"auto":   {Tier: runtime.Auto, SwitchAt: 3, Verify: true},
	"jit":    {Tier: runtime.JIT, Verify: true},
}

func eachConfig(t *testing.T, test func(*testing.T, host.CompileOption)) {
	for name, config := range configs {
		t.Run(name, func(t *testing.T) { test(t, host.Configure(config)) })
	}
}

func compile(t *testing.T, src string, opts ...host.CompileOption) *host.Program {
	t.Helper()
	program, err := host.Compile("test.src", []byte(src), opts...)
	require.NoError(t, err)
	return program
}

func start(t *testing.T, program *host.Program, opts ...host.Option) *host.Instance {
	t.Helper()
	instance, err := program.NewInstance(t.Context(), opts...)
	require.NoError(t, err)
	t.Cleanup(func() { instance.Close() })
	return instance
}

// call1 binds and calls a function.
func call1[R, A any](t *testing.T, target host.Target, name string, arg A) (R, error) {
	t.Helper()
	fn, err := host.Func1[A, R](target, name)
	require.NoError(t, err)
	return fn(t.Context(), arg)
}

// get1 is call1 for a call that must succeed.
func get1[R, A any](t *testing.T, target host.Target, name string, arg A) R {
	t.Helper()
	result, err := call1[R](t, target, name, arg)
	require.NoError(t, err)
	return result
}

type none = struct{}
