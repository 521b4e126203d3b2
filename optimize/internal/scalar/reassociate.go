package scalar

// Reassociation regroups integer sums and products, which wrap and so may be
// taken in any order. Terms that an outer loop fixes come first, for licm to
// hoist; constants merge; repeated terms become factors:
//
//	10 + a + b + 20 + b + a     =>     2*(a + b) + 30
//
// A running total comes last, so that a trip waits for one addition only. The
// new form must cost less than the old. After Briggs and Cooper (1994).

import (
	"cmp"
	"math"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// maxTerms bounds the size of one tree.
const maxTerms = 48

type reassociator struct {
	*pass.Context
	uses  *ssa.Uses
	loops *graph.Loops
	// levels gives, by value, the depth of the deepest loop in which it varies.
	levels []int
	inner  []bool // by value: part of a later tree
}

// tree is an expression taken apart: the terms and the constant, joined by op.
type tree struct {
	root     *graph.Value
	op       graph.Op
	terms    []term
	constant int64
	cost     float64 // as it was written
	// offset keeps the constant last, where it becomes part of an address.
	offset bool
}

type term struct {
	value  *graph.Value
	factor int64
	level  int
	// total marks a loop's running total, and depth counts the operations above it.
	total bool
	depth int
}

// Reassociate regroups integer sums, products and bit operations.
func Reassociate(c *pass.Context) bool {
	f := c.Func
	r := &reassociator{
		Context: c, uses: ssa.NewUses(f), loops: c.Loops(),
		levels: make([]int, f.NumValues), inner: make([]bool, f.NumValues),
	}
	defer r.uses.Release()
	r.findLevels()
	better := fold.Rewrites{}
	for _, b := range slices.Backward(f.Blocks) {
		for _, v := range slices.Backward(b.Values) {
			if t := r.treeAt(v); t != nil && t.improves() {
				c.Done(v.Pos, "regrouped an expression of %d terms", len(t.terms))
				better[v] = func(build *fold.Builder) *graph.Value {
					result, _ := t.emit(build)
					return result
				}
			}
		}
	}
	return better.Apply(f)
}

func (r *reassociator) findLevels() {
	for _, b := range r.Func.Blocks {
		depth := r.loops.Depth(b)
		for _, p := range b.Params {
			r.levels[p.ID] = depth
		}
		for _, v := range b.Values {
			if !v.Speculable() {
				r.levels[v.ID] = depth
			}
			for _, arg := range v.Args {
				r.levels[v.ID] = max(r.levels[v.ID], min(r.levels[arg.ID], depth))
			}
		}
	}
}

// joiner gives the associative operation whose trees v can be part of.
func joiner(v *graph.Value) graph.Op {
	switch {
	case v.Op == graph.OpSub, (v.Op == graph.OpMul || v.Op == graph.OpShl) && v.Args[1].Op == graph.OpConst:
		return graph.OpAdd
	case v.Op.Info().Associative:
		return v.Op
	}
	return graph.OpInvalid
}

func identity(op graph.Op) int64 {
	switch op {
	case graph.OpMul:
		return 1
	case graph.OpAnd:
		return -1
	}
	return 0
}

// levelCost is the cost of one operation that varies at this depth.
func levelCost(level int) float64 { return math.Pow10(level) }

func (r *reassociator) treeAt(root *graph.Value) *tree {
	op := joiner(root)
	if op == graph.OpInvalid || r.inner[root.ID] {
		return nil
	}
	t := &tree{root: root, op: op, constant: identity(op)}
	r.gather(t, root, 1, 0)
	t.terms = slices.DeleteFunc(t.terms, func(x term) bool { return x.factor == 0 })
	slices.SortStableFunc(t.terms, func(x, y term) int {
		return cmp.Or(cmp.Compare(x.level, y.level), cmp.Compare(number(x.total), number(y.total)),
			cmp.Compare(number(x.factor < 0), number(y.factor < 0)), cmp.Compare(x.factor, y.factor))
	})
	t.offset = t.op == graph.OpAdd && r.indexes(root)
	return t
}

// indexes reports whether v picks an element.
func (r *reassociator) indexes(v *graph.Value) bool {
	return slices.ContainsFunc(r.uses.Of(v), func(use ssa.Use) bool { return use.Value != nil && use.Value.Op == graph.OpIndex })
}

func (r *reassociator) gather(t *tree, v *graph.Value, factor int64, depth int) {
	if v.Op == graph.OpConst {
		t.constant, _ = graph.Eval(t.op, v.Type, v.Type, t.constant, factor*v.Imm)
		return
	}
	if v != t.root && (joiner(v) != t.op || len(r.uses.Of(v)) != 1 || depth+len(t.terms) > maxTerms ||
		r.loops.Of(v.Block) != r.loops.Of(t.root.Block)) {
		r.addTerm(t, v, factor, depth)
		return
	}
	r.inner[v.ID] = true
	t.cost += levelCost(r.levels[v.ID])
	x, y := v.Args[0], v.Args[1]
	switch v.Op {
	case t.op:
		r.gather(t, x, factor, depth+1)
		r.gather(t, y, factor, depth+1)
	case graph.OpSub:
		r.gather(t, x, factor, depth+1)
		r.gather(t, y, -factor, depth+1)
	default:
		scaled, _ := graph.Eval(v.Op, v.Type, v.Type, graph.Canonical(v.Type, factor), y.Imm)
		r.gather(t, x, scaled, depth+1)
	}
}

func (r *reassociator) addTerm(t *tree, v *graph.Value, factor int64, depth int) {
	i := slices.IndexFunc(t.terms, func(x term) bool { return x.value == v })
	if i >= 0 && t.op == graph.OpAdd {
		t.terms[i].factor = graph.Canonical(v.Type, t.terms[i].factor+factor)
		return
	}
	feedsBack := func(use ssa.Use) bool { return use.Edge != nil && use.Edge.To.Params[use.Index] == v }
	t.terms = append(t.terms, term{
		value: v, factor: graph.Canonical(v.Type, factor), level: min(r.levels[v.ID], r.loops.Depth(t.root.Block)),
		total: v.Op == graph.OpParam && slices.ContainsFunc(r.uses.Of(t.root), feedsBack), depth: depth,
	})
}

func (t *tree) improves() bool {
	_, cost := t.emit(nil)
	waits := slices.ContainsFunc(t.terms, func(x term) bool { return x.total && x.factor == 1 && x.depth > 1 })
	return cost < t.cost || cost == t.cost && waits
}

// emit builds the new form and gives its cost. With no builder it only counts.
func (t *tree) emit(build *fold.Builder) (result *graph.Value, cost float64) {
	level := 0
	constant := func(c int64) *graph.Value {
		if build == nil {
			return t.root
		}
		return build.Const(t.root.Type, c)
	}
	join := func(op graph.Op, x, y *graph.Value) *graph.Value {
		if x == nil {
			return y
		}
		cost += levelCost(level)
		if build == nil {
			return x
		}
		return build.Op(op, x, y)
	}
	pending := t.constant != identity(t.op) || len(t.terms) == 0
	addConstant := func() {
		if pending {
			result, pending = join(t.op, result, constant(t.constant)), false
		}
	}
	for rest := t.terms; len(rest) > 0; {
		first := rest[0]
		if result != nil && (first.level > level && !t.offset || first.total) || result == nil && first.factor < 0 {
			addConstant()
		}
		level = first.level
		var group *graph.Value
		for ; len(rest) > 0 && rest[0].level == level && rest[0].factor == first.factor && rest[0].total == first.total; rest = rest[1:] {
			group = join(t.op, group, rest[0].value)
		}
		op, factor := t.op, first.factor
		if factor < 0 && result != nil {
			op, factor = graph.OpSub, -factor
		}
		if factor != 1 {
			group = join(graph.OpMul, group, constant(factor))
		}
		result = join(op, result, group)
	}
	addConstant()
	return result, cost
}
