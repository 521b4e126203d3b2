package syntax

import (
	"go/ast"
	"go/token"
)

func (p *parser) file() *ast.File {
	file := &ast.File{FileStart: p.base, FileEnd: p.base + token.Pos(len(p.text)), GoVersion: p.goVersion}
	file.Package, file.Name = p.expect(token.PACKAGE), p.name()
	p.expect(token.SEMICOLON)
	for p.kind == token.IMPORT {
		group := p.group()
		file.Decls = append(file.Decls, group)
		for _, spec := range group.Specs {
			file.Imports = append(file.Imports, spec.(*ast.ImportSpec))
		}
	}
	for p.kind != token.EOF {
		file.Decls = append(file.Decls, p.declaration())
	}
	return file
}

func (p *parser) declaration() ast.Decl {
	if p.kind == token.FUNC {
		return p.function()
	}
	need(p.kind == token.CONST || p.kind == token.TYPE || p.kind == token.VAR)
	return p.group()
}

func (p *parser) function() ast.Decl {
	fn, keyword := p.funcs.new(), p.advance()
	if p.kind == token.LPAREN {
		fn.Recv = p.parameters(false)
	}
	fn.Name = p.name()
	var typeParams *ast.FieldList
	if p.kind == token.LBRACK && fn.Recv == nil {
		typeParams = p.typeParameters()
	}
	fn.Type = p.signature(keyword)
	fn.Type.TypeParams = typeParams
	if p.kind == token.LBRACE {
		fn.Body = p.block()
	}
	p.expect(token.SEMICOLON)
	return fn
}

func (p *parser) group() *ast.GenDecl {
	decl := &ast.GenDecl{Tok: p.kind}
	decl.TokPos = p.advance()
	if p.kind != token.LPAREN {
		decl.Specs = []ast.Spec{p.spec(decl.Tok)}
		return decl
	}
	decl.Lparen = p.advance()
	for p.kind != token.RPAREN {
		decl.Specs = append(decl.Specs, p.spec(decl.Tok))
	}
	decl.Rparen = p.advance()
	p.terminator()
	return decl
}

func (p *parser) spec(keyword token.Token) (spec ast.Spec) {
	switch keyword {
	case token.IMPORT:
		spec = p.importSpec()
	case token.TYPE:
		spec = p.typeSpec()
	default:
		spec = p.valueSpec(keyword)
	}
	p.terminator()
	return spec
}

func (p *parser) importSpec() ast.Spec {
	spec := new(ast.ImportSpec)
	switch p.kind {
	case token.IDENT:
		spec.Name = p.name()
	case token.PERIOD:
		spec.Name = &ast.Ident{NamePos: p.advance(), Name: "."}
	}
	need(p.kind == token.STRING)
	spec.Path = p.literal()
	return spec
}

func (p *parser) valueSpec(keyword token.Token) ast.Spec {
	spec := &ast.ValueSpec{Names: p.nameList()}
	if startsType(p.kind) {
		spec.Type = p.typ()
	}
	if p.accept(token.ASSIGN) {
		spec.Values = p.exprList()
	}
	need(keyword == token.CONST || spec.Type != nil || spec.Values != nil)
	return spec
}

func (p *parser) typeSpec() ast.Spec {
	spec := &ast.TypeSpec{Name: p.name()}
	if p.kind == token.LBRACK && p.peek(1) == token.IDENT {
		switch after := p.peek(2); {
		case after == token.MUL || after == token.LPAREN || after == token.ARROW:
			need(false) // it may be a length or a constraint
		case after == token.COMMA || after == token.TILDE || startsType(after):
			spec.TypeParams = p.typeParameters()
		}
	}
	if p.kind == token.ASSIGN {
		spec.Assign = p.advance()
	}
	spec.Type = p.typ()
	return spec
}
