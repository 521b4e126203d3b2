package driver

import (
	"context"
	"errors"
	"go/token"
	"io/fs"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/stdlib"
)

// Library is shared by all programs of the process.
var Library = source.NewLibrary(stdlib.Sources)

// templates holds the Library's lowered code.
var templates frontend.Templates

// Script is the source of a program: a tree if there is one, or else one text.
type Script struct {
	Name string
	Text []byte
	Tree fs.FS
	// Sources says where else its packages may come from.
	Sources source.Sources
	// Tests, if not nil, makes the program that of the tests in Tree.
	Tests source.TestMain
	// Alone says that the process will compile no other script, so that it need not
	// keep what it has learned of the Library.
	Alone bool
}

// TestTree is a Script's Tree and Tests in one, so that they can pass through host.CompileFS.
type TestTree struct {
	fs.FS
	Main source.TestMain
}

// Target is what a script is compiled for.
type Target struct {
	// Host holds the source of the host's packages.
	Host map[string][]byte
	// Access bounds what the script may import.
	Access source.Access
	// MainOnly promises that nothing but main is called.
	MainOnly bool
	// Metered makes it count its steps.
	Metered bool
	// Packed gives its functions a graph.Recipe, and Shares lets those be the library's.
	Packed bool
	Shares bool
	// Versioned leaves room for the next version to keep its addresses.
	Versioned bool
}

// Lower is LowerFor with no limit on time or on imports.
func (s Script) Lower(host map[string][]byte) (*graph.Module, error) {
	return s.LowerFor(context.Background(), Target{Host: host, Access: source.Access{Allowed: source.AllowAll}})
}

// LowerFor turns a script into a module. The error is a source.ErrorList for
// the script's faults, or else that of ctx.
func (s Script) LowerFor(ctx context.Context, target Target) (*graph.Module, error) {
	return s.lowerAfter(ctx, target, nil)
}

// lowerAfter keeps the IDs and addresses of an earlier version, unless that is nil.
func (s Script) lowerAfter(ctx context.Context, target Target, earlier *graph.Module) (*graph.Module, error) {
	var module *graph.Module
	library := Library
	if s.Alone {
		library = source.NewLibrary(stdlib.Sources)
	}
	program, err := s.load(source.Config{Library: library, Host: target.Host, Access: target.Access, Interrupt: ctx.Done()})
	if err == nil {
		options := frontend.Options{MainOnly: target.MainOnly, Metered: target.Metered, Packed: target.Packed, Interrupt: ctx.Done()}
		options.Versioned, options.Earlier = target.Versioned, earlier
		if target.Shares && !s.Alone {
			options.Templates = &templates
		}
		module, err = options.Lower(program)
		if err != nil && earlier != nil {
			return s.LowerFor(ctx, target) // in case its vacancies have put the program over a limit
		}
	}
	if errors.Is(err, source.ErrInterrupted) {
		return nil, ctx.Err()
	}
	return module, err
}

// Bundle gathers the files of a script that may import anything, if it has no faults.
func (s Script) Bundle() (source.Bundle, error) {
	program, err := s.load(source.Config{Library: Library, Access: source.Access{Allowed: source.AllowAll}})
	if err == nil {
		_, err = frontend.Lower(program)
	}
	if err != nil {
		return source.Bundle{}, err
	}
	return program.Bundle()
}

func (s Script) load(config source.Config) (*source.Program, error) {
	if tree, ok := s.Tree.(TestTree); ok {
		s.Tree, s.Tests = tree.FS, tree.Main
	}
	config.Sources, config.Tests = s.Sources, s.Tests
	if s.Tree != nil {
		return config.LoadFS(s.Tree, s.Name)
	}
	return config.Load(source.File{Name: s.Name, Text: s.Text})
}

// Verify checks what the front end made.
func Verify(m *graph.Module) error {
	for _, f := range m.Funcs[1:] {
		if err := graph.Verify(f.Body()); err != nil {
			return err
		}
	}
	return nil
}

// Positioned gives an error in IR the form of a script's errors, and returns
// any other as it is.
func Positioned(err error) error {
	var fault *graph.Error
	if !errors.As(err, &fault) {
		return err
	}
	e := &source.Error{Msg: fault.Text}
	if at := fault.Pos; at != nil {
		e.Pos = token.Position{Filename: at.File, Line: int(at.Line), Column: int(at.Column)}
	}
	return source.ErrorList{e}
}
