package jit

// A later process can take up where this one stops. It links the same units in the
// same order, and goes on sampling what is provisional. The profiles go along, since
// a function that has code is not interpreted again.

import (
	"cmp"
	"fmt"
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
	ids []int
	// entries has nil for those that an edit has retired.
	entries []*entry
	loop    *interp.LoopName
	// mends is set if the earlier units must not run without this one.
	mends bool
}

// memory is what one process leaves to the next.
type memory struct {
	additions   []addition
	machineCode map[[32]byte][]byte
	profiles    map[int]*graph.Profile // by ID
	overLimit   map[int]bool
	premises    map[graph.Premise]bool
}

// recorder is the part of a tier that has an engine.Recording.
type recorder struct {
	*engine.Recording
	store engine.Store
	// profiles are those of earlier processes, by ID, and are set before the first job.
	profiles map[int]*graph.Profile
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
	r := t.recorder
	if r == nil {
		return
	}
	t.Program.Module.Premises = new(graph.Premises)
	data, version := r.Earlier, r.EarlierVersion
	r.Earlier, r.EarlierVersion = nil, nil
	if len(data) == 0 {
		return
	}
	restored := make(chan struct{})
	if version != nil {
		// Even a run that ends first must hand on the code.
		r.Changed(func() []byte {
			<-restored
			return t.snapshot(t.code.Load(), nil)
		})
	}
	t.compiling.Lock()
	go func() {
		defer t.compiling.Unlock()
		defer close(restored)
		start := time.Now()
		if err := t.restore(data, version); err != nil {
			t.logf(start, "cannot use all of the cached code: %v", err)
		}
		t.logf(start, "took %d units from the cache in %s", len(t.code.Load().units), milliseconds(time.Since(start)))
	}()
}

// restore takes nil for the version if the program has not been edited.
func (t *Tier) restore(data []byte, version *graph.Module) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%v", fault)
		}
	}()
	var m memory
	if err := pack.OpenValue(cmp.Or(version, t.Program.Module), data, &m); err != nil {
		return err
	}
	if version != nil {
		if err := t.carryOver(&m, version); err != nil {
			return err
		}
	}
	t.recorder.store.Lock()
	t.recorder.store.Earlier = m.machineCode
	t.recorder.store.Unlock()
	t.recorder.profiles = m.profiles
	t.Program.Module.Premises.Add(m.premises)
	maps.Copy(t.overLimit, m.overLimit)
	latest := t.code.Load()
	for i, a := range m.additions {
		isNew := version != nil && i == len(m.additions)-1
		if latest, err = t.relink(latest, a, isNew); err != nil {
			return err
		}
		if !slices.ContainsFunc(m.additions[i+1:], func(later addition) bool { return later.mends }) {
			t.publish(latest)
		}
	}
	return nil
}

// relink extends code with a unit that an earlier process compiled, unless it is new.
func (t *Tier) relink(before *code, a addition, isNew bool) (*code, error) {
	compiler, err := t.compiler()
	if err != nil {
		return nil, err
	}
	var loop *interp.Loop
	if a.loop != nil {
		if loop, err = t.Program.Code.Loop(*a.loop); err != nil {
			return nil, err
		}
	}
	compile := compiler.Compile
	if recaller, ok := compiler.(engine.Recaller); ok && !isNew {
		compile = recaller.Recall
	}
	compiled, err := compile(a.unit.Wasm)
	if err != nil {
		return nil, err
	}
	if isNew {
		a.unit.Wasm = t.wasmToKeep(a.unit.Wasm)
	}
	return t.extended(before, a, compiled, loop), nil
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
	t.recorder.Changed(func() []byte { return t.snapshot(latest, overLimit) })
}

// snapshot may be called at any time after the code was published.
func (t *Tier) snapshot(latest *code, overLimit map[int]bool) []byte {
	m := memory{profiles: map[int]*graph.Profile{}, overLimit: overLimit, premises: t.Program.Module.Premises.All()}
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
	return data
}

// frozen returns a copy whose samples no instance is counting.
func (a addition) frozen() addition {
	a.entries = slices.Clone(a.entries)
	for i, e := range a.entries {
		if e != nil && e.heat != nil {
			a.entries[i] = new(*e)
			a.entries[i].heat = &heat{enough: e.heat.enough}
			a.entries[i].heat.samples.Store(e.heat.samples.Load())
		}
	}
	return a
}
