package frontend

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// global is a package-level variable.
type global struct {
	typ   *gotype.Type
	data  *graph.Global
	class uint32
}

func (p *program) globalOf(v *types.Var) *global {
	if g := p.globals[v]; g != nil {
		return g
	}
	if other := p.linkedVar(v); other != v {
		p.globals[v] = p.globalOf(other)
		return p.globals[v]
	}
	t := p.types.NewScope(nil, nil).Resolve(v.Type())
	g := &global{typ: t, class: p.types.NewClass()}
	g.data = p.newGlobal(gotype.PackagePath(v.Pkg())+"."+v.Name(), t)
	p.globals[v] = g
	if pkg := p.packages[v.Pkg()]; pkg.Library {
		p.initializeOnDemand(pkg, v)
		if pkg == p.runtime && v.Name() == "watches" {
			p.module.Watches = g.data
		}
	}
	return g
}

// newGlobal places static memory that holds a t.
func (p *program) newGlobal(name string, t *gotype.Type) *graph.Global {
	g := &graph.Global{Name: p.uniqueName(name), Size: t.Layout().Size}
	if t.Layout().HasRefs {
		unit, _ := t.RepeatedUnit()
		g.Layout = unit.HeapLayout()
	}
	return p.placeGlobal(g)
}

// initializeOnDemand lowers the initializer of a library variable in use.
func (p *program) initializeOnDemand(pkg *source.Package, v *types.Var) {
	init, info := pkg.Initializer(v)
	if init == nil || p.initializers[init] != nil {
		return
	}
	f := p.newInitFunction(pkg, init.Lhs[0].Pos())
	f.info = typed.Wrap(info)
	p.initializers[init] = f.ir
	p.uninitialized[pkg] = append(p.uninitialized[pkg], init)
	p.later(func() {
		f.initialize(init)
		f.finish(nil)
	})
}

func (p *program) newInitFunction(pkg *source.Package, pos token.Pos) *function {
	var flags graph.FuncFlags
	if pkg.Library {
		flags = graph.Library
	}
	fn := p.newFunc(gotype.PackagePath(pkg.Types)+".init", graph.Signature{}, flags)
	f := p.newFunction(fn, pkg, p.types.NewScope(nil, nil))
	f.info, f.runsOnce = typed.Wrap(pkg.Info), true
	if !pkg.Library {
		p.handover.lend(fn)
	}
	f.begin(pos)
	return f
}

func (f *function) initialize(init *types.Initializer) {
	f.at(init.Lhs[0].Pos())
	if first := init.Lhs[0]; len(init.Lhs) == 1 && first.Name() != "_" {
		g := f.globalOf(first)
		if image, ok := f.staticImage(init.Rhs, g.typ); ok {
			g.data.Init = image
			return
		}
	}
	f.analyze(init.Rhs, nil)
	f.hoist(init.Rhs)
	for i, x := range f.operands([]ast.Expr{init.Rhs}, f.typesOfVars(init.Lhs)) {
		if v := init.Lhs[i]; v.Name() != "_" {
			f.store(f.placeOfVar(v), x)
		}
	}
}

// packageInits builds the initialization of each of the user's packages, in
// Go's order: the first by path whose imports are done goes next.
func (p *program) packageInits(fresh []*source.Package) []*graph.Func {
	waiting := slices.Clone(fresh)
	slices.SortFunc(waiting, func(a, b *source.Package) int { return strings.Compare(a.Types.Path(), b.Types.Path()) })
	waiting = slices.DeleteFunc(waiting, func(pkg *source.Package) bool { return pkg.Library })
	isWaiting := map[*source.Package]bool{}
	for _, pkg := range waiting {
		isWaiting[pkg] = true
	}
	isReady := func(pkg *source.Package) bool {
		return !slices.ContainsFunc(pkg.Imports, func(imported *source.Package) bool { return isWaiting[imported] })
	}
	var inits []*graph.Func
	for len(waiting) > 0 {
		next := slices.IndexFunc(waiting, isReady)
		isWaiting[waiting[next]] = false
		inits = append(inits, p.packageInit(waiting[next]))
		waiting = slices.Delete(waiting, next, next+1)
	}
	return inits
}

func (p *program) packageInit(pkg *source.Package) *graph.Func {
	f := p.newInitFunction(pkg, pkg.Files[0].Pos())
	for _, e := range pkg.Embedded {
		f.embed(e)
	}
	if pkg.HasLateBodies() {
		p.unordered = append(p.unordered, f.initializeApart())
	} else {
		for _, init := range pkg.Info.InitOrder {
			f.initialize(init)
		}
	}
	for _, file := range pkg.Files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok && decl.Recv == nil && decl.Name.Name == "init" {
				f.Pos = nil
				f.callInstance(p.instanceOf(pkg.Info.Defs[decl.Name].(*types.Func), nil), nil)
			}
		}
	}
	if !pkg.HasLateBodies() {
		f.finish(nil)
	}
	return f.ir
}

// unorderedInit is the initialization of a package whose order depends on bodies that are checked
// late. Asking for that at once would hold them all in memory. So each initializer has blocks of
// its own, between the head and the tail, and those are joined once the bodies have been lowered.
type unorderedInit struct {
	*function
	head, tail *graph.Block
	pieces     map[*types.Initializer]initPiece
}

type initPiece struct{ first, last *graph.Block }

// initializeApart leaves f in the tail.
func (f *function) initializeApart() unorderedInit {
	u := unorderedInit{function: f, head: f.Block, pieces: map[*types.Initializer]initPiece{}}
	f.Block = f.ir.NewBlock()
	for _, init := range f.pkg.Info.InitOrder {
		first := f.Block
		f.initialize(init)
		if f.Block != first || len(first.Values) > 0 {
			u.pieces[init] = initPiece{first, f.Block}
			f.Block = f.ir.NewBlock()
		}
	}
	u.tail = f.Block
	return u
}

// orderInits finishes the initializations that wait for their order.
func (p *program) orderInits() {
	for _, u := range p.unordered {
		order, err := u.pkg.InitOrder()
		if err != nil {
			panic(err)
		}
		b := graph.Builder{Block: u.head}
		for _, init := range order {
			if piece, hasCode := u.pieces[init]; hasCode {
				b.Jump(piece.first)
				b.Block = piece.last
			}
		}
		b.Jump(u.tail)
		u.finish(nil)
	}
	p.unordered = nil
}

// programInit runs the library's initializers that have not run, then the user's.
func (p *program) programInit(userInits []*graph.Func) *graph.Func {
	var steps []*graph.Func
	for _, pkg := range p.ordered {
		if err := pkg.SortInitializers(p.uninitialized[pkg]); err != nil {
			panic(err)
		}
		for _, init := range p.uninitialized[pkg] {
			steps = append(steps, p.initializers[init])
		}
	}
	clear(p.uninitialized)
	f := p.newWrapper("init", graph.Signature{})
	for _, step := range append(steps, userInits...) {
		if body := step.Body(); len(body.Blocks) > 1 || len(body.Entry().Values) > 0 {
			f.Call(step)
		}
	}
	f.finish(nil)
	return f.ir
}
