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
