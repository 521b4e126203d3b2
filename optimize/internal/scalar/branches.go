package scalar

// A walk of the dominator tree gathers what the tests on the way have shown.
// A later test that this settles goes, and after x == c, x is c. Where only
// some edges into a block settle its test, they get a copy of the block that
// jumps straight on:
//
//	if a > 0 { A }; if a > 0 { B }     =>     if a > 0 { A; B }
//
// A loop's header is never copied, so no loop gains a second entry.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ranges"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// maxThreadedWeight is that of the largest block to be copied.
const maxThreadedWeight = 14

// shortcut says that control which comes along in goes on along out.
type shortcut struct{ in, out *graph.Edge }

type brancher struct {
	*pass.Context
	known     *ranges.Ranges
	here      ranges.Point
	dom       *graph.Dominators
	headers   []bool
	shortcuts []shortcut
	constants []*graph.Value
	changed   bool
}

// Branches removes the tests that earlier ones settle, and threads jumps.
func Branches(c *pass.Context) (changed bool) {
	const rounds = 5
	for range rounds {
		f := c.Func
		w := &brancher{Context: c, dom: c.Dominators(), headers: loopHeaders(f)}
		w.known = ranges.NewWalk(w.dom)
		w.visit(f.Entry())
		w.known.Release()
		if !w.changed && len(w.shortcuts) == 0 {
			break
		}
		changed = true
		f.Entry().Values = append(w.constants, f.Entry().Values...)
		c.Changed(pass.Nothing)
		if !w.thread() {
			break
		}
		cleanFlow(f)
		c.Changed(pass.Nothing)
	}
	return changed
}

func (w *brancher) visit(b *graph.Block) {
	defer w.known.Leave(b)
	w.here = ranges.End(b)
	// If this walk removed b's other edges, the last may close a cycle that it does not know of.
	if len(b.Preds) == 1 && b.Preds[0].From == w.dom.Parent(b) {
		if relation, ok := graph.Along(b.Preds[0]); ok {
			w.known.Assume(relation, b)
		}
	}
	fold.Rebuild(b, func(build *fold.Builder, v *graph.Value) *graph.Value {
		w.visitValue(b, v)
		if v.Op == graph.OpIndex {
			w.pullOutOffset(build, v)
		}
		return v
	})
	if b.Kind == graph.If {
		if e := w.settle(b, w.here, (*graph.Value).Resolve); e != nil {
			w.Done(b.Pos, "removed a test that earlier ones settle")
			b.KeepOnly(e)
			w.changed = true
		}
	}
	for _, e := range b.Succs {
		w.lookAhead(e)
	}
	for _, child := range w.dom.Children(b) {
		w.visit(child)
	}
}

func (w *brancher) visitValue(b *graph.Block, v *graph.Value) {
	for i, arg := range v.Args {
		if c, ok := w.known.Constant(arg, w.here); ok && arg.Type.IsInt() {
			w.Done(v.Pos, "used the constant that a test found")
			v.Args[i] = w.newConstant(arg.Type, c)
		}
	}
	switch {
	case v.Op.IsCheck():
		w.visitCheck(b, v)
	case v.Op == graph.OpZext && v.Args[0].Op == graph.OpWrap && w.known.At(v.Args[0].Args[0], w.here).Within(ranges.Uint32):
		w.Done(v.Pos, "removed a conversion of a length that a test has bounded")
		v.ReplaceWith(v.Args[0].Args[0])
		w.changed = true
	case v.Op == graph.OpSelect:
		if truth, known := w.known.Decide(graph.Tested(v.Args[0]), w.here); known {
			w.Done(v.Pos, "removed a test that earlier ones settle")
			v.ReplaceWith(v.Args[2-number(truth)])
			w.changed = true
		}
	case v.Op.Info().Shape == graph.IntCompare:
		if truth, known := w.known.Decide(graph.Tested(v), w.here); known {
			w.Done(v.Pos, "removed a test that earlier ones settle")
			v.ReplaceWith(w.newConstant(graph.I32, number(truth)))
		}
	}
}

// pullOutOffset turns (p+c)[i] into p[i]+c, where c costs nothing. An i that
// has passed its check keeps p[i] inside the object.
func (w *brancher) pullOutOffset(build *fold.Builder, v *graph.Value) {
	base, index := v.Args[0].Resolve(), v.Args[1].Resolve()
	if base.Op != graph.OpOffset || v.Type != graph.Ref || v.Imm < 0 {
		return
	}
	if w.known.At(index, w.here).Lo >= 0 {
		w.Done(v.Pos, "moved a constant offset past an index that is not negative")
		v.Reset(graph.OpOffset, build.Index(base.Args[0], index, uint32(v.Imm)))
		v.Imm, w.changed = base.Imm, true
	}
}

func (w *brancher) visitCheck(b *graph.Block, v *graph.Value) {
	passes := graph.Checked(v)
	if truth, known := w.known.Decide(passes, w.here); !truth || !known {
		w.known.Assume(passes, b)
		return
	}
	w.Done(v.Pos, "removed a check that a test settles")
	v.Delete()
	w.changed = true
}

func number(truth bool) int64 {
	if truth {
		return 1
	}
	return 0
}

func (w *brancher) newConstant(t graph.Type, c int64) *graph.Value {
	v := w.Func.NewValue(graph.OpConst, t)
	v.Imm, v.Block = c, w.Func.Entry()
	w.constants, w.changed = append(w.constants, v), true
	return v
}

// settle returns the edge that b's branch must take, or nil. It reads values through view.
func (w *brancher) settle(b *graph.Block, at ranges.Point, view func(*graph.Value) *graph.Value) *graph.Edge {
	if control := view(b.Controls[0]); control.Op == graph.OpConst {
		return takenEdge(b, control.Imm)
	}
	if b.Kind == graph.If {
		tested := graph.Restate(graph.Tested(b.Controls[0]), view)
		if truth, known := w.known.Decide(graph.Compared(tested.Op, tested.X, tested.Y), at); known {
			return takenEdge(b, number(truth))
		}
	}
	return nil
}

// lookAhead notes a shortcut if the branch that e leads to is settled along e.
func (w *brancher) lookAhead(e *graph.Edge) {
	next := e.To
	if len(next.Preds) < 2 || len(next.Succs) < 2 || w.headers[next.ID] || len(next.Values) > 8*maxThreadedWeight {
		return
	}
	out := w.settle(next, w.here.On(e), func(v *graph.Value) *graph.Value {
		v = v.Resolve()
		if v.Op == graph.OpParam && v.Block == next {
			return e.Args[slices.Index(next.Params, v)].Resolve()
		}
		return v
	})
	switch {
	case out == nil:
	case analysis.Weight(next) > maxThreadedWeight:
		w.Declined(next.Pos, "kept a test that some paths settle: too much code would be copied")
	default:
		w.shortcuts = append(w.shortcuts, shortcut{e, out})
	}
}

// thread takes the shortcuts that still exist.
func (w *brancher) thread() bool {
	w.shortcuts = slices.DeleteFunc(w.shortcuts, func(s shortcut) bool {
		return s.out.From.Kind == graph.Jump || w.Dominators().Rank(s.in.From) < 0
	})
	if len(w.shortcuts) == 0 {
		return false
	}
	var copied []*graph.Value
	seen := make([]bool, w.Func.NumBlocks)
	for _, s := range w.shortcuts {
		if b := s.in.To; !seen[b.ID] {
			seen[b.ID], copied = true, append(append(copied, b.Params...), b.Values...)
		}
	}
	ssa.Demote(w.Func, copied)
	copies := map[*graph.Edge]*graph.Block{}
	for _, s := range w.shortcuts {
		if copies[s.out] == nil {
			w.Done(s.out.From.Pos, "sent the paths that settle a test past it")
			copies[s.out] = copyAlong(s.out)
		}
		s.in.Redirect(copies[s.out], s.in.Args...)
	}
	w.Func.Tidy()
	ssa.Promote(w.Func)
	return true
}

// copyAlong makes a copy of out.From that always leaves along out.
func copyAlong(out *graph.Edge) *graph.Block {
	c := graph.NewCopier(out.From.Func)
	twin := c.Blocks([]*graph.Block{out.From})[0]
	kept := c.Edge(out)
	kept.Weight, kept.Untaken = 0, false
	twin.KeepOnly(kept)
	return twin
}
