package source

import (
	"errors"
	"fmt"
	"go/ast"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// errReported stands for errors that are already in the loader's list.
var errReported = errors.New("the package has errors")

// errNoSource says that no copy of Go's source has a package.
var errNoSource = errors.New("no source")

// importAll loads what files import, or returns nil.
func (l *loader) importAll(importer folder, files []*ast.File) imports {
	l.editions.notice(files)
	deps, ok := imports{}, true
	for _, spec := range importSpecs(files) {
		dep, err := l.importForScript(importer, importPath(spec))
		switch {
		case err == nil && dep == nil: // unsafe
		case err == nil:
			deps.add(importPath(spec), dep)
		case !errors.Is(err, errReported):
			l.errorf(spec.Path.Pos(), "%v", err)
		}
		ok = ok && err == nil
	}
	if !ok {
		return nil
	}
	return deps
}

// importForScript returns no package for unsafe, which the type checker has built in.
func (l *loader) importForScript(from folder, path string) (*Package, error) {
	switch {
	case path == linkedPath && l.Allowed.Has(AllowUnsafe):
		return l.importInternal(nil, path)
	case from.isStandard():
		return l.importForStandard(from, path)
	case l.isTestMain && l.tested[path] != nil:
		return l.tested[path], nil
	case l.isTestMain && l.Library.Has(path):
		return l.importLibrary(path)
	}
	if l.Host[path] == nil && (l.offers(path) || l.isSystemPath(path)) {
		if err := l.admits(path); err != nil || path == "unsafe" {
			return nil, err
		}
	}
	if l.offers(path) {
		return l.importTrusted(path)
	}
	return l.importSource(from, path)
}

// importSource loads a package that neither the library nor the host's symbols have.
func (l *loader) importSource(from folder, path string) (*Package, error) {
	var expected folder
	if !l.isSystemPath(path) {
		f, found, err := l.findPackage(path)
		switch {
		case err != nil:
			return nil, err
		case found && f.isHiddenFrom(from):
			return nil, notAvailable(path, "it is internal")
		case found:
			return l.importFolder(f)
		}
		expected = f
	}
	if looksStandard(path) && !IsInternal(path) {
		if err := l.admits(path); err != nil {
			return nil, err
		}
		if p, err := l.importStandard(path); !errors.Is(err, errNoSource) {
			return p, err
		}
	}
	// A folder of .go files may be a script too, that lies below a module by chance.
	mayBeStray := l.tree != nil && l.isUsers() && l.tree.hasModuleAbove() && !l.tree.isAround
	if mayBeStray && !l.isSystemPath(path) && expected.module == nil {
		if f, found := l.tree.findByTail(path); found {
			return l.importFolder(f)
		}
	}
	return nil, l.whyMissing(path, expected.module)
}

// findPackage looks in the importer's tree, and then in the host's. If there is no
// such package, the result has any module that should have held it.
func (l *loader) findPackage(path string) (_ folder, found bool, err error) {
	if l.tree == nil && l.Folder != "" {
		l.openSurroundings()
	}
	f, found := l.find(l.tree, path)
	if found {
		return f, true, nil
	}
	if offered, found, err := l.findOffered(path); found || err != nil {
		return offered, found, err
	}
	return f, false, nil
}

// openSurroundings gives a single file the module that it lies in, if there is one.
func (l *loader) openSurroundings() {
	root := l.storeOnDisk(l.Folder, filepath.ToSlash(l.Folder))
	if t, err := l.openTree(root); err == nil && t.main.path != "" && t.listed == nil {
		l.tree, t.isAround = t, true
	}
}

// surroundings returns the folder of a single file, which has no module unless the
// file is on this machine.
func (l *loader) surroundings() folder {
	switch {
	case l.tree != nil:
		return l.tree.root()
	case l.Folder == "":
		return folder{}
	}
	return folder{dir: ".", module: &module{store: l.storeOnDisk(l.Folder, filepath.ToSlash(l.Folder)), dir: "."}}
}

// offers reports whether scripts may import path from the library or the host.
func (l *loader) offers(path string) bool {
	return !IsInternal(path) && (l.Host[path] != nil || l.inLibrary(path))
}

// IsInternal reports whether a path has an element "internal".
func IsInternal(path string) bool { return strings.Contains("/"+path+"/", "/internal/") }

func (l *loader) importTrusted(path string) (*Package, error) {
	text := l.Host[path]
	if text == nil {
		return l.importLibrary(path)
	}
	if l.Library.Reserves(path) {
		return nil, fmt.Errorf("the host's package %s has the path of a library package", path)
	}
	return l.once(packageKey{path: path}, func() (*Package, error) { return l.importHost(path, text) })
}

// isTrustedPath reports whether the library, or source that the host offers, has a package of this path.
func (l *loader) isTrustedPath(path string) bool {
	return l.Library.Has(path) || slices.ContainsFunc(append([]*Offer{standIns}, l.Offers...), func(o *Offer) bool {
		t, _ := o.open() // an offer that fails has no package
		_, inModule := t.find(path)
		_, isStandard := t.findStandard(path)
		return inModule || isStandard
	})
}

func (l *loader) importFolder(f folder) (*Package, error) {
	path := f.importPath
	switch {
	case f.isMain() && l.tested == nil:
		return nil, errors.New("the main package cannot be imported")
	case !f.isStandard() && (l.Host[path] != nil || l.Library.Reserves(path)):
		return nil, fmt.Errorf("package %s has the path of a library package; rename the module", path)
	}
	// Packages of one path see each other's unexported fields.
	if f.tree.offer == nil && !f.isStandard() && !l.Allowed.Has(AllowUnsafe) && l.isTrustedPath(path) {
		f.importPath = "main/" + path
	}
	return l.once(f.key(), func() (*Package, error) {
		l.noteChain(f)
		if f.tree.offer == nil {
			return l.readPackage(f)
		}
		inner := l.loaderFor(f.tree)
		if p, err := inner.shared(f); p != nil || err != nil {
			return p, err
		}
		p, err := inner.readPackage(f)
		if err == nil {
			f.tree.offer.share(f.dir, p)
		}
		return p, err
	})
}

func (l *loader) readPackage(f folder) (*Package, error) {
	c, err := l.contentsOf(f)
	if err != nil {
		return nil, fmt.Errorf("package %s: %w", f.importPath, err)
	}
	p := l.scriptPackage(f, c)
	switch {
	case p == nil:
		return nil, errReported
	case p.Types.Name() == "main":
		return nil, fmt.Errorf("package %s is a program, and cannot be imported", f.importPath)
	}
	return p, nil
}

// once loads a package the first time that it is imported.
func (l *loader) once(key packageKey, load func() (*Package, error)) (*Package, error) {
	if i := slices.Index(l.loading, key); i >= 0 {
		cycle := ""
		for _, step := range l.loading[i:] {
			cycle += step.path + " imports "
		}
		return nil, fmt.Errorf("import cycle: %s%s", cycle, key.path)
	}
	if p, seen := l.loaded[key]; seen {
		if p == nil {
			return nil, errReported
		}
		return p, nil
	}
	l.loading = append(l.loading, key)
	p, err := load()
	l.loading = l.loading[:len(l.loading)-1]
	if err != nil {
		p = nil
	}
	l.loaded[key] = p
	return p, err
}

// DefaultName is the name that a package has by convention.
func DefaultName(importPath string) string {
	dir, name := path.Split(importPath)
	if version, ok := strings.CutPrefix(name, "v"); ok && dir != "" {
		if _, err := strconv.Atoi(version); err == nil {
			return path.Base(dir)
		}
	}
	return name
}
