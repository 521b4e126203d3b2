package analysis

import (
	"cmp"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/digraph"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// Summary is what a call of one function may do, those that it calls included.
//
// Reads and Writes leave out the objects that the call allocates, and the
// paths that end in a panic: after a panic all of memory may be read anyway,
// and the caller does not go on.
type Summary struct {
	Reads, Writes Classes
	// Effects has Panics also if the call may never return, and Pinned if it counts steps.
	Effects graph.Effects
	// Escapes marks the parameters whose address may outlive the call.
	Escapes []bool
}

// Classes is a set of alias classes.
type Classes []graph.Alias

// maxClasses is the size past which a set stands for all of memory.
const maxClasses = 48

func (set Classes) overlaps(class graph.Alias) bool { return slices.ContainsFunc(set, class.Overlaps) }

func (set Classes) with(more ...graph.Alias) Classes {
	for _, class := range more {
		switch {
		case len(set) > 0 && set[0].Type == 0, slices.Contains(set, class):
		case class.Type == 0 || len(set) == maxClasses:
			return Classes{{}}
		default:
			set = append(set, class)
		}
	}
	return set
}

func (s *Summary) classes(how graph.Effects) Classes {
	if how == graph.Reads {
		return s.Reads
	}
	return s.Writes
}

// Effects refines v.Effects by the callee's summary. A call stays Guarded, and
// counts as Panics if it may never return.
func Effects(v *graph.Value) graph.Effects {
	if v.Op != graph.OpCall {
		return v.Effects()
	}
	return calleeSummary(v).Effects | graph.Guarded
}

func calleeSummary(call *graph.Value) *Summary { return SummaryOf(call.Callee, call.Block.Func) }

// SummaryOf returns the summary of f, which is kept with f's module. The work counts
// as the caller's, and leaves out the bodies that are opaque to it.
func SummaryOf(f, caller *graph.Func) *Summary {
	needsNoWork := func(g *graph.Func) bool { return storedSummary(g) != nil || caller.IsOpaque(g) }
	if s := storedSummary(f); s != nil {
		return s
	}
	if caller.IsOpaque(f) {
		return &unknownSummary
	}
	bodies := map[*graph.Func]*graph.Func{}
	groups := digraph.Components([]*graph.Func{f}, func(g *graph.Func) []*graph.Func {
		bodies[g], _ = ssa.Build(g, nil, caller.Meter)
		return slices.DeleteFunc(callees(bodies[g]), needsNoWork)
	})
	for _, group := range groups {
		summarizeGroup(group, bodies)
		for _, g := range group {
			bodies[g].Release()
		}
	}
	return storedOrUnknown(f) // another program of the module may have dropped it already
}

// unknownSummary holds for any function.
var unknownSummary = Summary{
	Reads: Classes{{}}, Writes: Classes{{}},
	Effects: graph.Reads | graph.Writes | graph.Panics | graph.Allocates | graph.Pinned,
}

// mayEscape reports whether the address in a parameter may outlive the call.
func (s *Summary) mayEscape(param int) bool { return s == &unknownSummary || s.Escapes[param] }

func storedSummary(f *graph.Func) *Summary {
	s, _ := f.Module.Summaries.Load(f)
	summary, _ := s.(*Summary)
	return summary
}

func storedOrUnknown(f *graph.Func) *Summary { return cmp.Or(storedSummary(f), &unknownSummary) }

// callees lists the functions that f calls on paths that may return.
func callees(f *graph.Func) (list []*graph.Func) {
	doomed := graph.Doomed(f.Blocks)
	for _, b := range f.Blocks {
		for _, v := range b.Values {
			if !doomed[b.ID] && (v.Op == graph.OpCall || v.Op == graph.OpTry) {
				list = append(list, v.Callee)
			}
		}
	}
	return list
}

// summarizeGroup grows the summaries of functions that call each other, from
// nothing to a fixed point.
func summarizeGroup(group []*graph.Func, bodies map[*graph.Func]*graph.Func) {
	recursive := len(group) > 1 || slices.Contains(callees(bodies[group[0]]), group[0])
	open := make(map[*graph.Func]*Summary, len(group))
	for _, f := range group {
		open[f] = &Summary{Escapes: make([]bool, len(f.Sig.Params))}
		if recursive {
			open[f].Effects = graph.Panics
		}
	}
	lookup := func(f *graph.Func) *Summary {
		if s := open[f]; s != nil {
			return s
		}
		return storedOrUnknown(f)
	}
	for again := true; again; {
		again = false
		for _, f := range slices.Backward(group) {
			s := open[f]
			before := *s
			s.absorb(bodies[f], lookup)
			again = again || recursive && !s.equal(&before)
		}
	}
	for f, s := range open {
		f.Module.Summaries.LoadOrStore(f, s)
	}
}

func (s *Summary) equal(t *Summary) bool {
	return s.Effects == t.Effects &&
		slices.Equal(s.Reads, t.Reads) && slices.Equal(s.Writes, t.Writes) && slices.Equal(s.Escapes, t.Escapes)
}

func (s *Summary) absorb(f *graph.Func, lookup func(*graph.Func) *Summary) {
	f.Meter.Charge(f.NumValues)
	doomed, seen := graph.Doomed(f.Blocks), make([]bool, f.NumBlocks)
	for _, b := range f.Blocks {
		seen[b.ID] = true
		if doomed[b.ID] || slices.ContainsFunc(b.Succs, func(e *graph.Edge) bool { return seen[e.To.ID] }) {
			s.Effects |= graph.Panics
		}
		if !doomed[b.ID] {
			for _, v := range b.Values {
				s.absorbValue(v, lookup)
			}
		}
	}
	escaping := escapingValues(f, doomed, lookup)
	s.Escapes = make([]bool, len(s.Escapes))
	for i, p := range f.Entry().Params {
		s.Escapes[i] = escaping[p.ID]
	}
}

func (s *Summary) absorbValue(v *graph.Value, lookup func(*graph.Func) *Summary) {
	if v.Op == graph.OpCall {
		callee := lookup(v.Callee)
		s.Reads, s.Writes = s.Reads.with(callee.Reads...), s.Writes.with(callee.Writes...)
		s.Effects |= callee.Effects
		return
	}
	effects := v.Effects()
	s.Effects |= effects & (graph.Panics | graph.Allocates)
	if v.Op.Counts() {
		s.Effects |= graph.Pinned
	}
	visible := func(how graph.Effects) bool {
		if effects&how == 0 {
			return false
		}
		root := regionOf(v, how).Root
		return root == nil || !IsAllocation(root)
	}
	if visible(graph.Reads) {
		s.Reads, s.Effects = s.Reads.with(v.Alias), s.Effects|graph.Reads
	}
	if visible(graph.Writes) {
		s.Writes, s.Effects = s.Writes.with(v.Alias), s.Effects|graph.Writes
	}
}

// Escaping marks, by ID, the addresses in f that may outlive its call, because
// they or addresses made from them are stored, returned or handed on.
func Escaping(f *graph.Func) []bool {
	return escapingValues(f, graph.Doomed(f.Blocks), func(callee *graph.Func) *Summary { return SummaryOf(callee, f) })
}

func escapingValues(f *graph.Func, doomed []bool, lookup func(*graph.Func) *Summary) []bool {
	escaping := make([]bool, f.NumValues)
	var work []*graph.Value
	mark := func(values ...*graph.Value) {
		for _, v := range values {
			if v.Type == graph.Ref && !escaping[v.ID] {
				escaping[v.ID], work = true, append(work, v)
			}
		}
	}
	for _, b := range f.Blocks {
		mark(b.Controls...)
		for _, v := range b.Values {
			switch {
			case (v.Op == graph.OpCall || v.Op == graph.OpTry) && !doomed[b.ID]:
				for i, arg := range v.Args {
					if arg.Type == graph.Ref && !escaping[arg.ID] && lookup(v.Callee).mayEscape(i) {
						mark(arg)
					}
				}
			case v.Op != graph.OpSelect:
				mark(v.Args[addressOperands(v):]...)
			}
		}
	}
	for len(work) > 0 {
		v := work[len(work)-1]
		work = work[:len(work)-1]
		switch v.Op {
		case graph.OpOffset, graph.OpIndex, graph.OpSelect:
			mark(v.Args...)
		case graph.OpParam:
			index := slices.Index(v.Block.Params, v)
			for _, e := range v.Block.Preds {
				mark(e.Args[index])
			}
		}
	}
	return escaping
}
