// Package syntax is a fast path for parsing trusted source.
//
// It makes the tree that go/parser makes without comments and without resolving names, but it
// reports no errors. At anything unusual or wrong it gives up, and the text is left to go/parser.
// The whole text is scanned first, so the parser can look ahead at will, and knows about how many
// nodes of each kind to allocate at once. The tree keeps nothing of the text.
// Tests compare the two parsers on real code, and on the same code with faults put in.
package syntax

import (
	"go/ast"
	"go/token"
	"math"
	"strings"
	"sync"
	"unsafe"
)

// Gap holds the offsets of two braces. What lies between them is taken for blank.
type Gap struct{ Open, Close int }

// File parses a file whose text starts at a position, or returns nil. The gaps are in order.
func File(text []byte, at token.Pos, gaps []Gap) *ast.File {
	return parse(text, at, gaps, (*parser).file)
}

// Body parses a block, from brace to brace, or returns nil.
func Body(text []byte, at token.Pos) *ast.BlockStmt {
	return parse(text, at, nil, func(p *parser) *ast.BlockStmt {
		block := p.block()
		p.expect(token.SEMICOLON)
		return block
	})
}

// Decl parses a declaration, or returns nil. A function keeps the comment that the text starts with.
func Decl(text []byte, at token.Pos) ast.Decl {
	return parse(text, at, nil, func(p *parser) ast.Decl {
		doc, decl := p.doc(), p.declaration()
		if fn, ok := decl.(*ast.FuncDecl); ok {
			fn.Doc = doc
		}
		return decl
	})
}

// Spec parses a declaration whose keyword is left out, and is taken to stand before a space. It may return nil.
func Spec(keyword token.Token, text []byte, at token.Pos) ast.Decl {
	return parse(text, at, nil, func(p *parser) ast.Decl {
		start := at - token.Pos(len(keyword.String())+1)
		return &ast.GenDecl{TokPos: start, Tok: keyword, Specs: []ast.Spec{p.spec(keyword)}}
	})
}

// parser is used again and again, for its buffers.
type parser struct {
	scanner
	slabs
	base token.Pos
	// next indexes the present word, and kind is that word's.
	next int
	kind token.Token
	// inHeader is set where a brace after a name starts the block of a statement.
	inHeader bool
	depth    int

	// These are stacks of the lists that are being parsed.
	exprStack  stack[ast.Expr]
	stmtStack  stack[ast.Stmt]
	nameStack  stack[*ast.Ident]
	fieldStack stack[*ast.Field]
}

// usualWords is more than most texts have.
const usualWords = 2048

var parsers = sync.Pool{New: func() any { return &parser{scanner: scanner{words: make([]word, 0, usualWords)}} }}

// givingUp is the panic that ends a parse.
type givingUp struct{}

// need gives up unless a condition holds.
func need(condition bool) {
	if !condition {
		panic(givingUp{})
	}
}

func parse[T any](text []byte, at token.Pos, gaps []Gap, whole func(*parser) T) (result T) {
	p := parsers.Get().(*parser)
	defer func() {
		cause := recover()
		if cause == nil {
			p.text, p.slabs = "", slabs{}
			parsers.Put(p)
		} else if cause != (givingUp{}) {
			panic(cause)
		}
	}()
	need(len(text) < math.MaxInt32)
	p.scan(unsafe.String(unsafe.SliceData(text), len(text)), gaps)
	p.estimate(&p.counts)
	p.spellings.Grow(p.spelt)
	p.base, p.next, p.kind = at, 0, p.words[0].token()
	tree := whole(p)
	need(p.kind == token.EOF)
	return tree
}

// deeper counts a level of the tree. The bound is well below go/parser's.
func (p *parser) deeper() {
	const deepest = 5000
	p.depth++
	need(p.depth < deepest)
}

func (p *parser) pos() token.Pos { return p.base + token.Pos(p.words[p.next].start) }

// peek returns the kind of the word that is so many after the present one.
func (p *parser) peek(ahead int) token.Token {
	return p.words[min(p.next+ahead, len(p.words)-1)].token()
}

// advance passes a word that is not the last, and returns its position.
func (p *parser) advance() token.Pos {
	pos := p.pos()
	p.next++
	p.kind = p.words[p.next].token()
	return pos
}

func (p *parser) expect(kind token.Token) token.Pos {
	need(p.kind == kind)
	return p.advance()
}

func (p *parser) accept(kind token.Token) bool {
	if p.kind != kind {
		return false
	}
	p.advance()
	return true
}

// terminator passes the semicolon after a statement or a member, which a closing bracket makes needless.
func (p *parser) terminator() {
	if p.kind != token.RPAREN && p.kind != token.RBRACE {
		p.expect(token.SEMICOLON)
	}
}

// spelling returns a copy, since a name may outlive the compilation, and must not keep a whole file alive.
func (p *parser) spelling() string {
	w, start := p.words[p.next], p.spellings.Len()
	p.spellings.WriteString(p.text[w.start:w.end])
	return p.spellings.String()[start:]
}

// doc takes the lines before the first word, which must all be comments.
func (p *parser) doc() *ast.CommentGroup {
	before := p.text[:p.words[0].start]
	if before == "" {
		return nil
	}
	group, at := new(ast.CommentGroup), p.base
	for line := range strings.Lines(before) {
		text, isWhole := strings.CutSuffix(line, "\n")
		need(isWhole && strings.HasPrefix(text, "//") && !strings.Contains(text, "\r"))
		group.List = append(group.List, &ast.Comment{Slash: at, Text: strings.Clone(text)})
		at += token.Pos(len(line))
	}
	return group
}
