// A few lines of generic code can stand for more operations than the limit, and
// lowering up to it takes seconds. The forecast sees that coming. It finds the
// instances of the user's generic functions on the syntax, ahead of lowering, and
// groups those that will be about the same size. Once some of a group have been
// lowered, each of the rest is taken to be as small as the smallest so far.

package frontend

import (
	"go/ast"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// minSamples is how many instances of a group are lowered before it is judged.
const minSamples = 16

type forecast struct {
	groups  map[groupKey]*instanceGroup
	groupOf map[*instance]*instanceGroup
	// references caches genericReferences.
	references map[*ast.FuncDecl][]genericReference
	// values is the least that the instances that wait will add.
	values int
}

type groupKey struct {
	obj *types.Func
	// shape has what matters most of each type argument.
	shape string
}

type instanceGroup struct{ waiting, lowered, smallest int }

func (g *instanceGroup) values() int {
	if g.lowered < minSamples {
		return 0
	}
	return g.waiting * g.smallest
}

// genericReference is a use of a generic function, or of a method of a generic type.
type genericReference struct {
	obj  *types.Func
	args []types.Type
}

func newForecast() forecast {
	return forecast{
		groups:     map[groupKey]*instanceGroup{},
		groupOf:    map[*instance]*instanceGroup{},
		references: map[*ast.FuncDecl][]genericReference{},
	}
}

// expect notes that first will be lowered, and so will the instances that it leads to.
func (p *program) expect(first *instance) {
	for work := []*instance{first}; len(work) > 0; work = work[1:] {
		fn := work[0]
		isUsersGeneric := !fn.Pkg.Library && len(fn.scope.OuterArgs) > 0 && fn.Decl.Body != nil
		if !isUsersGeneric || fn.ir != nil || p.forecast.groupOf[fn] != nil {
			continue
		}
		p.interrupt.Check()
		if len(p.forecast.groupOf) > p.types.Scale*maxFuncs {
			panic(tooManyFuncs)
		}
		p.forecast.add(fn)
		scope := p.bodyScope(fn, fn.body())
		for _, use := range p.forecast.referencesIn(fn) {
			work = append(work, p.instanceOf(use.obj, scope.Each(use.args)))
		}
	}
}

func (c *forecast) add(fn *instance) {
	var shape []byte
	for _, arg := range fn.scope.OuterArgs {
		u := arg.Underlying()
		members := min(u.Length+int64(len(u.Fields)), graph.MaxScalars+1)
		shape = append(shape, byte(u.Basis), byte(members))
	}
	key := groupKey{fn.obj, string(shape)}
	if c.groups[key] == nil {
		c.groups[key] = &instanceGroup{smallest: maxValues}
	}
	g := c.groups[key]
	c.groupOf[fn] = g
	c.values -= g.values()
	g.waiting++
	c.values += g.values()
}

// lowered notes how many values an instance came to.
func (c *forecast) lowered(fn *instance, values int) {
	g := c.groupOf[fn]
	if g == nil {
		return
	}
	c.values -= g.values()
	g.waiting--
	g.lowered++
	g.smallest = min(g.smallest, values)
	c.values += g.values()
}

func (c *forecast) referencesIn(fn *instance) []genericReference {
	if _, known := c.references[fn.Decl]; !known {
		body := fn.body()
		c.references[fn.Decl] = genericReferences(body.Decl.Body, body.Info)
	}
	return c.references[fn.Decl]
}

func genericReferences(body *ast.BlockStmt, info *typed.Info) (list []genericReference) {
	ast.Inspect(body, func(node ast.Node) bool {
		e, isExpr := node.(ast.Expr)
		if isExpr && info.Of(e).Value != nil { // nothing inside is lowered
			return false
		}
		name, _ := node.(*ast.Ident)
		obj, ok := info.Use(name).(*types.Func)
		if !ok {
			return true
		}
		args := info.TypeArgs(name)
		if receiver := obj.Signature().Recv(); receiver != nil {
			args = typeArgsOfReceiver(receiver.Type())
		}
		if len(args) > 0 {
			list = append(list, genericReference{obj, args})
		}
		return true
	})
	return list
}

func typeArgsOfReceiver(t types.Type) []types.Type {
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if named, ok := t.(*types.Named); ok && !types.IsInterface(named) {
		return slices.Collect(named.TypeArgs().Types())
	}
	return nil
}
