package source

import "math"

// tableReader reads the text of a table. It takes only the plainest Go, and reports false for the rest.
type tableReader struct {
	text []byte
	at   int
	// last is the latest integer, which is read again if it proves to be no index.
	last tableInteger
}

type tableInteger struct {
	span
	magnitude  uint64
	isNegative bool
}

// peek returns zero at the end of the text.
func (r *tableReader) peek() byte {
	if r.at < len(r.text) {
		return r.text[r.at]
	}
	return 0
}

// accept passes a byte, if that is next in this line. The end of a line would stand for a semicolon.
func (r *tableReader) accept(c byte) bool {
	for r.peek() == ' ' {
		r.at++
	}
	if r.peek() != c {
		return false
	}
	r.at++
	return true
}

func (r *tableReader) skipSpaceAndComments() {
	text, i := r.text, r.at
	for i < len(text) {
		end := i
		switch text[i] {
		case ' ', '\t', '\n', '\r':
			end++
		case '/':
			end = endOfComment(text, i)
		}
		if end == i {
			break
		}
		i = end
	}
	r.at = i
}

// list reads elements in braces, and returns one more than the greatest index. The keys of a
// group are names, and those of a table indices. Element reads a value, and gets any name.
func (r *tableReader) list(isGroup bool, element func(index int, name []byte) bool) (length int, ok bool) {
	if !r.accept('{') {
		return 0, false
	}
	for index := 0; ; index++ {
		r.skipSpaceAndComments()
		if r.accept('}') {
			return length, true
		}
		var name []byte
		if isGroup {
			name = r.name()
		} else {
			index = r.index(index)
		}
		r.skipSpaceAndComments()
		if !element(index, name) {
			return 0, false
		}
		length = max(length, index+1)
		if !r.accept(',') {
			return length, r.accept('}')
		}
	}
}

// name passes a name and its colon, if they are next.
func (r *tableReader) name() []byte {
	start := r.at
	for isLetter(r.peek()) || r.at > start && digitValues[r.peek()] < 10 {
		r.at++
	}
	if name := r.text[start:r.at]; len(name) > 0 && r.accept(':') {
		return name
	}
	r.at = start
	return nil
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' }

// index passes an index and its colon, if they are next, and otherwise returns usual.
func (r *tableReader) index(usual int) int {
	const largest = 1 << 30
	start := r.at
	if n, isNegative, ok := r.integer(); ok && !isNegative && n < largest && r.accept(':') {
		return int(n)
	}
	r.at = start
	return usual
}

func (r *tableReader) skipInteger() bool {
	_, _, ok := r.integer()
	return ok
}

// digitValues has 16 for a byte that is no digit.
var digitValues = func() (values [256]uint8) {
	for c := range values {
		switch lower := c | 0x20; {
		case '0' <= c && c <= '9':
			values[c] = uint8(c - '0')
		case 'a' <= lower && lower <= 'f':
			values[c] = uint8(lower - 'a' + 10)
		default:
			values[c] = 16
		}
	}
	return values
}()

// safeDigits cannot overflow, in any base.
const safeDigits = 16

// integer reads a decimal, octal or hexadecimal number. Whatever else a number may go on
// with, such as a point, is no comma or brace, and so fails the list.
func (r *tableReader) integer() (magnitude uint64, isNegative, ok bool) {
	text, i := r.text, r.at
	if last := &r.last; last.start == i && last.end > i {
		r.at = last.end
		return last.magnitude, last.isNegative, true
	}
	if i < len(text) && text[i] == '-' {
		isNegative, i = true, i+1
	}
	base, limit := uint64(10), uint64(math.MaxUint64/10)
	if i+1 < len(text) && text[i] == '0' && text[i+1]|0x20 == 'x' {
		base, limit, i = 16, math.MaxUint64/16, i+2
	} else if i < len(text) && text[i] == '0' {
		base, limit = 8, math.MaxUint64/8
	}
	start := i
	for short := text[:min(len(text), i+safeDigits)]; i < len(short) && uint64(digitValues[short[i]]) < base; i++ {
		magnitude = magnitude*base + uint64(digitValues[short[i]])
	}
	for ; i < len(text) && uint64(digitValues[text[i]]) < base; i++ {
		next := magnitude*base + uint64(digitValues[text[i]])
		if magnitude > limit || next < magnitude*base {
			return 0, false, false
		}
		magnitude = next
	}
	if i > start {
		r.last = tableInteger{span{r.at, i}, magnitude, isNegative}
	}
	r.at = i
	return magnitude, isNegative, i > start
}
