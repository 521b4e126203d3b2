// A script uses a small part of each library package, and checking the rest
// would be most of its start-up. So a package starts empty, and grows:
//
//	a declaration   joins it when checked code names it; a type brings its methods
//	a function body is checked when it is lowered
//
// The names in a piece of code are found on its syntax, before it is checked. A
// local name that is spelt like one of the package's costs time, and no more.
//
// What has joined never changes, so all programs read it without a lock. Only the
// package's scope does, and that is read under the lock alone: importers get a
// view. Locks are taken along imports, which have no cycles.

package source

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/runjit/runjit/internal/lang/frontend/syntax"
)

// lazyPackage is what a package of the library has not checked yet.
type lazyPackage struct {
	pkg   *Package
	files []*libraryFile

	listing sync.Once
	// all is in source order; byName lacks the methods.
	all    []declaration
	byName map[string]*declaration

	// objects maps a name to its types.Object, and declarations maps a
	// *types.Func or a *types.Var to its *declaration.
	objects, declarations sync.Map

	// mu is held while checking.
	mu   sync.Mutex
	deps imports
	// broken is the first error in a declaration, after which none is trusted.
	broken error
}

// declaration is an entry of the index, with what has been made of it.
type declaration struct {
	indexEntry
	file *libraryFile
	// order is its place in the package.
	order   int
	methods []*declaration

	// syntax has a stand-in for any function body. It is nil until the
	// declaration joins the package.
	syntax ast.Decl
	// info describes a variable's initializer.
	info *types.Info
	// function is what a function's or a method's declaration makes.
	function *types.Func
	// demand is nil unless it is a function that has one.
	demand *onDemand
}

func (lp *lazyPackage) list() {
	count := 0
	for _, f := range lp.files {
		count += strings.Count(f.lines, "\n") + 1
	}
	lp.all, lp.byName = make([]declaration, 0, count), make(map[string]*declaration, count)
	for _, f := range lp.files {
		for entry := range f.entries {
			lp.all = append(lp.all, declaration{indexEntry: entry, file: f, order: len(lp.all)})
			for name := range strings.SplitSeq(entry.names, " ") {
				if entry.kind != methodKind && name != "_" {
					lp.byName[name] = &lp.all[len(lp.all)-1]
				}
			}
		}
	}
	for i := range lp.all {
		if d := &lp.all[i]; d.kind == methodKind && lp.byName[d.names] != nil {
			owner := lp.byName[d.names]
			owner.methods = append(owner.methods, d)
		}
	}
}

// find returns the declaration of a package-level name, or nil.
func (lp *lazyPackage) find(name string) *declaration {
	lp.listing.Do(lp.list)
	return lp.byName[name]
}

// names lists the package-level names.
func (lp *lazyPackage) names() []string {
	lp.listing.Do(lp.list)
	return slices.Sorted(maps.Keys(lp.byName))
}

// lookup returns the objects of those names that the package has.
func (lp *lazyPackage) lookup(names ...string) ([]types.Object, error) {
	var missing []*declaration
	for _, name := range names {
		if _, joined := lp.objects.Load(name); !joined && lp.find(name) != nil {
			missing = append(missing, lp.find(name))
		}
	}
	if err := lp.declare(missing); err != nil {
		return nil, err
	}
	objects := make([]types.Object, 0, len(names))
	for _, name := range names {
		if obj, ok := lp.objects.Load(name); ok {
			objects = append(objects, obj.(types.Object))
		}
	}
	return objects, nil
}

func (lp *lazyPackage) declareAll() error {
	lp.listing.Do(lp.list)
	all := make([]*declaration, len(lp.all))
	for i := range all {
		all[i] = &lp.all[i]
	}
	return lp.declare(all)
}

// declare lets declarations join the package, with all that they name.
func (lp *lazyPackage) declare(wanted []*declaration) error {
	if len(wanted) == 0 {
		return nil
	}
	lp.mu.Lock()
	defer lp.mu.Unlock()
	b := &batch{lazyPackage: lp}
	for _, d := range wanted {
		b.join(d)
	}
	return b.finish()
}

// declarationOf returns where a function or a variable that has joined is declared.
func (lp *lazyPackage) declarationOf(obj types.Object) *declaration {
	d, _ := lp.declarations.Load(obj)
	found, _ := d.(*declaration)
	return found
}

// checkBody is for a function that has joined.
func (lp *lazyPackage) checkBody(d *declaration, twin *ast.FuncDecl, info *types.Info) error {
	lp.mu.Lock()
	defer lp.mu.Unlock()
	b, file := &batch{lazyPackage: lp}, lp.newFile(d.file)
	b.add(file, twin)
	if err := b.finish(); err != nil {
		return err
	}
	if err := lp.deps.expose(b.selected); err != nil {
		return err
	}
	return lp.check([]*ast.File{file.File}, info)
}

func (lp *lazyPackage) check(files []*ast.File, info *types.Info) error {
	var found []types.Error
	config := checkerConfig(lp.pkg.Fset, lp.deps, &found)
	config.DisableUnusedImportCheck = true                                     // a local name may have hidden the import
	_ = types.NewChecker(config, lp.pkg.Fset, lp.pkg.Types, info).Files(files) // the errors are in found
	return joinErrors(found)
}

// parse reads the declaration's text up to any body, at its true positions.
func (d *declaration) parse() (ast.Decl, error) {
	f := d.file
	f.reading.Do(f.read)
	if f.err != nil {
		return nil, f.err
	}
	text, at, header := f.text[d.start:d.body], f.tokens.Pos(d.start), "package p\n"
	var quick ast.Decl
	if keyword := token.Lookup(d.kind); keyword == token.TYPE || keyword == token.VAR {
		quick, header = syntax.Spec(keyword, text, at), header+d.kind+" "
	} else {
		quick = syntax.Decl(text, at)
	}
	if quick != nil {
		return quick, nil
	}
	scratch := fileSetAt(int(at) - len(header))
	file, err := parser.ParseFile(scratch, f.name, append([]byte(header), text...), parser.ParseComments|parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	return file.Decls[0], nil
}
