package driver

import (
	"context"
	"fmt"
	"go/token"
	"maps"
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/marshal"
	"github.com/runjit/runjit/internal/lang/stdlib"
	"github.com/runjit/runjit/internal/meter"
	"github.com/runjit/runjit/runtime"
)

// Options say what a script is compiled against, and how it is to run.
type Options struct {
	// DefaultGoRoot, if not nil, is for the host to offer unless it has been given another.
	DefaultGoRoot *source.Offer
	Packages      []Package
	Access        source.Access
	Config        runtime.Config
	// MainOnly promises that nothing but main is called.
	MainOnly bool
	// Cache, if not empty, is the folder that keeps programs for later processes.
	Cache string
	// Metered makes it count its steps.
	Metered bool
	// Types needs no Declared, which come from Packages.
	Types marshal.Types
}

// Program is a script or a module of IR that is ready to run. It is safe for concurrent use.
type Program struct {
	name    string
	module  *graph.Module
	runtime *runtime.Program
	binder  *marshal.Binder
	keeper  *keeper
	// wild is set if its code may touch memory outside its objects.
	wild bool
}

// Compile checks a script and prepares it to run. Its faults are a source.ErrorList.
func Compile(ctx context.Context, script Script, options Options) (*Program, error) {
	symbols, err := declare(options.Packages, options.Types)
	if err != nil {
		return nil, err
	}
	target := Target{Host: symbols.sources, Access: options.Access, MainOnly: options.MainOnly, Metered: options.Metered, Packed: true}
	target.Shares = options.Cache == "" // an entry of the cache must stand alone
	module, keeper, err := script.lowerOrRecall(ctx, target, &options)
	if err == nil && options.Config.Verify {
		err = Verify(module)
	}
	if err != nil {
		return nil, Positioned(err)
	}
	module.Alone = script.Alone
	p, err := link(script.Name, module, symbols, options.Config, stdlib.Resolve)
	if err == nil {
		p.keeper = keeper
		p.wild = options.Access.Allowed.Has(source.AllowUnsafe)
	}
	return p, err
}

// CompileIR is Compile for a module that verifies. Its externs are the host's functions, and no others.
func CompileIR(name string, module *graph.Module, options Options) (*Program, error) {
	symbols, err := declare(options.Packages, options.Types)
	if err != nil {
		return nil, err
	}
	for _, e := range module.Externs {
		if _, ok := symbols.funcs[e.Name]; !ok {
			return nil, source.ErrorList{{Pos: token.Position{Filename: name}, Msg: "the host offers no function " + e.Name}}
		}
	}
	if options.Metered {
		if module, err = meteredCopy(name, module); err != nil {
			return nil, err
		}
	}
	p, err := link(name, module, symbols, options.Config, nil)
	if err == nil {
		p.wild = true
	}
	return p, err
}

// meteredCopy leaves a module as it is, for other programs may run it.
func meteredCopy(name string, module *graph.Module) (*graph.Module, error) {
	metered, err := graph.Parse(name, graph.Format{Positions: true}.Module(module))
	if err != nil {
		return nil, err
	}
	metered.Metered = true
	meter.Funcs(metered.Funcs[1:])
	return metered, nil
}

// link gives each extern the host's function of that name, or else the library's.
func link(name string, module *graph.Module, symbols *symbolTable, config runtime.Config, library extern.Resolver) (*Program, error) {
	p := &Program{name: name, module: module, binder: marshal.NewBinder(module, symbols.types)}
	bound := map[*graph.Extern]extern.Func{}
	for _, e := range module.Externs {
		if fn, ok := symbols.funcs[e.Name]; ok {
			var err error
			if bound[e], err = fn.bind(p.binder, e); err != nil {
				return nil, fmt.Errorf("host function %s: %w", e.Name, err)
			}
		}
	}
	resolve := func(e *graph.Extern) extern.Func {
		if fn := bound[e]; fn != nil || library == nil {
			return fn
		}
		return library(e)
	}
	var err error
	if p.runtime, err = runtime.NewProgram(module, resolve, config); err != nil {
		return nil, err
	}
	return p, nil
}

// missing says that the script has no such thing, and what it has instead.
func (p *Program) missing(what, name string) error {
	err := fmt.Errorf("%s has no %s %s", p.name, what, name)
	switch export := p.module.Exports[name]; {
	case export.Func != nil:
		return fmt.Errorf("%w: that is a function", err)
	case export.Global != nil:
		return fmt.Errorf("%w: that is a variable", err)
	}
	for _, other := range slices.Sorted(maps.Keys(p.module.Exports)) {
		if other != name && strings.EqualFold(other, name) {
			return fmt.Errorf("%w; did you mean %s?", err, other)
		}
	}
	return err
}
