package jit

// A later process can take up where this one stops. It links the same units in the
// same order, and goes on sampling what is provisional. The profiles go along, since
// a function that has code is not interpreted again.

import (
	"maps"
	"slices"
	"time"

	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/pack"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/wasmgen"
)

// addition is a unit, with its entries.
type addition struct {
	unit *wasmgen.Unit
	// ids gives the function of each entry. The last is that of the loop, if there is one.
	ids     []int
	entries []*entry
	loop    *interp.LoopName
}

// memory is what one process leaves to the next.
type memory struct {
	additions   []addition
	machineCode map[[32]byte][]byte
	profiles    map[int]*graph.Profile // by ID
	overLimit   map[int]bool
}

// recorder is the part of a tier that has an engine.Recording.
type recorder struct {
	*engine.Recording
	store engine.Store
	// These tell of earlier processes, by ID, and are set before the first job.
	profiles    map[int]*graph.Profile
	wasPromoted map[int]bool
}

func newRecorder(recording *engine.Recording) *recorder {
	return &recorder{Recording: recording, store: engine.Store{Code: map[[32]byte][]byte{}}}
}

func (r *recorder) start() (engine.Compiler, error) {
	if e, ok := r.Engine.(engine.Remembering); ok {
		return e.StartWith(&r.store)
	}
	return r.Start()
}

// wasmToKeep gives as much of a unit as a later process will need.
func (t *Tier) wasmToKeep(unit []byte) []byte {
	compiler, _ := t.compiler() // which has just compiled it
	if recaller, ok := compiler.(engine.Recaller); ok {
		return recaller.Hollow(unit)
	}
	return unit
}

// Restore starts to link the code of an earlier process, if there is any. Jobs wait for that.
func (t *Tier) Restore() {
	if t.recorder == nil || len(t.recorder.Earlier.Code)+len(t.recorder.Earlier.Hints) == 0 {
		return
	}
	t.compiling.Lock()
	go func() {
		defer t.compiling.Unlock()
		if len(t.recorder.Earlier.Code) == 0 {
			t.takeHints()
			return
		}
		start := time.Now()
		if err := t.restore(); err != nil {
			t.logf(start, "cannot use all of the cached code: %v", err)
		}
		t.logf(start, "took %d units from the cache in %s", len(t.code.Load().units), milliseconds(time.Since(start)))
	}()
}

func (t *Tier) restore() error {
	var m memory
	if err := pack.OpenValue(t.Program.Module, t.recorder.Earlier.Code, &m); err != nil {
		return err
	}
	t.recorder.store.Lock()
	maps.Copy(t.recorder.store.Code, m.machineCode)
	t.recorder.store.Unlock()
	t.recorder.profiles = m.profiles
	maps.Copy(t.overLimit, m.overLimit)
	compiler, err := t.compiler()
	if err != nil {
		return err
	}
	compile := compiler.Compile
	if recaller, ok := compiler.(engine.Recaller); ok {
		compile = recaller.Recall
	}
	for _, a := range m.additions {
		var loop *interp.Loop
		if a.loop != nil {
			if loop, err = t.Program.Code.Loop(*a.loop); err != nil {
				return err
			}
		}
		compiled, err := compile(a.unit.Wasm)
		if err != nil {
			return err
		}
		t.publish(a, compiled, loop)
	}
	return nil
}

// profile returns the fuller of what this process and earlier ones saw in f.
func (t *Tier) profile(f *graph.Func) *graph.Profile {
	if t.Eager {
		return nil
	}
	own := t.Program.Code.Profile(f)
	if t.recorder == nil {
		return own
	}
	if earlier := t.recorder.profiles[f.ID]; earlier != nil && (own == nil || earlier.Calls > own.Calls) {
		return earlier
	}
	return own
}

// calls is the Calls of f's profile, or zero.
func (t *Tier) calls(f *graph.Func) (calls uint64) {
	if fn := t.Program.Code.Func(f.ID); fn != nil {
		calls = fn.Calls()
	}
	if t.recorder != nil && t.recorder.profiles[f.ID] != nil {
		calls = max(calls, t.recorder.profiles[f.ID].Calls)
	}
	return calls
}

// record tells whoever keeps the code that there is more. Compiling is held.
func (t *Tier) record() {
	if t.recorder == nil {
		return
	}
	latest, overLimit := t.code.Load(), maps.Clone(t.overLimit)
	t.recorder.Changed(func() engine.Snapshot {
		m := memory{profiles: map[int]*graph.Profile{}, overLimit: overLimit}
		for _, a := range latest.additions {
			m.additions = append(m.additions, a.frozen())
		}
		for _, f := range t.Program.Module.Funcs[1:] {
			if profile := t.profile(f); profile != nil {
				m.profiles[f.ID] = profile
			}
		}
		t.recorder.store.Lock()
		m.machineCode = maps.Clone(t.recorder.store.Code)
		t.recorder.store.Unlock()
		data, _ := pack.Value(t.Program.Module, &m) // a test sees to it that this can be done
		return engine.Snapshot{Code: data, Hints: t.packHints(latest, m.profiles)}
	})
}

// frozen returns a copy whose samples no instance is counting.
func (a addition) frozen() addition {
	a.entries = slices.Clone(a.entries)
	for i, e := range a.entries {
		if e.heat != nil {
			a.entries[i] = new(*e)
			a.entries[i].heat = &heat{enough: e.heat.enough}
			a.entries[i].heat.samples.Store(e.heat.samples.Load())
		}
	}
	return a
}
