package syntax

import (
	"go/ast"
	"go/token"
)

func (p *parser) block() *ast.BlockStmt {
	block := p.blocks.new()
	block.Lbrace = p.expect(token.LBRACE)
	block.List = p.statements()
	block.Rbrace = p.expect(token.RBRACE)
	return block
}

func (p *parser) statements() []ast.Stmt {
	start := len(p.stmtStack)
	for p.kind != token.RBRACE && p.kind != token.CASE && p.kind != token.DEFAULT {
		p.stmtStack.push(p.statement())
	}
	return p.stmtStack.pop(start, &p.stmts)
}

// statement also passes what ends it.
func (p *parser) statement() (s ast.Stmt) {
	p.deeper()
	switch {
	case p.kind == token.IDENT && p.peek(1) == token.COLON:
		s = &ast.LabeledStmt{Label: p.name(), Colon: p.advance(), Stmt: p.statement()}
	case p.kind == token.RBRACE: // after a label
		s = &ast.EmptyStmt{Semicolon: p.pos(), Implicit: true}
	case p.kind == token.SEMICOLON:
		need(p.spelling() != "")
		s = &ast.EmptyStmt{Semicolon: p.advance()}
	case p.kind == token.VAR || p.kind == token.CONST || p.kind == token.TYPE:
		s = &ast.DeclStmt{Decl: p.group()}
	default:
		s = p.unterminated()
		p.terminator()
	}
	p.depth--
	return s
}

func (p *parser) unterminated() ast.Stmt {
	switch keyword := p.kind; keyword {
	case token.IF:
		return p.ifStatement()
	case token.FOR:
		return p.forStatement()
	case token.SWITCH:
		return p.switchStatement()
	case token.SELECT:
		return &ast.SelectStmt{Select: p.advance(), Body: p.clauses(p.commClause)}
	case token.LBRACE:
		return p.block()
	case token.GO:
		return &ast.GoStmt{Go: p.advance(), Call: p.delayedCall()}
	case token.DEFER:
		return &ast.DeferStmt{Defer: p.advance(), Call: p.delayedCall()}
	case token.RETURN:
		s := p.returns.new()
		s.Return = p.advance()
		if p.kind != token.SEMICOLON && p.kind != token.RBRACE {
			s.Results = p.exprList()
		}
		return s
	case token.BREAK, token.CONTINUE, token.GOTO, token.FALLTHROUGH:
		s := &ast.BranchStmt{TokPos: p.advance(), Tok: keyword}
		if keyword == token.GOTO || keyword != token.FALLTHROUGH && p.kind == token.IDENT {
			s.Label = p.name()
		}
		return s
	}
	return p.simple(false)
}

func (p *parser) delayedCall() *ast.CallExpr {
	call, ok := p.expr().(*ast.CallExpr)
	need(ok)
	return call
}

// simple may return a range statement without its keyword and its body.
func (p *parser) simple(mayRange bool) ast.Stmt {
	first := p.expr()
	switch op := p.kind; {
	case op == token.INC || op == token.DEC:
		return &ast.IncDecStmt{X: first, TokPos: p.advance(), Tok: op}
	case op == token.ARROW:
		return &ast.SendStmt{Chan: first, Arrow: p.advance(), Value: p.expr()}
	case op != token.COMMA && !isAssignment(op):
		return &ast.ExprStmt{X: first}
	}
	left := p.listFrom(first)
	op := p.kind
	need(isAssignment(op))
	at := p.advance()
	if !mayRange || p.kind != token.RANGE {
		return p.assignments.put(ast.AssignStmt{Lhs: left, TokPos: at, Tok: op, Rhs: p.exprList()})
	}
	need(len(left) <= 2 && (op == token.ASSIGN || op == token.DEFINE))
	s := &ast.RangeStmt{Key: left[0], TokPos: at, Tok: op, Range: p.advance(), X: p.expr()}
	if len(left) == 2 {
		s.Value = left[1]
	}
	return s
}

func isAssignment(op token.Token) bool {
	return op == token.ASSIGN || op == token.DEFINE || token.ADD_ASSIGN <= op && op <= token.AND_NOT_ASSIGN
}

// headerPart returns nil for one that is left out.
func (p *parser) headerPart(mayRange bool) ast.Stmt {
	if p.kind == token.SEMICOLON || p.kind == token.LBRACE {
		return nil
	}
	p.inHeader = true
	s := p.simple(mayRange)
	p.inHeader = false
	return s
}

// header parses that of an if or a switch.
func (p *parser) header() (init, last ast.Stmt) {
	last = p.headerPart(false)
	if p.accept(token.SEMICOLON) {
		return last, p.headerPart(false)
	}
	return nil, last
}

// exprIn takes nil for none.
func exprIn(s ast.Stmt) ast.Expr {
	if s == nil {
		return nil
	}
	alone, ok := s.(*ast.ExprStmt)
	need(ok)
	return alone.X
}

func (p *parser) ifStatement() ast.Stmt {
	p.deeper()
	s := p.ifs.new()
	s.If = p.advance()
	init, condition := p.header()
	need(condition != nil)
	s.Init, s.Cond, s.Body = init, exprIn(condition), p.block()
	switch {
	case !p.accept(token.ELSE):
	case p.kind == token.IF:
		s.Else = p.ifStatement()
	default:
		s.Else = p.block()
	}
	p.depth--
	return s
}

func (p *parser) forStatement() ast.Stmt {
	keyword := p.advance()
	if p.kind == token.RANGE {
		return &ast.RangeStmt{For: keyword, Range: p.advance(), X: p.rangedOver(), Body: p.block()}
	}
	first := p.headerPart(true)
	if s, ok := first.(*ast.RangeStmt); ok {
		s.For, s.Body = keyword, p.block()
		return s
	}
	if !p.accept(token.SEMICOLON) {
		return &ast.ForStmt{For: keyword, Cond: exprIn(first), Body: p.block()}
	}
	need(p.kind != token.LBRACE)
	s := &ast.ForStmt{For: keyword, Init: first, Cond: exprIn(p.headerPart(false))}
	p.expect(token.SEMICOLON)
	s.Post, s.Body = p.headerPart(false), p.block()
	return s
}

func (p *parser) rangedOver() ast.Expr {
	x := exprIn(p.headerPart(false))
	need(x != nil)
	return x
}

func (p *parser) switchStatement() ast.Stmt {
	keyword := p.advance()
	init, last := p.header()
	body := p.clauses(p.caseClause)
	if isTypeGuard(last) {
		return &ast.TypeSwitchStmt{Switch: keyword, Init: init, Assign: last, Body: body}
	}
	return &ast.SwitchStmt{Switch: keyword, Init: init, Tag: exprIn(last), Body: body}
}

func isTypeGuard(s ast.Stmt) bool {
	var x ast.Expr
	switch s := s.(type) {
	case *ast.ExprStmt:
		x = s.X
	case *ast.AssignStmt:
		need(s.Tok == token.DEFINE && len(s.Lhs) == 1 && len(s.Rhs) == 1)
		x = s.Rhs[0]
	}
	assertion, ok := x.(*ast.TypeAssertExpr)
	return ok && assertion.Type == nil
}

func (p *parser) clauses(clause func() ast.Stmt) *ast.BlockStmt {
	block, start := p.blocks.new(), len(p.stmtStack)
	block.Lbrace = p.expect(token.LBRACE)
	for p.kind != token.RBRACE {
		p.stmtStack.push(clause())
	}
	block.List, block.Rbrace = p.stmtStack.pop(start, &p.stmts), p.advance()
	return block
}

func (p *parser) caseClause() ast.Stmt {
	clause := &ast.CaseClause{Case: p.pos()}
	if !p.accept(token.DEFAULT) {
		p.expect(token.CASE)
		clause.List = p.exprList()
	}
	clause.Colon, clause.Body = p.expect(token.COLON), p.statements()
	return clause
}

func (p *parser) commClause() ast.Stmt {
	clause := &ast.CommClause{Case: p.pos()}
	if !p.accept(token.DEFAULT) {
		p.expect(token.CASE)
		clause.Comm = p.simple(false)
	}
	switch s := clause.Comm.(type) {
	case *ast.AssignStmt:
		need((s.Tok == token.ASSIGN || s.Tok == token.DEFINE) && len(s.Lhs) <= 2 && len(s.Rhs) == 1)
	case *ast.IncDecStmt:
		need(false)
	}
	clause.Colon, clause.Body = p.expect(token.COLON), p.statements()
	return clause
}
