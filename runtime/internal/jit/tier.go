// Package jit moves what is hot from the interpreter to compiled code.
//
// The interpreter offers a function or a loop once it has run often enough. If
// there is code for it, the code runs; if not, the offer becomes a job for the
// program's one compiling goroutine, and the interpreter goes on. Each job adds
// a unit to the program, and each instance links the units when it next enters.
package jit

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/runtime/internal/machine"
	"github.com/runjit/runjit/wasmgen"
)

// Config says how a program is compiled.
type Config struct {
	Engine  engine.Engine
	Disable []string
	Threads int
	Stats   io.Writer
	// Wait makes an offer wait for its code, and makes a failure to compile an error.
	Wait bool
	// Verify checks the IR between passes, and makes a failure to compile an error.
	Verify bool
	// Eager compiles every callee along with its caller, hot or not.
	Eager bool
}

// Tier is the compiled code of a program. It implements machine.Tier.
type Tier struct {
	Config
	// Program must be set before anything runs.
	Program *machine.Program

	traits   engine.Traits
	compiler func() (engine.Compiler, error)
	started  time.Time
	code     atomic.Pointer[code]
	// samples counts the polls of a program with provisional code, and may wrap.
	samples atomic.Int32
	queue   queue
	demand  demand
	// failure is the first error of a job in the background, if Verify is set.
	failure atomic.Pointer[error]
	// denied is set once the system has refused executable memory. Nothing more is compiled.
	denied atomic.Bool
	// compiling is held during a job, which reads the program's module.
	compiling sync.Mutex
	// overLimit holds the IDs of the functions that are too much to compile. Compiling guards it.
	overLimit map[int]bool
	// recorder is nil unless the code is kept for later processes.
	recorder *recorder
	bodies   bodies
}

// code is all that has been compiled so far. It never changes: a job publishes a copy.
type code struct {
	// additions is empty unless there is a recorder.
	additions []addition
	units     []*wasmgen.Unit
	compiled  []engine.Code
	sites     []abi.Site
	funcs     []*entry // by ID
	loops     map[*interp.Loop]*entry
	// hasLoop holds the IDs of their functions.
	hasLoop map[int]bool
	// isSpread is set once there has been provisional code.
	isSpread bool
	// redZone is kept free at the end of each shadow stack.
	redZone uint32
}

// entry is a way into compiled code.
type entry struct {
	unit, function  int32
	frame           uint32
	params, results int
	// heat is nil unless the code is provisional.
	heat *heat
	// promoted is set if the function proved hot while it had such code.
	promoted bool
}

func (c *code) function(id int) *entry {
	if id < len(c.funcs) {
		return c.funcs[id]
	}
	return nil
}

// has reports whether a job is done.
func (c *code) has(j job) bool {
	if j.loop != nil {
		return c.loops[j.loop] != nil
	}
	e := c.function(j.fn.Graph.ID)
	return e != nil && (e.heat == nil || !j.promote)
}

// New returns a tier that has not started its engine: short scripts never need one.
func New(config Config) *Tier {
	t := &Tier{Config: config, traits: config.Engine.Traits(), compiler: sync.OnceValues(config.Engine.Start), started: time.Now()}
	if recording, ok := config.Engine.(*engine.Recording); ok {
		t.recorder = newRecorder(recording)
		t.compiler = sync.OnceValues(t.recorder.start)
	}
	if t.traits.OneStack {
		t.Threads = 1
	}
	t.traits.Target.GrowingMemory = heap.Grows && !t.traits.OwnsMemory
	t.code.Store(&code{})
	t.demand.renewed, t.overLimit = make(chan struct{}, 1), map[int]bool{}
	return t
}

// Machine returns the tier as a machine wants it.
func (t *Tier) Machine() machine.Tier {
	if t.traits.OwnsMemory {
		return memoryOwner{t}
	}
	return t
}

type memoryOwner struct{ *Tier }

func (t memoryOwner) NewMemory(m *machine.Machine, size uint64) ([]byte, error) {
	in, err := t.newInstance(m, nil, size)
	if err != nil {
		return nil, err
	}
	return in.memory, nil
}

// Call implements machine.Tier.
func (t *Tier) Call(thread *machine.Thread, fn *interp.Func, slots []uint64) (bool, error) {
	// A brief function is still compiled if compiled code calls it.
	if fn.Brief() || t.staysInterpreted(fn.Graph) {
		return false, nil
	}
	e := t.code.Load().function(fn.Graph.ID)
	if e == nil && t.loopWillDo(fn) {
		return false, nil
	}
	if e == nil {
		if err := t.offer(thread.Machine, job{fn: fn}); err != nil {
			return true, err
		}
		e = t.code.Load().function(fn.Graph.ID)
		if e == nil {
			return false, nil
		}
	}
	return t.run(thread, e, slots, fromCall)
}

func (t *Tier) staysInterpreted(f *graph.Func) bool {
	picks := t.Program.Debug.Interpreted
	return picks != nil && picks(f)
}

// Request implements machine.Tier.
func (t *Tier) Request(thread *machine.Thread, loop *interp.Loop) error {
	if t.staysInterpreted(loop.Func.Graph) {
		return nil
	}
	return t.offer(thread.Machine, t.jobFor(loop))
}

// Loop implements machine.Tier.
func (t *Tier) Loop(thread *machine.Thread, loop *interp.Loop, slots []uint64) (bool, error) {
	e := t.code.Load().loops[loop]
	if e == nil {
		if err := t.Request(thread, loop); err != nil {
			return true, err
		}
		e = t.code.Load().loops[loop]
		if e == nil {
			return false, nil
		}
	}
	lacksCode := t.code.Load().function(loop.Func.Graph.ID) == nil
	if !t.Wait && loop.Func.Calls() > 1 && lacksCode && !t.loopWillDo(loop.Func) {
		// A function that is called again should not enter through its loop for good.
		t.enqueue(thread.Machine, job{fn: loop.Func})
	}
	return t.run(thread, e, slots, fromLoop)
}

// LoadAhead loads what the interpreter is likely to run, once any code of an earlier process is
// in place. Jobs wait meanwhile, since a third busy goroutine could take the script's core.
func (t *Tier) LoadAhead() {
	if t.Wait {
		return
	}
	t.compiling.Lock()
	defer t.compiling.Unlock()
	var earlier map[int]*graph.Profile
	if t.recorder != nil {
		earlier = t.recorder.profiles
	}
	t.Program.Code.LoadAhead(func(fn *interp.Func) bool {
		hasRun := len(earlier) == 0 || earlier[fn.Graph.ID] != nil
		return hasRun && t.code.Load().function(fn.Graph.ID) == nil
	})
}

// Pause waits for the job in progress, and starts no other until resume is called.
func (t *Tier) Pause() (resume func()) {
	t.demand.dismiss()
	t.compiling.Lock()
	return sync.OnceFunc(t.compiling.Unlock)
}

// Extend gives the functions that were added to the module their slots in the table.
func (t *Tier) Extend() error {
	defer t.Pause()()
	before := t.code.Load()
	if len(before.units) == 0 || len(before.funcs) == len(t.Program.Module.Funcs) {
		return nil
	}
	return t.newBatch().finish(nil, &report{})
}
