package syntax

import (
	"go/ast"
	"go/token"
)

func (p *parser) name() *ast.Ident {
	name := p.idents.new()
	name.Name = p.spelling()
	name.NamePos = p.expect(token.IDENT)
	return name
}

func (p *parser) nameList() []*ast.Ident {
	start := len(p.nameStack)
	for more := true; more; more = p.accept(token.COMMA) {
		p.nameStack.push(p.name())
	}
	return p.nameStack.pop(start, &p.names)
}

func (p *parser) literal() *ast.BasicLit {
	literal := p.literals.new()
	literal.Kind, literal.Value = p.kind, p.spelling()
	literal.ValuePos = p.advance()
	literal.ValueEnd = literal.ValuePos + token.Pos(len(literal.Value))
	return literal
}

func (p *parser) exprList() []ast.Expr { return p.listFrom(p.expr()) }

// listFrom parses what follows the first expression of a list.
func (p *parser) listFrom(first ast.Expr) []ast.Expr {
	start := len(p.exprStack)
	p.exprStack.push(first)
	for p.accept(token.COMMA) {
		p.exprStack.push(p.expr())
	}
	return p.exprStack.pop(start, &p.exprs)
}

func (p *parser) expr() ast.Expr { return p.binary(token.LowestPrec) }

// enclosed parses an expression that lies in brackets of some kind.
func (p *parser) enclosed() ast.Expr {
	outer := p.inHeader
	p.inHeader = false
	x := p.expr()
	p.inHeader = outer
	return x
}

// binary takes the operators whose precedence is above a bound.
func (p *parser) binary(bound int) ast.Expr {
	depth, x := p.depth, p.unary()
	for p.kind.Precedence() > bound {
		p.deeper()
		e := p.binaries.new()
		e.X, e.Op = x, p.kind
		e.OpPos = p.advance()
		e.Y = p.binary(e.Op.Precedence())
		x = e
	}
	p.depth = depth
	return x
}

// unary leaves it to binary to take back the depth that it adds.
func (p *parser) unary() ast.Expr {
	p.deeper()
	switch op := p.kind; op {
	case token.MUL:
		return p.stars.put(ast.StarExpr{Star: p.advance(), X: p.unary()})
	case token.ARROW:
		if p.peek(1) == token.CHAN {
			return p.receivingType()
		}
		fallthrough
	case token.ADD, token.SUB, token.NOT, token.XOR, token.AND:
		e := &ast.UnaryExpr{OpPos: p.advance(), Op: op, X: p.unary()}
		_, isType := e.X.(*ast.ChanType) // to which an arrow would belong
		need(!isType)
		return e
	}
	return p.suffixes(p.operand())
}

// receivingType takes <-chan T for a type where nothing else can be meant.
func (p *parser) receivingType() ast.Expr {
	t := p.channelType()
	_, isNested := t.Value.(*ast.ChanType)
	need(!isNested && (p.kind == token.COMMA || p.kind == token.RPAREN || p.kind == token.COLON))
	return t
}

func (p *parser) operand() ast.Expr {
	switch p.kind {
	case token.IDENT:
		return p.name()
	case token.INT, token.FLOAT, token.CHAR, token.STRING:
		return p.literal()
	case token.LPAREN:
		return &ast.ParenExpr{Lparen: p.advance(), X: p.enclosed(), Rparen: p.expect(token.RPAREN)}
	case token.FUNC:
		t := p.signature(p.advance())
		if p.kind != token.LBRACE {
			return t
		}
		outer := p.inHeader
		p.inHeader = false
		body := p.block()
		p.inHeader = outer
		return &ast.FuncLit{Type: t, Body: body}
	case token.LBRACK:
		if p.peek(1) == token.ELLIPSIS {
			t := &ast.ArrayType{Lbrack: p.advance(), Len: &ast.Ellipsis{Ellipsis: p.advance()}}
			p.expect(token.RBRACK)
			t.Elt = p.typ()
			return t
		}
	}
	return p.typ()
}

func (p *parser) suffixes(x ast.Expr) ast.Expr {
	for ; ; p.deeper() {
		switch p.kind {
		case token.PERIOD:
			x = p.afterDot(x)
		case token.LPAREN:
			x = p.call(x)
		case token.LBRACK:
			x = p.indexOrSlice(x)
		case token.LBRACE:
			if !p.startsLiteral(x) {
				return x
			}
			x = p.composite(x)
		default:
			return x
		}
	}
}

// startsLiteral reports whether a brace after x does.
func (p *parser) startsLiteral(x ast.Expr) bool {
	switch x := x.(type) {
	case *ast.Ident, *ast.SelectorExpr, *ast.IndexExpr, *ast.IndexListExpr:
		return !p.inHeader
	case *ast.ArrayType, *ast.MapType, *ast.StructType:
		return true
	case *ast.ParenExpr:
		need(!p.startsLiteral(x.X))
	}
	return false
}

func (p *parser) afterDot(x ast.Expr) ast.Expr {
	p.advance()
	if p.kind == token.IDENT {
		return p.selectors.put(ast.SelectorExpr{X: x, Sel: p.name()})
	}
	e := &ast.TypeAssertExpr{X: x, Lparen: p.expect(token.LPAREN)}
	if !p.accept(token.TYPE) {
		e.Type = p.typ()
	}
	e.Rparen = p.expect(token.RPAREN)
	return e
}

func (p *parser) call(callee ast.Expr) ast.Expr {
	e, start := p.calls.new(), len(p.exprStack)
	e.Fun, e.Lparen = callee, p.advance()
	for p.kind != token.RPAREN && !e.Ellipsis.IsValid() {
		p.exprStack.push(p.enclosed())
		if p.kind == token.ELLIPSIS {
			e.Ellipsis = p.advance()
		}
		if !p.accept(token.COMMA) {
			break
		}
	}
	e.Args, e.Rparen = p.exprStack.pop(start, &p.exprs), p.expect(token.RPAREN)
	return e
}

func (p *parser) indexOrSlice(x ast.Expr) ast.Expr {
	open := p.advance()
	var first ast.Expr
	if p.kind != token.COLON {
		first = p.enclosed()
	}
	if !p.accept(token.COLON) {
		return p.indices(x, open, first)
	}
	e := &ast.SliceExpr{X: x, Lbrack: open, Low: first}
	if p.kind != token.RBRACK {
		e.High = p.enclosed()
	}
	if p.accept(token.COLON) {
		e.Max, e.Slice3 = p.enclosed(), true
	}
	e.Rbrack = p.expect(token.RBRACK)
	return e
}

// indices parses what follows the first of them. Any others are types.
func (p *parser) indices(x ast.Expr, open token.Pos, first ast.Expr) ast.Expr {
	var more []ast.Expr
	for p.accept(token.COMMA) && p.kind != token.RBRACK {
		more = append(more, p.typ())
	}
	if more == nil {
		return &ast.IndexExpr{X: x, Lbrack: open, Index: first, Rbrack: p.expect(token.RBRACK)}
	}
	return &ast.IndexListExpr{X: x, Lbrack: open, Indices: append([]ast.Expr{first}, more...), Rbrack: p.expect(token.RBRACK)}
}

// composite takes nil for a type that is left out.
func (p *parser) composite(t ast.Expr) ast.Expr {
	p.deeper()
	e, start := &ast.CompositeLit{Type: t, Lbrace: p.advance()}, len(p.exprStack)
	for p.kind != token.RBRACE {
		element := p.element()
		if p.kind == token.COLON {
			element = &ast.KeyValueExpr{Key: element, Colon: p.advance(), Value: p.element()}
		}
		p.exprStack.push(element)
		if !p.accept(token.COMMA) {
			break
		}
	}
	e.Elts, e.Rbrace = p.exprStack.pop(start, &p.exprs), p.expect(token.RBRACE)
	p.depth--
	return e
}

func (p *parser) element() ast.Expr {
	if p.kind == token.LBRACE {
		return p.composite(nil)
	}
	return p.enclosed()
}
