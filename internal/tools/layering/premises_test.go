package layering

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Code outlasts an edit if a graph.Comparison finds that all that the compiler read is the same.
// So each way in which the compiler looks beyond a function's body is listed here.
func TestCompilerReadsOnlyWhatAComparisonCovers(t *testing.T) {
	covered := map[string]string{
		"optimize/internal/analysis/summary.go":  "Module.Summaries", // made of bodies
		"optimize/internal/fold/memory.go":       ".Funcs Module.GlobalAt Target(",
		"optimize/internal/pipeline/pipeline.go": "Module.Init Module.Main",       // only to guess how often it runs
		"optimize/internal/scalar/guard.go":      ".FirstBits Target( table.Init", // guesses, whose premises guardCall notes
		"wasmgen/carry.go":                       ".Funcs",
		"wasmgen/link.go":                        ".Funcs", // for the table, which is mended
		"wasmgen/memory.go":                      "Module.StaticEnd",
	}
	beyondBody := regexp.MustCompile(`Module\.[A-Z]\w*|\bTarget\(|\b(g|[gG]lobal|table)\.Init\b|\.(FirstBits|GlobalAt|Globals|Descs?|Layouts|Externs|Wraps|Funcs)\b`)
	tree, found := os.DirFS("../../.."), map[string]string{}
	for _, root := range []string{"optimize/internal", "wasmgen", "runtime/internal/osr"} {
		require.NoError(t, fs.WalkDir(tree, root, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return err
			case entry.Name() == "testdata", entry.Name() == "passtest":
				return fs.SkipDir
			case !strings.HasSuffix(name, ".go"), strings.HasSuffix(name, "_test.go"):
				return nil
			}
			text, err := fs.ReadFile(tree, name)
			if reads := beyondBody.FindAllString(strings.ReplaceAll(string(text), "batch.Funcs", ""), -1); reads != nil {
				slices.Sort(reads)
				found[name] = strings.Join(slices.Compact(reads), " ")
			}
			return err
		}))
	}
	require.Equal(t, covered, found)
}
