package frontend

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// jumpTarget is a statement that break, and if it is a loop continue, can leave.
type jumpTarget struct {
	label               types.Object
	breakTo, continueTo *graph.Block
}

func (f *function) statements(list []ast.Stmt) {
	for _, s := range list {
		f.statement(s, nil)
	}
}

func (f *function) statement(s ast.Stmt, label types.Object) {
	if s == nil {
		return
	}
	f.at(s.Pos())
	switch s := s.(type) {
	case *ast.BlockStmt:
		f.statements(s.List)
	case *ast.ExprStmt:
		f.hoist(s.X)
		f.exprs(s.X)
	case *ast.DeclStmt:
		f.declaration(s.Decl.(*ast.GenDecl))
	case *ast.AssignStmt:
		f.assignStatement(s)
	case *ast.IncDecStmt:
		f.incDec(s)
	case *ast.IfStmt:
		f.ifStatement(s)
	case *ast.ForStmt:
		f.forStatement(s, label)
	case *ast.RangeStmt:
		f.rangeStatement(s, label)
	case *ast.SwitchStmt:
		f.switchStatement(s, label)
	case *ast.TypeSwitchStmt:
		f.typeSwitch(s, label)
	case *ast.SelectStmt:
		f.selectStatement(s, label)
	case *ast.LabeledStmt:
		label := f.info.Def(s.Label)
		if !isBlank(s.Label) {
			f.enter(f.labelBlock(label))
		}
		f.statement(s.Stmt, label)
	case *ast.BranchStmt:
		f.branch(s)
	case *ast.ReturnStmt:
		f.returnStatement(s)
	case *ast.DeferStmt:
		f.deferStatement(s)
	case *ast.GoStmt:
		f.callPrelude("goStart", nil, f.callLater(s.Call))
	case *ast.SendStmt:
		c, x := f.sendOperands(s)
		f.callPrelude("chanSend", c.typ.ElemTypes(), c, x)
	case *ast.EmptyStmt:
	default:
		panic(newerSyntax)
	}
}

func (f *function) ifStatement(s *ast.IfStmt) {
	f.statement(s.Init, nil)
	then, done := f.ir.NewBlock(), f.ir.NewBlock()
	otherwise := done
	if s.Else != nil {
		otherwise = f.ir.NewBlock()
	}
	f.condition(s.Cond, then, otherwise)
	f.Block = then
	// The library tests its type arguments so, and what the arm calls need not be lowered.
	ruledOut := f.pkg.Library && len(then.Preds) == 0
	if !ruledOut {
		f.statements(s.Body.List)
	}
	if s.Else != nil {
		f.Jump(done)
		f.Block = otherwise
		f.statement(s.Else, nil)
	}
	f.enter(done)
}

// loop lowers any loop. The test may jump to exit, and step may be nil.
func (f *function) loop(label types.Object, test func(exit *graph.Block), body, step func()) {
	header, next, exit, pos := f.ir.NewBlock(), f.ir.NewBlock(), f.ir.NewBlock(), f.Pos
	f.enter(header)
	test(exit)
	f.within(jumpTarget{label, exit, next}, body)
	f.enter(next)
	f.Pos = pos
	if step != nil {
		step()
	}
	f.Jump(header)
	f.Block = exit
}

func (f *function) within(target jumpTarget, body func()) {
	f.targets = append(f.targets, target)
	body()
	f.targets = f.targets[:len(f.targets)-1]
}

func (f *function) forStatement(s *ast.ForStmt, label types.Object) {
	f.statement(s.Init, nil)
	renewed := f.perIterationVars(s.Init)
	f.loop(label, func(exit *graph.Block) {
		if s.Cond != nil {
			body := f.ir.NewBlock()
			f.condition(s.Cond, body, exit)
			f.Block = body
		}
	}, func() { f.statements(s.Body.List) }, func() {
		for _, v := range renewed {
			old := f.placeOfVar(v)
			f.Set(*f.localOf(v).cell, f.spillAs(f.load(old), old.class).address)
		}
		f.statement(s.Post, nil)
	})
}

// perIterationVars finds the loop variables whose address may outlive an
// iteration, and prepares them to move.
func (f *function) perIterationVars(init ast.Stmt) []*types.Var {
	define, ok := init.(*ast.AssignStmt)
	if !ok || f.pkg.SharesLoopVars(init.Pos()) {
		return nil
	}
	var vars []*types.Var
	for _, e := range define.Lhs {
		v := f.defined(e)
		if l := f.localOf(v); l != nil && l.address != nil && (f.usage.Variables[v].InMemory || f.usage.Variables[v].Captured) {
			l.cell = new(f.ir.NewVar(graph.Ref))
			f.Set(*l.cell, l.address)
			vars = append(vars, v)
		}
	}
	return vars
}

func (f *function) labelBlock(label types.Object) *graph.Block {
	if f.labels == nil {
		f.labels = map[types.Object]*graph.Block{}
	}
	if f.labels[label] == nil {
		f.labels[label] = f.ir.NewBlock()
	}
	return f.labels[label]
}

// branch lowers break, continue and goto; the switch handles fallthrough.
func (f *function) branch(s *ast.BranchStmt) {
	if s.Tok == token.FALLTHROUGH {
		return
	}
	if to := f.branchTarget(s); to != nil {
		f.jump(to)
	} else {
		f.exitYield(func(outer *function) { outer.branch(s) })
	}
}

// branchTarget returns nil if the target is outside the body of a range over a function.
func (f *function) branchTarget(s *ast.BranchStmt) *graph.Block {
	label := f.info.Use(s.Label)
	if s.Tok == token.GOTO {
		if f.yield != nil && (label.Pos() < f.yield.source.Pos() || label.Pos() >= f.yield.source.End()) {
			return nil
		}
		return f.labelBlock(label)
	}
	for _, target := range slices.Backward(f.targets) {
		to := target.breakTo
		if s.Tok == token.CONTINUE {
			to = target.continueTo
		}
		if to != nil && (label == nil || label == target.label) {
			return to
		}
	}
	return nil
}

func (f *function) returnStatement(s *ast.ReturnStmt) {
	if len(s.Results) == 0 {
		f.leave()
		return
	}
	vars := f.body.Owner.Results
	f.hoist(s.Results...)
	results := f.operands(s.Results, f.typesOfVars(vars))
	for i := range results {
		results[i] = f.own(results[i])
	}
	for i, v := range vars {
		if f.usage.Variables[v].InMemory {
			f.store(f.placeOfVar(v), results[i])
		}
	}
	if f.underTry || f.yield != nil {
		f.leave()
	} else {
		f.ret(f.flatten(results))
	}
}

func (f *function) typesOfVars(vars []*types.Var) []*gotype.Type {
	list := f.scratch.types.take(len(vars))
	for i, v := range vars {
		list[i] = f.typeOfVar(v)
	}
	return list
}
