package syntax

import (
	"go/build/constraint"
	"go/token"
	"strconv"
	"strings"
	"unicode/utf8"
)

// word is a token. A semicolon that stands for the end of a line is empty.
type word struct {
	start, end int32
	kind       uint8
}

func (w word) token() token.Token { return token.Token(w.kind) }

type scanner struct {
	text string
	// words ends with token.EOF.
	words  []word
	counts counts
	// spelt counts the bytes of names and literals.
	spelt int
	// goVersion is the least that a //go:build line before the first word allows.
	goVersion string
}

// isInName leaves names that are not ASCII to go/parser.
var isInName = func() (is [256]bool) {
	for c := range is {
		is[c] = 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || isDigit(byte(c))
	}
	return is
}()

func isDigit(c byte) bool { return c-'0' < 10 }

// endsOperand is 1 for the words after which the end of a line is a semicolon.
var endsOperand = [token.TILDE + 1]uint8{
	token.IDENT: 1, token.INT: 1, token.FLOAT: 1, token.CHAR: 1, token.STRING: 1,
	token.RPAREN: 1, token.RBRACK: 1, token.RBRACE: 1, token.INC: 1, token.DEC: 1,
	token.BREAK: 1, token.CONTINUE: 1, token.FALLTHROUGH: 1, token.RETURN: 1,
}

// byteAt returns zero past the end.
func byteAt(text string, i int) byte {
	if i < len(text) {
		return text[i]
	}
	return 0
}

func (s *scanner) scan(text string, gaps []Gap) {
	s.text, s.words, s.counts, s.spelt, s.goVersion = text, s.words[:0], counts{}, 0, ""
	var afterOperand uint8
	for i := 0; i < len(text); {
		start, c := i, text[i]
		i++
		var kind token.Token
		switch {
		case c == ' ' || c == '\t' || c == '\r':
			continue
		case isInName[c] && !isDigit(c):
			for i < len(text) && isInName[text[i]] {
				i++
			}
			kind = kindOfName(text[start:i])
		case c == '\n':
			if afterOperand != 0 {
				s.add(token.SEMICOLON, start, start, 0)
			}
			afterOperand = 0
			continue
		case c == '/' && (byteAt(text, i) == '/' || byteAt(text, i) == '*'):
			i = s.comment(start)
			if afterOperand != 0 && strings.Contains(text[start:i], "\n") {
				s.add(token.SEMICOLON, start, start, 0)
				afterOperand = 0
			}
			continue
		case c == '{' && len(gaps) > 0 && gaps[0].Open == start:
			kind, i, gaps = token.LBRACE, gaps[0].Close, gaps[1:]
			need(i > start)
		case isDigit(c) || c == '.' && isDigit(byteAt(text, i)):
			kind, i = number(text, start)
		case c == '"' || c == '\'' || c == '`':
			kind, i = quoted(text, start)
		default:
			kind, i = operator(text, start)
		}
		s.add(kind, start, i, afterOperand)
		afterOperand = endsOperand[kind]
		if kind.IsLiteral() {
			s.spelt += i - start
		}
	}
	need(len(gaps) == 0)
	if afterOperand != 0 {
		s.add(token.SEMICOLON, len(text), len(text), 0)
	}
	s.add(token.EOF, len(text), len(text), 0)
}

func (s *scanner) add(kind token.Token, start, end int, afterOperand uint8) {
	s.words = append(s.words, word{int32(start), int32(end), uint8(kind)})
	s.counts[afterOperand&1][kind]++
}

// comment returns the end of the one at start. Those that the loader reads, and those that move positions, are left to go/parser.
func (s *scanner) comment(start int) int {
	inside := s.text[start+2:]
	var end int
	if s.text[start+1] == '/' {
		if length := strings.IndexByte(inside, '\n'); length >= 0 {
			inside = inside[:length]
		}
		end = start + 2 + len(inside)
	} else {
		length := strings.Index(inside, "*/")
		need(length >= 0)
		inside, end = inside[:length], start+2+length+2
	}
	needValid(inside)
	if len(inside) > 0 && inside[0] != ' ' {
		s.directive(strings.ReplaceAll(s.text[start:end], "\r", ""))
	}
	return end
}

func (s *scanner) directive(comment string) {
	for _, prefix := range [...]string{"line ", "go:embed", "go:linkname"} {
		need(!strings.HasPrefix(comment[2:], prefix))
	}
	if len(s.words) == 0 && strings.HasPrefix(comment, "//go:build") {
		expr, err := constraint.Parse(strings.Clone(comment))
		need(err == nil)
		s.goVersion = constraint.GoVersion(expr)
	}
}

// needValid gives up at characters that no source may have.
func needValid(text string) {
	var seen byte // has its top bit set by any that is zero or not ASCII
	for i := range len(text) {
		seen |= text[i] | (text[i] - 1)
	}
	need(seen < utf8.RuneSelf || utf8.ValidString(text) && !strings.ContainsAny(text, "\x00\uFEFF"))
}

// keywords lists them by their first letter and their length.
var keywords = func() (table [26][len("fallthrough") + 1][3]uint8) {
	for kind := token.BREAK; kind <= token.VAR; kind++ {
		alike := &table[kind.String()[0]-'a'][len(kind.String())]
		alike[0], alike[1], alike[2] = uint8(kind), alike[0], alike[1]
	}
	return table
}()

func kindOfName(name string) token.Token {
	if letter := name[0] - 'a'; int(letter) < len(keywords) && len(name) < len(keywords[0]) {
		for _, kind := range &keywords[letter][len(name)] {
			if kind == 0 {
				break
			}
			if token.Token(kind).String() == name {
				return token.Token(kind)
			}
		}
	}
	return token.IDENT
}

// number leaves imaginary ones, and those that need more than 64 bits, to go/parser.
func number(text string, start int) (_ token.Token, end int) {
	exponent, isFloat, isDecimal := byte('e'), false, true
	if text[start] == '0' && byteAt(text, start+1)|0x20 == 'x' {
		exponent = 'p'
	}
	for end = start; isInName[byteAt(text, end)] || byteAt(text, end) == '.'; end++ {
		c := text[end]
		isDecimal = isDecimal && isDigit(c)
		isFloat = isFloat || c == '.' || c|0x20 == exponent
		if sign := byteAt(text, end+1); c|0x20 == exponent && (sign == '+' || sign == '-') {
			end++
		}
	}
	if isFloat {
		_, err := strconv.ParseFloat(text[start:end], 64)
		need(err == nil)
		return token.FLOAT, end
	}
	if !isDecimal || text[start] == '0' && end > start+1 {
		_, err := strconv.ParseUint(text[start:end], 0, 64)
		need(err == nil)
	}
	return token.INT, end
}

func quoted(text string, start int) (_ token.Token, end int) {
	quote := text[start]
	if quote == '`' {
		inside, _, isClosed := strings.Cut(text[start+1:], "`")
		need(isClosed && !strings.Contains(inside, "\r")) // which is no part of the value
		needValid(inside)
		return token.STRING, start + len(inside) + 2
	}
	characters := 0
	for end = start + 1; byteAt(text, end) != quote; characters++ {
		c := byteAt(text, end)
		need(c != '\n' && c != 0)
		if c != '\\' && c < utf8.RuneSelf {
			end++
			continue
		}
		_, _, rest, err := strconv.UnquoteChar(text[end:], quote)
		need(err == nil)
		needValid(text[end : len(text)-len(rest)])
		end = len(text) - len(rest)
	}
	if quote == '"' {
		return token.STRING, end + 1
	}
	need(characters == 1)
	return token.CHAR, end + 1
}

// shortOperators are those of one character.
var shortOperators = [256]uint8{
	'+': uint8(token.ADD), '-': uint8(token.SUB), '*': uint8(token.MUL), '/': uint8(token.QUO), '%': uint8(token.REM),
	'&': uint8(token.AND), '|': uint8(token.OR), '^': uint8(token.XOR), '~': uint8(token.TILDE), '!': uint8(token.NOT),
	'<': uint8(token.LSS), '>': uint8(token.GTR), '=': uint8(token.ASSIGN),
	'(': uint8(token.LPAREN), '[': uint8(token.LBRACK), '{': uint8(token.LBRACE),
	')': uint8(token.RPAREN), ']': uint8(token.RBRACK), '}': uint8(token.RBRACE),
	',': uint8(token.COMMA), '.': uint8(token.PERIOD), ';': uint8(token.SEMICOLON), ':': uint8(token.COLON),
}

// doubled and withEquals give the operators that are one character longer than another.
var (
	doubled = [token.TILDE + 1]token.Token{
		token.ADD: token.INC, token.SUB: token.DEC, token.AND: token.LAND, token.OR: token.LOR, token.LSS: token.SHL, token.GTR: token.SHR,
	}
	withEquals = [token.TILDE + 1]token.Token{
		token.ADD: token.ADD_ASSIGN, token.SUB: token.SUB_ASSIGN, token.MUL: token.MUL_ASSIGN, token.QUO: token.QUO_ASSIGN,
		token.REM: token.REM_ASSIGN, token.AND: token.AND_ASSIGN, token.OR: token.OR_ASSIGN, token.XOR: token.XOR_ASSIGN,
		token.SHL: token.SHL_ASSIGN, token.SHR: token.SHR_ASSIGN, token.AND_NOT: token.AND_NOT_ASSIGN,
		token.ASSIGN: token.EQL, token.NOT: token.NEQ, token.LSS: token.LEQ, token.GTR: token.GEQ, token.COLON: token.DEFINE,
	}
)

func operator(text string, start int) (kind token.Token, end int) {
	first, second := text[start], byteAt(text, start+1)
	kind, end = token.Token(shortOperators[first]), start+1
	need(kind != token.ILLEGAL)
	switch {
	case second == first && doubled[kind] != token.ILLEGAL:
		kind, end = doubled[kind], end+1
	case second == '^' && first == '&':
		kind, end = token.AND_NOT, end+1
	case second == '-' && first == '<':
		return token.ARROW, end + 1
	case second == '.' && strings.HasPrefix(text[start:], "..."):
		return token.ELLIPSIS, end + 2
	}
	if byteAt(text, end) == '=' && withEquals[kind] != token.ILLEGAL {
		return withEquals[kind], end + 1
	}
	return kind, end
}
