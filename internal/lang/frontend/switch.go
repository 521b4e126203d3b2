package frontend

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// minSearched is the fewest constant cases for which a table or a binary
// search beats testing each.
const minSearched = 5

// clauseBlocks makes a block for each clause, and finds the one for no match.
func (f *function) clauseBlocks(body *ast.BlockStmt) (blocks []*graph.Block, otherwise, done *graph.Block) {
	done = f.ir.NewBlock()
	otherwise = done
	for _, clause := range body.List {
		blocks = append(blocks, f.ir.NewBlock())
		if clause.(*ast.CaseClause).List == nil {
			otherwise = blocks[len(blocks)-1]
		}
	}
	return blocks, otherwise, done
}

// testEach branches on the cases in order; test ends the block.
func (f *function) testEach(body *ast.BlockStmt, blocks []*graph.Block, otherwise *graph.Block, test func(e ast.Expr, yes, no *graph.Block)) {
	for i, clause := range body.List {
		for _, e := range clause.(*ast.CaseClause).List {
			next := f.ir.NewBlock()
			f.at(e.Pos())
			test(e, blocks[i], next)
			f.Block = next
		}
	}
	f.Jump(otherwise)
}

func (f *function) switchStatement(s *ast.SwitchStmt, label types.Object) {
	f.statement(s.Init, nil)
	blocks, otherwise, done := f.clauseBlocks(s.Body)
	if s.Tag == nil {
		f.testEach(s.Body, blocks, otherwise, func(e ast.Expr, yes, no *graph.Block) {
			if f.typeOf(e).IsInterface() {
				f.hoist(e)
				f.If(f.compareWith(token.EQL, f.boolConst(true), e), yes, no)
			} else {
				f.condition(e, yes, no)
			}
		})
	} else {
		f.branchOnTag(s, blocks, otherwise)
	}
	for i, clause := range s.Body.List {
		body, after := clause.(*ast.CaseClause).Body, done
		if fallsThrough(body) {
			after = blocks[i+1]
		}
		f.Block = blocks[i]
		f.within(jumpTarget{label: label, breakTo: done}, func() { f.statements(body) })
		f.Jump(after)
	}
	f.Block = done
}

func (f *function) branchOnTag(s *ast.SwitchStmt, blocks []*graph.Block, otherwise *graph.Block) {
	tag := f.own(f.evaluate(s.Tag))
	if f.searchConstants(s.Body, tag, blocks, otherwise) {
		return
	}
	f.testEach(s.Body, blocks, otherwise, func(e ast.Expr, yes, no *graph.Block) {
		f.hoist(f.borrowable(e))
		f.If(f.compareWith(token.EQL, tag, e), yes, no)
	})
}

func fallsThrough(body []ast.Stmt) bool {
	for _, s := range slices.Backward(body) {
		switch s := s.(type) {
		case *ast.EmptyStmt:
		case *ast.LabeledStmt:
			return fallsThrough([]ast.Stmt{s.Stmt})
		case *ast.BranchStmt:
			return s.Tok == token.FALLTHROUGH
		default:
			return false
		}
	}
	return false
}

// constantCase sends one value, in the form of an IR constant, to a block.
type constantCase struct {
	value int64
	to    *graph.Block
}

// searchConstants branches on an integer if it has many cases, all constant.
func (f *function) searchConstants(body *ast.BlockStmt, tag value, blocks []*graph.Block, otherwise *graph.Block) bool {
	if !tag.typ.IsInteger() {
		return false
	}
	var cases []constantCase
	for i, clause := range body.List {
		for _, e := range clause.(*ast.CaseClause).List {
			c := f.info.Of(e).Value
			if c == nil {
				return false
			}
			cases = append(cases, constantCase{graph.Canonical(tag.scalar().Type, f.constantBits(nil, c, tag.typ)[0]), blocks[i]})
		}
	}
	if len(cases) < minSearched {
		return false
	}
	slices.SortStableFunc(cases, func(a, b constantCase) int { return cmp.Compare(a.value, b.value) })
	f.search(tag.scalar(), slices.CompactFunc(cases, func(a, b constantCase) bool { return a.value == b.value }), otherwise)
	return true
}

func (f *function) search(x *graph.Value, cases []constantCase, otherwise *graph.Block) {
	if len(cases) < minSearched {
		for _, c := range cases {
			next := f.ir.NewBlock()
			f.If(f.OpConst(graph.OpEq, x, c.value), c.to, next)
			f.Block = next
		}
		f.Jump(otherwise)
		return
	}
	if span := uint64(cases[len(cases)-1].value - cases[0].value); span < 8*uint64(len(cases)) {
		f.jumpTable(x, cases, int64(span)+1, otherwise)
		return
	}
	below, rest, middle := f.ir.NewBlock(), f.ir.NewBlock(), len(cases)/2
	f.If(f.OpConst(graph.OpLtS, x, cases[middle].value), below, rest)
	f.Block = below
	f.search(x, cases[:middle], otherwise)
	f.Block = rest
	f.search(x, cases[middle:], otherwise)
}

func (f *function) jumpTable(x *graph.Value, cases []constantCase, size int64, otherwise *graph.Block) {
	first := cases[0].value
	if first != 0 {
		x = f.OpConst(graph.OpSub, x, first)
	}
	if x.Type == graph.I64 {
		f.proceedIf(f.OpConst(graph.OpLtU, x, size), otherwise)
		x = f.wrap(x)
	}
	f.End(graph.Switch, x)
	for i := range size {
		to := otherwise
		if cases[0].value-first == i {
			to, cases = cases[0].to, cases[1:]
		}
		f.Block.AddSucc(to)
	}
	f.Block.AddSucc(otherwise)
}

func (f *function) typeSwitch(s *ast.TypeSwitchStmt, label types.Object) {
	f.statement(s.Init, nil)
	var guard ast.Expr
	if define, ok := s.Assign.(*ast.AssignStmt); ok {
		guard = define.Rhs[0]
	} else {
		guard = s.Assign.(*ast.ExprStmt).X
	}
	x := f.evaluate(ast.Unparen(guard).(*ast.TypeAssertExpr).X)
	blocks, otherwise, done := f.clauseBlocks(s.Body)
	f.testEach(s.Body, blocks, otherwise, func(e ast.Expr, yes, no *graph.Block) {
		if f.info.Of(e).IsNil() {
			f.If(x.parts[0], no, yes)
		} else {
			f.If(f.holds(x, f.typeOf(e)), yes, no)
		}
	})
	for i, clause := range s.Body.List {
		f.Block = blocks[i]
		if v, ok := f.info.Implicit(clause.(*ast.CaseClause)).(*types.Var); ok {
			f.declare(v, f.asserted(x, f.typeOfVar(v)))
		}
		f.within(jumpTarget{label: label, breakTo: done}, func() { f.statements(clause.(*ast.CaseClause).Body) })
		f.Jump(done)
	}
	f.Block = done
}
