package source

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A file that skimming gets wrong is still right, but slow.
func TestSkimmingFindsEveryBody(t *testing.T) {
	paths, err := filepath.Glob("*.go")
	require.NoError(t, err)
	for _, path := range append(paths, "../testdata/dependency/tables.src") {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		file, err := parser.ParseFile(token.NewFileSet(), path, text, parser.SkipObjectResolution)
		require.NoError(t, err)
		var bodies []span
		for _, decl := range file.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok {
				bodies = append(bodies, span{int(fn.Body.Lbrace - file.FileStart), int(fn.Body.Rbrace - file.FileStart)})
			}
		}
		assert.Equal(t, bodies, skim(text, true).bodies, path)
	}
}

func TestSkimmingTakesTextThatEndsAnywhere(t *testing.T) {
	const text = "var t = []T{{a: -0x1}, 2: /* c */ 3, // c\n}\nfunc f() { `a`; \"\\\"\"; '\\'' /* c */ }"
	for end := range len(text) + 1 {
		assert.Len(t, skim([]byte(text[:end]), true).blanked(new([]byte)), end)
	}
}

func TestTablesReachNeitherParserNorChecker(t *testing.T) {
	text, err := os.ReadFile("../testdata/dependency/tables.src")
	require.NoError(t, err)
	library := NewLibrary(os.DirFS("../../stdlib/src"))
	tree := treeOf(
		"go.mod", "module app\ngo 1.26\n", "main.go", "package main\nimport _ \"example.com/dep\"",
		"vendor/modules.txt", "# example.com/dep v1.0.0\n", "vendor/example.com/dep/dep.go", string(text))
	program, err := Config{Library: library, Sources: Sources{CheckLate: true}}.LoadFS(tree, "app")
	require.NoError(t, err)

	dep := program.Main.Imports[0]
	var names []string
	for _, init := range dep.Info.InitOrder {
		for node := range ast.Preorder(init.Rhs) {
			if literal, ok := node.(*ast.CompositeLit); ok && dep.Table(literal) != nil {
				assert.Empty(t, literal.Elts)
				names = append(names, init.Lhs[0].Name())
			}
		}
	}
	want := []string{"extremes", "unsigned", "indexed", "partial", "few", "spans", "grid", "named", "rows", "pointed", "inStruct", "sliced"}
	assert.ElementsMatch(t, want, names)
}
