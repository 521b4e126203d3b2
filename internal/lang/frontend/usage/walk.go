// This walk is quicker than ast.Walk. It passes over what it does not know, which lowering refuses.

package usage

import (
	"go/ast"
	"go/token"
	"go/types"
)

func (a *analyzer) statements(list []ast.Stmt) {
	for _, s := range list {
		a.statement(s)
	}
}

// statement takes nil for none.
func (a *analyzer) statement(s ast.Stmt) {
	switch s := s.(type) {
	case *ast.AssignStmt:
		a.exprs(s.Rhs...)
		a.assign(s.Lhs...)
	case *ast.IncDecStmt:
		a.assign(s.X)
	case *ast.ExprStmt:
		a.expr(s.X)
	case *ast.SendStmt:
		a.exprs(s.Chan, s.Value)
	case *ast.DeclStmt:
		a.declaration(s.Decl.(*ast.GenDecl))
	case *ast.ReturnStmt:
		for _, result := range a.body.Owner.Results {
			a.use(result)
		}
		a.exprs(s.Results...)
	case *ast.BranchStmt:
		a.body.Owner.hasGoto = a.body.Owner.hasGoto || s.Tok == token.GOTO
	case *ast.GoStmt:
		a.expr(s.Call)
	case *ast.DeferStmt:
		a.useHidden(&a.body.Owner.DeferFrame)
		for _, result := range a.body.Owner.Results {
			a.Variables[result].InMemory = true
		}
		a.expr(s.Call)
	default:
		a.compound(s)
	}
}

func (a *analyzer) compound(s ast.Stmt) {
	switch s := s.(type) {
	case *ast.BlockStmt:
		a.statements(s.List)
	case *ast.LabeledStmt:
		a.statement(s.Stmt)
	case *ast.IfStmt:
		a.statement(s.Init)
		a.expr(s.Cond)
		a.statements(s.Body.List)
		a.statement(s.Else)
	case *ast.ForStmt:
		a.forLoop(s)
	case *ast.RangeStmt:
		a.rangeLoop(s)
	case *ast.SwitchStmt:
		a.statement(s.Init)
		a.expr(s.Tag)
		a.statements(s.Body.List)
	case *ast.TypeSwitchStmt:
		a.statement(s.Init)
		a.statement(s.Assign)
		a.statements(s.Body.List)
	case *ast.CaseClause:
		if v, ok := a.Info.Implicit(s).(*types.Var); ok {
			a.declare(v, a.body)
		}
		a.exprs(s.List...)
		a.statements(s.Body)
	case *ast.SelectStmt:
		a.statements(s.Body.List)
	case *ast.CommClause:
		a.statement(s.Comm)
		a.statements(s.Body)
	}
}

func (a *analyzer) declaration(decl *ast.GenDecl) {
	if decl.Tok != token.VAR {
		return
	}
	for _, spec := range decl.Specs {
		spec := spec.(*ast.ValueSpec)
		for _, name := range spec.Names {
			a.expr(name)
		}
		a.exprs(spec.Values...)
	}
}

func (a *analyzer) forLoop(loop *ast.ForStmt) {
	// Variables of the init statement belong to an iteration, unless they are shared;
	// what it assigns and captures besides is only treated with more care.
	if a.SharesLoopVars(loop.Pos()) {
		a.statement(loop.Init)
		a.loopDepth++
	} else {
		a.loopDepth++
		a.statement(loop.Init)
	}
	a.expr(loop.Cond)
	a.statement(loop.Post)
	a.statements(loop.Body.List)
	a.loopDepth--
}

func (a *analyzer) rangeLoop(loop *ast.RangeStmt) {
	a.expr(loop.X)
	outer, kind := a.body, a.kindOf(a.Info.TypeOf(loop.X))
	if kind == Func {
		a.enter(loop).Owner = outer.Owner
	}
	a.loopDepth++
	a.assign(loop.Key, loop.Value)
	// Ranges over integers and functions are newer than shared variables.
	if kind != Func && kind != Integer && a.SharesLoopVars(loop.Pos()) {
		a.share(loop.Key)
		a.share(loop.Value)
	}
	a.statements(loop.Body.List)
	a.loopDepth--
	a.body = outer
}

func (a *analyzer) exprs(list ...ast.Expr) {
	for _, e := range list {
		a.expr(e)
	}
}

// expr takes nil for none.
func (a *analyzer) expr(e ast.Expr) {
	switch e := e.(type) {
	case nil, *ast.BasicLit:
		return
	case *ast.FuncLit:
		a.function(e, a.Info.TypeOf(e).(*types.Signature), e.Body)
		return
	}
	x := a.Info.Of(e)
	if x.Value != nil || x.IsType() {
		return
	}
	a.IsUnsafe = a.IsUnsafe || a.IsScript && a.kindOf(x.Type) == UnsafePointer
	switch e := e.(type) {
	case *ast.Ident:
		a.name(e)
	case *ast.SelectorExpr:
		a.selector(e)
	case *ast.CallExpr:
		a.IsUnsafe = a.IsUnsafe || a.IsScript && a.isUnsafeFunc(e.Fun)
		a.expr(e.Fun)
		a.exprs(e.Args...)
	case *ast.BinaryExpr:
		a.exprs(e.X, e.Y)
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			a.needsMemory(e.X)
		}
		a.expr(e.X)
	case *ast.IndexExpr:
		if a.isArray(e.X) && a.Info.Of(e.Index).Value == nil {
			a.needsMemory(e.X)
		}
		a.exprs(e.X, e.Index)
	case *ast.SliceExpr:
		if a.isArray(e.X) {
			a.needsMemory(e.X)
		}
		a.exprs(e.X, e.Low, e.High, e.Max)
	case *ast.CompositeLit:
		a.exprs(e.Elts...)
	case *ast.KeyValueExpr:
		a.exprs(e.Key, e.Value)
	case *ast.ParenExpr:
		a.expr(e.X)
	case *ast.StarExpr:
		a.expr(e.X)
	case *ast.TypeAssertExpr:
		a.expr(e.X)
	case *ast.IndexListExpr:
		a.expr(e.X)
	}
}

func (a *analyzer) name(name *ast.Ident) {
	a.noteUnsafeMaker(name)
	if v, ok := a.Info.Use(name).(*types.Var); ok {
		a.use(v)
	} else if v, ok := a.Info.Def(name).(*types.Var); ok {
		a.declare(v, a.body)
	} else if IsRecover(a.Info, name) && a.body != nil {
		a.useHidden(&a.body.Owner.RecoverToken)
	}
}

func (a *analyzer) selector(e *ast.SelectorExpr) {
	sel := a.Info.Selection(e)
	if sel == nil { // a name of another package
		a.noteUnsafeMaker(e.Sel)
		return
	}
	// No pointer on the way to the method supplies its receiver.
	if method, ok := sel.Obj().(*types.Func); ok && sel.Kind() == types.MethodVal && !sel.Indirect() && takesPointer(method) {
		a.needsMemory(e.X)
	}
	a.expr(e.X)
}

func takesPointer(method *types.Func) bool {
	receiver := method.Signature().Recv()
	return receiver != nil && isPointer(receiver.Type())
}

func (a *analyzer) noteUnsafeMaker(name *ast.Ident) {
	if a.IsScript && (name.Name == "NewAt" || name.Name == "SliceAt") {
		a.UnsafeMakers = append(a.UnsafeMakers, name)
	}
}

// isUnsafeFunc reports whether e names a function of package unsafe, or one by which reflect gives an address.
func (a *analyzer) isUnsafeFunc(e ast.Expr) bool {
	name, _ := ast.Unparen(e).(*ast.Ident)
	if selector, ok := ast.Unparen(e).(*ast.SelectorExpr); ok {
		name = selector.Sel
	}
	switch obj := a.Info.Use(name).(type) {
	case nil:
		return false
	case *types.Builtin:
		return obj.Pkg() == types.Unsafe
	default:
		return (name.Name == "UnsafeAddr" || name.Name == "Pointer") && obj.Pkg() != nil && obj.Pkg().Path() == "reflect"
	}
}
