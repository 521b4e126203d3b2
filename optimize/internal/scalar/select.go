package scalar

// A two-way choice is either a block parameter below a branch or a select
// operation: both are the gamma nodes of gated SSA. Package fold has the rules
// for a select. This pass moves an operation into the arms of a choice, where
// it then folds, is shared or leaves a loop,
//
//	add (c ? 5 : x), 10     =>     c ? 15 : add x, 10
//
// and turns branches over a little arithmetic into selects.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// maxArms is the most copies that one operation becomes.
const maxArms = 4

type distributor struct {
	*pass.Context
	uses    *ssa.Uses
	loops   *graph.Loops
	headers []bool
	changed bool
}

// Select moves operations into the arms of choices, and makes boolean choices plain values.
func Select(c *pass.Context) bool {
	changed := removeBranches(c, choosesBooleans)
	d := &distributor{Context: c, uses: ssa.NewUses(c.Func), loops: c.Loops(), headers: loopHeaders(c.Func)}
	defer d.uses.Release()
	for _, b := range c.Func.Blocks {
		fold.Rebuild(b, d.edit)
	}
	return changed || d.changed
}

func (d *distributor) edit(build *fold.Builder, v *graph.Value) *graph.Value {
	if v.Op.Info().Shape == graph.Special || !v.Speculable() {
		return v
	}
	for side, choice := range v.Args {
		if len(d.uses.Of(choice)) != 1 {
			continue
		}
		var result *graph.Value
		choice = choice.Resolve()
		switch {
		case choice.Op == graph.OpSelect:
			result = d.intoSelect(build, v, side, choice)
		case choice.Op == graph.OpParam && choice.Block == build.Block:
			result = d.intoEdges(v, side, choice)
		}
		if result != nil {
			d.Done(v.Pos, "moved %s into the arms of a choice", v.Op)
			d.changed = true
			return result
		}
	}
	return v
}

// applyTo appends v with arm in place of the operand on this side.
func applyTo(build *fold.Builder, v *graph.Value, side int, arm *graph.Value) *graph.Value {
	args := slices.Clone(v.Args)
	args[side] = arm
	return build.Emit(v.Op, v.Type, v.Attrs, args...)
}

// otherOperand is the operand of v that is not on this side, or nil.
func otherOperand(v *graph.Value, side int) *graph.Value {
	if len(v.Args) == 1 {
		return nil
	}
	return v.Args[1-side].Resolve()
}

func isConst(v *graph.Value) bool { return v == nil || v.Op == graph.OpConst }

func (d *distributor) intoSelect(build *fold.Builder, v *graph.Value, side int, choice *graph.Value) *graph.Value {
	if !isConst(otherOperand(v, side)) || !all(choice.Args[1:], isConst) || v.Type.IsFloat() {
		return nil
	}
	return build.Select(choice.Args[0], applyTo(build, v, side, choice.Args[1]), applyTo(build, v, side, choice.Args[2]))
}

func (d *distributor) intoEdges(v *graph.Value, side int, choice *graph.Value) *graph.Value {
	b, other := choice.Block, otherOperand(v, side)
	if len(b.Preds) < 2 || len(b.Preds) > maxArms || d.headers[b.ID] || !isConst(other) && other.Block == b {
		return nil
	}
	index, gains := slices.Index(b.Params, choice), 0
	for _, e := range b.Preds {
		if d.gains(v, side, e.Args[index].Resolve(), e.From) {
			gains++
		}
	}
	// A comparison is best left beside its branch.
	if gains == 0 || v.Op.IsCompare() && gains < len(b.Preds) {
		return nil
	}
	result := b.AddParam(v.Type)
	for _, e := range b.Preds {
		if e.From.Kind != graph.Jump {
			e = e.Split().Succs[0]
		}
		build := fold.At(e.From, v.Pos)
		if other != nil && other.Op == graph.OpConst {
			v.Args[1-side] = build.Const(other.Type, other.Imm)
		}
		e.Args = append(e.Args, applyTo(build, v, side, e.Args[index]))
	}
	return result
}

// gains reports whether v, applied to arm at the end of the block from, costs less there.
func (d *distributor) gains(v *graph.Value, side int, arm *graph.Value, from *graph.Block) bool {
	other := otherOperand(v, side)
	if isConst(arm) && isConst(other) {
		return true
	}
	if loop := d.loops.Of(v.Block); loop != nil && isInvariant(loop, arm, 2) && (other == nil || isInvariant(loop, other, 2)) {
		return true
	}
	uses := d.uses.Of(arm)
	return len(uses) <= 8 && slices.ContainsFunc(uses, func(use ssa.Use) bool {
		w := use.Value
		return w != nil && w.Op == v.Op && w.Type == v.Type && use.Index == side && w.Block == from && otherOperand(w, side) == other
	})
}

func isInvariant(loop *graph.Loop, v *graph.Value, depth int) bool {
	v = v.Resolve()
	if v.Op.IsConstant() || !loop.Contains(v.Block) {
		return true
	}
	return depth > 0 && v.Speculable() && all(v.Args, func(arg *graph.Value) bool { return isInvariant(loop, arg, depth-1) })
}
