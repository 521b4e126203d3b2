// Once the dependencies have been read, the other core would be idle until lowering starts. So it
// does some of what lowering will ask for: it declares the prelude, and checks the bodies that the
// initializers of each finished package lead to. Whoever needs any of that meets its faults again.

package source

import (
	"go/ast"
	"go/types"
	"runtime"
	"sync"
	"sync/atomic"
)

// headStart is ready when zero, and starts no goroutine until there is work.
type headStart struct {
	isOver atomic.Bool

	mu        sync.Mutex
	waiting   []*Package
	hasHelper bool
}

// add takes a package whose bodies are checked late.
func (h *headStart) add(p *Package, library *Library) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.waiting = append(h.waiting, p)
	if !h.hasHelper {
		h.hasHelper = true
		go h.help(library)
	}
}

func (h *headStart) stop() { h.isOver.Store(true) }

func (h *headStart) help(library *Library) {
	var err error
	defer report(&err)
	_, _ = library.Import("runtime")
	for p := h.take(); p != nil; p = h.take() {
		h.follow(p)
	}
}

// take returns nil if the helper is to end.
func (h *headStart) take() (p *Package) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.hasHelper = len(h.waiting) > 0 && !h.isOver.Load()
	if h.hasHelper {
		p, h.waiting = h.waiting[0], h.waiting[1:]
	}
	return p
}

func (h *headStart) follow(p *Package) {
	var work []types.Object
	for _, init := range p.Info.InitOrder {
		work = append(work, namedIn(init.Rhs, p.Info, p.Types)...)
	}
	for _, file := range p.Files {
		for _, decl := range file.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok && fn.Recv == nil && fn.Name.Name == "init" {
				work = append(work, p.Info.Defs[fn.Name])
			}
		}
	}
	for seen := map[*types.Func]bool{}; len(work) > 0 && !h.isOver.Load(); work = work[1:] {
		if fn, ok := work[0].(*types.Func); ok && !seen[fn] {
			seen[fn] = true
			references, _ := p.Func(fn).references()
			work = append(work, references...)
			runtime.Gosched() // the loader and its readers come first
		}
	}
}
