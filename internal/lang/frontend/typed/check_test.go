package typed

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"runtime"
	"strings"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type withoutImports struct{ *types.Scope }

func (withoutImports) Imported(_, _ string) types.Object { return nil }
func (withoutImports) Imports(string) bool               { return false }

// checkSelections checks a new package, whose one function selects so many fields.
func checkSelections(t *testing.T, count int) *types.Package {
	t.Helper()
	var fields, uses strings.Builder
	for i := range count {
		fmt.Fprintf(&fields, "f%d int;", i)
		fmt.Fprintf(&uses, "x.f%d++;", i)
	}
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "", fmt.Sprintf("package p; func f(x *struct{%s}) {%s}", &fields, &uses), 0)
	require.NoError(t, err)
	pkg, err := (&types.Config{IgnoreFuncBodies: true}).Check("p", fset, []*ast.File{file}, nil)
	require.NoError(t, err)
	require.NotNil(t, Check(pkg.Scope().Lookup("f").(*types.Func), file.Decls[0].(*ast.FuncDecl), withoutImports{pkg.Scope()}))
	return pkg
}

func TestBusyCheckerLetsOldPackagesGo(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that the pool has one checker
	const fields = 100
	first := weak.Make(checkSelections(t, fields))
	for range 2 * mostRemembered / fields {
		checkSelections(t, fields)
	}
	runtime.GC()
	assert.Nil(t, first.Value())
}
