// A function is finished by inlining its short calls, and packing it. That should not wait
// for the whole program, whose graphs would be most of the memory that compiling takes. So
// each is finished as soon as the callees that it might inline have been lowered, and the
// next is built in the same memory. What is settled only for the whole program reads a
// note on each function, and unpacks the few that it changes.
//
// Barriers and the counting of steps may change any function, and templates leave few to
// pack. A program with one of those is finished all at once.

package frontend

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// finisher is the state of a program that finishes functions early.
type finisher struct {
	packer
	inliner inliner
	// fresh lists the functions that the task in progress has lowered.
	fresh []*graph.Func
	// waiting lists functions by a callee that is not lowered yet.
	waiting map[*graph.Func][]*graph.Func
	// held has those that a pass over the whole program may change, and indirect those that no call names.
	held, indirect map[*graph.Func]bool
}

func classesIn(f *graph.Func) []graph.Alias {
	classes := make([]graph.Alias, 0, 64)
	for v := range graph.ValuesIn(f.Blocks) {
		if v.Alias.Type != 0 && !slices.Contains(classes, v.Alias) {
			classes = append(classes, v.Alias)
		}
	}
	return append([]graph.Alias(nil), classes...)
}

func newFinisher() *finisher {
	return &finisher{
		inliner: inliner{short: map[*graph.Func]*graph.Func{}},
		waiting: map[*graph.Func][]*graph.Func{},
		packer:  packer{notes: map[*graph.Func]packedNote{}},
		held:    map[*graph.Func]bool{}, indirect: map[*graph.Func]bool{},
	}
}

// fewStatements is the most that a short function usually has.
const fewStatements = 2

// The next three methods do nothing in a program that has no finisher.

// lend is not for a function that is likely to be short, which would keep the memory to the end.
func (e *finisher) lend(f *graph.Func) {
	if e != nil {
		e.workspace.Lend(f)
	}
}

func (e *finisher) noteLowered(f *function) {
	if e == nil {
		return
	}
	e.fresh = append(e.fresh, f.ir)
	if f.forwardsRecover {
		e.indirect[f.ir] = true
	}
}

// hold keeps f from being finished, or inlined, before the whole program is lowered.
func (e *finisher) hold(f *graph.Func) {
	if e != nil {
		e.held[f] = true
	}
}

// finishFresh follows a task, which leaves no function half lowered.
func (p *program) finishFresh() {
	e := p.finisher
	if e == nil {
		return
	}
	for _, f := range e.fresh {
		p.finishEarly(f)
		for _, caller := range e.waiting[f] {
			p.finishEarly(caller)
		}
		delete(e.waiting, f)
	}
	e.fresh = e.fresh[:0]
}

// finishEarly leaves to the end of lowering a function that cannot be finished before.
func (p *program) finishEarly(f *graph.Func) {
	e := p.finisher
	if e.held[f] {
		return
	}
	if callee := e.awaited(f, 0); callee != nil {
		e.waiting[callee] = append(e.waiting[callee], f)
		return
	}
	if isShort := e.inliner.finish(f); isShort && !e.indirect[f] {
		return
	}
	delete(e.inliner.short, f)
	e.add(f)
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
		_, isKnown := e.inliner.short[callee]
		switch {
		case callee.Entry().Kind == graph.Open:
		case isKnown || !mayBeShort(callee):
			callee = nil
		case !e.held[callee]:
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
