package frontend

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"

	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// target is the left side of an assignment, with its operands evaluated.
type target struct {
	// typ is nil for the blank identifier.
	typ *gotype.Type
	set func(value)
}

func isBlank(e ast.Expr) bool {
	name, ok := ast.Unparen(e).(*ast.Ident)
	return e == nil || ok && name.Name == "_"
}

// defined returns the variable that e declares, or nil.
func (f *function) defined(e ast.Expr) *types.Var {
	name, _ := e.(*ast.Ident)
	v, _ := f.info.Def(name).(*types.Var)
	return v
}

func (f *function) targetOf(e ast.Expr) target {
	switch v := f.defined(e); {
	case isBlank(e):
		return target{set: func(value) {}}
	case v != nil && !f.usage.IsShared(v):
		return target{f.typeOfVar(v), func(x value) { f.declare(v, x) }}
	case f.isMapIndex(e):
		m, key := f.mapOperands(e)
		return target{m.typ.Elem(), func(x value) {
			f.at(e.Pos())
			f.store(f.mapSlot(m, key), x)
		}}
	}
	lazy := f.lazyPlace(e)
	return target{f.typeOf(e), func(x value) { f.store(lazy(), x) }}
}

// assign evaluates the targets, then the values that produce gives for their
// types, and then stores from left to right.
func (f *function) assign(left []ast.Expr, produce func(wanted []*gotype.Type) []value) {
	targets, wanted := make([]target, len(left)), f.scratch.types.take(len(left))
	for i, e := range left {
		targets[i] = f.targetOf(e)
		wanted[i] = targets[i].typ
	}
	values := produce(wanted)
	for i := 1; i < len(values); i++ {
		values[i] = f.own(values[i])
	}
	for i, x := range values {
		targets[i].set(x)
	}
}

func (f *function) assignExprs(left, right []ast.Expr) {
	f.hoist(left...)
	f.hoist(right...)
	if len(left) == 1 && !isBlank(left[0]) {
		// Go's compiler panics on the right side first.
		f.assignOne(left, f.exprAs(right[0], f.typeOf(left[0])))
		return
	}
	f.assign(left, func(wanted []*gotype.Type) []value { return f.operands(right, wanted) })
}

// assignOne is assignValues for an x that has the type of the one target, which is mostly a local variable.
func (f *function) assignOne(left []ast.Expr, x value) {
	if l := f.localNamed(left[0]); l != nil {
		f.store(f.placeOfLocal(l), x.as(l.typ))
	} else if v := f.defined(left[0]); v != nil && !f.usage.IsShared(v) {
		f.declare(v, x)
	} else if _, isField := left[0].(*ast.SelectorExpr); isField {
		f.store(f.placeOf(left[0]), x)
	} else {
		f.assignValues(left, x)
	}
}

// assignValues assigns the first values, as many as there are targets.
func (f *function) assignValues(left []ast.Expr, values ...value) {
	f.assign(left, func(wanted []*gotype.Type) []value {
		for i, t := range wanted {
			values[i] = f.assignable(values[i], t)
		}
		return values[:len(wanted)]
	})
}

func (f *function) assignStatement(s *ast.AssignStmt) {
	if s.Tok == token.ASSIGN || s.Tok == token.DEFINE {
		f.assignExprs(s.Lhs, s.Rhs)
		return
	}
	op := s.Tok - token.ADD_ASSIGN + token.ADD
	f.hoist(s.Lhs[0], s.Rhs[0])
	f.update(s.Lhs[0], op, s.TokPos, func(t *gotype.Type) value { return f.rightOperand(op, s.Rhs[0], t) })
}

func (f *function) incDec(s *ast.IncDecStmt) {
	op := token.ADD
	if s.Tok == token.DEC {
		op = token.SUB
	}
	f.hoist(s.X)
	f.update(s.X, op, s.TokPos, func(t *gotype.Type) value { return f.constant(constant.MakeInt64(1), t) })
}

// update is e op= operand.
func (f *function) update(e ast.Expr, op token.Token, pos token.Pos, operand func(*gotype.Type) value) {
	var p place
	var y value
	if f.isMapIndex(e) {
		m, key := f.mapOperands(e)
		y = operand(m.typ.Elem())
		f.at(pos)
		if op == token.QUO || op == token.REM || op == token.SHL || op == token.SHR {
			// These may panic, which must leave the key out.
			x := f.arithmetic(op, f.mapLookup(m, key)[0], y)
			f.store(f.mapSlot(m, key), x)
			return
		}
		p = f.mapSlot(m, key)
	} else {
		p = f.placeOf(e)
		y = operand(p.typ)
		f.at(pos)
	}
	f.store(p, f.arithmetic(op, f.load(p), y))
}

func (f *function) declaration(decl *ast.GenDecl) {
	if decl.Tok != token.VAR {
		return
	}
	for _, spec := range decl.Specs {
		spec := spec.(*ast.ValueSpec)
		names := make([]ast.Expr, len(spec.Names))
		for i, name := range spec.Names {
			names[i] = name
			if len(spec.Values) == 0 && !isBlank(name) {
				f.declare(f.defined(name), f.zero(f.typeOf(name)))
			}
		}
		if len(spec.Values) > 0 {
			f.assignExprs(names, spec.Values)
		}
	}
}
