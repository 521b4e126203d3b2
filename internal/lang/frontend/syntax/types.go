package syntax

import (
	"go/ast"
	"go/token"
)

func startsType(kind token.Token) bool {
	switch kind {
	case token.IDENT, token.MUL, token.LBRACK, token.LPAREN, token.ARROW,
		token.FUNC, token.MAP, token.CHAN, token.STRUCT, token.INTERFACE:
		return true
	}
	return false
}

func (p *parser) typ() (t ast.Expr) {
	p.deeper()
	switch p.kind {
	case token.IDENT:
		t = p.typeName()
	case token.MUL:
		t = p.stars.put(ast.StarExpr{Star: p.advance(), X: p.typ()})
	case token.LBRACK:
		t = p.arrayType()
	case token.LPAREN:
		t = &ast.ParenExpr{Lparen: p.advance(), X: p.typ(), Rparen: p.expect(token.RPAREN)}
	case token.FUNC:
		t = p.signature(p.advance())
	case token.MAP:
		t = p.mapType()
	case token.STRUCT:
		t = &ast.StructType{Struct: p.advance(), Fields: p.members(p.structField)}
	case token.INTERFACE:
		t = &ast.InterfaceType{Interface: p.advance(), Methods: p.members(p.interfaceElement)}
	default:
		t = p.channelType()
	}
	p.depth--
	return t
}

func (p *parser) typeName() ast.Expr {
	var t ast.Expr = p.name()
	if p.accept(token.PERIOD) {
		t = p.selectors.put(ast.SelectorExpr{X: t, Sel: p.name()})
	}
	if p.kind == token.LBRACK {
		return p.indices(t, p.advance(), p.typ())
	}
	return t
}

func (p *parser) arrayType() ast.Expr {
	t := &ast.ArrayType{Lbrack: p.advance()}
	if p.kind != token.RBRACK {
		t.Len = p.enclosed()
	}
	p.expect(token.RBRACK)
	t.Elt = p.typ()
	return t
}

func (p *parser) mapType() ast.Expr {
	t := &ast.MapType{Map: p.advance()}
	p.expect(token.LBRACK)
	t.Key = p.typ()
	p.expect(token.RBRACK)
	t.Value = p.typ()
	return t
}

func (p *parser) channelType() *ast.ChanType {
	t := &ast.ChanType{Begin: p.pos(), Dir: ast.SEND | ast.RECV}
	if p.kind == token.ARROW {
		t.Arrow, t.Dir = p.advance(), ast.RECV
	}
	p.expect(token.CHAN)
	if p.kind == token.ARROW && !t.Arrow.IsValid() {
		t.Arrow, t.Dir = p.advance(), ast.SEND
	}
	t.Value = p.typ()
	return t
}

// members parses those of a struct or an interface.
func (p *parser) members(member func(*ast.Field)) *ast.FieldList {
	list, start := p.fieldLists.new(), len(p.fieldStack)
	list.Opening = p.expect(token.LBRACE)
	for p.kind != token.RBRACE {
		field := p.fields.new()
		member(field)
		p.terminator()
		p.fieldStack.push(field)
	}
	list.List, list.Closing = p.fieldStack.pop(start, &p.fieldRefs), p.advance()
	return list
}

func (p *parser) structField(field *ast.Field) {
	switch {
	case p.kind == token.MUL:
		field.Type = p.stars.put(ast.StarExpr{Star: p.advance(), X: p.typeName()})
	case p.peek(1) == token.COMMA || p.isNameWithType():
		field.Names = p.nameList()
		field.Type = p.typ()
	default:
		field.Type = p.typeName()
	}
	if p.kind == token.STRING {
		field.Tag = p.literal()
	}
}

// isNameWithType tells a [2]T, say, from a[T].
func (p *parser) isNameWithType() bool {
	if p.kind != token.IDENT {
		return false
	}
	if p.peek(1) != token.LBRACK {
		return startsType(p.peek(1)) || p.peek(1) == token.ELLIPSIS
	}
	const farthest = 200 // so that nested brackets take linear time
	ahead := 2
	for open := 1; open > 0; ahead++ {
		need(ahead < farthest)
		switch p.peek(ahead) {
		case token.LBRACK:
			open++
		case token.RBRACK:
			open--
		}
	}
	return startsType(p.peek(ahead))
}

func (p *parser) interfaceElement(field *ast.Field) {
	if p.kind == token.IDENT && p.peek(1) == token.LPAREN {
		field.Names = p.nameList()
		field.Type = p.signature(token.NoPos)
	} else {
		field.Type = p.union()
	}
}

func (p *parser) union() ast.Expr {
	depth, t := p.depth, p.term()
	for p.kind == token.OR {
		p.deeper()
		t = &ast.BinaryExpr{X: t, OpPos: p.advance(), Op: token.OR, Y: p.term()}
	}
	p.depth = depth
	return t
}

func (p *parser) term() ast.Expr {
	if p.kind == token.TILDE {
		return &ast.UnaryExpr{OpPos: p.advance(), Op: token.TILDE, X: p.typ()}
	}
	return p.typ()
}

func (p *parser) typeParameters() *ast.FieldList {
	list := &ast.FieldList{Opening: p.advance()}
	for more := true; more; more = p.accept(token.COMMA) && p.kind != token.RBRACK {
		list.List = append(list.List, &ast.Field{Names: p.nameList(), Type: p.union()})
	}
	list.Closing = p.expect(token.RBRACK)
	return list
}

// signature takes the position of any keyword func.
func (p *parser) signature(keyword token.Pos) *ast.FuncType {
	t := p.funcTypes.new()
	t.Func, t.Params = keyword, p.parameters(true)
	if p.kind == token.LPAREN {
		t.Results = p.parameters(false)
	} else if startsType(p.kind) {
		start := len(p.fieldStack)
		p.fieldStack.push(p.fields.put(ast.Field{Type: p.typ()}))
		t.Results = p.fieldLists.put(ast.FieldList{List: p.fieldStack.pop(start, &p.fieldRefs)})
	}
	return t
}

func (p *parser) parameters(mayBeVariadic bool) *ast.FieldList {
	list, start := p.fieldLists.new(), len(p.fieldStack)
	list.Opening = p.expect(token.LPAREN)
	hasNames := p.startsWithNames()
	for p.kind != token.RPAREN {
		field := p.fields.new()
		if hasNames {
			field.Names = p.nameList()
		}
		isVariadic := p.kind == token.ELLIPSIS
		if isVariadic {
			need(mayBeVariadic && len(field.Names) <= 1)
			field.Type = &ast.Ellipsis{Ellipsis: p.advance(), Elt: p.typ()}
		} else {
			field.Type = p.typ()
		}
		p.fieldStack.push(field)
		if !p.accept(token.COMMA) || isVariadic {
			break
		}
	}
	list.List, list.Closing = p.fieldStack.pop(start, &p.fieldRefs), p.expect(token.RPAREN)
	return list
}

// startsWithNames reports whether a list of names and then a type are next.
func (p *parser) startsWithNames() bool {
	next, kind := p.next, p.kind
	for p.kind == token.IDENT && p.peek(1) == token.COMMA {
		p.advance()
		p.advance()
	}
	hasType := p.isNameWithType()
	p.next, p.kind = next, kind
	return hasType
}
