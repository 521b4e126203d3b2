package source

import (
	"errors"
	"go/ast"
	"go/types"
	"iter"
)

// view is a package as one importer sees it. The scope of a library package
// changes while other programs are checked, so its view has a scope of its own,
// which holds just what the importer selects.
type view struct {
	pkg     *Package
	visible *types.Package
}

// imports is the importer of one package, filled before it is checked.
type imports map[string]*view

func (m imports) add(path string, p *Package) {
	switch {
	case m[path] != nil:
	case p.late != nil:
		m[path] = &view{p, p.late.visible}
	case p.lazy == nil:
		m[path] = &view{p, p.Types}
	default:
		m[path] = &view{p, types.NewPackage(p.Types.Path(), p.Types.Name())}
		m[path].visible.MarkComplete()
	}
}

func (m imports) packages() map[string]*Package {
	packages := make(map[string]*Package, len(m))
	for path, v := range m {
		packages[path] = v.pkg
	}
	return packages
}

func (m imports) Import(path string) (*types.Package, error) {
	if path == "unsafe" {
		return types.Unsafe, nil
	}
	if v := m[path]; v != nil {
		return v.visible, nil
	}
	return nil, errors.New("not found")
}

// selections lists names by the path of their package.
type selections map[string][]string

func (s *selections) add(path string, names ...string) {
	if *s == nil {
		*s = selections{}
	}
	(*s)[path] = append((*s)[path], names...)
}

// expose puts names in the views. An error is a fault of the library.
func (m imports) expose(selected selections) error {
	for path, names := range selected {
		v := m[path]
		if v == nil || v.pkg.lazy == nil {
			continue
		}
		objects, err := v.pkg.lazy.lookup(names...)
		if err != nil {
			return err
		}
		for _, obj := range objects {
			v.visible.Scope().Insert(obj)
		}
	}
	return nil
}

// exposeFor puts in the views all that whole files may select. That is every
// name for a dot import, and if asked for a name that is missing, so that the checker
// can suggest another.
func (m imports) exposeFor(files []*ast.File, suggest bool) error {
	var selected selections
	whole := map[string]bool{}
	for _, file := range files {
		paths := map[string]string{}
		for _, spec := range file.Imports {
			if v := m[importPath(spec)]; v != nil && v.pkg.lazy != nil {
				paths[importName(spec)] = importPath(spec)
				whole[importPath(spec)] = whole[importPath(spec)] || importName(spec) == "."
			}
		}
		for qualifier, name := range qualifiedNames(file) {
			switch path := paths[qualifier.Name]; {
			case path == "":
			case m[path].pkg.declares(name):
				selected.add(path, name)
			case suggest && qualifier.Obj == nil:
				whole[path] = true
			}
		}
	}
	for path, all := range whole {
		if all {
			selected.add(path, m[path].pkg.lazy.names()...)
		}
	}
	return m.expose(selected)
}

// qualifiedNames yields the two halves of each x.y.
func qualifiedNames(root ast.Node) iter.Seq2[*ast.Ident, string] {
	return func(yield func(*ast.Ident, string) bool) {
		goesOn := true
		ast.Inspect(root, func(node ast.Node) bool {
			if selector, ok := node.(*ast.SelectorExpr); ok && goesOn {
				if qualifier, ok := selector.X.(*ast.Ident); ok {
					goesOn = yield(qualifier, selector.Sel.Name)
					return false
				}
			}
			return goesOn
		})
	}
}
