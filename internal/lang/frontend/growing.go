package frontend

import (
	"go/ast"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// The room that a growing program has for what is added later.
const (
	growthBytes = 512 << 20
	growthTypes = 8192
)

// Growing is a program that takes in more code while it runs: one input of a
// REPL after another, or a function that nothing reached before.
//
// A new type or method changes the dispatch tables, so here they are ordinary
// memory, which code that is already compiled goes on reading. An error
// leaves the module as it was.
type Growing struct {
	program *program
	// methodsChanged is set while the program may be wrong about which methods each type has.
	methodsChanged bool
	// Made lists the types that reflect has made in the instance so far.
	Made []*graph.Desc
}

// NewGrowing starts with an empty module.
func NewGrowing() *Growing {
	p := newProgram()
	p.growing, p.module.Reserve = true, growthBytes
	return &Growing{program: p}
}

// Module returns the module that grows.
func (g *Growing) Module() *graph.Module { return g.program.module }

// Add lowers an input, and returns the functions that run it, in order.
func (g *Growing) Add(src *source.Program, interrupt source.Interrupt) (steps []*graph.Func, err error) {
	g.methodsChanged = g.methodsChanged || slices.ContainsFunc(src.Main.Files[0].Decls, isMethod)
	err = g.grow(interrupt, func(p *program) {
		delete(p.module.Exports, source.InputFunc)
		delete(p.packages, src.Main.Types)
		steps = append(steps, p.add(src))
		if statements := p.module.Exports[source.InputFunc].Func; statements != nil {
			steps = append(steps, statements)
		}
	})
	if err != nil {
		return nil, err
	}
	return steps, nil
}

// AddFunc lowers a function or method, not generic, of a package that the program
// has. Init must run before fn does, to set the library's variables that it needs.
func (g *Growing) AddFunc(obj *types.Func, interrupt source.Interrupt) (fn, init *graph.Func, err error) {
	err = g.grow(interrupt, func(p *program) {
		init = p.lowerReachable(func() []*graph.Func {
			fn = p.irOf(p.instanceOf(obj, nil))
			return nil
		})
	})
	if err != nil {
		return nil, nil, err
	}
	return fn, init, nil
}

func (g *Growing) grow(interrupt source.Interrupt, add func(*program)) (err error) {
	p := g.program
	rollBack := p.checkpoint()
	defer func() {
		// Rolling back forgets the methods, too.
		g.methodsChanged = err != nil
		if err != nil {
			rollBack()
		}
	}()
	defer p.report(&err)
	p.interrupt = interrupt
	if g.methodsChanged {
		p.forgetMethods()
	}
	known := len(p.module.Descs)
	add(p)
	g.refuseTwins(p.module.Descs[known:])
	if p.module.StaticEnd > growthBytes || len(p.descs.Described()) >= growthTypes {
		panic(gotype.Refusal("the session has no room for more globals or types"))
	}
	p.module.Tables = nil
	for _, table := range p.tables {
		p.module.Tables = append(p.module.Tables, table.global)
	}
	p.module.Revision++
	return nil
}

// refuseTwins keeps the program from gaining a type that reflect has made. The
// values that exist have another ID, so they would not count as of that type.
func (g *Growing) refuseTwins(added []*graph.Desc) {
	for _, made := range g.Made {
		isTwin := func(d *graph.Desc) bool { return d.String == made.String && d.Elem == made.Elem && d.Key == made.Key }
		if slices.ContainsFunc(added, isTwin) {
			panic(gotype.Refusal("this input needs the type " + made.String + ", which reflect has already made: " +
				"in a session, put a value of such a type in an interface before reflect makes it"))
		}
	}
}

func isMethod(decl ast.Decl) bool {
	fn, ok := decl.(*ast.FuncDecl)
	return ok && fn.Recv != nil
}

// forgetMethods drops what depends on which methods each type has.
func (p *program) forgetMethods() {
	p.descs.ForgetMethods()
	for _, table := range p.tables {
		table.global.Init, table.seen = slices.Clone(table.global.Init[:4]), 0
	}
}
