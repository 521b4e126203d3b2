// Each of these that has a result reports whether its statement is a terminating one.

package typed

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// statements checks a list in the present block, which spans a node.
func (c *checker) statements(list []ast.Stmt, span ast.Node) (ends bool) {
	inUse := len(c.operands)
	for _, s := range list {
		c.operands = c.operands[:inUse]
		var name *label
		if labeled, ok := s.(*ast.LabeledStmt); ok {
			name, s = c.declareLabel(labeled.Label, span), labeled.Stmt
		}
		if _, isEmpty := s.(*ast.EmptyStmt); !isEmpty || name != nil {
			ends = c.statement(s, name)
		}
	}
	return ends
}

func (c *checker) block(b *ast.BlockStmt) bool {
	outer := c.open()
	ends := c.statements(b.List, b)
	c.close(outer)
	return ends
}

// statement takes nil for none, and for no label.
func (c *checker) statement(s ast.Stmt, name *label) bool {
	switch s := s.(type) {
	case nil, *ast.EmptyStmt:
	case *ast.AssignStmt:
		c.assignment(s)
	case *ast.ExprStmt:
		return c.effect(s.X) == "panic"
	case *ast.ReturnStmt:
		c.returnStatement(s)
		return true
	case *ast.IncDecStmt:
		need(is(c.place(s.X).Type, types.IsNumeric))
	case *ast.DeclStmt:
		c.declaration(as[*ast.GenDecl](s.Decl))
	case *ast.BlockStmt:
		return c.block(s)
	case *ast.BranchStmt:
		return c.branch(s)
	case *ast.DeferStmt:
		c.effect(s.Call)
	case *ast.GoStmt:
		c.effect(s.Call)
	case *ast.SendStmt:
		element := elementOfChannel(c.value(s.Chan), types.RecvOnly)
		c.assign(c.value(s.Value), element)
	default:
		outer := c.open()
		ends := c.compound(s, name)
		c.close(outer)
		return ends
	}
	return false
}

// effect checks an expression that stands alone. It returns the name of any built-in function that this calls.
func (c *checker) effect(e ast.Expr) string {
	c.expr(e)
	if receive, ok := e.(*ast.UnaryExpr); ok && receive.Op == token.ARROW {
		return ""
	}
	callee := as[*ast.CallExpr](e).Fun
	if c.Of(callee).IsValue() {
		return ""
	}
	need(c.Of(callee).mode == builtin)
	name := nameIn(callee).Name
	need(c.Of(e).IsVoid() || name == "copy" || name == "recover")
	return name
}

// compound leaves select to go/types.
func (c *checker) compound(s ast.Stmt, name *label) bool {
	if s, ok := s.(*ast.IfStmt); ok {
		c.statement(s.Init, nil)
		c.condition(s.Cond)
		first := c.block(s.Body)
		return c.statement(s.Else, nil) && first
	}
	here := &target{label: name}
	c.targets = append(c.targets, here)
	ends := false
	switch s := s.(type) {
	case *ast.ForStmt:
		here.isLoop = true
		c.forStatement(s)
		ends = s.Cond == nil
	case *ast.RangeStmt:
		here.isLoop = true
		c.rangeStatement(s)
	case *ast.SwitchStmt:
		ends = c.valueSwitch(s)
	default:
		ends = c.typeSwitch(as[*ast.TypeSwitchStmt](s))
	}
	c.targets = c.targets[:len(c.targets)-1]
	return ends && !here.isLeft
}

func (c *checker) condition(e ast.Expr) { need(is(c.value(e).Type, types.IsBoolean)) }

func (c *checker) forStatement(s *ast.ForStmt) {
	c.statement(s.Init, nil)
	if s.Cond != nil {
		c.condition(s.Cond)
	}
	post, isAssignment := s.Post.(*ast.AssignStmt)
	need(!isAssignment || post.Tok != token.DEFINE)
	c.statement(s.Post, nil)
	c.block(s.Body)
}

func (c *checker) rangeStatement(s *ast.RangeStmt) {
	x := c.value(s.X)
	if is(x.Type, types.IsInteger) {
		need(s.Tok != token.ASSIGN)
		x.Type = c.typeFor(x)
	}
	given, declared := rangeTypes(x), len(c.locals)
	for i, e := range [...]ast.Expr{s.Key, s.Value} {
		need(e == nil || given[i] != nil)
		switch {
		case e == nil:
		case s.Tok == token.DEFINE:
			c.declare(c.newVar(as[*ast.Ident](e), given[i]))
		default:
			c.assignTo(e, operand{Operand: valueOf(given[i])})
		}
	}
	need(s.Tok != token.DEFINE || slices.ContainsFunc(c.locals[declared:], func(l local) bool { return l.name != "_" }))
	c.block(s.Body)
}

// rangeTypes returns those of the key and the value, or nil for one that is not given.
func rangeTypes(x operand) (given [2]types.Type) {
	switch t := under(x.Type).(type) {
	case *types.Slice:
		return [2]types.Type{intType, t.Elem()}
	case *types.Map:
		return [2]types.Type{t.Key(), t.Elem()}
	case *types.Chan:
		return [2]types.Type{elementOfChannel(x, types.SendOnly)}
	case *types.Basic:
		if is(t, types.IsInteger) {
			return [2]types.Type{x.Type}
		}
		need(is(t, types.IsString))
		return [2]types.Type{intType, runeType}
	}
	array := arrayIn(x.Type)
	need(array != nil)
	return [2]types.Type{intType, array.Elem()}
}

// clauses checks each of a switch in a block of its own.
func (c *checker) clauses(body *ast.BlockStmt, check func(*ast.CaseClause) bool) bool {
	ends, defaults := true, 0
	for _, s := range body.List {
		clause, outer := as[*ast.CaseClause](s), c.open()
		ends = check(clause) && ends
		c.close(outer)
		if clause.List == nil {
			defaults++
		}
	}
	need(defaults <= 1)
	return ends && defaults == 1
}

func (c *checker) valueSwitch(s *ast.SwitchStmt) bool {
	c.statement(s.Init, nil)
	tag := operand{Operand: valueOf(types.Typ[types.Bool])}
	if s.Tag != nil {
		tag.Type = c.typeFor(c.value(s.Tag))
		need(types.Comparable(tag.Type))
	}
	var seen constantSet
	return c.clauses(s.Body, func(clause *ast.CaseClause) bool {
		for _, e := range clause.List {
			c.binary(token.EQL, c.value(e), tag)
			seen.add(c.Of(e).Value)
		}
		if last := len(clause.Body) - 1; last >= 0 && isFallthrough(clause.Body[last]) {
			need(clause != s.Body.List[len(s.Body.List)-1])
			c.statements(clause.Body[:last], clause)
			return true
		}
		return c.statements(clause.Body, clause)
	})
}

func isFallthrough(s ast.Stmt) bool {
	branch, ok := s.(*ast.BranchStmt)
	return ok && branch.Tok == token.FALLTHROUGH
}

// guardOf returns the parts of a type switch's "name := subject.(type)". The name may be nil.
func guardOf(s *ast.TypeSwitchStmt) (name *ast.Ident, subject ast.Expr) {
	if guard, ok := s.Assign.(*ast.AssignStmt); ok {
		need(guard.Tok == token.DEFINE && len(guard.Lhs) == 1 && len(guard.Rhs) == 1)
		name, subject = as[*ast.Ident](guard.Lhs[0]), guard.Rhs[0]
		need(name.Name != "_")
	} else {
		subject = as[*ast.ExprStmt](s.Assign).X
	}
	return name, as[*ast.TypeAssertExpr](subject).X
}

func (c *checker) typeSwitch(s *ast.TypeSwitchStmt) bool {
	c.statement(s.Init, nil)
	name, subject := guardOf(s)
	x, isUsed := c.value(subject), name == nil
	need(isInterface(x.Type))
	var seen []types.Type
	ends := c.clauses(s.Body, func(clause *ast.CaseClause) bool {
		t := x.Type
		for _, e := range clause.List {
			var listed types.Type
			if first, ok := e.(*ast.Ident); ok && first.Name == "nil" {
				listed = c.value(e).Type
				need(listed == types.Typ[types.UntypedNil])
			} else if listed = c.assertedType(x, e); len(clause.List) == 1 {
				t = listed
			}
			need(!slices.ContainsFunc(seen, func(earlier types.Type) bool { return identical(earlier, listed) }))
			seen = append(seen, listed)
		}
		if name == nil {
			return c.statements(clause.Body, clause)
		}
		v := c.newVar(name, t)
		c.define(clause.Case, v)
		c.locals = append(c.locals, local{name: name.Name, object: v})
		ends := c.statements(clause.Body, clause)
		own := &c.locals[c.blockStart]
		isUsed, own.isUsed = isUsed || own.isUsed, true
		return ends
	})
	need(isUsed)
	return ends
}
