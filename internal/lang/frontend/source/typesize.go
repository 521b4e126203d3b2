package source

import (
	"go/ast"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// levelCost makes a long chain of types that contain each other count as large
// too: the checker's time on one is cubic.
const levelCost = 1.02

// shape gives the parts of a declared type as a linear function of the parts
// of its type arguments.
type shape struct {
	fixed   float64
	factors []float64
}

type shapeKey struct {
	spec    *ast.TypeSpec
	byValue bool
}

// member is the type of a field or a result of a method, in a generic type.
type member struct {
	params []string
	typ    ast.Expr
}

// bindings gives the parts of type parameters, by name.
type bindings map[string]float64

// size counts the parts of a type. An alias is always expanded, and a defined
// type if it is held by value, since that is how far the checker follows them.
func (g *growth) size(e ast.Expr, byValue bool, env bindings) float64 {
	if e == nil || !g.descend() {
		return 0
	}
	defer func() { g.depth-- }()
	switch e := e.(type) {
	case *ast.ParenExpr:
		return g.size(e.X, byValue, env)
	case *ast.UnaryExpr: // ~T
		return g.size(e.X, byValue, env)
	case *ast.BinaryExpr: // a union
		return g.size(e.X, byValue, env) + g.size(e.Y, byValue, env)
	case *ast.StarExpr:
		return 1 + g.size(e.X, false, env)
	case *ast.Ellipsis:
		return 1 + g.size(e.Elt, false, env)
	case *ast.ChanType:
		return 1 + g.size(e.Value, false, env)
	case *ast.ArrayType:
		return 1 + g.size(e.Elt, byValue && e.Len != nil, env)
	case *ast.MapType:
		return 1 + g.size(e.Key, false, env) + g.size(e.Value, false, env)
	case *ast.FuncType:
		return 1 + g.fieldsSize(e.Params, false, env) + g.fieldsSize(e.Results, false, env)
	case *ast.StructType:
		return 1 + g.fieldsSize(e.Fields, byValue, env)
	case *ast.InterfaceType:
		return 1 + g.fieldsSize(e.Methods, byValue, env)
	case *ast.Ident:
		if parts, bound := env[e.Name]; bound {
			return parts
		}
	}
	name, args := typed.SplitInstance(e)
	return g.instanceSize(name, args, byValue, env)
}

func (g *growth) fieldsSize(list *ast.FieldList, byValue bool, env bindings) (sum float64) {
	for _, f := range fieldsOf(list) {
		sum += float64(max(len(f.Names), 1)) * g.size(f.Type, byValue, env)
	}
	return min(sum, huge)
}

func (g *growth) instanceSize(name ast.Expr, args []ast.Expr, byValue bool, env bindings) float64 {
	parts, total := make([]float64, len(args)), 1.0
	for i, arg := range args {
		parts[i] = g.size(arg, byValue, env)
		total += parts[i]
	}
	for _, obj := range g.meanings(name) {
		if spec, ok := obj.Decl.(*ast.TypeSpec); ok && (byValue || spec.Assign.IsValid()) {
			s := g.shapeOf(spec, byValue)
			expanded := s.fixed
			for i := range min(len(parts), len(s.factors)) {
				expanded += s.factors[i] * parts[i]
			}
			total = max(total, levelCost*expanded)
		}
	}
	return min(total, huge)
}

func (g *growth) shapeOf(spec *ast.TypeSpec, byValue bool) *shape {
	key := shapeKey{spec, byValue}
	if g.shapes[key] == nil {
		g.shapes[key] = &shape{} // what a cycle sees
		g.shapes[key] = g.measure(spec.Type, byValue, fieldNames(spec.TypeParams))
	}
	return g.shapes[key]
}

// measure finds the shape of a type by trying each parameter in turn.
func (g *growth) measure(typ ast.Expr, byValue bool, params []string) *shape {
	const probe = 1e9 // so large that the parameter decides every choice in size
	env := bindings{}
	for _, name := range params {
		env[name] = 0
	}
	s := &shape{fixed: g.size(typ, byValue, env)}
	for _, name := range params {
		env[name] = probe
		s.factors = append(s.factors, max(g.size(typ, byValue, env)-s.fixed, 0)/probe)
		env[name] = 0
	}
	return s
}

// weight estimates the parts of an expression's type. Types that nobody wrote
// arise from generic calls, and from the members of generic types.
func (g *growth) weight(e ast.Expr) float64 {
	return g.remember(g.weights, e, func() float64 {
		switch e := e.(type) {
		case *ast.ParenExpr:
			return g.weight(e.X)
		case *ast.StarExpr:
			return g.weight(e.X)
		case *ast.UnaryExpr:
			return g.weight(e.X)
		case *ast.SliceExpr:
			return g.weight(e.X)
		case *ast.IndexExpr:
			return g.weight(e.X)
		case *ast.IndexListExpr:
			return g.weight(e.X)
		case *ast.CallExpr:
			return g.callWeight(e)
		case *ast.SelectorExpr:
			return max(g.nameWeight(e), g.memberFactor(e.Sel.Name)*g.weight(e.X))
		}
		return g.nameWeight(e)
	})
}

func (g *growth) nameWeight(e ast.Expr) float64 {
	heaviest := 1.0
	for _, obj := range g.meanings(e) {
		if from := g.values[obj]; from != nil {
			heaviest = max(heaviest, g.weight(from))
		}
	}
	return heaviest
}

func (g *growth) callWeight(call *ast.CallExpr) float64 {
	heaviest, declared := g.weight(call.Fun), false
	name, _ := typed.SplitInstance(ast.Unparen(call.Fun))
	for _, obj := range g.meanings(name) {
		if fn, ok := obj.Decl.(*ast.FuncDecl); ok {
			heaviest, declared = max(heaviest, g.resultWeight(fn.Type, call.Args)), true
		}
	}
	if !declared { // append, or a function of the library: it may pass a type on
		for _, arg := range call.Args {
			heaviest = max(heaviest, g.weight(arg))
		}
	}
	return heaviest
}

// resultWeight estimates the largest result of a function. Each type parameter
// is as heavy as its share of the heaviest argument that it is inferred from.
func (g *growth) resultWeight(sig *ast.FuncType, args []ast.Expr) (heaviest float64) {
	params := fieldNames(sig.TypeParams)
	if len(params) == 0 {
		return 1
	}
	env, unbound := bindings{}, 1.0
	for _, f := range fieldsOf(sig.Params) {
		s := g.measure(f.Type, false, params)
		uses := max(sum(s.factors), 1)
		n := min(max(len(f.Names), 1), len(args))
		if _, variadic := f.Type.(*ast.Ellipsis); variadic {
			n = len(args)
		}
		for _, arg := range args[:n] {
			unbound = max(unbound, g.weight(arg))
			for i, name := range params {
				if s.factors[i] > 0 {
					env[name] = max(env[name], (g.weight(arg)-s.fixed)/uses, 1)
				}
			}
		}
		args = args[n:]
	}
	for _, name := range params {
		if env[name] == 0 { // inferred from a constraint, as E is from S ~[]E
			env[name] = unbound
		}
	}
	for _, f := range fieldsOf(sig.Results) {
		heaviest = max(heaviest, g.size(f.Type, false, env))
	}
	return heaviest
}

// memberFactor is how many times a member of that name may repeat its
// receiver's type arguments.
func (g *growth) memberFactor(name string) float64 {
	factor := 1.0
	for _, m := range g.members[name] {
		factor = max(factor, slices.Max(g.measure(m.typ, false, m.params).factors))
	}
	return factor
}

func (g *growth) collectFields(spec *ast.TypeSpec) {
	params := fieldNames(spec.TypeParams)
	if len(params) == 0 {
		return
	}
	ast.Inspect(spec.Type, func(n ast.Node) bool {
		if f, ok := n.(*ast.Field); ok {
			for _, name := range f.Names {
				g.addMember(name.Name, params, f.Type)
			}
		}
		return true
	})
}

func (g *growth) collectMethod(fn *ast.FuncDecl) {
	for _, recv := range fieldsOf(fn.Recv) {
		typ := ast.Unparen(recv.Type)
		if star, ok := typ.(*ast.StarExpr); ok {
			typ = ast.Unparen(star.X)
		}
		var params []string
		_, args := typed.SplitInstance(typ)
		for _, arg := range args {
			if id, ok := arg.(*ast.Ident); ok {
				params = append(params, id.Name)
			}
		}
		if len(params) > 0 {
			g.addMember(fn.Name.Name, params, fn.Type)
		}
	}
}

func (g *growth) addMember(name string, params []string, typ ast.Expr) {
	fn, isFunc := typ.(*ast.FuncType)
	if !isFunc {
		g.members[name] = append(g.members[name], member{params, typ})
		return
	}
	for _, result := range fieldsOf(fn.Results) {
		g.members[name] = append(g.members[name], member{params, result.Type})
	}
}

func fieldsOf(list *ast.FieldList) []*ast.Field {
	if list == nil {
		return nil
	}
	return list.List
}

func fieldNames(list *ast.FieldList) (names []string) {
	for _, f := range fieldsOf(list) {
		for _, name := range f.Names {
			names = append(names, name.Name)
		}
	}
	return names
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}
