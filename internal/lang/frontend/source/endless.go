// Two kinds of wrong declaration have no end:
//
//	type A[P any] A[P]                  type B[P any] struct{ *B[[]P] }
//
// go/types reports them only after it has checked the package's other declarations. If one of those
// looks into such a type, it takes memory for ever, and cannot be interrupted. So they are found
// first, on the syntax, in time that is linear in the source.

package source

import (
	"go/ast"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

func (l *loader) refuseEndlessTypes(scripts []*script, names typeNames) {
	var specs []*ast.TypeSpec
	for _, s := range scripts {
		for node := range ast.Preorder(s.file) {
			if spec, ok := node.(*ast.TypeSpec); ok {
				specs = append(specs, spec)
			}
		}
	}
	if spec := definedByItself(specs, names); spec != nil {
		l.errorf(spec.Pos(), "invalid recursive type: %s refers to itself", spec.Name.Name)
	} else if at, why := growingArgument(specs, names); why != "" {
		l.errorf(at.Pos(), "%s", why)
	}
}

// definedByItself returns a type that has no underlying one, or nil. It leaves
// cycles of bare names to go/types, which finds those before all else.
func definedByItself(specs []*ast.TypeSpec, names typeNames) *ast.TypeSpec {
	reachedFrom := map[*ast.TypeSpec]*ast.TypeSpec{}
	for _, first := range specs {
		var path []*ast.TypeSpec
		spec := first
		for spec != nil && reachedFrom[spec] == nil {
			reachedFrom[spec], path = first, append(path, spec)
			name, _ := typed.SplitInstance(ast.Unparen(spec.Type))
			spec = names.specOf(name)
		}
		if i := slices.Index(path, spec); i >= 0 && slices.ContainsFunc(path[i:], isMoreThanName) {
			return spec
		}
	}
	return nil
}

func isMoreThanName(spec *ast.TypeSpec) bool {
	_, isName := spec.Type.(*ast.Ident)
	return !isName
}

// maxAliases bounds the recursion through aliases of aliases.
const maxAliases = 100

// carrier is a type parameter or a type argument. What it stands for goes on into others.
type carrier struct {
	flows []flow
	// order counts the carriers that were reached before it, from one.
	order int
	// circle is the same for all carriers that reach each other.
	circle *carrier
}

type flow struct {
	to *carrier
	// at is nil if the type stays as it is, and else the place at which it becomes part of a larger one.
	at ast.Expr
}

// flowGraph holds the carriers of a package's type declarations.
type flowGraph struct {
	typeNames
	params   map[*object]*carrier
	paramsOf map[*ast.TypeSpec][]*carrier
	all      []*carrier
	// dropped has the parameters of aliases that are no part of the type that those stand for.
	dropped map[*carrier]bool
	// isExamined has the aliases whose parameters have been looked for.
	isExamined map[*ast.TypeSpec]bool

	// These are the state of the search for circles.
	reached     int
	open, roots []*carrier
}

// growingArgument finds a type argument that comes back to its parameter as part of a larger type.
func growingArgument(specs []*ast.TypeSpec, names typeNames) (at ast.Node, why string) {
	g := &flowGraph{typeNames: names, params: map[*object]*carrier{}, paramsOf: map[*ast.TypeSpec][]*carrier{}}
	g.dropped, g.isExamined = map[*carrier]bool{}, map[*ast.TypeSpec]bool{}
	generic := slices.DeleteFunc(slices.Clone(specs), func(spec *ast.TypeSpec) bool { return spec.TypeParams == nil })
	for _, spec := range generic {
		g.declare(spec)
	}
	for _, spec := range generic {
		g.walk(spec.Type, nil, false)
	}
	for _, spec := range generic {
		for _, param := range g.paramsOf[spec] {
			if param.order == 0 && !g.findCircles(param, 0) {
				return spec, tooDeeplyDependent
			}
		}
	}
	for _, c := range g.all {
		for _, f := range c.flows {
			if f.at != nil && c.circle != nil && f.to.circle == c.circle {
				return f.at, "instantiation cycle: this type argument grows without end"
			}
		}
	}
	return nil, ""
}

func (g *flowGraph) newCarrier() *carrier {
	g.all = append(g.all, new(carrier))
	return g.all[len(g.all)-1]
}

func (g *flowGraph) declare(spec *ast.TypeSpec) {
	for _, field := range spec.TypeParams.List {
		for _, name := range field.Names {
			param := g.newCarrier()
			g.paramsOf[spec] = append(g.paramsOf[spec], param)
			if name.Obj != nil {
				g.params[name.Obj] = param
			}
		}
	}
}

// keeps reports whether an argument is part of the type that spec, which may be nil, makes of it.
// What another package's alias does with one is not known here, so it counts as kept.
func (g *flowGraph) keeps(spec *ast.TypeSpec, argument, depth int) bool {
	params := g.paramsOf[spec]
	if argument >= len(params) || !spec.Assign.IsValid() || depth >= maxAliases {
		return true
	}
	if !g.isExamined[spec] {
		g.isExamined[spec] = true
		for _, param := range params {
			g.dropped[param] = true
		}
		g.findKept(spec.Type, depth+1)
	}
	return !g.dropped[params[argument]]
}

func (g *flowGraph) findKept(typ ast.Expr, depth int) {
	ast.Inspect(typ, func(node ast.Node) bool {
		e, _ := node.(ast.Expr)
		if name, ok := e.(*ast.Ident); ok {
			delete(g.dropped, g.params[name.Obj])
		}
		name, args := typed.SplitInstance(e)
		for i, arg := range args {
			if g.keeps(g.specOf(name), i, depth) {
				g.findKept(arg, depth)
			}
		}
		return len(args) == 0
	})
}

// walk takes the nearest argument that typ lies in, or nil, and whether it is the whole of that.
func (g *flowGraph) walk(typ ast.Expr, around *carrier, isWhole bool) {
	typ = ast.Unparen(typ)
	name, args := typed.SplitInstance(typ)
	spec := g.specOf(name)
	for i, arg := range args {
		c := g.newCarrier()
		if params := g.paramsOf[spec]; i < len(params) {
			c.flows = append(c.flows, flow{to: params[i]})
		}
		if around != nil && g.keeps(spec, i, 0) {
			c.flows = append(c.flows, flow{around, typ})
		}
		g.walk(arg, c, true)
	}
	switch e := typ.(type) {
	case *ast.Ident:
		if param := g.params[e.Obj]; param != nil && around != nil {
			f := flow{to: around}
			if !isWhole {
				f.at = e
			}
			param.flows = append(param.flows, f)
		}
	case *ast.InterfaceType:
		for _, field := range e.Methods.List {
			g.walk(field.Type, around, false)
		}
	default:
		for _, part := range partsOf(e) {
			g.walk(part, around, false)
		}
	}
}

// findCircles sets the circle of all that c reaches, or reports false if that leads too deep.
func (g *flowGraph) findCircles(c *carrier, depth int) bool {
	g.reached++
	c.order, g.open, g.roots = g.reached, append(g.open, c), append(g.roots, c)
	for _, f := range c.flows {
		if f.to.order == 0 && (depth == maxChain || !g.findCircles(f.to, depth+1)) {
			return false
		}
		for f.to.circle == nil && g.roots[len(g.roots)-1].order > f.to.order {
			g.roots = g.roots[:len(g.roots)-1]
		}
	}
	if g.roots[len(g.roots)-1] == c {
		g.roots = g.roots[:len(g.roots)-1]
		for c.circle == nil {
			last := len(g.open) - 1
			g.open[last].circle, g.open = c, g.open[:last]
		}
	}
	return true
}
