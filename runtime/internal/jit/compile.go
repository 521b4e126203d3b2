package jit

import (
	"context"
	"errors"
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

// batch is a unit as it is being compiled.
type batch struct {
	*Tier
	wasmgen.Batch
	before *code
	// chosen holds the IDs of the functions that are, or will be, in Funcs.
	chosen  map[int]bool
	waiting []*graph.Func
	// sizes are those of Funcs, and size is that of all.
	sizes []int
	size  int
	// spread is as Tier.isSpread said when the batch began.
	spread bool
	// promoted holds the IDs of the functions that have proved hot.
	promoted map[int]bool
	// cost is the sum of engineCost.
	cost int
	// covered holds those, and the IDs of the functions inlined in them.
	covered map[int]bool
	shared  optimize.Shared
}

func (t *Tier) newBatch() *batch {
	before := t.code.Load()
	return &batch{Tier: t, Batch: wasmgen.Batch{After: before.units, Target: t.traits.Target, Disposable: true}, before: before, chosen: map[int]bool{}, promoted: map[int]bool{}, covered: map[int]bool{}}
}

// compile adds a unit for those of the jobs that have no code yet: one loop, or any
// number of functions. It returns the IDs of all functions with code in that unit.
func (t *Tier) compile(jobs ...job) (covered map[int]bool, err error) {
	t.compiling.Lock()
	defer t.compiling.Unlock()
	b := t.newBatch()
	jobs = slices.DeleteFunc(jobs, b.before.has)
	if len(jobs) == 0 {
		return nil, nil
	}
	defer t.planDrop()
	b.spread = t.isSpread()
	report := report{job: jobs[0], start: time.Now()}
	err = b.build(jobs, &report)
	if errors.Is(err, errAbandoned) {
		return nil, err
	}
	if err != nil {
		err = fmt.Errorf("cannot compile %s: %w", jobs[0], err)
	}
	t.logf(report.start, "%s", report.describe(b, err))
	if errors.Is(err, engine.ErrDenied) {
		t.denied.Store(true)
		return nil, nil
	}
	return b.covered, err
}

func (t *Tier) logf(at time.Time, format string, args ...any) {
	if t.Stats != nil {
		fmt.Fprintf(t.Stats, "jit: at %s %s\n", milliseconds(at.Sub(t.started)), fmt.Sprintf(format, args...))
	}
}

func (b *batch) build(jobs []job, r *report) (err error) {
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case graph.Interruption:
			err = fault.Err
		default:
			err = fmt.Errorf("%v", fault)
		}
	}()
	if err := b.await(false); err != nil {
		return err
	}
	if err := b.gather(jobs); err != nil {
		return err
	}
	b.shared.Release()
	return b.finish(jobs[0].loop, r)
}

// finish makes machine code of the batch, whose one entry, if any, is for loop.
func (b *batch) finish(loop *interp.Loop, r *report) error {
	r.optimized = time.Now()
	unit, err := wasmgen.Compile(b.Batch)
	if err != nil {
		return err
	}
	for _, f := range slices.Concat(b.Funcs, b.Entries) {
		f.Release()
	}
	r.generated, r.bytes = time.Now(), len(unit.Wasm)
	compiled, err := b.machineCode(unit.Wasm)
	if err != nil {
		return err
	}
	if b.recorder != nil {
		unit.Wasm = b.wasmToKeep(unit.Wasm)
	}
	b.publish(b.extended(b.before, b.addition(unit, loop), compiled, loop))
	b.record()
	return nil
}

// machineCode runs the engine, in a way that can be given up if that may take long.
func (b *batch) machineCode(wasm []byte) (engine.Code, error) {
	compiler, err := b.compiler()
	if err == nil && b.cost > 0 {
		err = b.await(false)
	}
	if err != nil {
		return nil, err
	}
	interruptible, ok := compiler.(engine.Interruptible)
	if !ok || b.cost <= maxEngineCost {
		return compiler.Compile(wasm)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var compiled engine.Code
	err = interp.WaitFor(b.demand.lapsed, func() (err error) {
		compiled, err = interruptible.CompileContext(ctx, wasm)
		return err
	})
	if err != nil {
		return nil, err
	}
	return compiled, nil
}

// gather optimizes the jobs' functions, and then the hot callees that are left in them.
func (b *batch) gather(jobs []job) error {
	for _, j := range jobs {
		if j.loop == nil {
			b.promoted[j.fn.Graph.ID] = j.promote
			b.choose(j.fn.Graph)
			continue
		}
		entry, profile := j.loop.Build(isLargerThan(j.fn.Graph, maxEngineCost), graph.NewMeter(b.newBudget()))
		optimized, err := b.optimize(entry, profile, false)
		if err != nil {
			return err
		}
		b.Entries = append(b.Entries, optimized)
	}
	for i := 0; i < len(b.waiting) && (b.Eager || i < len(jobs) || b.size < maxBatch); i++ {
		f := b.waiting[i]
		optimized, err := b.optimize(f, b.profile(f), b.spread && !b.promoted[f.ID])
		if isOverLimit(err) {
			b.overLimit[f.ID] = true
		}
		nothingElse := i == len(b.waiting)-1 && len(b.Funcs)+len(b.Entries) == 0
		switch {
		case err == nil:
			b.sizes = append(b.sizes, optimized.Size())
			b.Funcs = append(b.Funcs, optimized)
		case nothingElse || b.isFailure(err) || errors.Is(err, errAbandoned):
			return err
		default:
			b.logf(time.Now(), "cannot compile %s: %v", f.Name, err)
		}
	}
	if len(b.Funcs)+len(b.Entries) == 0 {
		return errTooLarge // as an earlier job found
	}
	return nil
}

// optimizeWithin is optimize.Func within the limits on work and on the result.
func (b *batch) optimizeWithin(f *graph.Func, own *graph.Profile, quick bool, disable []string) (*graph.Func, error) {
	config := optimize.Config{
		NoRemarks: true,
		Disable:   disable,
		Quick:     quick,
		Threads:   b.Threads,
		Verify:    b.Verify,
		Progress:  b.newBudget(),
		Profile: func(g *graph.Func) *graph.Profile {
			if g == f {
				return own
			}
			return b.profile(g)
		},
	}
	if len(disable) == len(b.Disable) {
		config.Shared = &b.shared
	}
	if b.spread && !b.Eager {
		config.Cold = b.isCold
	}
	optimized, _, err := optimize.Func(f, config)
	if err != nil {
		return nil, err
	}
	cost := engineCost(optimized)
	if cost > maxEngineCost {
		return nil, errTooLarge
	}
	b.cost += cost
	optimized.Provisional = quick && canImprove(optimized)
	optimized.Meter = graph.NewMeter(b.newBudget()) // for wasmgen
	return optimized, nil
}

// optimize adds f's size to the batch, and its hot callees to those that wait.
func (b *batch) optimize(f *graph.Func, own *graph.Profile, quick bool) (*graph.Func, error) {
	if isLargerThan(f, maxInput) {
		return nil, errTooLarge
	}
	optimized, err := b.optimizeWithin(f, own, quick, b.Disable)
	if isOverLimit(err) && !b.isFailure(err) {
		b.logf(time.Now(), "trying %s without the passes that copy code: %v", f.Name, err)
		optimized, err = b.optimizeWithin(f, own, quick, slices.Concat(b.Disable, growingPasses))
	}
	if err != nil {
		return nil, err
	}
	if change := b.Program.Debug.Optimized; change != nil {
		change(optimized)
	}
	b.size += optimized.Size()
	for _, block := range optimized.Blocks {
		for _, v := range block.Values {
			if v.Pos != nil && v.Pos.Func != nil {
				b.covered[v.Pos.Func.ID] = true
			}
			if v.Op == graph.OpParallel {
				b.cost += engineCost(v.Callee)
			}
			if v.Callee != nil && v.Callee.ID != 0 {
				optimized.RelyOn(v.Callee) // whichever pass has found it
				b.consider(v.Callee, !quick)
			}
		}
	}
	if quick && own != nil {
		for _, call := range slices.Sorted(maps.Keys(own.Targets)) {
			for _, target := range own.Targets[call] {
				b.consider(target.Func, false)
			}
		}
	}
	return optimized, nil
}

// consider chooses a callee that has run enough. That of a hot function is promoted
// early, so that the call is direct.
func (b *batch) consider(callee *graph.Func, hotCaller bool) {
	enough := uint64(warmCalls)
	if b.spread {
		enough = spreadWarmCalls
	}
	if e := b.before.function(callee.ID); e != nil {
		if !hotCaller || e.heat == nil || !e.heat.isRising() {
			return
		}
		b.promoted[callee.ID] = true
	} else if !b.Eager && (b.calls(callee) < enough || b.loopWillDo(b.Program.Code.Func(callee.ID))) {
		return
	}
	b.choose(callee)
}

func (b *batch) choose(f *graph.Func) {
	lacksCode := b.before.function(f.ID) == nil || b.promoted[f.ID]
	if lacksCode && !b.chosen[f.ID] && !b.overLimit[f.ID] && !b.staysInterpreted(f) {
		b.chosen[f.ID] = true
		b.waiting = append(b.waiting, f)
	}
}

// addition describes the batch's unit, whose one entry, if any, is for loop.
func (b *batch) addition(unit *wasmgen.Unit, loop *interp.Loop) addition {
	a := addition{unit: unit}
	for i, f := range slices.Concat(b.Funcs, b.Entries) {
		e := &entry{
			unit: int32(len(b.before.units)), function: int32(i), frame: unit.Frames[i],
			params: len(f.Sig.Params), results: len(f.Sig.Results), promoted: b.promoted[f.ID],
		}
		if f.Provisional {
			e.heat = b.newHeat(b.sizes[i])
		}
		a.ids, a.entries = append(a.ids, f.ID), append(a.entries, e)
	}
	if len(b.Entries) > 0 {
		a.loop = new(loop.Name())
	}
	return a
}

// extended returns the newest code with one more unit.
func (t *Tier) extended(before *code, a addition, compiled engine.Code, loop *interp.Loop) *code {
	// Appending is safe: only the newest code is ever extended.
	next := &code{
		units:    append(before.units, a.unit),
		compiled: append(before.compiled, compiled),
		sites:    append(before.sites, a.unit.Sites...),
		funcs:    make([]*entry, a.unit.Slots),
		loops:    map[*interp.Loop]*entry{},
		hasLoop:  before.hasLoop,
		redZone:  a.unit.RedZone,
		isSpread: before.isSpread || slices.ContainsFunc(a.entries, func(e *entry) bool { return e != nil && e.heat != nil }),
	}
	if t.recorder != nil {
		next.additions = append(before.additions, a)
	} else {
		a.unit.Wasm, a.unit.Sites = nil, nil
	}
	copy(next.funcs, before.funcs)
	maps.Copy(next.loops, before.loops)
	ids := a.ids
	if a.loop != nil {
		ids = ids[:len(ids)-1]
		next.loops[loop] = a.entries[len(ids)]
		next.hasLoop = map[int]bool{loop.Func.Graph.ID: true}
		maps.Copy(next.hasLoop, before.hasLoop)
	}
	for i, id := range ids {
		if a.entries[i] != nil {
			next.funcs[id] = a.entries[i]
		}
	}
	return next
}

// publish makes code visible to all instances. Compiling is held.
func (t *Tier) publish(next *code) {
	before := t.code.Swap(next)
	for id, e := range next.funcs {
		if e != before.function(id) {
			t.Program.Code.Func(id).Promote()
		}
	}
}

func (j job) String() string {
	name := j.fn.Graph.Name
	switch {
	case j.loop == nil:
		return name
	case j.loop.Pos == nil:
		return name + " from a loop"
	}
	return fmt.Sprintf("%s from the loop at line %d", name, j.loop.Pos.Line)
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
			with = append(with, f.Name+quickMark(f))
		}
	}
	what := r.job.String()
	if r.job.loop == nil {
		what += quickMark(b.Funcs[0])
	}
	if len(with) > 0 {
		what += " with " + strings.Join(with, ", ")
	}
	return fmt.Sprintf("compiled %s (%d operations, %d bytes of Wasm; optimize %s, wasmgen %s, engine %s)", what, b.size, r.bytes,
		milliseconds(r.optimized.Sub(r.start)), milliseconds(r.generated.Sub(r.optimized)), milliseconds(time.Since(r.generated)))
}

func quickMark(f *graph.Func) string {
	if f.Provisional {
		return " (quickly)"
	}
	return ""
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.2fms", d.Seconds()*1000) }
