package usage

import (
	"go/ast"
	"go/token"
	"go/types"
)

type analyzer struct {
	Context
	*Usage
	body      *Body
	loopDepth int
	// needsInstance is set once the kind of a type parameter has had to be guessed.
	needsInstance     bool
	capturedVariables []*Variable
	// spare is the rest of a batch.
	spare []Variable
}

func (a *analyzer) enter(node ast.Node) *Body {
	body := &a.rootBody
	if node != a.root {
		body = &Body{parent: a.body, captured: map[*types.Var]bool{}}
		if a.inner == nil {
			a.inner = map[ast.Node]*Body{}
		}
		a.inner[node] = body
	}
	a.body = body
	return body
}

func (a *analyzer) function(node ast.Node, sig *types.Signature, block *ast.BlockStmt) {
	body := a.enter(node)
	body.Owner, body.Results = body, make([]*types.Var, sig.Results().Len())
	if sig.Recv() != nil {
		a.declare(sig.Recv(), body)
	}
	for i := range sig.Params().Len() {
		a.declare(sig.Params().At(i), body)
	}
	for i := range body.Results {
		body.Results[i] = sig.Results().At(i)
		a.declare(body.Results[i], body)
	}
	a.statements(block.List)
	for _, v := range body.Results {
		use := a.Variables[v]
		use.InMemory = use.InMemory || use.Captured
	}
	a.body = body.parent
}

func (a *analyzer) declare(v *types.Var, body *Body) {
	const batch = 4
	if a.Lasting[v] {
		return
	}
	if len(a.spare) == 0 {
		a.spare = make([]Variable, max(batch, a.Count/2))
	}
	a.spare[0] = Variable{Index: a.Count, body: body, loopDepth: a.loopDepth}
	a.Count++
	a.Variables[v], a.spare = &a.spare[0], a.spare[1:]
}

// share makes a variable that a range declares one that it assigns.
func (a *analyzer) share(e ast.Expr) {
	name, _ := e.(*ast.Ident)
	v, _ := a.Info.Def(name).(*types.Var)
	if use := a.Variables[v]; use != nil && name.Name != "_" {
		use.loopDepth--
		use.Assigned, use.isShared = true, true
	}
}

func (a *analyzer) useHidden(v **types.Var) {
	if *v == nil {
		*v = types.NewVar(token.NoPos, nil, "", types.Typ[types.UnsafePointer])
		a.declare(*v, a.body.Owner)
	}
	a.use(*v)
}

// use captures a variable of an outer body.
func (a *analyzer) use(v *types.Var) {
	if a.body == &a.rootBody {
		return
	}
	use := a.Variables[v]
	if use == nil || use.body == a.body {
		return
	}
	if !use.Captured {
		use.Captured, a.capturedVariables = true, append(a.capturedVariables, use)
	}
	use.InMemory = use.InMemory || use.Assigned && a.loopDepth > use.loopDepth
	for body := a.body; body != use.body && !body.captured[v]; body = body.parent {
		body.captured[v], body.Captures = true, append(body.Captures, v)
	}
}

func (a *analyzer) assign(targets ...ast.Expr) {
	a.exprs(targets...)
	for _, e := range targets {
		if use := a.variableOf(e); use != nil {
			use.Assigned, use.InMemory = true, use.InMemory || use.Captured
		}
	}
}

func (a *analyzer) needsMemory(e ast.Expr) {
	if use := a.variableOf(e); use != nil {
		use.InMemory = true
	}
}

// variableOf finds the local variable of which e is a part.
func (a *analyzer) variableOf(e ast.Expr) *Variable {
	switch e := e.(type) {
	case *ast.Ident:
		if v, ok := a.Info.Use(e).(*types.Var); ok {
			return a.Variables[v]
		}
	case *ast.ParenExpr:
		return a.variableOf(e.X)
	case *ast.SelectorExpr:
		if sel := a.Info.Selection(e); sel != nil && !sel.Indirect() {
			return a.variableOf(e.X)
		}
	case *ast.IndexExpr:
		if a.isArray(e.X) {
			return a.variableOf(e.X)
		}
	}
	return nil
}
