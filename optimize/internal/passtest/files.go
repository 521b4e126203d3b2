// Package passtest runs the optimizer's passes in tests.
package passtest

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/pipeline"
)

var update = flag.Bool("update", false, "rewrite the expected output of the IR file tests")

// Files runs each NAME.txtar or NAME_more.txtar in dir as a test of the pass NAME:
//
//	Any other lines are comments.
//	passes: rotate licm     (the default is NAME alone)
//	force                   (ignore the cost model)
//	threads: 2
//	-- input --
//	a module in the IR's text form
//	-- output --
//	written by go test -update: each function afterwards, with its remarks
//
// The pass must do something in each function whose name starts with "fire", and
// nothing in each that starts with "refuse". Other functions are only callees.
func Files(t *testing.T, dir string) {
	paths, err := filepath.Glob(filepath.Join(dir, "*.txtar"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".txtar")
		tested, _, _ := strings.Cut(name, "_")
		t.Run(name, func(t *testing.T) { runFile(t, path, tested) })
	}
}

func runFile(t *testing.T, path, tested string) {
	archive, err := txtar.ParseFile(path)
	require.NoError(t, err)
	require.NotEmpty(t, archive.Files, "no input")
	m, err := graph.Parse("input", string(archive.Files[0].Data))
	require.NoError(t, err)

	var outputs []string
	for _, f := range m.Funcs[1:] {
		require.NoError(t, graph.Verify(f))
		if fire := strings.HasPrefix(f.Name, "fire"); fire || strings.HasPrefix(f.Name, "refuse") {
			result := run(t, f, optionsOf(t, string(archive.Comment), tested))
			assert.Equal(t, fire, result.Did(tested, ""), "whether %s fired in:\n%s", tested, result)
			outputs = append(outputs, result.show(tested))
		}
	}
	require.NotEmpty(t, outputs, "no function's name starts with fire or refuse")

	output := txtar.File{Name: "output", Data: []byte(strings.Join(outputs, "\n"))}
	if *update {
		archive.Files = append(archive.Files[:1], output)
		require.NoError(t, os.WriteFile(path, txtar.Format(archive), 0o644))
	}
	require.Len(t, archive.Files, 2, "no output: run with -update")
	assert.Equal(t, string(archive.Files[1].Data), string(output.Data))
}

func optionsOf(t *testing.T, header, tested string) pipeline.Options {
	options := pipeline.Options{Schedule: []string{tested}}
	for line := range strings.Lines(header) {
		switch key, value, _ := strings.Cut(strings.TrimSpace(line), ":"); key {
		case "passes":
			options.Schedule = strings.Fields(value)
		case "force":
			options.Force = true
		case "threads":
			_, err := fmt.Sscan(value, &options.Threads)
			require.NoError(t, err)
		}
	}
	return options
}

// Result is an optimized function with its remarks.
type Result struct{ *pass.Context }

func run(t testing.TB, f *graph.Func, options pipeline.Options) Result {
	t.Helper()
	options.Verify = true
	c, err := pipeline.Run(f, options)
	require.NoError(t, err)
	return Result{c}
}

// Did reports whether a pass made a change whose remark holds text.
func (r Result) Did(name, text string) bool { return r.remarked(name, text, true) }

// Refused reports whether a pass declined with a remark that holds text.
func (r Result) Refused(name, text string) bool { return r.remarked(name, text, false) }

func (r Result) remarked(name, text string, done bool) bool {
	return slices.ContainsFunc(r.Remarks(), func(remark pass.Remark) bool {
		return remark.Pass == name && remark.Done == done && strings.Contains(remark.Text, text)
	})
}

// Count counts the operations of these kinds, except on paths that panic.
func (r Result) Count(ops ...graph.Op) int { return r.CountAtDepth(0, ops...) }

// CountAtDepth is Count for the blocks inside at least depth loops.
func (r Result) CountAtDepth(depth int, ops ...graph.Op) (n int) {
	for _, b := range r.Func.Blocks {
		for _, v := range b.Values {
			if slices.Contains(ops, v.Op) && r.Loops().Depth(b) >= depth && !r.Frequencies().Doomed(b) {
				n++
			}
		}
	}
	return n
}

func (r Result) String() string { return r.show("") }

// show prints the function and the remarks of one pass, or of all.
func (r Result) show(name string) string {
	text := r.Func.String()
	for _, remark := range r.Remarks() {
		if name == "" || remark.Pass == name {
			text += fmt.Sprintf("# line %d: %s: %s\n", lineOf(remark), remark.Pass, remark.Text)
		}
	}
	return text
}

func lineOf(remark pass.Remark) int {
	if remark.Pos == nil {
		return 0
	}
	return int(remark.Pos.Line)
}
