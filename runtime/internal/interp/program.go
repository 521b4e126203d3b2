// Package interp is the register interpreter.
//
// A function is loaded at its first call. Variables and values become
// registers, which makes get and set free, and common runs of operations
// become one instruction. Frames are data in a Stack, so a script's recursion
// is not Go's.
//
// Code and counters belong to the Program and are shared by its instances.
// The counters are only hints, so they are updated without synchronization.
package interp

import (
	"sync"
	"sync/atomic"

	"github.com/runjit/runjit/internal/graph"
)

// How long the interpreter goes on after an offer is refused.
const (
	callsPerOffer = 128
	tripsPerOffer = 256
)

// Thresholds say at which call a function, and at which trip a loop, is first
// offered to compiled code. The zero Thresholds never offer and never count.
type Thresholds struct {
	Calls, Trips int32
	// Brief is the most instructions of a function with no loop and no call that
	// counts as brief: not worth entering compiled code for.
	Brief int
}

// Program is the code of a module.
type Program struct {
	module     *graph.Module
	thresholds Thresholds
	funcs      atomic.Pointer[[]*Func]

	lock sync.Mutex
	// signatures numbers them, so that an indirect call compares two numbers.
	signatures map[string]uint32
}

// NewProgram prepares a module that verifies.
func NewProgram(m *graph.Module, thresholds Thresholds) *Program {
	p := &Program{module: m, thresholds: thresholds, signatures: map[string]uint32{}}
	p.funcs.Store(&[]*Func{{}}) // ID zero has a signature that no call has
	p.Extend()
	return p
}

// Extend takes in the functions that were added to the module.
func (p *Program) Extend() {
	p.lock.Lock()
	defer p.lock.Unlock()
	funcs := *p.funcs.Load()
	added := p.module.Funcs[len(funcs):]
	slab := make([]Func, len(added))
	for i, f := range added {
		slab[i].Graph, slab[i].program = f, p
		slab[i].signature, slab[i].offerAt = p.signature(&f.Sig), uint64(p.thresholds.Calls)
		funcs = append(funcs, &slab[i])
	}
	p.funcs.Store(&funcs)
}

func (p *Program) lockedSignature(sig *graph.Signature) uint32 {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.signature(sig)
}

func (p *Program) signature(sig *graph.Signature) uint32 {
	key := make([]byte, 0, 32)
	for _, types := range [...][]graph.Type{sig.Params, sig.Results} {
		for _, t := range types {
			key = append(key, byte(t))
		}
		key = append(key, byte(graph.Void))
	}
	id := p.signatures[string(key)]
	if id == 0 {
		id = uint32(len(p.signatures) + 1)
		p.signatures[string(key)] = id
	}
	return id
}

// Func returns the function with an ID, or nil if there is none.
func (p *Program) Func(id int) *Func {
	if funcs := *p.funcs.Load(); id > 0 && id < len(funcs) {
		return funcs[id]
	}
	return nil
}

// Profile returns what has been seen of a function of the module so far, or
// nil if it has never been interpreted.
//
//go:norace
func (p *Program) Profile(f *graph.Func) *graph.Profile {
	fn := p.Func(f.ID)
	if fn == nil || fn.Graph != f || fn.code.Load() == nil || fn.calls == 0 {
		return nil
	}
	code := fn.code.Load()
	profile := &graph.Profile{Calls: fn.calls, Edges: map[int][]uint64{}, Targets: map[int][]graph.Target{}}
	for _, branch := range code.branches {
		in := &code.instrs[branch.at]
		trips := []uint64{uint64(in.e), uint64(in.f)}
		if branch.swapped {
			trips[0], trips[1] = trips[1], trips[0]
		}
		if in.op == opSwitch {
			trips = make([]uint64, in.b)
			for i := range trips {
				trips[i] = uint64(code.instrs[int(branch.at)+1+i].e)
			}
		}
		for _, n := range trips {
			if n != 0 {
				profile.Edges[int(branch.block)] = trips
				break
			}
		}
	}
	for i := range code.indirect {
		if site := &code.indirect[i]; site.runs > 0 {
			profile.Targets[int(site.value)] = site.tally.targets(p, site.runs)
		}
	}
	return profile
}

// Func is a function of the module, with its code once it has run.
type Func struct {
	Graph *graph.Func

	code atomic.Pointer[code]
	// entry and frame are those of the code, kept here to spare a call the look at it.
	entry     atomic.Pointer[instr]
	frame     reg
	signature uint32
	// cost is the fuel that a call burns.
	cost           int
	calls, offerAt uint64
	program        *Program
	loading        sync.Mutex
}

// Calls counts the calls that have passed through the interpreter.
//
//go:norace
func (f *Func) Calls() uint64 { return f.calls }

// Brief reports whether f is loaded, and takes less to interpret than entering compiled code would.
func (f *Func) Brief() bool {
	code := f.code.Load()
	return code != nil && code.brief
}

// Promote has the function offered at its next call.
//
//go:norace
func (f *Func) Promote() { f.offerAt = 0 }

// due counts a call, and reports whether to offer it.
//
//go:norace
func (f *Func) due() bool {
	f.calls++
	return f.calls >= f.offerAt
}

//go:norace
func (f *Func) postpone() { f.offerAt = f.calls + callsPerOffer }

func (f *Func) load() (*code, error) {
	if c := f.code.Load(); c != nil {
		return c, nil
	}
	f.loading.Lock()
	defer f.loading.Unlock()
	if c := f.code.Load(); c != nil {
		return c, nil
	}
	c, err := translate(f)
	if err != nil {
		return nil, err
	}
	f.install(c)
	return c, nil
}

// install gives f its code, unless it has some. Loading is held.
func (f *Func) install(c *code) {
	if f.code.Load() == nil {
		f.frame, f.cost = c.frame, 1+len(c.instrs)/(4*instrsPerFuel)
		f.code.Store(c)
		f.entry.Store(&c.instrs[0])
	}
}

// code is a loaded function.
type code struct {
	fn     *Func
	instrs []instr
	// frame is the bytes of its registers, and of the arguments that it passes.
	frame reg
	// brief is as for Thresholds.Brief.
	brief    bool
	loops    []*Loop
	branches []branchSite
	indirect []callSite

	// known is nil until details is called.
	known atomic.Pointer[details]

	// roots lists, for each instruction that may collect, those of the candidates that outlive it.
	rootsOnce  sync.Once
	roots      [][]reg
	candidates []reg
}

// branchSite ties the counts of the instruction at an index to the block with an ID.
type branchSite struct {
	block, at int32
	swapped   bool
}
