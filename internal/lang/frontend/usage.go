package frontend

import (
	"go/ast"
	"go/token"
	"go/types"
	"reflect"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// usage is what one walk over a declaration finds out before it is lowered:
// which variables need memory, and what each closure captures.
type usage struct {
	variables map[*types.Var]*variableUse
	bodies    map[ast.Node]*bodyUse
	// addresses is nil unless the declaration is a script's, and has unsafe pointers.
	addresses *addresses
	// fills says what must come before each use of a variable that may hold a sketch.
	fills map[*ast.Ident]filler
}

type variableUse struct {
	body      *bodyUse
	loopDepth int
	// A captured variable is copied into its closures, unless it may change
	// after one is made; then it is inMemory, like one whose address is taken.
	assigned, captured, inMemory bool
	// shared is set if a range declares it once for all its trips.
	shared bool
}

// bodyUse describes a function, a function literal, or the body of a range
// over a function, which is a closure too.
type bodyUse struct {
	parent *bodyUse
	// owner is the function that a return or a defer in this body refers to.
	owner    *bodyUse
	captures []*types.Var
	captured map[*types.Var]bool
	results  []*types.Var
	hasGoto  bool
	// deferFrame and recoverToken are hidden variables, made on demand.
	deferFrame, recoverToken *types.Var
}

type analyzer struct {
	*usage
	f         *function
	body      *bodyUse
	loopDepth int
	// isUnsafe is set once an expression is an unsafe pointer.
	isUnsafe bool
}

func analyze(f *function, root ast.Node) *usage {
	a := &analyzer{usage: &usage{variables: map[*types.Var]*variableUse{}, bodies: map[ast.Node]*bodyUse{}}, f: f}
	a.walk(root)
	for _, v := range a.variables {
		v.inMemory = v.inMemory || v.captured && v.assigned && v.body.owner.hasGoto
	}
	if a.isUnsafe {
		f.usage = a.usage
		f.followAddresses(root)
	}
	return a.usage
}

func (a *analyzer) walk(nodes ...ast.Node) {
	for _, node := range nodes {
		if node != nil {
			ast.Walk(a, node)
		}
	}
}

// Visit implements ast.Visitor.
func (a *analyzer) Visit(node ast.Node) ast.Visitor {
	if node != nil && a.visit(node) {
		return a
	}
	return nil
}

func (a *analyzer) visit(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.Ident:
		a.expr(node)
	case *ast.BasicLit:
	case *ast.FuncDecl:
		a.function(node, a.f.info.Def(node.Name).Type().(*types.Signature), node.Body)
	case *ast.FuncLit:
		a.function(node, a.f.info.TypeOf(node).(*types.Signature), node.Body)
	case *ast.AssignStmt:
		for _, e := range node.Rhs {
			a.walk(e)
		}
		a.assign(node.Lhs...)
	case *ast.IncDecStmt:
		a.assign(node.X)
	case *ast.ForStmt:
		a.forLoop(node)
	case *ast.RangeStmt:
		a.rangeLoop(node)
	case *ast.TypeSpec:
	case ast.Expr:
		return a.expr(node)
	default:
		a.statement(node)
		return true
	}
	return false
}

func (a *analyzer) statement(node ast.Node) {
	switch node := node.(type) {
	case *ast.CaseClause:
		if v, ok := a.f.info.Implicit(node).(*types.Var); ok {
			a.declare(v, a.body)
		}
	case *ast.BranchStmt:
		a.body.owner.hasGoto = a.body.owner.hasGoto || node.Tok == token.GOTO
	case *ast.DeferStmt:
		a.useHidden(&a.body.owner.deferFrame)
		for _, result := range a.body.owner.results {
			a.variables[result].inMemory = true
		}
	case *ast.ReturnStmt:
		for _, result := range a.body.owner.results {
			a.use(result)
		}
	}
}

// expr notes what e does to variables, and reports whether to look inside it.
func (a *analyzer) expr(e ast.Expr) bool {
	info := a.f.info
	tv := info.Of(e)
	if tv.Value != nil || tv.IsType() {
		return false
	}
	isScripts := !a.f.pkg.Library
	a.isUnsafe = a.isUnsafe || isScripts && a.f.isUnsafePointer(tv.Type)
	switch e := e.(type) {
	case *ast.CallExpr:
		a.isUnsafe = a.isUnsafe || isScripts && (a.f.unsafeName(e) != "" || a.f.callsReflect(e, "UnsafeAddr", "Pointer"))
	case *ast.Ident:
		a.f.refuseUnsafeReflection(e)
		if v, ok := info.Use(e).(*types.Var); ok {
			a.use(v)
		} else if v, ok := info.Def(e).(*types.Var); ok {
			a.declare(v, a.body)
		} else if isRecover(info, e) && a.body != nil {
			a.useHidden(&a.body.owner.recoverToken)
		}
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			a.needsMemory(e.X)
		}
	case *ast.SliceExpr:
		if a.isArray(e.X) {
			a.needsMemory(e.X)
		}
	case *ast.IndexExpr:
		if a.isArray(e.X) && info.Of(e.Index).Value == nil {
			a.needsMemory(e.X)
		}
	case *ast.SelectorExpr:
		if sel := info.Selection(e); sel != nil && sel.Kind() == types.MethodVal {
			if !a.f.typeOf(e.X).IsPointer() && a.f.findMethod(e, sel).NeedsAddress {
				a.needsMemory(e.X)
			}
		}
	}
	return true
}

func isRecover(info *typed.Info, name *ast.Ident) bool {
	if name.Name != "recover" {
		return false
	}
	_, builtin := info.Use(name).(*types.Builtin)
	return builtin
}

// mayRecover reports whether fn's own body might call recover.
func (fn *instance) mayRecover() (found bool) {
	if fn.Decl.Body == nil || !fn.MayMention("recover") {
		return false
	}
	body := fn.body()
	ast.Inspect(body.Decl.Body, func(node ast.Node) bool {
		if name, ok := node.(*ast.Ident); ok && isRecover(body.Info, name) {
			found = true
		}
		_, nested := node.(*ast.FuncLit)
		return !nested
	})
	return found
}

func (a *analyzer) isArray(e ast.Expr) bool {
	t := a.f.info.TypeOf(e)
	_, function := t.(*types.Signature)
	return !function && a.f.scope.Resolve(t).Kind() == reflect.Array
}

func (a *analyzer) enter(node ast.Node) *bodyUse {
	a.body = &bodyUse{parent: a.body}
	if a.body.parent != nil {
		a.body.captured = map[*types.Var]bool{}
	}
	a.bodies[node] = a.body
	return a.body
}

func (a *analyzer) function(node ast.Node, sig *types.Signature, block *ast.BlockStmt) {
	body := a.enter(node)
	body.owner, body.results = body, appendVars(nil, sig.Results())
	for _, v := range append(parameters(sig), body.results...) {
		a.declare(v, body)
	}
	a.walk(block)
	for _, v := range body.results {
		a.variables[v].inMemory = a.variables[v].inMemory || a.variables[v].captured
	}
	a.body = body.parent
}

// parameters lists the receiver and the parameters of sig.
func parameters(sig *types.Signature) []*types.Var {
	params := make([]*types.Var, 0, 1+sig.Params().Len()+sig.Results().Len())
	if sig.Recv() != nil {
		params = append(params, sig.Recv())
	}
	return appendVars(params, sig.Params())
}

func appendVars(list []*types.Var, tuple *types.Tuple) []*types.Var {
	for i := range tuple.Len() {
		list = append(list, tuple.At(i))
	}
	return list
}

func (a *analyzer) forLoop(loop *ast.ForStmt) {
	if a.f.pkg.SharesLoopVars(loop.Pos()) {
		a.walk(loop.Init)
		a.loopDepth++
		a.walk(loop.Cond, loop.Post, loop.Body)
		a.loopDepth--
		return
	}
	// Variables of the init statement belong to an iteration; what it assigns
	// and captures besides is only treated with more care.
	a.loopDepth++
	a.walk(loop.Init, loop.Cond, loop.Post, loop.Body)
	a.loopDepth--
}

func (a *analyzer) rangeLoop(loop *ast.RangeStmt) {
	a.walk(loop.X)
	outer := a.body
	t := a.f.typeOf(loop.X)
	if t.Kind() == reflect.Func {
		a.enter(loop).owner = outer.owner
	}
	a.loopDepth++
	a.assign(loop.Key, loop.Value)
	// Ranges over integers and functions are newer than shared variables.
	if a.f.pkg.SharesLoopVars(loop.Pos()) && t.Kind() != reflect.Func && !t.IsInteger() {
		a.share(loop.Key)
		a.share(loop.Value)
	}
	a.walk(loop.Body)
	a.loopDepth--
	a.body = outer
}

// share makes a variable that a range declares one that it assigns.
func (a *analyzer) share(e ast.Expr) {
	if v := a.f.defined(e); v != nil && !isBlank(e) {
		a.variables[v] = &variableUse{body: a.body, loopDepth: a.loopDepth - 1, assigned: true, shared: true}
	}
}

// isShared reports whether a range's variable is one for all trips, and it shows.
func (u *usage) isShared(v *types.Var) bool {
	use := u.variables[v]
	return use != nil && use.shared && use.inMemory
}

func (a *analyzer) declare(v *types.Var, body *bodyUse) {
	if !a.f.pkg.Lasting[v] {
		a.variables[v] = &a.f.scratch.variables.one(variableUse{body: body, loopDepth: a.loopDepth})[0]
	}
}

func (a *analyzer) useHidden(v **types.Var) {
	if *v == nil {
		*v = types.NewVar(token.NoPos, nil, "", types.Typ[types.UnsafePointer])
		a.declare(*v, a.body.owner)
	}
	a.use(*v)
}

func (a *analyzer) use(v *types.Var) {
	use := a.variables[v]
	if use == nil || use.body == a.body {
		return
	}
	use.captured = true
	use.inMemory = use.inMemory || use.assigned && a.loopDepth > use.loopDepth
	for body := a.body; body != use.body && !body.captured[v]; body = body.parent {
		body.captured[v], body.captures = true, append(body.captures, v)
	}
}

func (a *analyzer) assign(targets ...ast.Expr) {
	for _, e := range targets {
		if e != nil {
			a.walk(e)
		}
	}
	for _, e := range targets {
		if use := a.root(e); use != nil {
			use.assigned, use.inMemory = true, use.inMemory || use.captured
		}
	}
}

func (a *analyzer) needsMemory(e ast.Expr) {
	if use := a.root(e); use != nil {
		use.inMemory = true
	}
}

// root finds the local variable of which e is a part.
func (a *analyzer) root(e ast.Expr) *variableUse {
	switch e := e.(type) {
	case *ast.Ident:
		v, _ := a.f.info.Use(e).(*types.Var)
		return a.variables[v]
	case *ast.ParenExpr:
		return a.root(e.X)
	case *ast.SelectorExpr:
		if sel := a.f.info.Selection(e); sel != nil && !sel.Indirect() {
			return a.root(e.X)
		}
	case *ast.IndexExpr:
		if a.isArray(e.X) {
			return a.root(e.X)
		}
	}
	return nil
}
