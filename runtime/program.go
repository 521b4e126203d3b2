// Package runtime runs modules of IR. It interprets them at once, and moves
// what is hot to compiled code.
//
// Other programs use it through package host, and need only [Config], [Tier],
// [Engine] and the errors from here. The rest is for runjit's own use.
package runtime

import (
	"errors"
	"io"
	"math"
	goruntime "runtime"

	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/engine/wazero"
	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/runtime/internal/jit"
	"github.com/runjit/runjit/runtime/internal/machine"
)

// Tier says when functions are compiled.
type Tier uint8

// The tiers.
const (
	Auto   Tier = iota // when they are hot, in the background
	Interp             // never
	JIT                // before they first run
)

// Engine is a way to run compiled code. Package runtime/wasmtime provides one
// besides the default. Where an engine cannot make machine code, every tier interprets.
// Its methods are for runjit's own use.
type Engine = engine.Engine

// The call of a function, and the trip of a loop, at which it becomes hot.
// Compiling takes about as long as interpreting that many would.
const (
	hotCalls = 1000
	hotTrips = 4000
)

// briefInstrs is about how many instructions the interpreter runs in the time
// that entering compiled code takes.
const briefInstrs = 32

// manyFuncs is the size of a program that is worth a head start.
const manyFuncs = 200

// Config says how a Program is run. The zero Config is the default.
type Config struct {
	Tier Tier
	// Engine runs the compiled code. Nil means wazero.
	Engine Engine
	// Disable names optimizations to leave out.
	Disable []string
	// Threads is how many cores one loop may use. Zero means one.
	Threads int
	// Stats, if not nil, is told what was compiled, when and at what cost.
	Stats io.Writer
	// SwitchAt, if not zero, makes Auto compile a function or a loop at this
	// call or trip and wait for the code, so that tests can repeat a switch.
	SwitchAt int
	// Verify checks the IR after each pass, and makes a function that fails to
	// compile an error under every tier.
	Verify bool
}

// Program is a module that is ready to run. It is safe for concurrent use,
// and its instances share compiled code and hotness.
//
// It is for runjit's own use; other programs use host.Program.
type Program struct {
	machine *machine.Program
	tier    *jit.Tier // nil if nothing is compiled
}

func init() {
	debughook.Set = func(program any, modes debughook.Modes) { program.(*Program).machine.Debug = modes }
}

// NewProgram prepares a module that verifies. Resolve supplies its externs,
// other than the runtime's own, and may be nil if there are none.
//
// It is for runjit's own use; other programs call host.Compile or host.CompileIR.
func NewProgram(m *graph.Module, resolve extern.Resolver, cfg Config) (*Program, error) {
	p := &Program{tier: newTier(cfg)}
	var tier machine.Tier
	if p.tier != nil {
		tier = p.tier.Machine()
	}
	var err error
	if p.machine, err = machine.NewProgram(m, resolve, tier, cfg.thresholds()); err != nil {
		return nil, err
	}
	if p.tier != nil {
		p.tier.Program = p.machine
		p.tier.Restore()
	}
	if m.Alone {
		p.headStart()
	}
	return p, nil
}

func newTier(cfg Config) *jit.Tier {
	if cfg.Engine == nil {
		cfg.Engine = wazero.Engine{}
	}
	if cfg.Tier == Interp || cfg.Engine.Traits().Unavailable {
		return nil
	}
	return jit.New(jit.Config{
		Engine: cfg.Engine, Disable: cfg.Disable, Threads: cfg.Threads, Stats: cfg.Stats, Verify: cfg.Verify,
		Wait: cfg.Tier == JIT || cfg.SwitchAt > 0, Eager: cfg.Tier == JIT,
	})
}

func (cfg Config) thresholds() interp.Thresholds {
	switch {
	case cfg.Tier == JIT:
		return interp.Thresholds{Calls: 1, Trips: hotTrips}
	case cfg.SwitchAt > 0:
		at := int32(min(cfg.SwitchAt, math.MaxInt32))
		return interp.Thresholds{Calls: at, Trips: at}
	}
	return interp.Thresholds{Calls: hotCalls, Trips: hotTrips, Brief: briefInstrs}
}

// headStart has another core, if there is one, load the functions of a large program.
func (p *Program) headStart() {
	if len(p.machine.Module.Funcs) < manyFuncs || goruntime.GOMAXPROCS(0) == 1 {
		return
	}
	if p.tier != nil {
		go p.tier.LoadAhead()
	} else {
		go p.machine.Code.LoadAhead(func(*interp.Func) bool { return true })
	}
}

// Profile returns what the interpreter has counted in a function, or nil.
//
// It is for runjit's own use.
func (p *Program) Profile(f *graph.Func) *graph.Profile { return p.machine.Code.Profile(f) }

// Pause waits for any compilation in progress, and holds off the next until
// resume is called. Compilation reads the module, so whoever adds to the module
// pauses first, and resumes before Extend.
//
// It is for runjit's own use.
func (p *Program) Pause() (resume func()) {
	if p.tier == nil {
		return func() {}
	}
	return p.tier.Pause()
}

// Extend takes in what was added to the module since the program was made or
// last extended. No instance may be running. New globals must fit in the
// module's Reserve.
//
// It is for runjit's own use.
func (p *Program) Extend() error {
	err := p.machine.Extend()
	if p.tier != nil {
		err = errors.Join(err, p.tier.Extend())
	}
	return err
}
