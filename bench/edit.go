package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// edit is a change to a driver that leaves its output as it is.
type edit struct{ path, before, after string }

// The edit adds a type, a method, a global, a string and a statement, ahead of the driver's own.
const (
	addedDeclarations = `
type addedType struct {
	text string
	next *addedType
}

func (a *addedType) String() string { return a.text }

var addedGlobal any
`
	addedStatement = "addedGlobal = &addedType{text: \"added\"}\n"
)

// editable copies a driver, with all that it needs of this module, and returns its folder.
func (w *workshop) editable(p program) (folder string, e *edit, err error) {
	root := filepath.Join(w.dir, "edited-"+p.name)
	for _, part := range []string{p.stem, filepath.Join(filepath.Dir(p.stem), "internal")} {
		err = errors.Join(err, os.CopyFS(filepath.Join(root, part), os.DirFS(part)))
	}
	for _, name := range []string{"go.mod", "go.sum"} {
		text, readErr := os.ReadFile(name)
		err = errors.Join(err, readErr, os.WriteFile(filepath.Join(root, name), text, 0o644))
	}
	folder = filepath.Join(root, p.stem)
	path := filepath.Join(folder, "main.go")
	text, readErr := os.ReadFile(path)
	return folder, &edit{path, string(text), edited(string(text))}, errors.Join(err, readErr)
}

func edited(text string) string {
	const importsEnd, mainStart = "\n)\n", "\nfunc main() {\n"
	text = strings.Replace(text, importsEnd, importsEnd+addedDeclarations, 1)
	return strings.Replace(text, mainStart, mainStart+addedStatement, 1)
}

// The next two methods take nil for no edit.

func (e *edit) undo() error {
	if e == nil {
		return nil
	}
	return os.WriteFile(e.path, []byte(e.before), 0o644)
}

func (e *edit) apply() error {
	if e == nil {
		return nil
	}
	return os.WriteFile(e.path, []byte(e.after), 0o644)
}
