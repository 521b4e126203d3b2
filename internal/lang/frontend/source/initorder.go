// The checker orders the initializers of a package by the functions that they lead to.
// Where it has not seen the bodies, that is done here, and checks only those bodies.

package source

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// HasLateBodies reports whether a package that is not standard checks its bodies on demand.
// Its Info then has the initializers in no order that can be relied on.
func (p *Package) HasLateBodies() bool { return p.late != nil }

// InitOrder lists the initializers of such a package in Go's order.
func (p *Package) InitOrder() ([]*types.Initializer, error) { return p.late.initOrder() }

// initNode is a package-level variable.
type initNode struct {
	*types.Var
	// syntax is its type and its value, either of which may be nil.
	syntax [2]ast.Expr
	// dependents are the indices of the variables that wait for it.
	dependents []int
	awaited    int
}

// orderInitializers takes, again and again, the first variable that waits for no other.
func (p *Package) orderInitializers() ([]*types.Initializer, error) {
	nodes := p.initNodes()
	if err := p.linkInitNodes(nodes); err != nil {
		return nil, err
	}
	pending := map[*types.Var]*types.Initializer{}
	for _, init := range p.Info.InitOrder {
		for _, v := range init.Lhs {
			pending[v] = init
		}
	}
	var ready []int
	for i, node := range nodes {
		if node.awaited == 0 {
			ready = append(ready, i)
		}
	}
	var order []*types.Initializer
	for len(ready) > 0 {
		node := nodes[ready[0]]
		ready = ready[1:]
		if init := pending[node.Var]; init != nil {
			order = append(order, init)
			for _, v := range init.Lhs {
				delete(pending, v)
			}
		}
		for _, i := range node.dependents {
			nodes[i].awaited--
			if nodes[i].awaited == 0 {
				at, _ := slices.BinarySearch(ready, i)
				ready = slices.Insert(ready, at, i)
			}
		}
	}
	if i := slices.IndexFunc(nodes, func(node initNode) bool { return node.awaited > 0 }); i >= 0 {
		return nil, ErrorList{{Pos: p.Fset.Position(nodes[i].Pos()), Msg: "initialization cycle for " + nodes[i].Name()}}
	}
	return order, nil
}

func (p *Package) initNodes() (nodes []initNode) {
	for _, file := range p.Files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.GenDecl); ok && decl.Tok == token.VAR {
				for _, spec := range decl.Specs {
					nodes = p.appendInitNodes(nodes, spec.(*ast.ValueSpec))
				}
			}
		}
	}
	return nodes
}

func (p *Package) appendInitNodes(nodes []initNode, spec *ast.ValueSpec) []initNode {
	for i, name := range spec.Names {
		node := initNode{Var: p.Info.Defs[name].(*types.Var), syntax: [2]ast.Expr{spec.Type}}
		if len(spec.Values) > 0 {
			node.syntax[1] = spec.Values[min(i, len(spec.Values)-1)]
		}
		nodes = append(nodes, node)
	}
	return nodes
}

// linkInitNodes has each variable wait for those that it refers to, even through functions.
func (p *Package) linkInitNodes(nodes []initNode) error {
	index := make(map[types.Object]int, len(nodes))
	for i, node := range nodes {
		index[node.Var] = i
	}
	lastSeenFrom := map[types.Object]*types.Var{}
	for i, node := range nodes {
		work := append(namedIn(node.syntax[0], p.Info, p.Types), namedIn(node.syntax[1], p.Info, p.Types)...)
		for ; len(work) > 0; work = work[1:] {
			if lastSeenFrom[work[0]] == node.Var {
				continue
			}
			lastSeenFrom[work[0]] = node.Var
			switch obj := work[0].(type) {
			case *types.Var:
				awaited := &nodes[index[obj]]
				awaited.dependents = append(awaited.dependents, i)
				nodes[i].awaited++
			case *types.Func:
				references, err := p.Func(obj).references()
				if err != nil {
					return err
				}
				work = append(work, references...)
			}
		}
	}
	return nil
}

// namedIn lists the functions and variables of pkg that e names. E may be nil.
func namedIn(e ast.Expr, info *types.Info, pkg *types.Package) (objects []types.Object) {
	if e == nil {
		return nil
	}
	ast.Inspect(e, func(node ast.Node) bool {
		if name, ok := node.(*ast.Ident); ok && typed.IsInitDependency(info.Uses[name], pkg) {
			objects = append(objects, info.Uses[name])
		}
		return true
	})
	return objects
}

// SortInitializers puts initializers of the package after those whose variables
// they refer to, even through functions. An error is a fault of the library.
func (p *Package) SortInitializers(inits []*types.Initializer) error {
	if len(inits) < 2 {
		return nil
	}
	var order []*types.Initializer
	if p.lazy == nil {
		order = p.Info.InitOrder
	} else {
		walk := initWalk{pkg: p, seen: map[types.Object]bool{}}
		walk.start(inits)
		if walk.err != nil {
			return walk.err
		}
		order = walk.order
	}
	slices.SortFunc(inits, func(a, b *types.Initializer) int { return slices.Index(order, a) - slices.Index(order, b) })
	return nil
}

// initWalk orders the initializers of a lazy package, of which the checker has
// seen neither all at once nor the functions that they call.
type initWalk struct {
	pkg   *Package
	seen  map[types.Object]bool
	order []*types.Initializer
	err   error
}

func (w *initWalk) start(inits []*types.Initializer) {
	place := func(init *types.Initializer) int { return w.pkg.lazy.declarationOf(init.Lhs[0]).order }
	slices.SortFunc(inits, func(a, b *types.Initializer) int {
		return cmp.Or(place(a)-place(b), cmp.Compare(a.Lhs[0].Pos(), b.Lhs[0].Pos()))
	})
	for _, init := range inits {
		w.visit(init.Lhs[0])
	}
}

func (w *initWalk) visit(objects ...types.Object) {
	for _, obj := range objects {
		if fn, ok := obj.(*types.Func); ok {
			obj = fn.Origin()
		}
		if w.seen[obj] || w.pkg.lazy.declarationOf(obj) == nil {
			continue
		}
		w.seen[obj] = true
		switch obj := obj.(type) {
		case *types.Var:
			w.variable(obj)
		case *types.Func:
			references, err := w.pkg.Func(obj).references()
			w.err = cmp.Or(w.err, err)
			w.visit(references...)
		}
	}
}

func (w *initWalk) variable(v *types.Var) {
	init, info := w.pkg.Initializer(v)
	if init == nil {
		return
	}
	for _, set := range init.Lhs {
		w.seen[set] = true
	}
	w.visit(namedIn(init.Rhs, info, w.pkg.Types)...)
	w.order = append(w.order, init)
}
