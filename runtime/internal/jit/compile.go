package jit

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/wasmgen"
)

const (
	// warmCalls is how often a callee must have run to be compiled with its caller.
	warmCalls = 16
	// maxBatch is the size past which a batch takes no more callees: its root is waiting.
	maxBatch = 4000
)

// batch is a job as it is being compiled.
type batch struct {
	*Tier
	wasmgen.Batch
	before *code
	// chosen holds the IDs of the functions that are, or will be, in Funcs.
	chosen  map[int]bool
	waiting []*graph.Func
	size    int
}

func (t *Tier) newBatch() *batch {
	before := t.code.Load()
	return &batch{Tier: t, Batch: wasmgen.Batch{After: before.units, AliasMemory: !t.traits.OwnsMemory}, before: before, chosen: map[int]bool{}}
}

// compile adds a unit with the job's code, unless there is one already.
func (t *Tier) compile(j job) error {
	t.compiling.Lock()
	defer t.compiling.Unlock()
	before := t.code.Load()
	if j.loop == nil && before.function(j.fn.Graph.ID) != nil || before.loops[j.loop] != nil {
		return nil
	}
	b := t.newBatch()
	report := report{job: j, start: time.Now()}
	err := b.build(j, &report)
	if err != nil {
		err = fmt.Errorf("cannot compile %s: %w", j, err)
	}
	if t.Stats != nil {
		fmt.Fprintf(t.Stats, "jit: at %s %s\n", milliseconds(report.start.Sub(t.started)), report.describe(b, err))
	}
	return err
}

func (b *batch) build(j job, r *report) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%v", fault)
		}
	}()
	if err := b.gather(j); err != nil {
		return err
	}
	return b.finish(j.loop, r)
}

// finish makes machine code of the batch, whose one entry, if any, is for loop.
func (b *batch) finish(loop *interp.Loop, r *report) error {
	r.optimized = time.Now()
	unit, err := wasmgen.Compile(b.Batch)
	if err != nil {
		return err
	}
	r.generated, r.bytes = time.Now(), len(unit.Wasm)
	compiler, err := b.compiler()
	if err != nil {
		return err
	}
	compiled, err := compiler.Compile(unit.Wasm)
	if err != nil {
		return err
	}
	unit.Wasm = nil
	b.publish(unit, compiled, loop)
	return nil
}

// gather optimizes the job's function, and then the hot callees that are left in it.
func (b *batch) gather(j job) error {
	if j.loop == nil {
		b.choose(j.fn.Graph)
	} else {
		rest, profile := j.loop.Build()
		optimized, err := b.optimize(rest, profile)
		if err != nil {
			return err
		}
		b.Entries = append(b.Entries, optimized)
	}
	for len(b.waiting) > 0 && (b.Eager || b.size < maxBatch) {
		f := b.waiting[0]
		b.waiting = b.waiting[1:]
		optimized, err := b.optimize(f, b.profile(f))
		if err == nil {
			b.Funcs = append(b.Funcs, optimized)
		} else if b.Wait || b.Verify || j.loop == nil && f == j.fn.Graph {
			return err
		}
	}
	return nil
}

func (b *batch) profile(f *graph.Func) *graph.Profile {
	if b.Eager {
		return nil
	}
	return b.Program.Code.Profile(f)
}

func (b *batch) optimize(f *graph.Func, own *graph.Profile) (*graph.Func, error) {
	optimized, _, err := optimize.Func(f, optimize.Config{
		Disable: b.Disable,
		Threads: b.Threads,
		Verify:  b.Verify,
		Profile: func(g *graph.Func) *graph.Profile {
			if g == f {
				return own
			}
			return b.profile(g)
		},
	})
	if err != nil {
		return nil, err
	}
	b.size += optimized.Size()
	for _, block := range optimized.Blocks {
		for _, v := range block.Values {
			if callee := v.Callee; callee != nil && callee.ID != 0 && (b.Eager || b.Program.Code.Func(callee.ID).Calls() >= warmCalls) {
				b.choose(callee)
			}
		}
	}
	return optimized, nil
}

func (b *batch) choose(f *graph.Func) {
	if !b.chosen[f.ID] && b.before.function(f.ID) == nil {
		b.chosen[f.ID] = true
		b.waiting = append(b.waiting, f)
	}
}

// publish makes a unit's code visible to all instances.
func (b *batch) publish(unit *wasmgen.Unit, compiled engine.Code, loop *interp.Loop) {
	// Appending is safe: only the newest code is ever extended.
	next := &code{
		units:    append(b.before.units, unit),
		compiled: append(b.before.compiled, compiled),
		sites:    append(b.before.sites, unit.Sites...),
		funcs:    make([]*entry, unit.Slots),
		loops:    map[*interp.Loop]*entry{},
		redZone:  unit.RedZone,
	}
	copy(next.funcs, b.before.funcs)
	maps.Copy(next.loops, b.before.loops)
	for i, f := range slices.Concat(b.Funcs, b.Entries) {
		e := &entry{
			unit: int32(len(b.before.units)), function: int32(i), frame: unit.Frames[i],
			params: len(f.Sig.Params), results: len(f.Sig.Results),
		}
		if i < len(b.Funcs) {
			next.funcs[f.ID] = e
		} else {
			next.loops[loop] = e
		}
	}
	b.code.Store(next)
	for _, f := range b.Funcs {
		b.Program.Code.Func(f.ID).Promote()
	}
}

func (j job) String() string {
	name := j.fn.Graph.Name
	switch {
	case j.loop == nil:
		return name
	case j.loop.Header.Pos == nil:
		return name + " from a loop"
	}
	return fmt.Sprintf("%s from the loop at line %d", name, j.loop.Header.Pos.Line)
}

// report is what the stats say of a job.
type report struct {
	job                         job
	start, optimized, generated time.Time
	bytes                       int
}

func (r *report) describe(b *batch, err error) string {
	if err != nil {
		return err.Error()
	}
	var with []string
	for _, f := range b.Funcs {
		if r.job.loop != nil || f.ID != r.job.fn.Graph.ID {
			with = append(with, f.Name)
		}
	}
	what := r.job.String()
	if len(with) > 0 {
		what += " with " + strings.Join(with, ", ")
	}
	return fmt.Sprintf("compiled %s (%d operations, %d bytes of Wasm; optimize %s, wasmgen %s, engine %s)", what, b.size, r.bytes,
		milliseconds(r.optimized.Sub(r.start)), milliseconds(r.generated.Sub(r.optimized)), milliseconds(time.Since(r.generated)))
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.2fms", d.Seconds()*1000) }
