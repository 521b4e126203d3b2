// A standard package that the library lacks is loaded from Go's own source. That
// source imports internal packages, of which some reach into Go's runtime. Those
// have stand-ins here; the rest are loaded like any other.

package source

import (
	"embed"
	"fmt"
	"go/version"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// oldestGoRoot is the first release whose internal packages the stand-ins cover.
const oldestGoRoot = "go1.24"

// A folder of standins takes the place of a package, and one of additions joins it.
//
//go:embed standins additions
var standInFiles embed.FS

// standIns may be imported by a bundle's copy of Go's source, which anyone can forge.
// So they reach nothing outside the instance but the clock and random numbers.
var standIns = newOffer(func() Files { return Files{FS: standInFiles} }, func(root *store) (*tree, error) {
	return standardTree(&module{kind: standardModule, store: root, dir: "standins"}), nil
})

// standardRoots are the first elements of the paths of Go's public packages.
var standardRoots = strings.Fields(`archive bufio bytes cmp compress container context crypto database debug embed
	encoding errors expvar flag fmt go hash html image index io iter log maps math mime net os path plugin reflect regexp
	runtime slices sort strconv strings structs sync syscall testing text time unicode unique weak`)

// unloadable says why Go's source of a package, or of those below it, cannot run.
var unloadable = map[string]string{
	"go/importer":        "it runs the go command",
	"net/http/pprof":     "it profiles Go's own runtime",
	"runtime":            "it is a part of Go's own runtime",
	"testing/cryptotest": "it reaches into Go's own runtime",
	"testing/synctest":   "it is a part of Go's own runtime",
}

func (f folder) isStandIn() bool { return f.tree != nil && f.tree.offer == standIns }

func looksStandard(path string) bool {
	first, _, _ := strings.Cut(path, "/")
	return slices.Contains(standardRoots, first)
}

func standardTree(m *module) *tree {
	return &tree{main: &module{store: m.store}, others: func() []*module { return nil }, standard: m}
}

// openGoRoot returns no tree for a store without files.
func openGoRoot(root *store) (*tree, error) {
	if root.FS == nil {
		return nil, nil
	}
	text, _ := root.readFile("VERSION") // a build of Go's tip has none
	name, _, _ := strings.Cut(string(text), "\n")
	name, _, _ = strings.Cut(strings.TrimSpace(name), " ")
	switch {
	case !root.isFolder("src/go/ast"):
		return nil, fmt.Errorf("%s is not a Go installation with source", root.Label)
	case version.IsValid(name) && version.Compare(name, oldestGoRoot) < 0:
		return nil, fmt.Errorf("%s holds %s, and runjit needs the source of %s or later", root.Label, name, oldestGoRoot)
	}
	return standardTree(&module{release: release{version: name}, kind: standardModule, store: root, dir: "src"}), nil
}

// findStandard returns the folder of a standard package, or of one that Go vendors.
func (t *tree) findStandard(importPath string) (_ folder, ok bool) {
	if t == nil || t.standard == nil || !fs.ValidPath(importPath) {
		return folder{}, false
	}
	if first, _, _ := strings.Cut(importPath, "/"); strings.Contains(first, ".") {
		importPath = "vendor/" + importPath
	}
	f := folder{path.Join(t.standard.dir, importPath), importPath, t.standard, t}
	return f, f.hasSource()
}

// isOutsideLibrary reports whether a folder of Go's source holds tests' data or tools, which are not for scripts.
func isOutsideLibrary(folder string) bool {
	return folder == "testdata" || strings.HasPrefix(folder, "_") || strings.HasPrefix(folder, ".")
}

// importStandard loads a public package from Go's source. That of the host comes
// before a bundle's, since it needs no permissions.
func (l *loader) importStandard(path string) (*Package, error) {
	if slices.ContainsFunc(strings.Split(path, "/"), isOutsideLibrary) {
		return nil, errNoSource
	}
	own, _ := standIns.open() // it cannot fail
	if f, found := own.findStandard(path); found {
		return l.importFolder(f)
	}
	for root, why := range unloadable {
		if isWithin(path, root) {
			return nil, notAvailable(path, why)
		}
	}
	var trees []*tree
	for _, o := range l.Offers {
		t, err := o.open()
		if err != nil {
			return nil, notAvailable(path, err.Error())
		}
		trees = append(trees, t)
	}
	for _, t := range append(trees, l.tree) {
		if f, found := t.findStandard(path); found {
			return l.importFolder(f)
		}
	}
	return nil, errNoSource
}

// importForStandard loads what a package of Go's source imports.
func (l *loader) importForStandard(from folder, path string) (*Package, error) {
	if looksStandard(path) && !IsInternal(path) || path == "unsafe" {
		if err := l.admits(path); err != nil || path == "unsafe" {
			return nil, err
		}
		if l.Library.Has(path) {
			return l.importLibrary(path)
		}
		p, err := l.importStandard(path)
		if err == errNoSource { //nolint:errorlint // it is never wrapped
			err = notAvailable(path, "Go's source lacks it")
		}
		return p, err
	}
	return l.importInternal(from.tree, path)
}

// importInternal loads a stand-in, or else an internal or vendored package of this copy of Go's source.
func (l *loader) importInternal(home *tree, path string) (*Package, error) {
	own, _ := standIns.open() // it cannot fail
	for _, t := range []*tree{own, home} {
		if f, found := t.findStandard(path); found {
			if l.Library.Has(f.importPath) { // the front end knows some of the library's by path
				f.importPath = "std/" + f.importPath
			}
			return l.importFolder(f)
		}
	}
	return nil, notAvailable(path, "Go's source lacks it")
}

// additionsTo returns the files that runjit adds to a package of Go's source.
func additionsTo(f folder) (files []File) {
	if !f.isStandard() {
		return nil
	}
	dir := path.Join("additions", f.importPath)
	entries, _ := standInFiles.ReadDir(dir) // most packages have none
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		if text, err := standInFiles.ReadFile(name); err == nil {
			files = append(files, File{Name: name, Text: text})
		}
	}
	return files
}
