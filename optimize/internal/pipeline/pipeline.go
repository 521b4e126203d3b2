// Package pipeline holds the table of passes and runs them.
package pipeline

import (
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// CostlyLimit is the size, in values and blocks, past which costly passes are skipped.
const CostlyLimit = 20000

// Construction names the first step, which builds SSA form and cannot be disabled.
const Construction = "ssa"

// costModel is listed among the passes so that it can be disabled, which lets
// small test programs reach the transforms that only large ones would.
const costModel = "costs"

// Options say how to run the passes.
type Options struct {
	pass.Config
	// Schedule, if not nil, replaces the usual one.
	Schedule []string
	Verify   bool
	After    func(pass string, f *graph.Func)
	// Meter, if not nil, counts the work and may end it.
	Meter *graph.Meter
}

// Find returns the pass with this name, or nil.
func Find(name string) *pass.Pass {
	for _, p := range Passes {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// Run optimizes a copy of f. A fault in a pass becomes an error.
func Run(f *graph.Func, options Options) (c *pass.Context, err error) {
	for _, name := range slices.Concat(options.Disable, options.Schedule) {
		if Find(name) == nil {
			return nil, fmt.Errorf("unknown pass %q", name)
		}
	}
	if options.Schedule == nil && options.Quick {
		options.Schedule = quickSchedule
	} else if options.Schedule == nil {
		options.Schedule = schedule
	}
	options.Force = options.Force || slices.Contains(options.Disable, costModel)
	running := Construction
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case graph.Interruption:
			err = fault.Err
		default:
			err = fmt.Errorf("internal error: %v\n%s", fault, debug.Stack())
		}
		if err != nil {
			c, err = nil, fmt.Errorf("optimizing %s: %s: %w", f.Name, running, err)
		}
	}()

	c = start(f, options.Config, options.Meter)
	options.show(running, c.Func)
	if options.Verify {
		if err := graph.Verify(c.Func); err != nil {
			return nil, err
		}
	}
	return c, options.follow(c, options.Schedule, &running)
}

// follow runs the named passes, and keeps the name of the current one in running.
func (o Options) follow(c *pass.Context, names []string, running *string) error {
	var settled []string // the passes that have run since the last change
	for i, name := range names {
		*running = name
		if !slices.Contains(settled, name) {
			changed, err := o.step(c, Find(name))
			if err != nil {
				o.show(name, c.Func)
				return err
			}
			if changed {
				settled = settled[:0]
			}
			settled = append(settled, name)
		}
		o.show(name, c.Func)
		for _, part := range c.TakeOutlined() {
			if err := (Options{Verify: o.Verify}).follow(part, names[i+1:], running); err != nil {
				return err
			}
		}
	}
	return nil
}

func start(f *graph.Func, config pass.Config, meter *graph.Meter) *pass.Context {
	profile := config.ProfileOf(f)
	body, targets := ssa.Build(f, profile, meter)
	body.Opaque = config.Opaque()
	c := pass.NewContext(body, config)
	c.Targets, c.Profiled = targets, profile != nil && len(profile.Edges) > 0
	c.Rare = f == f.Module.Main || f == f.Module.Init || c.Profiled && profile.Calls <= 2
	return c
}

// step runs one pass, and verifies what it changed if asked to.
func (o Options) step(c *pass.Context, p *pass.Pass) (changed bool, err error) {
	c.Func.Meter.Charge(c.Func.NumValues / 2)
	c.Compact()
	if p.Costly && c.Enabled(p.Name) && c.Func.Size() > CostlyLimit {
		defer c.As(p.Name)()
		c.Declined(nil, "skipped: the function has more than %d operations", CostlyLimit)
		return false, nil
	}
	if !o.Verify {
		return c.Run(p), nil
	}
	ties := graph.NewTies(c.Func)
	defer ties.Release()
	if !c.Run(p) {
		return false, nil
	}
	if err := graph.Verify(c.Func); err != nil {
		return true, err
	}
	return true, ties.Verify()
}

func (o Options) show(name string, f *graph.Func) {
	if o.After != nil {
		o.After(pass.PublicName(name), f)
	}
}
