package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/irmodule"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/ir"
)

const stdinName = "<stdin>"

// script is the program that the command line names.
type script struct {
	driver.Script
	// args is its os.Args.
	args []string
	// inputs holds the texts of a REPL, by name.
	inputs map[string][]byte
}

// openScript reads the program that args start with.
func (s *session) openScript(args []string) (*script, error) {
	if len(args) == 0 {
		return nil, errors.New("no script given; see 'runjit help'")
	}
	files := 1
	for isSourceName(args[0]) && files < len(args) && isSourceName(args[files]) {
		files++
	}
	rest := args[files:]
	if len(rest) > 0 && rest[0] == "--" {
		rest = rest[1:]
	}
	src, err := s.readSource(args[:files])
	if err != nil {
		return nil, err
	}
	s.script = &script{Script: src, args: append([]string{args[0]}, rest...)}
	return s.script, nil
}

// openAlone is openScript for the commands that do not run the script.
func (s *session) openAlone(args []string) (*script, error) {
	sc, err := s.openScript(args)
	if err == nil && len(sc.args) > 1 {
		return nil, fmt.Errorf("unexpected argument %q; flags go before the script", sc.args[1])
	}
	return sc, err
}

func isSourceName(name string) bool {
	return filepath.Ext(name) == ".src" || filepath.Ext(name) == ".go"
}

func (s *session) readSource(names []string) (driver.Script, error) {
	name := names[0]
	if name == "-" {
		return s.readText(stdinName, s.stdin)
	}
	if len(names) > 1 {
		return s.readSeveral(names)
	}
	file, err := os.Open(name)
	if err != nil {
		return driver.Script{}, cannotOpen(name, err)
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return driver.Script{Name: filepath.ToSlash(name), Tree: os.DirFS(name), Sources: s.sourcesAround(name)}, nil
	}
	if isBundleName(name) && startsAsZip(file) {
		return readBundle(name)
	}
	return s.readText(name, file)
}

// readText reads just enough of an endless input for it to be refused.
func (s *session) readText(name string, r io.Reader) (driver.Script, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxSourceBytes+1))
	return driver.Script{Name: name, Text: text, Sources: s.sourcesAround(filepath.Dir(name))}, err
}

func (s *session) readSeveral(names []string) (driver.Script, error) {
	dir := filepath.Dir(names[0])
	tree := source.Selection{FS: os.DirFS(dir)}
	for _, name := range names {
		if _, err := os.Stat(name); err != nil {
			return driver.Script{}, cannotOpen(name, err)
		}
		if filepath.Dir(name) != dir {
			return driver.Script{}, fmt.Errorf("%s and %s are not in one folder; put -- before the script's own arguments", names[0], name)
		}
		tree.Names = append(tree.Names, filepath.Base(name))
	}
	return driver.Script{Name: filepath.ToSlash(dir), Tree: tree, Sources: s.sourcesAround(dir)}, nil
}

func cannotOpen(name string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s: no such file or folder%s", name, suggest(name, commandNames(), ""))
	}
	return err
}

func (sc *script) compile(ctx context.Context, out io.Writer, options driver.Options) (*driver.Program, error) {
	defer goHeap.noteLowered()
	if !sc.isIR() {
		options.Access.Allowed = source.AllowAll
		return driver.Compile(ctx, sc.Script, options)
	}
	module, err := sc.parseIR()
	if err != nil {
		return nil, err
	}
	options.Packages = []driver.Package{printers(out)}
	return driver.CompileIR(sc.Name, module, options)
}

// printers are the externs that the command offers to IR, which has no library.
func printers(w io.Writer) driver.Package {
	return driver.Package{Path: "print", Symbols: map[string]any{
		"Int":   func(x int64) { fmt.Fprintln(w, x) },
		"Float": func(x float64) { fmt.Fprintln(w, x) },
		"Rune":  func(r rune) { fmt.Fprint(w, string(r)) },
	}}
}

func (sc *script) isIR() bool { return sc.Tree == nil && filepath.Ext(sc.Name) == ".ir" }

func (sc *script) parseIR() (*graph.Module, error) {
	if len(sc.Text) > source.MaxSourceBytes {
		return nil, fmt.Errorf("%s is too large: the limit is %d MiB", sc.Name, source.MaxSourceBytes>>20)
	}
	module, err := ir.Parse(sc.Name, sc.Text)
	if err != nil {
		return nil, driver.Positioned(err)
	}
	parsed, err := (*irmodule.Module)(module).Graph()
	return parsed, driver.Positioned(err)
}

// openModule is openAlone for the commands that look at a script's IR.
func (s *session) openModule(args []string) (*graph.Module, error) {
	sc, err := s.openAlone(args)
	if err != nil {
		return nil, err
	}
	if !sc.isIR() {
		return sc.Lower(nil)
	}
	return sc.parseIR()
}

// text returns the contents of one of the program's files, or nil. A message is clear without them.
func (sc *script) text(name string) []byte {
	switch {
	case sc.Tree == nil && name == sc.Name:
		return sc.Text
	case sc.inputs[name] != nil:
		return sc.inputs[name]
	case sc.Tree != nil && sc.Sources.Folder == "":
		text, _ := fs.ReadFile(sc.Tree, strings.TrimPrefix(name, path.Clean(sc.Name)+"/"))
		return text
	case sc.isIR() || !isSourceName(name): // IR can name any file
		return nil
	}
	text, _ := os.ReadFile(filepath.FromSlash(name))
	return text
}
