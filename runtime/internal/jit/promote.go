package jit

// The whole pipeline repays only what stays hot. A program whose time is spread over
// much code first gets provisional code, made quickly. Fuel runs out in a function
// about as often as it does work, so the polls are samples: a provisional function
// that draws enough of them is promoted, and its new code takes its place in the table.

import (
	"cmp"
	"strings"
	"sync/atomic"

	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
)

const (
	// spreadSize is the size of warm code from which a program's time counts as spread.
	spreadSize = 2500
	// spreadWarmCalls is warmCalls for such a program.
	spreadWarmCalls = 64
	// A function is a candidate after baseSamples, and samplesPerOp more for each operation.
	// By then it has run for about a fifth of the time that compiling takes. That is
	// enough if it draws one in notableShare of all samples; others need severalfold as many.
	baseSamples               = 160
	samplesPerOp              = 1.25
	notableShare, severalfold = 25, 5
	// finalSize is the most operations of straight code that the other passes would hardly improve.
	finalSize = 48
	// A loop that makes at most briefTrips in a call, of a function that has had severalCalls,
	// gets no entry of its own: the next call will do.
	briefTrips, severalCalls = 1000, 4
	// lingeringOffers is how often such a loop is offered, once its function has
	// code, before it is plain that this call goes on.
	lingeringOffers = 16
	// callsPerValue is how many calls, for each of its values, may enter a function through
	// the interpreter and a loop before that has taken as long as compiling it again.
	callsPerValue = 32
)

// isSpread reports whether so much code is warm that it should be compiled quickly at first.
func (t *Tier) isSpread() bool {
	if t.Wait {
		return t.Program.Debug.PromoteAt > 0
	}
	size := 0
	for _, f := range t.Program.Module.Funcs[1:] {
		if t.calls(f) >= warmCalls {
			size += f.CountValues()
		}
	}
	return size >= spreadSize
}

// isCold reports whether a function has never run. The runtime's own do not count: they
// are small, and a loop gains from knowing what their slow paths leave alone.
func (t *Tier) isCold(f *graph.Func) bool {
	isRuntime := f.Flags&graph.Library != 0 && strings.HasPrefix(f.Name, "runtime.")
	return !isRuntime && t.calls(f) == 0 && t.code.Load().function(f.ID) == nil
}

// canImprove reports whether the whole pipeline would do much for a function that was optimized quickly.
func canImprove(f *graph.Func) bool {
	calls := graph.AnyValue(f.Blocks, func(v *graph.Value) bool { return v.Op.IsCall() || v.Effects()&graph.Allocates != 0 })
	return calls || f.Size() > finalSize || len(graph.NewNesting(graph.NewDominators(f)).All) > 0
}

// heat counts the samples of a provisional function, in all instances.
type heat struct {
	samples atomic.Int32
	enough  int32
	// roundBegan is Tier.samples at the start of the round. Each round is enough samples long.
	roundBegan atomic.Int32
}

func (t *Tier) newHeat(size int) *heat {
	enough := baseSamples + int(samplesPerOp*float64(size))
	return &heat{enough: int32(cmp.Or(t.Program.Debug.PromoteAt, enough))}
}

func (h *heat) isRising() bool { return h.samples.Load() >= h.enough/2 }

// count takes a sample, which is one of so many in all, and reports whether the function is hot.
func (h *heat) count(all int32) bool {
	samples := h.samples.Add(1)
	switch {
	case samples >= severalfold*h.enough:
		return true
	case samples%h.enough == 1:
		h.roundBegan.Store(all)
	case samples%h.enough == 0 && all-h.roundBegan.Load() <= notableShare*h.enough:
		h.samples.Store(severalfold * h.enough)
		return true
	}
	return false
}

// sample counts a poll in the function with an ID, which may be zero. It also links
// new units, since compiled code may never otherwise leave for the runtime.
func (a *activation) sample(id int) error {
	latest := a.tier.code.Load()
	var all int32
	if latest.isSpread {
		all = a.tier.samples.Add(1)
	}
	if e := latest.function(id); e != nil && e.heat != nil && e.heat.count(all) {
		if err := a.tier.offer(a.machine, job{fn: a.tier.Program.Code.Func(id), promote: true}); err != nil {
			return err
		}
	}
	if a.code == latest {
		return nil
	}
	return a.link(latest, func() engine.Caller { return a.engine.NewCaller(a) })
}

// loopWillDo reports whether a function has code for a loop, and is called too seldom to
// need more. In a small program the second compilation costs little, and may make better code.
func (t *Tier) loopWillDo(fn *interp.Func) bool {
	latest := t.code.Load()
	return latest.isSpread && latest.hasLoop[fn.Graph.ID] && fn.Calls() < callsPerValue*uint64(fn.Graph.CountValues())
}

// jobFor asks for a hot loop's function in its place, if that will soon be called again.
func (t *Tier) jobFor(loop *interp.Loop) job {
	calls := loop.Func.Calls()
	isBrief := !t.Wait && calls >= severalCalls && loop.Trips() <= calls*briefTrips
	if isBrief && (t.code.Load().function(loop.Func.Graph.ID) == nil || loop.Linger() < lingeringOffers) {
		return job{fn: loop.Func}
	}
	return job{fn: loop.Func, loop: loop}
}
