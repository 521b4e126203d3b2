package typed

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// target is a statement around the present one that a break can leave.
type target struct {
	label          *label
	isLoop, isLeft bool
}

type label struct {
	*types.Label
	// block is where a goto may name it, and lastDeclared the latest name that is in scope there.
	block        ast.Node
	lastDeclared token.Pos
	isUsed       bool
}

func (c *checker) findLabel(name string) *label {
	if i := slices.IndexFunc(c.labels, func(l *label) bool { return l.Name() == name }); i >= 0 {
		return c.labels[i]
	}
	return nil
}

func (c *checker) declareLabel(name *ast.Ident, block ast.Node) *label {
	need(name.Name != "_" && c.findLabel(name.Name) == nil)
	l := &label{Label: types.NewLabel(name.NamePos, c.pkg, name.Name), block: block}
	if len(c.locals) > 0 {
		l.lastDeclared = c.locals[len(c.locals)-1].object.Pos()
	}
	c.define(name.NamePos, l.Label)
	c.labels = append(c.labels, l)
	return l
}

// branch reports whether s is a terminating statement. A fallthrough in its proper place does not get here.
func (c *checker) branch(s *ast.BranchStmt) bool {
	need(s.Tok != token.FALLTHROUGH)
	if s.Label != nil {
		c.branches = append(c.branches, s)
	}
	if s.Tok == token.GOTO {
		need(s.Label != nil)
		return true
	}
	for _, t := range slices.Backward(c.targets) {
		isNamed := s.Label == nil || t.label != nil && t.label.Name() == s.Label.Name
		if isNamed && (t.isLoop || s.Tok == token.BREAK) {
			t.isLeft = t.isLeft || s.Tok == token.BREAK
			return false
		}
	}
	panic(givingUp{})
}

// resolveLabels follows the last statement of a function.
func (c *checker) resolveLabels() {
	for _, s := range c.branches {
		l := c.findLabel(s.Label.Name)
		need(l != nil && l.block.Pos() <= s.Pos() && s.Pos() < l.block.End())
		need(l.lastDeclared < s.Pos()) // or else it jumps over that
		c.record(s.Label.NamePos).object, l.isUsed = l.Label, true
	}
	for _, l := range c.labels {
		need(l.isUsed)
	}
}
