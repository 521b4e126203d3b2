package jit_test

import (
	"fmt"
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
	var snapshot func() engine.Snapshot
	for _, run := range runs {
		module, err := pack.OpenModule(packed)
		require.NoError(t, err)
		recording := &engine.Recording{Engine: e, Changed: func(latest func() engine.Snapshot) { snapshot = latest }}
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

func TestAnEditKeepsWhatWasLearnedOfOtherFunctions(t *testing.T) {
	const n = 1_000_000
	var snapshot func() engine.Snapshot
	run := func(text string, earlier engine.Snapshot, promoteAt int) *script {
		recording := &engine.Recording{Engine: wazero.Engine{}, Earlier: earlier, Changed: func(latest func() engine.Snapshot) { snapshot = latest }}
		s := newScript(t, lower(t, text), runtime.Config{Engine: recording, SwitchAt: 1000})
		s.Pause()() // waits for the hints
		debughook.Set(s.Program, debughook.Modes{PromoteAt: promoteAt})
		return s
	}
	if (wazero.Engine{}).Traits().Unavailable {
		t.Skip("nothing is compiled on this machine")
	}
	first := run(rows, engine.Snapshot{}, 20)
	first.expect(first.instance(runtime.Options{}), "Rows", n, 45*(n-2))
	hints := engine.Snapshot{Hints: snapshot().Hints}

	// The edit shifts every ID, and changes one function that has run.
	edited := "func Added(n int) int { return n + 1 }\n" + strings.Replace(rows, "sum -= i", "sum -= 2 * i", 1)
	second := run(edited, hints, 20)
	second.expect(second.instance(runtime.Options{}), "Rows", 10, 45*9-90)
	var kept, all int
	_, after, _ := strings.Cut(second.log(), "took ")
	_, err := fmt.Sscanf(after, "%d of %d profiles", &kept, &all)
	require.NoError(t, err, second.log())
	require.Equal(t, all-1, kept)
	require.Contains(t, second.log(), "compiled main.row-value (quickly)", "it is compiled long before its thousandth call")
	require.NotContains(t, second.log(), "seldom")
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
