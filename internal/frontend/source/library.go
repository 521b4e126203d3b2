package source

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
)

// Library is the standard packages. Each is parsed and checked when it is first
// imported, and then shared. A Library is safe for concurrent use.
type Library struct {
	files fs.FS
	fset  *token.FileSet
	index func() map[string]*libraryEntry
}

// libraryEntry loads a package in two steps, so that import cycles are found
// between them and independent packages can load side by side.
type libraryEntry struct {
	names []string
	parse func() ([]*ast.File, error)
	load  func() (*Package, error)
}

// NewLibrary returns the library whose packages are IMPORTPATH/*.src in files.
func NewLibrary(files fs.FS) *Library {
	l := &Library{files: files, fset: token.NewFileSet()}
	l.index = sync.OnceValue(l.buildIndex)
	return l
}

func (l *Library) buildIndex() map[string]*libraryEntry {
	index := map[string]*libraryEntry{}
	// What cannot be listed is reported as missing when it is imported.
	_ = fs.WalkDir(l.files, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".src" {
			return err
		}
		dir := path.Dir(name)
		if index[dir] == nil {
			e := &libraryEntry{}
			e.parse = sync.OnceValues(func() ([]*ast.File, error) { return l.parse(e.names) })
			e.load = sync.OnceValues(func() (*Package, error) { return l.load(dir, e) })
			index[dir] = e
		}
		index[dir].names = append(index[dir].names, name)
		return nil
	})
	return index
}

// Paths lists every package, internal ones too, sorted.
func (l *Library) Paths() []string {
	var paths []string
	for p := range l.index() {
		paths = append(paths, p)
	}
	slices.Sort(paths)
	return paths
}

// Has reports whether the library has a package.
func (l *Library) Has(path string) bool { return l.index()[path] != nil }

// Import returns a package. An error is a fault of the library itself.
func (l *Library) Import(path string) (*Package, error) {
	entry := l.index()[path]
	if entry == nil {
		return nil, fmt.Errorf("the library has no package %s", path)
	}
	return entry.load()
}

func (l *Library) parse(names []string) ([]*ast.File, error) {
	files := make([]*ast.File, len(names))
	for i, name := range names {
		text, err := fs.ReadFile(l.files, name)
		if err != nil {
			return nil, err
		}
		if files[i], err = parseLibraryFile(l.fset, name, text); err != nil {
			return nil, err
		}
	}
	return files, nil
}

func parseLibraryFile(fset *token.FileSet, name string, text []byte) (*ast.File, error) {
	return parser.ParseFile(fset, name, text, parser.ParseComments|parser.SkipObjectResolution)
}

func (l *Library) load(path string, entry *libraryEntry) (*Package, error) {
	files, err := entry.parse()
	if err != nil {
		return nil, err
	}
	if chain := l.pathBack(path, files, map[string]bool{}); chain != nil {
		return nil, fmt.Errorf("import cycle in the library: %s imports %s", path, strings.Join(chain, " imports "))
	}
	p := &Package{Fset: l.fset, Files: files, Library: true}
	return p, p.checkTrusted(path, l.Import)
}

// pathBack returns a chain of imports that leads from files to target, or nil.
func (l *Library) pathBack(target string, files []*ast.File, seen map[string]bool) []string {
	for _, spec := range importSpecs(files) {
		dep := importPath(spec)
		if dep == target {
			return []string{dep}
		}
		if entry := l.index()[dep]; entry != nil && !seen[dep] {
			seen[dep] = true
			depFiles, _ := entry.parse() // importing dep reports the error
			if chain := l.pathBack(target, depFiles, seen); chain != nil {
				return append([]string{dep}, chain...)
			}
		}
	}
	return nil
}

// checkTrusted checks a package of the library or of the host.
func (p *Package) checkTrusted(path string, find func(string) (*Package, error)) error {
	deps := imports{}
	for _, spec := range importSpecs(p.Files) {
		if dep := importPath(spec); dep != "unsafe" {
			var err error
			if deps[dep], err = find(dep); err != nil {
				return fmt.Errorf("%s: %w", p.Fset.Position(spec.Pos()), err)
			}
		}
	}
	var errs []error
	for _, err := range p.check(path, deps) {
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}
