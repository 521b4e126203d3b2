package scalar

// Global value numbering replaces an operation by an equal one that dominates
// it, and a load by the value that is known to be in its place.
//
//	x = add a, b; y = add b, a                  =>  y is x
//	store p, x; y = load p                      =>  y is x
//	for i, j = 0, 0; ...; i, j = i+1, j+1       =>  j is i
//
// It walks the dominator tree with one table, simplifying as it goes, since
// each replacement may let a rule fit. Constants gather in the entry block.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

type numberer struct {
	*pass.Context
	dom      *graph.Dominators
	memory   *memory
	table    map[uint64]*graph.Value
	hoisted  []*graph.Value
	simplify bool
	changed  bool
}

// GVN removes the computations, checks and loads that repeat earlier ones.
func GVN(c *pass.Context) bool {
	n := &numberer{
		Context: c, dom: c.Dominators(), memory: newMemory(c),
		table: make(map[uint64]*graph.Value, c.Func.Size()/2), simplify: c.Enabled("simplify"),
	}
	defer n.memory.release()
	entry := c.Func.Entry()
	n.visit(entry)
	entry.Values = slices.Concat(n.hoisted, n.memory.zeros, entry.Values)
	if n.changed {
		ssa.RemoveRedundantParams(c.Func)
		if slices.ContainsFunc(c.Loops().All, func(l *graph.Loop) bool { return l.Parent != nil }) {
			ssa.RemoveRedundantCycles(c.Func)
		}
	}
	return n.changed
}

func (n *numberer) visit(b *graph.Block) {
	if b != n.Func.Entry() && mergeCongruentParams(b) {
		n.Done(b.Pos, "merged variables that are always equal")
		n.changed = true
	}
	if b != n.Func.Entry() && dropWidenedParams(b) {
		n.Done(b.Pos, "merged a length with its widened copy")
		n.changed = true
	}
	fold.Rebuild(b, n.edit)
	for _, child := range n.dom.Children(b) {
		n.visit(child)
	}
}

func (n *numberer) edit(build *fold.Builder, v *graph.Value) *graph.Value {
	b := build.Block
	made := len(b.Values)
	result := v
	if n.simplify {
		var folded bool
		result, folded = build.Simplify(v)
		n.changed = n.changed || folded
	}
	if result == v && (v.Op == graph.OpLoad || v.Op == graph.OpStore) {
		result = n.access(build, v)
	}
	for _, helper := range b.Values[made:] {
		if equal := n.number(helper); equal != helper {
			helper.ReplaceWith(equal)
		}
	}
	if result != v {
		return result
	}
	result = n.number(v)
	if result != v && !v.Op.IsConstant() && v.Op != graph.OpResult {
		n.Done(v.Pos, repeated[v.Op])
	}
	return result
}

var repeated = remarkPerOp("removed a repeated ")

// access removes a load of a known value, or a store of the value already there.
func (n *numberer) access(build *fold.Builder, v *graph.Value) *graph.Value {
	switch {
	case v.Op == graph.OpStore && n.memory.alreadyHolds(v):
		n.Done(v.Pos, "removed a store of the value already there")
		n.changed = true
		return nil
	case v.Op == graph.OpLoad:
		if known := n.memory.known(v); known != nil {
			n.Done(v.Pos, "removed a load whose value is known")
			n.changed = true
			return build.Narrow(known, v.Width)
		}
	}
	return v
}

// number returns the dominating value that equals v, or else enters v in the table.
func (n *numberer) number(v *graph.Value) *graph.Value {
	const unrepeatable = graph.Reads | graph.Writes | graph.Allocates | graph.Pinned
	graph.ResolveAll(v.Args)
	if analysis.Effects(v)&unrepeatable != 0 {
		return v
	}
	key := hash(v)
	if old := n.table[key]; old != nil && sameOperation(old, v) && n.dom.Dominates(old.Block, v.Block) && hasAllResults(old) {
		n.changed = true
		return old
	}
	if entry := n.Func.Entry(); v.Op.IsConstant() && v.Block != entry {
		shared := n.Func.NewValue(v.Op, v.Type)
		shared.Attrs, shared.Block = v.Attrs, entry
		v, n.hoisted, n.changed = shared, append(n.hoisted, shared), true
	}
	n.table[key] = v
	return v
}

// hasAllResults reports whether v, if it is a call, still has a value for each result.
func hasAllResults(v *graph.Value) bool {
	if !v.Op.IsCall() {
		return true
	}
	missing := len(v.Signature().Results)
	for _, next := range v.Block.Values[slices.Index(v.Block.Values, v)+1:] {
		if next.Op != graph.OpResult {
			break
		}
		missing--
	}
	return missing == 0
}

func hash(v *graph.Value) uint64 {
	mix := func(h, x uint64) uint64 {
		h = (h ^ x) * 0x9e3779b97f4a7c15
		return h ^ h>>32
	}
	h := mix(0, uint64(v.Op)<<16|uint64(v.Type)<<8|uint64(v.Width))
	switch {
	case v.Global != nil:
		h = mix(h, uint64(v.Global.Addr))
	case v.Callee != nil:
		h = mix(h, uint64(v.Callee.ID))
	case v.Extern != nil:
		h = mix(h, uint64(v.Extern.ID))
	case !v.Op.IsCheck():
		h = mix(h, uint64(v.Imm))
	}
	if v.Op.Info().Commutative {
		return mix(h, uint64(v.Args[0].ID)) + mix(h, uint64(v.Args[1].ID))
	}
	for _, arg := range v.Args {
		h = mix(h, uint64(arg.ID))
	}
	return h
}

// sameOperation compares two values whose operands are resolved. A check that
// has passed passes again, whatever it would have reported.
func sameOperation(x, y *graph.Value) bool {
	if x.Op != y.Op || x.Type != y.Type || x.Bare() != y.Bare() && !x.Op.IsCheck() {
		return false
	}
	return slices.Equal(x.Args, y.Args) || x.Op.Info().Commutative && x.Args[0] == y.Args[1] && x.Args[1] == y.Args[0]
}
