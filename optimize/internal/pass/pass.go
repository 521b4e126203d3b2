// Package pass is what every pass of the optimizer works with: the function,
// its cached analyses and the remarks.
package pass

import (
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
)

// Pass is one transformation of a function in SSA form.
type Pass struct {
	// Name may be "x/y" for a separately scheduled part of the pass x.
	Name, Summary string
	// Run gets a tidy function and reports whether it changed it. It need not
	// leave it tidy. It is nil if Name only switches a part of another pass.
	Run func(*Context) bool
	// Keeps is what a change by Run leaves as it was.
	Keeps Facts
	// Costly passes are skipped in very large functions.
	Costly bool
}

// PublicName is the name that users know a pass, or a part of one, by.
func PublicName(name string) string {
	public, _, _ := strings.Cut(name, "/")
	return public
}

// Config is what the caller of the optimizer chooses.
type Config struct {
	Disable []string
	Profile func(*graph.Func) *graph.Profile
	// Cold, if not nil, picks the callees whose bodies are not worth reading.
	Cold func(*graph.Func) bool
	// Shared, if not nil, holds what the functions of one batch have in common.
	Shared  *Shared
	Threads int
	// Quick asks for little work, and not for the best code.
	Quick bool
	// Force makes passes do whatever is legal, whether or not it pays.
	Force bool
	// NoRemarks saves the time that remarks take.
	NoRemarks bool
}

// ProfileOf returns what the interpreter saw in f, or nil.
func (c Config) ProfileOf(f *graph.Func) *graph.Profile {
	if c.Profile == nil {
		return nil
	}
	return c.Profile(f)
}

// Opaque gives graph.Func.Opaque. A quick run has no time to learn what any call does.
func (c Config) Opaque() func(*graph.Func) bool {
	if c.Quick {
		return func(*graph.Func) bool { return true }
	}
	return c.Cold
}

// Context is the state of one function's trip through the pipeline.
type Context struct {
	Func *graph.Func
	Config
	// Targets gives the callees that the interpreter saw at indirect calls.
	Targets map[*graph.Value][]graph.Target
	// Profiled is set if the function has been interpreted.
	Profiled bool
	// Rare is set if the function is seldom called, so only its loops are hot.
	Rare bool

	outlined []*Context
	name     string // of the running pass
	cache    []cached
	remarks  *remarkLog
}

// NewContext starts work on f, which is in SSA form and tidy.
func NewContext(f *graph.Func, config Config) *Context {
	return &Context{Func: f, Config: config, remarks: &remarkLog{}}
}

// Outline notes that f holds code moved out of c's function, so that the rest
// of the pipeline runs on it too. Its remarks count as c's.
func (c *Context) Outline(f *graph.Func) {
	f.Meter, f.Opaque = c.Func.Meter, c.Func.Opaque
	part := &Context{Func: f, Config: c.Config, remarks: c.remarks}
	c.outlined = append(c.outlined, part)
}

// TakeOutlined returns the functions outlined since it was last called.
func (c *Context) TakeOutlined() (parts []*Context) {
	parts, c.outlined = c.outlined, nil
	return parts
}

// Enabled reports whether the pass with this name may run.
func (c *Context) Enabled(name string) bool { return !slices.Contains(c.Disable, PublicName(name)) }

// Run runs p unless it is disabled, and reports whether it changed the
// function. One pass may run another in this way.
func (c *Context) Run(p *Pass) bool {
	if p.Run == nil || !c.Enabled(p.Name) {
		return false
	}
	defer c.As(p.Name)()
	if !p.Run(c) {
		return false
	}
	c.Changed(p.Keeps)
	return true
}

// Compact renumbers the function if most of its IDs are no longer in use, since
// analyses are arrays indexed by them.
func (c *Context) Compact() {
	if f := c.Func; f.NumValues+f.NumBlocks > 3*f.Size()/2+50 {
		f.Renumber()
		c.forget(Nothing)
	}
}

// As files remarks under another pass's name until restore is called.
func (c *Context) As(name string) (restore func()) {
	outer := c.name
	c.name = PublicName(name)
	return func() { c.name = outer }
}

// Changed tidies the function and drops the analyses that rest on more than
// kept. A pass calls it only to use analyses again after a change of its own.
func (c *Context) Changed(kept Facts) {
	c.Func.Tidy()
	c.forget(kept)
}

func (c *Context) forget(kept Facts) {
	c.cache = slices.DeleteFunc(c.cache, func(entry cached) bool { return entry.needs&^kept != 0 })
}

// Repeat calls step until it changes nothing, at most n times.
func Repeat(n int, step func() bool) bool {
	changed := false
	for ; n > 0 && step(); n-- {
		changed = true
	}
	return changed
}
