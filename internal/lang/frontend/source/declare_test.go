package source

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/lang/stdlib"
)

// A package of the module cache is parsed and declared on the fast paths, and a vendored one is not.
func TestFastPathsLeaveErrorsAsTheyAre(t *testing.T) {
	t.Parallel()
	library := NewLibrary(stdlib.Sources)
	const mod, main = "module app\ngo 1.26\nrequire example.com/dep v1.0.0\n", "package main\nimport _ \"example.com/dep\""
	for _, fault := range []string{
		"func f(x missing) {}",
		"type T struct{ t T }",
		"var v int = \"\"; func f(missing) {}",
		"const c = 1; var v string = c",
		"type T int; var v error = T(0)",
		"var f int; func f() {}",
		"import \"sort\"; func sort() {}",
		"import \"sort\"; type T sort.Missing",
		"type T struct{ a, }",
	} {
		text := "package dep\n" + fault
		cache := Files{treeOf("example.com/dep@v1.0.0/dep.go", text), "cache"}
		config := Config{Library: library, Sources: Sources{CheckLate: true, ModuleCache: func() Files { return cache }}}
		_, cachedErr := config.LoadFS(treeOf("go.mod", mod, "main.go", main), "app")
		_, vendoredErr := config.LoadFS(treeOf("go.mod", mod, "main.go", main,
			"vendor/modules.txt", "# example.com/dep v1.0.0\n", "vendor/example.com/dep/dep.go", text), "app")
		require.Error(t, cachedErr, fault)
		require.Error(t, vendoredErr, fault)
		want := strings.ReplaceAll(vendoredErr.Error(), "app/vendor/example.com/dep", "cache/example.com/dep@v1.0.0")
		assert.Equal(t, want, cachedErr.Error())
	}
}
