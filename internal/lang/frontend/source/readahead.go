// Packages are checked one after another, each after its imports. Meanwhile another core reads and
// parses those of the module cache that will come, and declares what they take from the library.
// It decides nothing: the loader still finds each package itself, and reports any fault in its turn.

package source

import (
	"go/ast"
	"runtime"
	"sync"
)

// readAhead is shared by a loader and the goroutines that work ahead of it.
type readAhead struct {
	mu sync.Mutex
	// folders has nil for one that the loader has taken.
	folders map[packageKey]func() (contents, error)
	// found holds each folder that tree.find gave, by the import path and the main module.
	found sync.Map
}

// find is tree.find, which looks at the disk, for a path that many packages may import.
// A missing folder is not remembered, since a session may ask again once it is there.
func (l *loader) find(t *tree, path string) (_ folder, ok bool) {
	if t == nil || !l.readsAhead() {
		return t.find(path)
	}
	key := packageKey{path, t.main}
	if known, isKnown := l.ahead.found.Load(key); isKnown {
		return known.(folder), true
	}
	f, ok := t.find(path)
	if ok {
		l.ahead.found.Store(key, f)
	}
	return f, ok
}

// contentsOf is folder.read without tests, for a package that is imported.
func (l *loader) contentsOf(f folder) (contents, error) {
	if !l.mayReadAhead(f) {
		return f.read(false)
	}
	read, _ := l.reader(f)
	l.ahead.mu.Lock()
	l.ahead.folders[f.key()] = nil
	l.ahead.mu.Unlock()
	if read == nil {
		return f.read(false)
	}
	var result struct {
		contents
		err error
	}
	l.Interrupt.await(func() { result.contents, result.err = read() })
	return result.contents, result.err
}

func (l *loader) mayReadAhead(f folder) bool {
	return l.readsAhead() && f.tree.offer == nil && f.module.kind == publishedModule && l.trustIn(f).plain
}

// readsAhead is false unless the files are this machine's: a host's file system may not suit several goroutines.
func (l *loader) readsAhead() bool {
	return l.Folder != "" && l.ModuleCache != nil && runtime.GOMAXPROCS(0) > 1
}

// reader returns the function that reads and parses a folder, once.
func (l *loader) reader(f folder) (read func() (contents, error), isNew bool) {
	l.ahead.mu.Lock()
	defer l.ahead.mu.Unlock()
	if read, isKnown := l.ahead.folders[f.key()]; isKnown {
		return read, false
	}
	read = sync.OnceValues(func() (contents, error) {
		c, err := f.read(false)
		if err == nil {
			c.skimmed = l.skimAll(c.files)
			l.lookAhead(f.tree, syntaxOf(c.skimmed))
		}
		return c, err
	})
	if l.ahead.folders == nil {
		l.ahead.folders = map[packageKey]func() (contents, error){}
	}
	l.ahead.folders[f.key()] = read
	return read, true
}

func syntaxOf(files []skimmedFile) (list []*ast.File) {
	for _, f := range files {
		if f.err == nil {
			list = append(list, f.script.file)
		}
	}
	return list
}

// lookAhead starts on what the files of a package in a tree import. It has done with them when it returns.
func (l *loader) lookAhead(t *tree, files []*ast.File) {
	var selected selections
	others := map[string]bool{}
	for _, file := range files {
		inLibrary := map[string]string{}
		for _, spec := range file.Imports {
			switch path := importPath(spec); {
			case l.Host[path] != nil || path == twoEditions || others[path]:
			case l.Library.Has(path):
				inLibrary[importName(spec)] = path
			case !looksStandard(path) && path != "unsafe":
				others[path] = true
				go l.readImport(t, path)
			}
		}
		for qualifier, name := range qualifiedNames(file) {
			if path := inLibrary[qualifier.Name]; path != "" {
				selected.add(path, name)
			}
		}
	}
	go l.Library.declare(selected)
}

func (l *loader) readImport(t *tree, path string) {
	var err error
	defer report(&err) // the loader will meet any fault again
	if f, found := l.find(t, path); found && l.mayReadAhead(f) {
		if read, isNew := l.reader(f); isNew {
			_, _ = read()
		}
	}
}

// declare checks declarations before they are needed.
func (l *Library) declare(selected selections) {
	var err error
	defer report(&err) // whoever needs them will meet any fault again
	for path, names := range selected {
		if p, err := l.open(path); err == nil {
			_, _ = p.lazy.lookup(names...)
		}
	}
}
