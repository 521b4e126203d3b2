package frontend

import (
	"go/token"
	"slices"
)

// locator is a FileSet's Position for one that is mostly on the last one's line, or on the next.
// The loader records no //line comments, which it would not follow.
type locator struct {
	fset *token.FileSet
	file *token.File
	// lines are the offsets at which the file's start, and line indexes the last that was found.
	lines []int
	line  int
}

func (l *locator) position(fset *token.FileSet, pos token.Pos) token.Position {
	if fset != l.fset || int(pos) < l.file.Base() || int(pos) > l.file.Base()+l.file.Size() {
		file := fset.File(pos)
		if file == nil || file.LineCount() == 0 {
			return fset.Position(pos)
		}
		*l = locator{fset: fset, file: file, lines: file.Lines()}
	}
	offset := int(pos) - l.file.Base()
	switch {
	case l.isOn(l.line, offset):
	case l.isOn(l.line+1, offset):
		l.line++
	default:
		next, _ := slices.BinarySearch(l.lines, offset+1)
		l.line = next - 1
	}
	return token.Position{Filename: l.file.Name(), Offset: offset, Line: l.line + 1, Column: offset - l.lines[l.line] + 1}
}

func (l *locator) isOn(line, offset int) bool {
	rest := l.lines[line:]
	return len(rest) > 0 && rest[0] <= offset && (len(rest) == 1 || offset < rest[1])
}
