package passtest

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/pipeline"
)

// Source runs the whole pipeline, but for the disabled passes, on the function
// of a script with this name, as in "main.sum".
func Source(t testing.TB, script, name string, disable ...string) Result {
	t.Helper()
	return run(t, Lower(t, script, name), pipeline.Options{Config: pass.Config{Disable: disable}})
}

// Only is Source for a schedule of the test's own.
func Only(t testing.TB, script, name string, schedule ...string) Result {
	t.Helper()
	return run(t, Lower(t, script, name), pipeline.Options{Schedule: append([]string{}, schedule...)})
}

// Read returns the text of a script.
func Read(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// Lower returns the function of a script with this name, in variable form.
func Lower(t testing.TB, script, name string) *graph.Func {
	t.Helper()
	m, err := driver.Script{Name: "test.src", Text: []byte(script)}.Lower(nil)
	require.NoError(t, err)
	for _, f := range m.Funcs[1:] {
		if f.Name == name {
			return f
		}
	}
	require.FailNow(t, "no such function, or nothing calls it", name)
	return nil
}
