// Package usage finds out, before a declaration is lowered, which of its variables
// change or need memory, and what each closure captures.
package usage

import (
	"go/ast"
	"go/token"
	"go/types"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// Usage describes a function or an initializer. It never changes, so programs may share it.
type Usage struct {
	Variables map[*types.Var]*Variable
	// Count is above the index of each.
	Count int
	// IsUnsafe is set if a script's code has unsafe pointers, or gets addresses from reflect.
	IsUnsafe bool
	// UnsafeMakers are the names by which a script's code may have reflect make a pointer of any type.
	UnsafeMakers []*ast.Ident

	root     ast.Node
	rootBody Body
	inner    map[ast.Node]*Body
}

// Variable describes a local variable or a parameter.
type Variable struct {
	// Index numbers those of a Usage.
	Index int
	// Assigned is set if the variable, or a part of it, is given a value after its first. A captured
	// variable is copied into its closures, unless it may change after one is made; then it is
	// InMemory, like one whose address is taken.
	Assigned, Captured, InMemory bool

	// isShared is set if a range declares it once for all its trips.
	isShared  bool
	body      *Body
	loopDepth int
}

// Body describes a function, a function literal, or the body of a range
// over a function, which is a closure too.
type Body struct {
	// Owner is the function that a return or a defer in this body refers to.
	Owner    *Body
	Captures []*types.Var
	Results  []*types.Var
	// DeferFrame and RecoverToken are hidden variables, made on demand.
	DeferFrame, RecoverToken *types.Var

	parent   *Body
	captured map[*types.Var]bool
	hasGoto  bool
}

// Context is what an analysis must know besides the syntax.
type Context struct {
	Info *typed.Info
	// SharesLoopVars reports whether the loop at pos has one set of variables for all its trips.
	SharesLoopVars func(pos token.Pos) bool
	// Lasting are variables that the code declares, but that are not local.
	Lasting map[*types.Var]bool
	// IsScript is false for the library's code.
	IsScript bool
	// KindOf gives that of the argument for a type parameter. It is nil if the instance is not known.
	KindOf func(*types.TypeParam) Kind
}

// Analyze describes a function's declaration or an expression. It returns nil if the
// answer may differ from instance to instance, and the context names none.
func (c Context) Analyze(root ast.Node) *Usage {
	a := analyzer{Context: c, Usage: &Usage{Variables: map[*types.Var]*Variable{}, root: root}}
	if decl, ok := root.(*ast.FuncDecl); ok {
		a.function(decl, c.Info.Def(decl.Name).Type().(*types.Signature), decl.Body)
	} else {
		a.root = nil // a literal there is one of the inner bodies
		a.expr(root.(ast.Expr))
	}
	if a.needsInstance {
		return nil
	}
	for _, v := range a.capturedVariables {
		v.InMemory = v.InMemory || v.Assigned && v.body.Owner.hasGoto
	}
	return a.Usage
}

// Body returns that of a declaration, a literal or a range over a function.
func (u *Usage) Body(node ast.Node) *Body {
	if node == u.root {
		return &u.rootBody
	}
	return u.inner[node]
}

// IsShared reports whether a range's variable is one for all trips, and it shows. It takes nil for no variable.
func (u *Usage) IsShared(v *types.Var) bool {
	use := u.Variables[v]
	return use != nil && use.isShared && use.InMemory
}

// IsRecover reports whether a name is that of the built-in function.
func IsRecover(info *typed.Info, name *ast.Ident) bool {
	if name.Name != "recover" {
		return false
	}
	_, builtin := info.Use(name).(*types.Builtin)
	return builtin
}
