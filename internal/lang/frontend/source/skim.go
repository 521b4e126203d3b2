// Most of a dependency's text is bodies that are never lowered, and tables of numbers.
// Skimming finds both by their braces, many times as fast as parsing would, and the
// parser takes them for blank:
//
//	func f() int { return g() }      =>     func f() int {            }
//	var t = []int{1, 2, 3}                  var t = []int{       }
//
// Skimming may guess wrong. So each gap must turn out to be what it was taken for,
// or else the file is parsed as it is.

package source

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"sync"

	"github.com/runjit/runjit/internal/lang/frontend/syntax"
)

// gaps holds what was left out of a file, from each opening brace to the closing one.
type gaps struct {
	text   []byte
	bodies []span
	tables []*table
}

// skim finds the tables of a file, and if asked its functions' bodies.
func skim(text []byte, withBodies bool) *gaps {
	g := &gaps{text: text}
	depth, inFunc := 0, false
	for i := nextMark(text, 0); i < len(text); i = nextMark(text, i+1) {
		switch text[i] {
		case '\n':
			if depth == 0 {
				inFunc = bytes.HasPrefix(text[i+1:], []byte("func "))
			}
		case '(', '[':
			depth++
		case ')', ']', '}':
			depth--
		case '{':
			if inFunc && depth == 0 && !endsInTypeKeyword(text[:i]) {
				body := span{i, closingBrace(text, i)}
				if withBodies {
					g.bodies = append(g.bodies, body)
				}
				i, inFunc = body.end, false
			} else if t := findTable(text, i); t != nil {
				g.tables, i = append(g.tables, t), t.end
			} else {
				depth++
			}
		}
	}
	return g
}

func endsInTypeKeyword(text []byte) bool {
	text = bytes.TrimRight(text, " \t")
	return bytes.HasSuffix(text, []byte("struct")) || bytes.HasSuffix(text, []byte("interface"))
}

// closingBrace returns the offset of the brace that matches the one at start, or else the text's length.
func closingBrace(text []byte, start int) int {
	depth := 0
	for i := start; i < len(text); i = nextMark(text, i+1) {
		switch text[i] {
		case '{':
			depth++
		case '}':
			depth--
			if depth == 0 {
				return i
			}
		}
	}
	return len(text)
}

var isSpecial = [256]bool{'\n': true, '(': true, ')': true, '[': true, ']': true, '{': true, '}': true, '/': true, '"': true, '\'': true, '`': true}

// nextMark returns the offset of the next bracket or end of a line that is in no
// comment or literal, or else the text's length.
func nextMark(text []byte, i int) int {
	for ; i < len(text); i++ {
		switch c := text[i]; {
		case !isSpecial[c]:
		case c == '/':
			i = max(i, endOfComment(text, i)-1)
		case c == '`':
			i = offsetOf(text, i+1, "`")
		case c == '"' || c == '\'':
			for i++; i < len(text) && text[i] != c; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		default:
			return i
		}
	}
	return len(text)
}

// endOfComment returns the offset just past the comment that starts at i, or i if none does.
func endOfComment(text []byte, i int) int {
	switch {
	case bytes.HasPrefix(text[i:], []byte("//")):
		return offsetOf(text, i, "\n")
	case bytes.HasPrefix(text[i:], []byte("/*")):
		return min(offsetOf(text, i+2, "*/")+2, len(text))
	}
	return i
}

// offsetOf returns where wanted first occurs from an offset on, or else the text's length.
func offsetOf(text []byte, from int, wanted string) int {
	if i := bytes.Index(text[from:], []byte(wanted)); i >= 0 {
		return from + i
	}
	return len(text)
}

// inOrder lists the gaps for the fast path, which needs no copy of the text.
func (g *gaps) inOrder() []syntax.Gap {
	list := make([]syntax.Gap, 0, len(g.bodies)+len(g.tables))
	for _, body := range g.bodies {
		list = append(list, syntax.Gap{Open: body.start, Close: body.end})
	}
	for _, t := range g.tables {
		list = append(list, syntax.Gap{Open: t.start, Close: t.end})
	}
	slices.SortFunc(list, func(a, b syntax.Gap) int { return a.Open - b.Open })
	return list
}

// spareTexts holds buffers for go/parser, which keeps nothing of its input.
var spareTexts = sync.Pool{New: func() any { return new([]byte) }}

// blanked returns the text with nothing between the braces of each gap, in a buffer if it has to be copied.
func (g *gaps) blanked(buffer *[]byte) []byte {
	if len(g.bodies)+len(g.tables) == 0 {
		return g.text
	}
	*buffer = append((*buffer)[:0], g.text...)
	text := *buffer
	for _, body := range g.bodies {
		fillWithSpaces(text[body.start+1 : body.end])
	}
	for _, t := range g.tables {
		fillWithSpaces(text[t.start+1 : t.end])
	}
	return text
}

func fillWithSpaces(text []byte) {
	for filled := copy(text, " "); filled < len(text); {
		filled += copy(text[filled:], text[:filled])
	}
}

// fit reports whether each gap is what it was taken for, in the syntax of the blanked text.
func (g *gaps) fit(parsed *ast.File, file *token.File) bool {
	bodies := g.bodies
	for _, decl := range parsed.Decls {
		fn, ok := decl.(*ast.FuncDecl)
		if ok && fn.Body != nil && len(bodies) > 0 && file.Offset(fn.Body.Lbrace) == bodies[0].start {
			bodies = bodies[1:]
		}
	}
	return len(bodies) == 0 && placeTables(g.tables, parsed, file)
}

// parseBraces parses a part of a file, from one brace to another, as the end of a declaration that starts with header.
func parseBraces(header string, text []byte, at token.Pos) (ast.Decl, error) {
	header = "package p;" + header
	buffer := spareTexts.Get().(*[]byte)
	defer spareTexts.Put(buffer)
	*buffer = append(append((*buffer)[:0], header...), text...)
	file, err := parser.ParseFile(fileSetAt(int(at)-len(header)), "", *buffer, parser.SkipObjectResolution)
	if err != nil {
		return nil, &syntaxError{err, at - token.Pos(len(header))}
	}
	return file.Decls[0], nil
}
