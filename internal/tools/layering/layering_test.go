// Package layering holds the rule of which package may import which.
package layering

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/runjit/runjit/"

// allowed gives what each folder, with those below it, may import besides
// itself and Go's library. The longest key that fits a package decides.
var allowed = map[string]string{
	"internal/graph":         "",
	"internal/cache":         "golang.org/x/sys",
	"internal/wasm":          "",
	"internal/extern":        "internal/graph",
	"internal/debughook":     "internal/graph",
	"internal/meter":         "internal/graph",
	"internal/resume":        "internal/graph",
	"internal/irmodule":      "internal/graph",
	"internal/lang/frontend": "internal/graph internal/meter internal/resume golang.org/x/mod",
	"internal/abi":           "internal/graph internal/wasm",
	"internal/heap":          "internal/graph internal/extern golang.org/x/sys",
	"internal/lang/testmain": "",
	"internal/lang/bridge":   "internal/graph internal/extern",
	"internal/lang/marshal":  "internal/graph internal/extern internal/heap internal/lang/bridge",
	"internal/lang/stdlib":   "internal/graph internal/extern internal/lang/bridge internal/lang/marshal golang.org/x/sys",
	"internal/engine":        "internal/abi internal/debughook internal/extern internal/graph internal/wasm github.com/tetratelabs/wazero golang.org/x/sys",

	"ir":       "internal/graph internal/irmodule",
	"optimize": "ir internal/graph internal/irmodule",
	"wasmgen":  "ir internal/graph internal/irmodule internal/abi internal/heap internal/wasm",
	"runtime": "ir optimize wasmgen internal/graph internal/irmodule internal/abi internal/engine internal/extern " +
		"internal/heap internal/debughook",
	"runtime/wasmtime": "runtime internal/abi internal/engine internal/extern internal/wasm " +
		"github.com/bytecodealliance/wasmtime-go",

	"internal/driver": "runtime internal/cache internal/engine internal/extern internal/graph internal/lang internal/meter",
	"host": "ir runtime internal/lang/marshal internal/driver internal/extern internal/lang/frontend/source " +
		"internal/irmodule internal/lang/stdlib",
	"host/scripttest": "host internal/driver internal/lang/testmain",
	"host/web":        "host internal/driver internal/goenv internal/graph internal/lang/frontend/source internal/lang/stdlib",
	"samples":         "host ir runtime",
	"samples/report":  "go.yaml.in/yaml/v3",
}

// tools may import anything, and only tools may import them.
var tools = []string{"cmd", "internal/tools", "optimize/internal/passtest", "wasmgen/internal/shapes"}

// isolated packages would weigh down every embedder's build.
var isolated = []string{"runtime/wasmtime"}

func within(pkg string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(pkg+"/", folder+"/") })
}

func mayImport(pkg, imported string) bool {
	domain, _, _ := strings.Cut(imported, "/")
	imported = strings.TrimPrefix(imported, module)
	switch {
	case within(pkg, tools...), within(pkg, isolated...) && imported == "C":
		return true
	case !strings.Contains(domain, "."):
		return imported != "C"
	case within(imported, tools...), within(imported, isolated...) && !within(pkg, isolated...):
		return false
	}
	for folder := pkg; folder != "."; folder = path.Dir(folder) {
		if list, ok := allowed[folder]; ok {
			return within(imported, append(strings.Fields(list), folder)...)
		}
	}
	return false
}

// testMayImport keeps wasmtime from the tests of packages that users build: their
// go mod tidy reads those too, whatever the build tags.
func testMayImport(pkg, imported string) bool {
	isHeavy := within(strings.TrimPrefix(imported, module), isolated...) || strings.Contains(imported, "wasmtime-go")
	return !isHeavy || within(pkg, tools...) || within(pkg, isolated...)
}

func TestImports(t *testing.T) {
	tree, files := os.DirFS("../../.."), 0
	require.NoError(t, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (name == "bench" || entry.Name() == "testdata" || name != "." && name[0] == '.'):
			return fs.SkipDir
		case path.Ext(name) != ".go":
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../../../"+name, nil, parser.ImportsOnly)
		require.NoError(t, err)
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			rule := mayImport
			if strings.HasSuffix(name, "_test.go") {
				rule = testMayImport
			}
			assert.True(t, rule(path.Dir(name), imported), "%s may not import %s", name, imported)
		}
		files++
		return nil
	}))
	assert.Greater(t, files, 100)
}

func TestRuleRefuses(t *testing.T) {
	for pkg, imported := range map[string]string{
		"host":                   module + "runtime/wasmtime",
		"runtime":                module + "runtime/wasmtime",
		"optimize/internal/loop": module + "internal/lang/frontend",
		"internal/graph":         "github.com/stretchr/testify",
		"internal/heap":          "C",
		"samples/pricing":        module + "internal/driver",
		"unlisted":               module + "internal/graph",
	} {
		assert.False(t, mayImport(pkg, imported), "%s imports %s", pkg, imported)
	}
}
