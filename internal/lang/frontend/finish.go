// A function is finished by tidying it, inlining its short calls, and packing it. That should not wait
// for the whole program, whose graphs would be most of the memory that compiling takes. So
// each is finished as soon as the callees that it might inline have been lowered, and the
// next is built in the same memory. What is settled only for the whole program reads a
// note on each function, and unpacks the few that it changes.
//
// Barriers and the counting of steps may change any function, and templates leave few to
// pack. A program with one of those is finished all at once.

package frontend

import "github.com/runjit/runjit/internal/graph"

// finisher is the state of a program that finishes functions early.
type finisher struct {
	packer
	inliner inliner
	// progress is indexed by a function's ID.
	progress []progress
}

type progress struct {
	// arrival is zero until the function is lowered.
	arrival
	// callers wait for that.
	callers []*graph.Func
}

func newFinisher() *finisher {
	return &finisher{inliner: inliner{short: map[*graph.Func]*graph.Func{}}, packer: packer{notes: map[*graph.Func]packedNote{}}}
}

// progressOf is good until the next call.
func (e *finisher) progressOf(f *graph.Func) *progress {
	if missing := f.ID + 1 - len(e.progress); missing > 0 {
		e.progress = append(e.progress, make([]progress, missing)...)
	}
	return &e.progress[f.ID]
}

func (e *finisher) finishAll(batch []arrival) {
	for _, a := range batch {
		tidy(a.Func)
		e.progressOf(a.Func).arrival = a
		e.finishEarly(a.Func)
		callers := e.progressOf(a.Func).callers
		e.progressOf(a.Func).callers = nil
		for _, caller := range callers {
			e.finishEarly(caller)
		}
	}
}

// finishEarly leaves to the end of lowering a function that cannot be finished before.
func (e *finisher) finishEarly(f *graph.Func) {
	own := e.progressOf(f).arrival
	if own.isHeld {
		return
	}
	if callee := e.awaited(f, 0); callee != nil {
		waited := e.progressOf(callee)
		waited.callers = append(waited.callers, f)
		return
	}
	if isShort := e.inliner.finish(f); isShort && !own.isIndirect {
		return
	}
	delete(e.inliner.short, f)
	e.packEarly(f)
}

// awaited returns a function that must be lowered, or even finished with the whole
// program, before it is known what f inlines. It returns nil if there is none.
func (e *finisher) awaited(f *graph.Func, depth int) (latest *graph.Func) {
	const maxDepth = 8 // which also ends recursion
	if depth == maxDepth {
		return f
	}
	for v := range graph.ValuesIn(f.Blocks) {
		if v.Op != graph.OpCall || !mayBeInlined(v.Callee) || v.Callee.Recipe != nil {
			continue
		}
		callee := v.Callee
		switch state := e.progressOf(callee); {
		case state.Func == nil:
		case !mayBeShort(callee) || e.inliner.hasSeen(callee):
			callee = nil
		case !state.isHeld:
			callee = e.awaited(callee, depth+1)
		}
		if callee != nil && (latest == nil || callee.ID > latest.ID) {
			latest = callee
		}
	}
	return latest
}

// shrinkRest packs the bodies that are the finished program's own, but for those that a draft may inline.
func (p *program) shrinkRest() {
	e := p.finisher
	if e == nil {
		e = new(finisher)
	}
	p.keepInlinableForDrafts()
	for _, f := range p.module.Funcs[1:] {
		p.interrupt.Check()
		if f.Recipe == nil && p.inlinable[f] == nil {
			e.shrink(f)
		}
	}
}
