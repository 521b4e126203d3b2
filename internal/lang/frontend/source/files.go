package source

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// contents are the files of a folder that are built.
type contents struct {
	files, tests []File
	// hasAssembly is set if some platform has any, so that a function may lack a body.
	hasAssembly bool
	// skimmed is parallel to files, if they have been parsed already.
	skimmed []skimmedFile
}

// read returns the files of a package, and if asked those of its tests.
func (f folder) read(withTests bool) (c contents, err error) {
	named := f.isMain() && f.tree.selected != nil
	names, isFinal := f.tree.listed[f.dir]
	if f.tree.listed == nil {
		if names, err = f.candidates(named, withTests); err != nil {
			return c, err
		}
	}
	all, err := f.readAll(names, named)
	if err != nil {
		return c, err
	}
	target := f.platformFor(all)
	for _, file := range all {
		switch {
		case isAssembly(file):
			c.hasAssembly = true
		case !isFinal && !target.takes(file, !named):
		case !isFinal && isTest(file.Name):
			c.tests = append(c.tests, file)
		default:
			c.files = append(c.files, file)
		}
	}
	c.hasAssembly = c.hasAssembly || isFinal
	if plain := slices.DeleteFunc(slices.Clone(c.files), usesCgo); len(plain) > 0 && !f.isMain() {
		c.files = plain
	}
	if len(c.files)+len(c.tests) == 0 {
		return c, errors.New("no scripts (*.src or *.go) in this folder")
	}
	return c, nil
}

func (f folder) hasSource() bool {
	if f.tree.listed != nil {
		return f.tree.listed[f.dir] != nil
	}
	names, _ := f.candidates(false, false) // a folder that cannot be read has none
	return len(names) > 0
}

// candidates lists the files of a folder whose names let them be built.
func (f folder) candidates(named, withTests bool) (names []string, err error) {
	entries, err := fs.ReadDir(f.module.store.FS, f.dir)
	for _, entry := range entries {
		name := entry.Name()
		switch {
		case entry.IsDir() || name[0] == '.' || name[0] == '_':
		case !slices.Contains([]string{".src", ".go", ".s"}, path.Ext(name)):
		case isTest(name) && !withTests:
		case named && !slices.Contains(f.tree.selected, name):
		case named || path.Ext(name) != ".go" || fitsSomePlatform(name):
			names = append(names, name)
		}
	}
	return names, err
}

// readAll stops once it has more than a program may, even counting files that are not built.
func (f folder) readAll(names []string, named bool) (files []File, err error) {
	const spare = 4
	m, total := f.module, 0
	language := *m
	language.goVersion = m.declaredVersion()
	for _, name := range names {
		file := File{Name: m.store.label(path.Join(f.dir, name))}
		if file.Text, err = m.store.readFile(path.Join(f.dir, name)); err != nil {
			return nil, err
		}
		// A script does not belong to a module that happens to lie above it.
		isStray := path.Ext(name) == ".src" && m == f.tree.main && f.tree.hasModuleAbove()
		if !named && !isStray {
			file.goVersion = language.language(name)
		}
		files = append(files, file)
		total += len(file.Text)
		if m.store.isUsers() && total/spare > m.store.limit {
			return nil, errors.New(tooLarge(m.store.limit))
		}
	}
	return files, nil
}

func isTest(name string) bool { return strings.HasSuffix(name, "_test"+path.Ext(name)) }

func isAssembly(f File) bool { return path.Ext(f.Name) == ".s" }
