package typed

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// rightSide returns so many values, which a list must give.
func (c *checker) rightSide(list []ast.Expr, count int) []operand {
	to := c.values(list)
	if count == 2 && len(to) == 1 && to[0].mode >= mapElement {
		pair := types.NewTuple(types.NewVar(token.NoPos, c.pkg, "", to[0].Type), types.NewVar(token.NoPos, c.pkg, "", types.Typ[types.Bool]))
		for e := list[0]; e != nil; e = withinParens(e) {
			c.record(anchor(e)).typ = pair
		}
		to = append(to, operand{Operand: valueOf(types.Typ[types.UntypedBool])})
	}
	need(len(to) == count)
	return to
}

// withinParens returns nil if e has none.
func withinParens(e ast.Expr) ast.Expr {
	if parens, ok := e.(*ast.ParenExpr); ok {
		return parens.X
	}
	return nil
}

// assignTo checks the left side of an assignment of x.
func (c *checker) assignTo(e ast.Expr, x operand) {
	name, isName := ast.Unparen(e).(*ast.Ident)
	if isName && name.Name == "_" {
		c.typeFor(x)
		return
	}
	if isName {
		if l := findLocal(c.locals, name.Name); l != nil && !l.isUsed {
			c.assign(x, c.place(e).Type)
			l.isUsed = false
			return
		}
	}
	c.assign(x, c.place(e).Type)
}

func (c *checker) place(e ast.Expr) operand {
	x := c.value(e)
	need(x.mode == variable || x.mode == mapElement)
	return x
}

func (c *checker) assignment(s *ast.AssignStmt) {
	if s.Tok != token.ASSIGN && s.Tok != token.DEFINE {
		need(len(s.Lhs) == 1 && len(s.Rhs) == 1)
		x := c.place(s.Lhs[0])
		c.binary(s.Tok-token.ADD_ASSIGN+token.ADD, x, c.value(s.Rhs[0]))
		return
	}
	values := c.rightSide(s.Rhs, len(s.Lhs))
	if s.Tok == token.DEFINE {
		c.shortDeclaration(s.Lhs, values)
		return
	}
	for i, e := range s.Lhs {
		c.assignTo(e, values[i])
	}
}

func (c *checker) shortDeclaration(names []ast.Expr, values []operand) {
	hasNew := false
	for i, e := range names {
		name := as[*ast.Ident](e)
		if name.Name == "_" {
			c.declare(c.newVar(name, c.typeFor(values[i])))
			continue
		}
		need(!slices.ContainsFunc(names[:i], func(earlier ast.Expr) bool { return earlier.(*ast.Ident).Name == name.Name }))
		if l := c.inBlock(name.Name); l != nil {
			c.record(name.NamePos).object = l.object
			c.assign(values[i], as[*types.Var](l.object).Type())
			continue
		}
		c.declare(c.newVar(name, c.typeFor(values[i])))
		hasNew = true
	}
	need(hasNew)
}

// declaration leaves types, and constants that count with iota, to go/types.
func (c *checker) declaration(decl *ast.GenDecl) {
	for _, spec := range decl.Specs {
		spec := as[*ast.ValueSpec](spec)
		var declared types.Type
		if spec.Type != nil {
			declared = c.typeOf(spec.Type)
		}
		var values []operand
		if len(spec.Values) > 0 || decl.Tok == token.CONST || declared == nil {
			values = c.rightSide(spec.Values, len(spec.Names))
		}
		for i, name := range spec.Names {
			t := declared
			if t != nil && values != nil {
				c.assign(values[i], t)
			}
			switch {
			case decl.Tok == token.CONST:
				need(values[i].Value != nil && (t == nil || is(t, types.IsConstType)))
				x := c.Of(values[i].expr)
				c.declare(types.NewConst(name.NamePos, c.pkg, name.Name, x.Type, x.Value)).isUsed = true
			case t == nil:
				c.declare(c.newVar(name, c.typeFor(values[i])))
			default:
				c.declare(c.newVar(name, t))
			}
		}
	}
}

func (c *checker) returnStatement(s *ast.ReturnStmt) {
	if len(s.Results) == 0 {
		for v := range c.results.Variables() {
			l := findLocal(c.locals, v.Name())
			need(v.Name() == "_" || l != nil && l.object == v)
		}
		return
	}
	values := c.values(s.Results)
	need(len(values) == c.results.Len())
	for i, x := range values {
		c.assign(x, c.results.At(i).Type())
	}
}
