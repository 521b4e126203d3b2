package typed

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

type reference struct {
	at     token.Pos
	object types.Object
}

// IsInitDependency reports whether obj is a function, a method or a package-level variable of pkg.
func IsInitDependency(obj types.Object, pkg *types.Package) bool {
	switch obj := obj.(type) {
	case *types.Func:
		return obj.Pkg() == pkg
	case *types.Var:
		return obj.Kind() == types.PackageVar && obj.Pkg() == pkg
	}
	return false
}

func (c *checker) refer(name *ast.Ident, obj types.Object) {
	if IsInitDependency(obj, c.pkg) {
		c.references = append(c.references, reference{name.NamePos, obj})
	}
}

// References lists the dependencies that a body of pkg names, in the order of its text.
func (in *Info) References(pkg *types.Package) []types.Object {
	found := append(make([]reference, 0, 32), in.references...)
	if in.general != nil {
		for name, obj := range in.general.Uses {
			if IsInitDependency(obj, pkg) {
				found = append(found, reference{name.NamePos, obj})
			}
		}
	}
	slices.SortFunc(found, func(a, b reference) int { return cmp.Compare(a.at, b.at) })
	objects := make([]types.Object, len(found))
	for i, r := range found {
		objects[i] = r.object
	}
	return objects
}
