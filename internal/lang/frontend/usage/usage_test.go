package usage_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
	"github.com/runjit/runjit/internal/lang/frontend/usage"
)

const declarations = `
type counter struct{ n int }

func (*counter) add() {}

func pair[K, V any]() {}
`

// check returns the first function of text, and the context of a script that has it.
func check(t *testing.T, text string) (*ast.FuncDecl, usage.Context) {
	t.Helper()
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "main.go", "package main\n"+text+declarations, 0)
	require.NoError(t, err)
	info := &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
		Implicits: map[ast.Node]types.Object{}, Selections: map[*ast.SelectorExpr]*types.Selection{},
	}
	_, err = new(types.Config).Check("main", fset, []*ast.File{file}, info)
	require.NoError(t, err)
	context := usage.Context{Info: typed.Wrap(info), IsScript: true, SharesLoopVars: func(token.Pos) bool { return false }}
	return file.Decls[0].(*ast.FuncDecl), context
}

// fateOfX says where the variable x must be kept.
func fateOfX(found *usage.Usage) string {
	for v, use := range found.Variables {
		switch {
		case v.Name() != "x":
		case found.IsShared(v):
			return "shared"
		case use.InMemory:
			return "in memory"
		case use.Assigned:
			return "assigned"
		default:
			return "unchanged"
		}
	}
	return "not local"
}

func TestPartsOfVariables(t *testing.T) {
	for body, want := range map[string]string{
		"var x counter; (x).n++":                    "assigned",
		"var x [2]counter; (x[1]).add()":            "in memory",
		"var x struct{ counter }; _ = x.add":        "in memory",
		"var x struct{ *counter }; x.add(); x.n++":  "unchanged",
		"var x *[2]int; x[0] = 1; _ = x[:]":         "unchanged",
		"x := pair[int, bool]; _ = func() { x() }":  "unchanged",
		"var x counter; for x.n = range []int{} {}": "assigned",
	} {
		decl, context := check(t, "func f() {"+body+"}")
		assert.Equal(t, want, fateOfX(context.Analyze(decl)), body)
	}
}

func TestLoopsThatShareVariables(t *testing.T) {
	for header, want := range map[string][2]string{
		"_, x := range []int{}": {"unchanged", "shared"},
		"x := range 2":          {"unchanged", "unchanged"},
		"x := 0; ; x++":         {"assigned", "in memory"},
	} {
		decl, context := check(t, "func f() { for "+header+" { _ = func() int { return x } } }")
		assert.Equal(t, want[0], fateOfX(context.Analyze(decl)), header)
		context.SharesLoopVars = func(token.Pos) bool { return true }
		assert.Equal(t, want[1], fateOfX(context.Analyze(decl)), header)
	}
}

func TestAnswerThatNeedsAnInstance(t *testing.T) {
	decl, context := check(t, "func f[T ~[2]int | ~[]int](x T) { x[0] = 1 }")
	assert.Nil(t, context.Analyze(decl))
	for kind, want := range map[usage.Kind]string{usage.Array: "assigned", usage.Other: "unchanged"} {
		context.KindOf = func(*types.TypeParam) usage.Kind { return kind }
		assert.Equal(t, want, fateOfX(context.Analyze(decl)))
	}
}

func TestLastingVariable(t *testing.T) {
	decl, context := check(t, "func f() { x := 1; x++ }")
	name := decl.Body.List[0].(*ast.AssignStmt).Lhs[0].(*ast.Ident)
	context.Lasting = map[*types.Var]bool{context.Info.Def(name).(*types.Var): true}
	assert.Equal(t, "not local", fateOfX(context.Analyze(decl)))
}
