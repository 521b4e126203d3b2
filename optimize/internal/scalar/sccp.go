package scalar

// Sparse conditional constant propagation assumes that no block runs and that
// every value is constant, until it sees otherwise. So a constant flows
// through the very branch that it decides:
//
//	x = 1; for ... { if x != 1 { x = 2 } }; return x     =>     return 1
//
// After Wegman and Zadeck (1991).

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// guess is what is known of a value. It only ever moves down the levels.
type guess struct {
	level guessLevel
	bits  int64
}

type guessLevel uint8

const (
	unseen guessLevel = iota
	constant
	varying
)

func (g guess) meet(other guess) guess {
	switch {
	case g.level == unseen:
		return other
	case other.level == unseen || other == g:
		return g
	}
	return guess{level: varying}
}

type propagator struct {
	uses    *ssa.Uses
	guesses []guess // by value
	reached []bool  // by block
	blocks  []*graph.Block
	values  []*graph.Value
}

// SCCP propagates constants and copies, and drops the code that they rule out.
func SCCP(c *pass.Context) (changed bool) {
	f := c.Func
	p := &propagator{uses: ssa.NewUses(f), guesses: make([]guess, f.NumValues), reached: make([]bool, f.NumBlocks)}
	defer p.uses.Release()
	p.solve(f)
	for _, b := range f.Blocks {
		if p.reached[b.ID] {
			changed = p.rewrite(c, b) || changed
		}
	}
	if changed {
		f.Tidy()
	}
	return ssa.RemoveRedundantParams(f) || changed
}

func (p *propagator) solve(f *graph.Func) {
	for _, param := range f.Entry().Params {
		p.guesses[param.ID].level = varying
	}
	p.blocks = append(p.blocks, f.Entry())
	for len(p.blocks)+len(p.values) > 0 {
		if len(p.values) > 0 {
			p.revisitUses(pop(&p.values))
		} else if b := pop(&p.blocks); !p.reached[b.ID] {
			p.reached[b.ID] = true
			for _, v := range b.Values {
				p.lower(v, p.evaluate(v))
			}
			p.followBranch(b)
		}
	}
}

func pop[T any](stack *[]T) T {
	last := (*stack)[len(*stack)-1]
	*stack = (*stack)[:len(*stack)-1]
	return last
}

func (p *propagator) revisitUses(v *graph.Value) {
	for _, use := range p.uses.Of(v) {
		switch {
		case !p.reached[use.Block.ID]:
		case use.Value != nil:
			p.lower(use.Value, p.evaluate(use.Value))
		case use.Edge == nil:
			p.followBranch(use.Block)
		case p.mayTake(use.Edge):
			p.lower(use.Edge.To.Params[use.Index], p.guesses[v.ID])
		}
	}
}

func (p *propagator) lower(v *graph.Value, g guess) {
	g = g.meet(p.guesses[v.ID])
	if g != p.guesses[v.ID] {
		p.guesses[v.ID], p.values = g, append(p.values, v)
	}
}

func (p *propagator) mayTake(e *graph.Edge) bool {
	if e.From.Kind == graph.Jump {
		return true
	}
	control := p.guesses[e.From.Controls[0].ID]
	return control.level == varying || control.level == constant && takenEdge(e.From, control.bits) == e
}

func (p *propagator) followBranch(b *graph.Block) {
	for _, e := range b.Succs {
		if p.mayTake(e) {
			p.blocks = append(p.blocks, e.To)
			for i, arg := range e.Args {
				p.lower(e.To.Params[i], p.guesses[arg.ID])
			}
		}
	}
}

func (p *propagator) evaluate(v *graph.Value) guess {
	switch {
	case v.Op == graph.OpConst:
		return guess{constant, v.Imm}
	case v.Op == graph.OpSelect:
		return p.choose(p.guesses[v.Args[0].ID], p.guesses[v.Args[1].ID], p.guesses[v.Args[2].ID])
	case v.Op.Info().Shape == graph.Special:
		return guess{level: varying}
	}
	x, y := p.guesses[v.Args[0].ID], p.guesses[v.Args[len(v.Args)-1].ID]
	if x.level == unseen || y.level == unseen {
		return guess{}
	}
	if x.level == constant && y.level == constant {
		if bits, ok := graph.Eval(v.Op, v.Args[0].Type, v.Type, x.bits, y.bits); ok {
			return guess{constant, bits}
		}
	}
	return guess{level: varying}
}

func (p *propagator) choose(condition, x, y guess) guess {
	switch {
	case condition.level == unseen:
		return guess{}
	case condition.level == varying:
		return x.meet(y)
	case condition.bits != 0:
		return x
	}
	return y
}

func (p *propagator) rewrite(c *pass.Context, b *graph.Block) (changed bool) {
	if len(b.Succs) > 1 {
		if control := p.guesses[b.Controls[0].ID]; control.level == constant {
			c.Done(b.Pos, "removed a branch that always goes one way")
			b.KeepOnly(takenEdge(b, control.bits))
			changed = true
		}
	}
	for _, v := range b.Values {
		if g := p.guesses[v.ID]; g.level == constant && v.Op != graph.OpConst {
			c.Done(v.Pos, "found a constant value")
			v.Reset(graph.OpConst)
			v.Imm, changed = g.bits, true
		}
	}
	var made []*graph.Value
	b.RemoveParams(func(param *graph.Value) bool {
		g := p.guesses[param.ID]
		if g.level == constant {
			param.Op, param.Imm, made = graph.OpConst, g.bits, append(made, param)
		}
		return g.level == constant
	})
	if len(made) > 0 {
		c.Done(b.Pos, "found a variable with one constant value")
		b.Values, changed = append(made, b.Values...), true
	}
	return changed
}
