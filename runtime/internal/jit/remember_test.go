package jit_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/engine/wazero"
	"github.com/runjit/runjit/internal/graph/pack"
	"github.com/runjit/runjit/internal/wasm"
	"github.com/runjit/runjit/runtime"
)

// rerun runs a script in a row of programs, each of which has the last one's code.
func rerun(t *testing.T, text string, e runtime.Engine, switchAt int, runs ...func(*script)) {
	packed, err := pack.Module(lower(t, text))
	require.NoError(t, err)
	var snapshot func() []byte
	for _, run := range runs {
		module, err := pack.OpenModule(packed)
		require.NoError(t, err)
		recording := &engine.Recording{Engine: e, Changed: func(latest func() []byte) { snapshot = latest }}
		if snapshot != nil {
			recording.Earlier = snapshot()
		}
		s := newScript(t, module, runtime.Config{Engine: recording, SwitchAt: switchAt})
		s.Pause()() // waits for the earlier code
		run(s)
	}
}

func TestLoopEntriesAreRemembered(t *testing.T) {
	eachEngine(t, func(t *testing.T, e runtime.Engine) {
		const n = 1000
		run := func(compiles bool) func(*script) {
			return func(s *script) {
				s.expect(s.instance(runtime.Options{}), "Phases", n, -n*(n-1)/2)
				require.Equal(t, compiles, strings.Contains(s.log(), "from the loop"), s.log())
				require.NotContains(t, s.log(), "cannot")
			}
		}
		rerun(t, sums, e, 50, run(true), run(false))
	})
}

func TestRememberedProvisionalCodeIsStillPromoted(t *testing.T) {
	eachEngine(t, func(t *testing.T, e runtime.Engine) {
		run := func(n int, want string) func(*script) {
			return func(s *script) {
				debughook.Set(s.Program, debughook.Modes{PromoteAt: 20})
				s.expect(s.instance(runtime.Options{}), "Rows", n, 45*(n-2))
				require.Regexp(t, want, s.log())
			}
		}
		rerun(t, rows, e, 1, run(10, `main.row-value \(quickly`), run(1_000_000, `compiled main.row-value \(\d`))
	})
}

func TestWazeroRecallsOnlyWhatIsInTheStore(t *testing.T) {
	if (wazero.Engine{}).Traits().Unavailable {
		t.Skip("nothing is compiled on this machine")
	}
	store := &engine.Store{Code: map[[32]byte][]byte{}}
	start := func() engine.Compiler {
		compiler, err := wazero.Engine{}.StartWith(store)
		require.NoError(t, err)
		return compiler
	}
	unit := abi.Base(1)
	_, err := start().(engine.Recaller).Recall(wasm.Hollow(unit))
	require.ErrorContains(t, err, "missing")
	require.Empty(t, store.Code)

	_, err = start().Compile(unit)
	require.NoError(t, err)
	require.Len(t, store.Code, 1)
	_, err = start().(engine.Recaller).Recall(wasm.Hollow(unit))
	require.NoError(t, err)
}
