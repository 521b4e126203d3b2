package scalar

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// diamond is a branch whose two ways meet again after at most one block each.
type diamond struct {
	head *graph.Block
	// arms are the edges into the meeting point, from head or from a block of their own.
	arms [2]*graph.Edge
}

func diamondAt(head *graph.Block) (d diamond, ok bool) {
	if head.Kind != graph.If {
		return d, false
	}
	d.head = head
	for i, e := range head.Succs {
		d.arms[i] = e
		if b := e.To; len(b.Preds) == 1 && len(b.Params) == 0 && b.Kind == graph.Jump {
			d.arms[i] = b.Succs[0]
		}
	}
	return d, d.arms[0].To == d.arms[1].To
}

// work lists the operations that run on only one of the ways.
func (d diamond) work() (values []*graph.Value) {
	for _, arm := range d.arms {
		if arm.From != d.head {
			values = append(values, arm.From.Values...)
		}
	}
	return values
}

func removeBranches(c *pass.Context, pays func(*pass.Context, diamond) bool) (changed bool) {
	c.Frequencies() // while the graph is whole
	for _, b := range slices.Backward(c.Func.Blocks) {
		d, ok := diamondAt(b)
		if !ok || !all(d.work(), (*graph.Value).Speculable) || !pays(c, d) {
			continue
		}
		c.Done(b.Pos, "replaced a branch with a select")
		build := fold.At(b, b.Pos)
		for _, v := range d.work() {
			b.Append(v)
		}
		args := make([]*graph.Value, len(d.arms[0].Args))
		for i := range args {
			args[i] = build.Select(b.Controls[0], d.arms[0].Args[i], d.arms[1].Args[i])
		}
		for _, arm := range d.arms {
			if arm.From != b {
				arm.From.Values = nil
				arm.From.Reopen()
			}
		}
		b.Reopen()
		build.Jump(d.arms[0].To, args...)
		absorbSuccessors(b)
		changed = true
	}
	if changed {
		c.Changed(pass.Nothing)
	}
	return changed
}

func choosesBooleans(_ *pass.Context, d diamond) bool {
	for i, x := range d.arms[0].Args {
		if y := d.arms[1].Args[i]; x != y && (!x.Type.IsInt() || !x.IsInt(0) && !x.IsInt(1) || !y.IsInt(1-x.Imm)) {
			return false
		}
	}
	return all(d.work(), func(v *graph.Value) bool { return v.Op.IsConstant() })
}

// IfConvert replaces branches by selects where doing both arms' work costs less.
func IfConvert(c *pass.Context) bool { return removeBranches(c, selectPays) }

func selectPays(c *pass.Context, d diamond) bool {
	cost := 0
	for _, v := range d.work() {
		cost += latency(v)
	}
	for i, x := range d.arms[0].Args {
		switch {
		case x.Resolve() == d.arms[1].Args[i].Resolve():
		case x.Type.IsFloat():
			cost += 3 // it goes through integer registers
		default:
			cost++
		}
	}
	// A branch that mostly goes one way is predicted, and costs little.
	budget, mostLoads := 8, 1
	if chance := c.Frequencies().Chance(d.head.Succs[0]); min(chance, 1-chance) < 0.1 {
		budget, mostLoads = 2, 0
	}
	if cost <= budget && !c.Force && d.steeredLoads() > mostLoads {
		c.Declined(d.head.Pos, "kept a branch: the load in its next test would wait for a select")
		return false
	}
	if cost > budget && !c.Force {
		c.Declined(d.head.Pos, "kept a branch: running both ways would cost %d, and the limit here is %d", cost, budget)
		return false
	}
	return true
}

// steeredLoads counts the loads in a row by which the test depends on a parameter that one way
// leaves as it is and the other changes. There is one in: if a[i] > a[best] { best = i }.
// Waiting for two takes as long as a wrong guess does.
func (d diamond) steeredLoads() int {
	const unsteered = 0
	isKept := func(v *graph.Value) bool {
		return v.Op == graph.OpParam && slices.ContainsFunc(d.arms[:], func(arm *graph.Edge) bool { return slices.Contains(arm.Args, v) })
	}
	if !slices.ContainsFunc(d.arms[0].Args, isKept) && !slices.ContainsFunc(d.arms[1].Args, isKept) {
		return 0
	}
	reach := 100
	// The walk gives one more than the loads.
	walk := graph.Memoize(d.head.Func.Meter, func(v *graph.Value, walk func(*graph.Value) int) int {
		if isKept(v) {
			return 1
		}
		if reach--; reach < 0 {
			return unsteered
		}
		most := unsteered
		for _, arg := range v.Args {
			most = max(most, walk(arg.Resolve()))
		}
		if v.Op == graph.OpParam {
			index := slices.Index(v.Block.Params, v)
			for _, e := range v.Block.Preds {
				most = max(most, walk(e.Args[index].Resolve()))
			}
		}
		if v.Op == graph.OpLoad && most != unsteered {
			most++
		}
		return most
	})
	return max(walk(d.head.Controls[0].Resolve())-1, 0)
}

func latency(v *graph.Value) int {
	switch {
	case v.Op.IsConstant() || v.Op == graph.OpMove:
		return 0
	case v.Op == graph.OpFDiv || v.Op == graph.OpFSqrt:
		return 10
	case v.Op.Info().Effects&graph.Guarded == 0:
		return 1
	}
	if divisor := v.Args[1].Imm; divisor&(divisor-1) == 0 {
		return 3
	}
	return 10
}
