package frontend

import (
	"go/ast"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

func (f *function) sendOperands(s *ast.SendStmt) (c, x value) {
	f.hoist(s.Chan, s.Value)
	c = f.expr(s.Chan)
	x = f.exprAs(s.Value, c.typ.Elem())
	f.at(s.Arrow)
	return c, x
}

func (f *function) selectStatement(s *ast.SelectStmt, label types.Object) {
	// The default clause goes last, where a switch sends the index -1.
	var clauses, fallback []*ast.CommClause
	for _, clause := range s.Body.List {
		if clause := clause.(*ast.CommClause); clause.Comm == nil {
			fallback = append(fallback, clause)
		} else {
			clauses = append(clauses, clause)
		}
	}
	if len(clauses) == 1 && fallback != nil {
		f.selectOne(s, clauses[0], fallback[0], label)
		return
	}
	cases := f.callPrelude("selectNew", nil, f.intConst(int64(len(clauses))))[0]
	received := make([]value, len(clauses))
	for i, clause := range clauses {
		received[i] = f.selectCase(clause.Comm, cases, f.intConst(int64(i)))
	}
	f.at(s.Pos())
	outcome := f.callPrelude("selectRun", nil, cases, f.boolConst(fallback == nil))
	if len(s.Body.List) == 0 {
		f.unreachable()
		return
	}
	f.End(graph.Switch, f.wrap(outcome[0].scalar()))
	head, done := f.Block, f.ir.NewBlock()
	for i, clause := range slices.Concat(clauses, fallback) {
		f.Block = f.ir.NewBlock()
		head.AddSucc(f.Block)
		if assign, ok := clause.Comm.(*ast.AssignStmt); ok {
			f.hoist(assign.Lhs...)
			f.assignValues(assign.Lhs, f.load(f.deref(received[i])), outcome[1])
		}
		f.within(jumpTarget{label: label, breakTo: done}, func() { f.statements(clause.Body) })
		f.Jump(done)
	}
	f.Block = done
}

// selectOne lowers a select of one communication and a default.
func (f *function) selectOne(s *ast.SelectStmt, clause, fallback *ast.CommClause, label types.Object) {
	var outcome []value
	if send, ok := clause.Comm.(*ast.SendStmt); ok {
		c, x := f.sendOperands(send)
		f.at(s.Pos())
		outcome = f.callPrelude("trySend", c.typ.ElemTypes(), c, x)
	} else {
		c := f.evaluate(receivedFrom(clause.Comm))
		f.at(s.Pos())
		outcome = f.callPrelude("tryRecv", c.typ.ElemTypes(), c)
	}
	done := f.ir.NewBlock()
	f.within(jumpTarget{label: label, breakTo: done}, func() {
		f.either(outcome[len(outcome)-1].scalar(), func() {
			if assign, ok := clause.Comm.(*ast.AssignStmt); ok {
				f.hoist(assign.Lhs...)
				f.assignValues(assign.Lhs, outcome[0], outcome[1])
			}
			f.statements(clause.Body)
		}, func() { f.statements(fallback.Body) })
	})
	f.enter(done)
}

// selectCase registers one communication. For a receive, it returns a pointer
// to where the value will be.
func (f *function) selectCase(comm ast.Stmt, cases, index value) value {
	if send, ok := comm.(*ast.SendStmt); ok {
		c, x := f.sendOperands(send)
		f.callPrelude("selectSend", c.typ.ElemTypes(), cases, index, c, x)
		return value{}
	}
	c := f.evaluate(receivedFrom(comm))
	return f.callPrelude("selectRecv", c.typ.ElemTypes(), cases, index, c)[0]
}

// receivedFrom returns the channel of a case that receives.
func receivedFrom(comm ast.Stmt) ast.Expr {
	var receive ast.Expr
	switch comm := comm.(type) {
	case *ast.AssignStmt:
		receive = comm.Rhs[0]
	case *ast.ExprStmt:
		receive = comm.X
	}
	return ast.Unparen(receive).(*ast.UnaryExpr).X
}
