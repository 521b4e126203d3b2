// Package host runs Go scripts inside a Go application.
//
// [Compile] makes a [Program]. An [Instance] of it has its own globals and
// heap, and a [Pool] keeps as many instances as there are callers. [Func0] to
// [Func4] turn a script's function into a Go function.
//
// A script reaches nothing outside its instance unless an [Option] or a
// [Package] grants it. Its memory and call depth are bounded, and the context
// of a call stops it.
package host

import (
	"context"
	"io/fs"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/marshal"
	"github.com/runjit/runjit/runtime"
)

// Program is a compiled script. It is safe for concurrent use, and its
// instances share native code and the knowledge of what is hot. It needs no
// closing: its code is freed once nothing refers to it.
type Program struct {
	embedded *driver.Program
}

// CompileOption changes how a program is compiled.
type CompileOption func(*compileSettings)

type compileSettings struct {
	driver.Options
	sources source.Sources
}

// Configure chooses the tier, the engine, the threads that a loop may use and
// the other settings that belong to a program as a whole.
func Configure(config runtime.Config) CompileOption {
	return func(s *compileSettings) { s.Config = config }
}

// Compile checks a script and prepares it to run. Name is the file name that
// errors and stack traces give. A faulty script gives a [*CompileError].
func Compile(name string, src []byte, opts ...CompileOption) (*Program, error) {
	return CompileContext(context.Background(), name, src, opts...)
}

// CompileContext is like [Compile], but gives up with the context's error when
// that ends. The context does not bear on the program that it returns.
func CompileContext(ctx context.Context, name string, src []byte, opts ...CompileOption) (*Program, error) {
	return compile(ctx, driver.Script{Name: name, Text: src}, opts)
}

// CompileFS is like [Compile] for the .src and .go files at the root of a
// tree, which may import the folders below it and the modules in its vendor
// folder. The tree may also be a bundle, such as a [archive/zip.Reader] of what
// "runjit bundle" wrote. Name is the root's.
func CompileFS(name string, tree fs.FS, opts ...CompileOption) (*Program, error) {
	return CompileFSContext(context.Background(), name, tree, opts...)
}

// CompileFSContext is to [CompileFS] what [CompileContext] is to [Compile].
func CompileFSContext(ctx context.Context, name string, tree fs.FS, opts ...CompileOption) (*Program, error) {
	return compile(ctx, driver.Script{Name: name, Tree: tree}, opts)
}

func compile(ctx context.Context, script driver.Script, opts []CompileOption) (*Program, error) {
	settings := applyCompileOptions(opts)
	script.Sources = settings.sources
	return published(driver.Compile(ctx, script, settings.Options))
}

func applyCompileOptions(opts []CompileOption) compileSettings {
	var settings compileSettings
	settings.Types = marshal.Types{Object: reflect.TypeFor[Object](), BufferElem: bufferElem, InLibrary: driver.Library.Has}
	for _, opt := range opts {
		opt(&settings)
	}
	hasGoRoot := slices.ContainsFunc(settings.sources.Offers, (*source.Offer).IsGoRoot)
	if settings.DefaultGoRoot != nil && !hasGoRoot {
		offer(settings.DefaultGoRoot)(&settings)
	}
	return settings
}

func published(p *driver.Program, err error) (*Program, error) {
	if err != nil {
		return nil, publishCompileError(err)
	}
	return &Program{p}, nil
}
