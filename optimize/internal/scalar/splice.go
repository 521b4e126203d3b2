package scalar

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// body is a callee in SSA form, ready to be copied.
type body struct {
	f           *graph.Func
	frequencies *graph.Frequencies
	loops       *graph.Loops
	size        int
}

func (b *body) callsItself() bool {
	return graph.AnyValue(b.f.Blocks, func(v *graph.Value) bool { return v.Op == graph.OpCall && v.Callee.ID == b.f.ID })
}

var bodyPasses = []*pass.Pass{
	{Name: "simplify", Run: Simplify},
	{Name: "inline", Run: guardIndirectCalls},
	{Name: "dce", Run: sweep},
}

func (in *inliner) bodyOf(callee *graph.Func) *body {
	if in.bodies[callee] == nil {
		f, targets := ssa.Build(callee, in.ProfileOf(callee), in.Func.Meter)
		f.Opaque = in.Func.Opaque
		c := in.Quiet(f)
		c.Targets = targets
		c.Compact()
		for _, p := range bodyPasses {
			c.Run(p)
		}
		in.bodies[callee] = newBody(c)
	}
	return in.bodies[callee]
}

func newBody(c *pass.Context) *body {
	return &body{c.Func, c.Frequencies(), c.Loops(), sizeOf(c.Func)}
}

// earlyReturn makes a body of the first few blocks of callee, which calls
// callee afresh where they do not return. It gives nil if they seldom do.
func earlyReturn(c *pass.Context, callee *graph.Func, whole *body) *body {
	const maxSize, minChance = 20, 0.2
	kept, size, chance := make([]bool, whole.f.NumBlocks), 0, 0.0
	repeatable := func(v *graph.Value) bool {
		return v.Op == graph.OpSteps || v.Effects()&(graph.Writes|graph.Allocates|graph.Pinned) == 0
	}
	// counted has the steps up to the end of each kept block, which the call will count again.
	counted := make([]int64, whole.f.NumBlocks)
	for _, b := range whole.f.Blocks {
		weight := analysis.Weight(b)
		followsKept := func(e *graph.Edge) bool { return kept[e.From.ID] && counted[e.From.ID] == counted[b.Preds[0].From.ID] }
		if size+weight > maxSize || !all(b.Values, repeatable) || !all(b.Preds, followsKept) {
			continue
		}
		if len(b.Preds) > 0 {
			counted[b.ID] = counted[b.Preds[0].From.ID]
		}
		for _, v := range b.Values {
			if v.Op == graph.OpSteps {
				counted[b.ID] += v.Imm
			}
		}
		kept[b.ID], size = true, size+weight
		if b.Kind == graph.Return {
			chance += whole.frequencies.Of(b)
		}
	}
	if chance < minChance {
		return nil
	}
	f := whole.f.Clone(c.Func.Meter)
	slow := graph.Builder{Block: f.NewBlock()}
	for _, b := range f.Blocks {
		for _, e := range b.Succs {
			if !kept[b.ID] || kept[e.To.ID] {
				continue
			}
			e.Redirect(slow.Block)
			if counted[b.ID] != 0 {
				refund := graph.Builder{Block: e.Split()}
				refund.Steps(-counted[b.ID])
			}
		}
	}
	// This is the inlined call itself, and not another within it.
	again := slow.Emit(graph.OpCall, graph.Void, graph.Attrs{Callee: callee, Inlined: -1}, f.Entry().Params...)
	slow.End(graph.Return, slow.Results(again)...)
	f.Tidy()
	head := c.Quiet(f)
	for _, p := range bodyPasses {
		head.Run(p)
	}
	return newBody(head)
}

func all[T any](list []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(list, func(x T) bool { return !holds(x) })
}

// splice carries out the plan in the function itself.
func (in *inliner) splice(root *site) {
	for _, b := range in.Func.Blocks {
		if !slices.ContainsFunc(b.Values, func(v *graph.Value) bool { return v.Op == graph.OpCall && root.children[v] != nil }) {
			continue
		}
		ending, values := &graph.Block{}, b.Values
		ending.TakeEnding(b)
		b.Values = nil
		for _, v := range values {
			switch {
			case v.Op == graph.OpCall && root.children[v] != nil:
				b = in.expand(root.children[v], b, v.Args)
			case v.Op == graph.OpResult && root.children[v.Args[0]] != nil:
				v.ReplaceWith(b.Params[v.Imm])
			default:
				b.Append(v)
			}
		}
		b.TakeEnding(ending)
	}
}

// expand ends the open block at with the body of s. It returns the open block
// that follows, whose parameters are the results.
func (in *inliner) expand(s *site, at *graph.Block, args []*graph.Value) *graph.Block {
	from, after := s.body.f, in.Func.NewBlock()
	for _, t := range from.Sig.Results {
		after.AddParam(t)
	}
	c := graph.NewFuncCopier(in.Func, from)
	c.InlinedAt = s.pos
	for i, p := range from.Entry().Params {
		c.Bind(p, args[i])
	}
	for _, b := range from.Blocks[1:] {
		c.Open(b)
	}
	for _, b := range from.Blocks {
		if b != from.Entry() {
			at = c.Block(b)
		}
		at = in.copyValues(c, s, b, at)
		if b.Kind == graph.Return {
			build := graph.Builder{Block: at, Pos: c.Pos(b.Pos)}
			build.Jump(after, c.Values(b.Controls)...)
		} else {
			c.End(at, b, c.Block)
		}
	}
	return after
}

// copyValues appends those of b, a block of s's body, to at. It returns the block in which they end.
func (in *inliner) copyValues(c *graph.Copier, s *site, b, at *graph.Block) *graph.Block {
	for _, v := range b.Values {
		switch {
		case v.Op == graph.OpCall && s.children[v] != nil:
			at = in.expand(s.children[v], at, c.Values(v.Args))
		case v.Op == graph.OpResult && s.children[v.Args[0]] != nil:
			c.Bind(v, at.Params[v.Imm])
		case v.Op.IsCall():
			twin := c.Append(at, v)
			twin.Inlined += s.depth()
			if v.Op == graph.OpCall && (&site{call: v, parent: s}).recursion() > 0 {
				in.final[twin] = true
			}
		default:
			c.Append(at, v)
		}
	}
	return at
}
