package frontend_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend"
)

const cases = "../../../testdata/cases/"

func TestFinishingEarlyGivesTheSameProgram(t *testing.T) {
	paths := libraryUsers(t)
	for _, name := range []string{"runtime/callers", "unsafe/headers", "unsafe/structs"} {
		paths = append(paths, cases+name+".src")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			plain := lowerWith(t, path, frontend.Options{MainOnly: true})
			packed := lowerWith(t, path, frontend.Options{MainOnly: true, Packed: true})
			for _, f := range packed.Funcs[1:] {
				require.NotNil(t, f.Recipe, f.Name)
			}
			format := graph.Format{Positions: true}
			want := format.Module(plain)
			if strings.Contains(want, "-resumable") {
				t.Skip("copies that are made after inlining read their variables later")
			}
			require.Equal(t, want, format.Module(packed))
		})
	}
}

func TestFunctionsThatWereFinishedEarlyCanBeResumed(t *testing.T) {
	for _, name := range []string{"runtime/pulled", "runtime/suspended"} {
		script := driver.Script{Name: name + ".src", Text: []byte(readText(t, cases+name+".src"))}
		require.Equal(t, readText(t, cases+name+".out"), runMain(t, script))
	}
}

func TestTypeThatNoInterfaceCanHoldHasNoMethodsLowered(t *testing.T) {
	script := driver.Script{Name: "main.src", Text: []byte(`package main
type tested struct{}
type held struct{}
func (tested) Error() string { return "" }
func (held) Error() string { return "" }
func main() { var err error = held{}; _, ok := err.(tested); println(err.Error(), ok) }`)}
	module, err := script.LowerFor(t.Context(), driver.Target{MainOnly: true})
	require.NoError(t, err)
	require.Contains(t, module.String(), "func @main.held.Error(")
	require.NotContains(t, module.String(), "func @main.tested.Error(")
}
