package frontend

// This file tells package resume which functions of the library it rests on.

import (
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/resume"
)

// noteAction remembers a function that a goroutine may start with. Those of the library
// are left out, since a template's are not lowered here, but for WaitGroup.Go's, which has none.
func (f *function) noteAction(t *gotype.Type, fn *graph.Func) {
	u := t.Underlying()
	if f.pkg != nil && len(u.Params)+len(u.Results) == 0 && (!f.pkg.Library || startsInWaitGroup(fn)) {
		f.actions = append(f.actions, fn)
	}
}

func startsInWaitGroup(fn *graph.Func) bool {
	return strings.HasPrefix(fn.Name, "sync.(*WaitGroup).Go.")
}

// mayWaitOnChannel is false for the library's functions, but for the prelude and wrappers.
func mayWaitOnChannel(fn *graph.Func) bool {
	return fn.Flags&graph.Library == 0 || fn.Pos == nil || strings.HasPrefix(fn.Name, "runtime.") || startsInWaitGroup(fn)
}

// copyResumable adds the resumable copies of the functions from firstFunc on.
func (p *program) copyResumable(firstFunc int) {
	iterators, goroutines := p.resumableRoots(firstFunc)
	p.actions = nil
	hasGoroutines := goroutines.Start != nil && len(goroutines.Waits) > 0
	if len(iterators.Drivers) == 0 && !hasGoroutines {
		return
	}
	program := resume.Program{
		Funcs: slices.Clone(p.module.Funcs[firstFunc:]), Frames: graph.Alias{Type: p.types.NewClass()},
		CheckInterrupt: p.interrupt.Check, Body: loweredBody, Unshare: buildDraft, NewFunc: p.newFunc, ReadOnly: p.readOnly,
		Variable: func(name string, size uint32) *graph.Global {
			return p.placeGlobal(&graph.Global{Name: p.uniqueName(name), Size: size})
		},
	}
	if len(iterators.Drivers) > 0 {
		program.CopyIterators(iterators)
	}
	if hasGoroutines {
		program.CopyGoroutines(goroutines)
	}
}

// mayBeResumableRoot holds for each function that resumableRoots finds.
func (p *program) mayBeResumableRoot(fn *instance) bool {
	name := fn.obj.Name()
	if fn.Pkg == p.runtime {
		return name == "goStart" || strings.HasPrefix(name, "wait")
	}
	return fn.Pkg.Library && fn.obj.Pkg().Path() == "iter"
}

func (p *program) resumableRoots(firstFunc int) (it resume.Iterators, g resume.Goroutines) {
	g.Actions, g.MayWait = p.actions, mayWaitOnChannel
	for _, fn := range p.instances {
		if !fn.Pkg.Library || fn.Pkg.Host {
			continue
		}
		path, name := fn.obj.Pkg().Path(), fn.obj.Name()
		isNew := fn.ir != nil && fn.ir.ID >= firstFunc
		switch isPrelude := fn.Pkg == p.runtime; {
		case path == "iter" && name == "drive" && isNew:
			it.Drivers = append(it.Drivers, fn.ir)
		case path == "iter" && name == "suspend":
			it.Suspend = fn.ir
		case path == "iter" && name == "depth":
			it.Depth = fn.ir
		case isPrelude && name == "goStart" && isNew:
			g.Start = fn.ir
		case isPrelude && name == "spawn":
			g.Spawn = fn.extern
		case isPrelude && name == "park":
			g.Park = fn.extern
		case isPrelude && (name == "wait" || name == "waitForAny") && isNew:
			g.Waits = append(g.Waits, fn.ir)
		}
	}
	byID := func(a, b *graph.Func) int { return a.ID - b.ID }
	slices.SortFunc(it.Drivers, byID)
	slices.SortFunc(g.Waits, byID)
	return it, g
}

// loweredBody returns f, or if it is a draft the body that lowering would have left.
func loweredBody(f *graph.Func) *graph.Func {
	if d, isDraft := f.Recipe.(draft); isDraft {
		return d.lowered(f)
	}
	return f.Body()
}
