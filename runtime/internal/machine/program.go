// Package machine joins the heap, the interpreter and the scheduler into an instance.
package machine

import (
	"errors"
	"fmt"

	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
)

// Program is what the instances of a module share.
type Program struct {
	Module *graph.Module
	Code   *interp.Program
	Debug  debughook.Modes

	tier    Tier
	resolve extern.Resolver
	externs []linkedExtern // by ID
}

// linkedExtern is the runtime's own function, or else the host's. A wrapper that
// joined the two would add a mispredicted return to each goroutine switch.
type linkedExtern struct {
	own  func(*Thread, []uint64) error
	host extern.Func
	pure bool
}

// NewProgram links a module's externs. Without a tier, nothing is counted or compiled.
func NewProgram(m *graph.Module, resolve extern.Resolver, tier Tier, thresholds interp.Thresholds) (*Program, error) {
	if tier == nil {
		thresholds = interp.Thresholds{}
	}
	p := &Program{Module: m, Code: interp.NewProgram(m, thresholds), tier: tier, resolve: resolve}
	return p, p.link()
}

// Extend takes in what was added to the module. No instance may be running.
func (p *Program) Extend() error {
	p.Code.Extend()
	return p.link()
}

// link resolves the new externs. One that is missing keeps its place, so that
// a module that grows further can still be linked.
func (p *Program) link() error {
	var missing []error
	for _, e := range p.Module.Externs[len(p.externs):] {
		fn, err := p.find(e)
		if err != nil {
			missing, fn.host = append(missing, err), func(extern.Thread, []uint64) error { return err }
		}
		p.externs = append(p.externs, fn)
	}
	return errors.Join(missing...)
}

func (p *Program) find(e *graph.Extern) (linkedExtern, error) {
	if own, ok := builtins[e.Name]; ok {
		if len(e.Sig.Params) != own.params || len(e.Sig.Results) != own.results {
			return linkedExtern{}, fmt.Errorf("extern %s must take %d scalars and return %d", e.Name, own.params, own.results)
		}
		return linkedExtern{own: own.run}, nil
	}
	if p.resolve != nil {
		if fn := p.resolve(e); fn != nil {
			return linkedExtern{host: fn, pure: e.Pure}, nil
		}
	}
	return linkedExtern{}, fmt.Errorf("extern %s is not provided", e.Name)
}
