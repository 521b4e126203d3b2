package syntax

import (
	"go/ast"
	"go/token"
	"strings"
)

// slab hands out the parts of larger allocations. No two texts share one, so each tree is freed by itself.
type slab[T any] struct {
	free []T
	// expected is the size of the next allocation.
	expected int
}

func (s *slab[T]) refill(least int) {
	s.free = make([]T, max(s.expected, least))
	s.expected /= 4
}

func (s *slab[T]) new() *T {
	if len(s.free) == 0 {
		s.refill(1)
	}
	node := &s.free[0]
	s.free = s.free[1:]
	return node
}

func (s *slab[T]) put(value T) *T {
	node := s.new()
	*node = value
	return node
}

// stack holds the items of unfinished lists, the innermost last.
type stack[T any] []T

func (s *stack[T]) push(item T) { *s = append(*s, item) }

// pop moves the items from start on to a slab. It returns nil if there are none.
func (s *stack[T]) pop(start int, to *slab[T]) []T {
	items := (*s)[start:]
	if len(items) == 0 {
		return nil
	}
	if len(to.free) < len(items) {
		to.refill(len(items))
	}
	list := to.free[:len(items):len(items)]
	var none T
	for i, item := range items {
		list[i], items[i] = item, none
	}
	*s, to.free = (*s)[:start], to.free[len(items):]
	return list
}

// slabs are for the commonest nodes and lists.
type slabs struct {
	idents      slab[ast.Ident]
	literals    slab[ast.BasicLit]
	selectors   slab[ast.SelectorExpr]
	calls       slab[ast.CallExpr]
	binaries    slab[ast.BinaryExpr]
	stars       slab[ast.StarExpr]
	assignments slab[ast.AssignStmt]
	ifs         slab[ast.IfStmt]
	returns     slab[ast.ReturnStmt]
	blocks      slab[ast.BlockStmt]
	funcs       slab[ast.FuncDecl]
	funcTypes   slab[ast.FuncType]
	fields      slab[ast.Field]
	fieldLists  slab[ast.FieldList]

	exprs     slab[ast.Expr]
	stmts     slab[ast.Stmt]
	names     slab[*ast.Ident]
	fieldRefs slab[*ast.Field]

	spellings strings.Builder
}

// counts says how many words there are of each kind, apart for those that follow an operand.
type counts [2][token.TILDE + 1]int32

func (c *counts) afterOperand(first, last token.Token) (sum int) {
	for _, n := range c[1][first : last+1] {
		sum += int(n)
	}
	return sum
}

func (c *counts) of(kind token.Token) int { return int(c[0][kind] + c[1][kind]) }

// estimate bears only on speed.
func (s *slabs) estimate(c *counts) {
	funcs, assignments := c.of(token.FUNC), c.of(token.ASSIGN)+c.of(token.DEFINE)
	calls := c.afterOperand(token.LPAREN, token.LPAREN) - funcs*3/2
	s.idents.expected = c.of(token.IDENT)
	s.literals.expected = c.of(token.INT) + c.of(token.FLOAT) + c.of(token.CHAR) + c.of(token.STRING)
	s.selectors.expected = c.of(token.PERIOD)
	s.calls.expected = calls
	s.binaries.expected = c.afterOperand(token.ADD, token.SUB) + c.afterOperand(token.QUO, token.AND_NOT) +
		c.afterOperand(token.LAND, token.LOR) + c.afterOperand(token.EQL, token.GTR) + c.afterOperand(token.NEQ, token.GEQ)
	s.stars.expected = min(c.of(token.MUL), funcs)
	s.assignments.expected = assignments + c.afterOperand(token.ADD_ASSIGN, token.AND_NOT_ASSIGN) - c.of(token.RANGE)
	s.ifs.expected = c.of(token.IF)
	s.returns.expected = c.of(token.RETURN)
	s.blocks.expected = min(c.of(token.LBRACE), 1+funcs+c.of(token.IF)+c.of(token.ELSE)+c.of(token.FOR)+c.of(token.SWITCH))
	s.funcs.expected, s.funcTypes.expected = funcs, funcs
	s.fields.expected, s.fieldLists.expected = 3*funcs, 2*funcs
	s.fieldRefs.expected, s.names.expected = 3*funcs, 2*funcs
	s.exprs.expected = max(calls, 0)/2 + 2*assignments + c.of(token.RETURN) + c.of(token.CASE) + c.of(token.COMMA) - funcs
	s.stmts.expected = c.of(token.SEMICOLON) - 1
}
