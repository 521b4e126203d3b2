package frontend

// Early inlining replaces a call of a short library function that has no branches
// with its body. The library is written in many such functions, and the
// optimizer would inline them anyway; doing it here spares the interpreter the
// calls, and the compiler from finding each of them hot on its own.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// maxInlined is the most operations, besides variables' reads and writes, that
// replace one call.
const maxInlined = 32

type inliner struct {
	// first is the lowest ID of a function that may still be changed.
	first int
	// short has the body of a function that can be inlined. It is nil for one that
	// cannot, and until it is done, which ends recursion.
	short map[*graph.Func]*graph.Func
	// finished is nil until the module is. It then stands in for short, for all but drafts.
	finished map[*graph.Func]*graph.Func
}

// inlineShortCalls rewrites the module's functions from ID first on, and returns the short bodies that it has met.
func inlineShortCalls(module *graph.Module, first int, interrupt source.Interrupt) map[*graph.Func]*graph.Func {
	s := inliner{first: first, short: map[*graph.Func]*graph.Func{}}
	for _, f := range module.Funcs[first:] {
		interrupt.Check()
		if f.Recipe == nil {
			s.finish(f)
		}
	}
	return s.short
}

// finish inlines into f, and reports whether f can be inlined in its turn.
func (s inliner) finish(f *graph.Func) bool {
	if short, seen := s.short[f]; seen {
		return short != nil
	}
	if s.finished != nil && f.Recipe == nil {
		s.short[f] = s.finished[f]
		return s.short[f] != nil
	}
	s.short[f] = nil
	body, mayChange := f, f.ID >= s.first
	if d, isDraft := f.Recipe.(draft); isDraft {
		body, mayChange = d.lowered(f), true
	}
	if mayChange && s.rewrite(body) {
		body.Tidy()
	}
	if isShort(body) {
		s.short[f] = body
	}
	return s.short[f] != nil
}

func (s inliner) hasSeen(f *graph.Func) bool {
	_, seen := s.short[f]
	return seen
}

func isShort(f *graph.Func) bool {
	if !mayBeShort(f) {
		return false
	}
	size := 0
	for _, v := range f.Entry().Values {
		if v.Op != graph.OpGet && v.Op != graph.OpSet {
			size++
		}
	}
	return size <= maxInlined
}

func mayBeInlined(f *graph.Func) bool {
	return f.Flags&(graph.Library|graph.NoInline|graph.OutOfLine) == graph.Library
}

func mayBeShort(f *graph.Func) bool {
	if d, isDraft := f.Recipe.(draft); isDraft {
		f = d.source
	} else if f.Recipe != nil {
		return false // it was found not to be, before it was packed
	}
	return mayBeInlined(f) && len(f.Blocks) == 1 && f.Entry().Kind == graph.Return
}

func (s inliner) rewrite(f *graph.Func) (changed bool) {
	inlines := func(v *graph.Value) bool { return v.Op == graph.OpCall && mayBeShort(v.Callee) && s.finish(v.Callee) }
	for _, b := range f.Blocks {
		if !slices.ContainsFunc(b.Values, inlines) {
			continue
		}
		var call *graph.Value
		var results []*graph.Value
		values := b.Values
		b.Values, changed = make([]*graph.Value, 0, 2*len(values)), true
		for _, v := range values {
			switch {
			case inlines(v):
				call, results = v, appendBody(b, v, s.short[v.Callee])
			case v.Op == graph.OpResult && v.Args[0] == call:
				v.ReplaceWith(results[v.Imm])
			default:
				b.Append(v)
			}
		}
	}
	return changed
}

// appendBody copies what call runs to the end of b, and returns its results.
// With one block, each read of a variable is just the value last written.
func appendBody(b *graph.Block, call *graph.Value, callee *graph.Func) []*graph.Value {
	c, variables := graph.NewFuncCopier(b.Func, callee), make([]*graph.Value, len(callee.Vars))
	c.InlinedAt = call.Pos
	for i, param := range callee.Entry().Params {
		c.Bind(param, call.Args[i])
	}
	for _, v := range callee.Entry().Values {
		switch v.Op {
		case graph.OpSet:
			variables[v.Imm] = c.Value(v.Args[0])
		case graph.OpGet:
			c.Bind(v, variables[v.Imm])
		default:
			c.Append(b, v)
		}
	}
	return c.Values(callee.Entry().Controls)
}
