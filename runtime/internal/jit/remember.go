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
	// earlier holds the profiles of earlier processes, and is set before the first job.
	earlier map[int]*graph.Profile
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

// Restore starts to link the code of an earlier process, if there is any. Jobs wait for that.
func (t *Tier) Restore() {
	if t.recorder == nil || len(t.recorder.Earlier) == 0 {
		return
	}
	t.compiling.Lock()
	go func() {
		defer t.compiling.Unlock()
		start := time.Now()
		if err := t.restore(); err != nil {
			t.logf(start, "cannot use all of the cached code: %v", err)
		}
		t.logf(start, "took %d units from the cache in %s", len(t.code.Load().units), milliseconds(time.Since(start)))
	}()
}

func (t *Tier) restore() error {
	var m memory
	if err := pack.OpenValue(t.Program.Module, t.recorder.Earlier, &m); err != nil {
		return err
	}
	t.recorder.store.Lock()
	maps.Copy(t.recorder.store.Code, m.machineCode)
	t.recorder.store.Unlock()
	t.recorder.earlier = m.profiles
	maps.Copy(t.overLimit, m.overLimit)
	compiler, err := t.compiler()
	if err != nil {
		return err
	}
	for _, a := range m.additions {
		var loop *interp.Loop
		if a.loop != nil {
			if loop, err = t.Program.Code.Loop(*a.loop); err != nil {
				return err
			}
		}
		compiled, err := compiler.Compile(a.unit.Wasm)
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
	if earlier := t.recorder.earlier[f.ID]; earlier != nil && (own == nil || earlier.Calls > own.Calls) {
		return earlier
	}
	return own
}

// calls is the Calls of f's profile, or zero.
func (t *Tier) calls(f *graph.Func) (calls uint64) {
	if fn := t.Program.Code.Func(f.ID); fn != nil {
		calls = fn.Calls()
	}
	if t.recorder != nil && t.recorder.earlier[f.ID] != nil {
		calls = max(calls, t.recorder.earlier[f.ID].Calls)
	}
	return calls
}

// record tells whoever keeps the code that there is more. Compiling is held.
func (t *Tier) record() {
	if t.recorder == nil {
		return
	}
	additions, overLimit := slices.Clip(t.code.Load().additions), maps.Clone(t.overLimit)
	t.recorder.Changed(func() []byte {
		m := memory{profiles: map[int]*graph.Profile{}, overLimit: overLimit}
		for _, a := range additions {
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
		return data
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
