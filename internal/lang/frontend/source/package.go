// Package source reads scripts and library packages and checks their types.
package source

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"sync"
)

// Package is a package without errors. Library packages are shared by all
// programs of a process, so nothing here may be changed.
type Package struct {
	// Types of a standard package gains objects while programs are compiled:
	// use Lookup, not its scope.
	Types *types.Package
	// Info has Types, Defs, Uses, Implicits, Selections, Instances and InitOrder.
	// If bodies are checked late, it may describe only the variables, and the names of other declarations.
	// A standard package has neither Info nor Files: see Func and Initializer.
	Info *types.Info
	Fset *token.FileSet
	// Files of a host's package keep their comments, which hold directives.
	Files   []*ast.File
	Imports []*Package
	// Library is set for the standard packages and the host's own. They may
	// import unsafe and declare functions without bodies, which are externs.
	Library bool
	// Host is set, besides, for the host's own.
	Host bool
	// Allowed is what its code may use, if it is not a Library.
	Allowed Permissions
	// Embedded lists the variables that have //go:embed lines.
	Embedded []Embedded
	// Lasting holds the variables of a Session that statements declare, but
	// that live as long as the package does.
	Lasting map[*types.Var]bool

	// oldLoops are the files whose loops share their variables.
	oldLoops []*ast.File

	// origin is nil for the library and the host's symbols.
	origin *origin
	// linknames holds the last word of each //go:linkname line, by its first.
	linknames map[string]string
	// late is set if bodies are checked when they are lowered.
	late *lateBodies
	// isPlain is set, besides, if the source is known to be Go, and of a sane size.
	isPlain bool
	tables  map[*ast.CompositeLit]*Table

	// lazy is set for the standard packages, and funcs for the others.
	lazy    *lazyPackage
	indexed sync.Once
	funcs   map[*types.Func]*ast.FuncDecl
}

// Program is everything that the front end lowers.
type Program struct {
	Main *Package
	// Runtime is the library's package runtime, which also holds the prelude.
	Runtime *Package
	// Hosts are all of the host's packages, whether or not Main imports them.
	Hosts []*Package
	// PanicsWithNil is set if recover gives nil after panic(nil), as under a go line before 1.21.
	PanicsWithNil bool
	// Open returns a standard package.
	Open func(path string) (*Package, error)
	// Allowed is what the user's code may use.
	Allowed Permissions

	chains chains
	// bytes counts what the user supplied.
	bytes int
}

// origin is what a package was loaded from.
type origin struct {
	folder
	// files and embedded are named from the folder.
	files, embedded []string
	// loose holds the files of a main package that is no folder's.
	loose []File
	// imports holds what each import path meant.
	imports map[string]*Package
}

// IsStandard reports whether p is one of a Library's, and so the same in every program.
func (p *Package) IsStandard() bool { return p != nil && p.lazy != nil }

// Declared lists the package-level objects of Files that have a usable name.
func (p *Package) Declared() []types.Object {
	var objects []types.Object
	for _, file := range p.Files {
		for _, decl := range file.Decls {
			for _, name := range declaredNames(decl) {
				if name.Name != "_" && name.Name != "init" {
					objects = append(objects, p.Info.Defs[name])
				}
			}
		}
	}
	return objects
}

// Lookup returns the package-level object of that name, or nil. An error is a
// fault of the library.
func (p *Package) Lookup(name string) (types.Object, error) {
	if p.lazy == nil {
		return p.Types.Scope().Lookup(name), nil
	}
	if p.lazy.find(name) == nil {
		return nil, nil
	}
	if obj, hasJoined := p.lazy.objects.Load(name); hasJoined {
		return obj.(types.Object), nil
	}
	objects, err := p.lazy.lookup(name)
	if len(objects) == 0 {
		return nil, err
	}
	return objects[0], nil
}

func (p *Package) declares(name string) bool {
	if p.lazy == nil {
		return p.Types.Scope().Lookup(name) != nil
	}
	return p.lazy.find(name) != nil
}

// SharesLoopVars reports whether the loop at pos has one set of variables for
// all its trips, as loops had before Go 1.22.
func (p *Package) SharesLoopVars(pos token.Pos) bool {
	return slices.ContainsFunc(p.oldLoops, func(f *ast.File) bool { return f.FileStart <= pos && pos < f.FileEnd })
}
