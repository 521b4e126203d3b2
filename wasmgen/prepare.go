package wasmgen

import (
	"iter"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// function is a private copy of a function, reshaped for the emitter: its blocks
// are in the order of the code, and only jumps lead to merges.
type function struct {
	*graph.Func
	summary
	original  *graph.Func
	index     uint32
	entryOnly bool

	dom   *graph.Dominators
	loops *graph.Loops
	// cold marks, by ID, the blocks that most trips of their loop do not reach.
	cold []bool
	// trips bounds those of the short loops, which do not poll.
	trips map[*graph.Loop]int
	// static is the constant zero, the address of every access to a global.
	static *graph.Value
}

func prepare(original *graph.Func, batch Batch) *function {
	f := &function{Func: original, original: original}
	if !batch.Disposable {
		f.Func = original.Clone(original.Meter)
	}
	f.Tidy()
	f.propagateCopies()
	f.static = f.NewValue(graph.OpConst, graph.I32)
	f.peelSwitches()
	f.splitEdges()
	f.arrange()
	f.limitFrameObjects()
	if batch.Target.FewRegisters {
		f.hoistFloats()
	}
	for _, b := range f.Blocks {
		f.foldAddresses(b)
	}
	for _, b := range f.Blocks {
		narrowIndexes(b)
		f.fuseCompares(b)
	}
	f.dropUnused()
	f.findShortLoops()
	return f
}

func (f *function) values() iter.Seq[*graph.Value] {
	return func(yield func(*graph.Value) bool) {
		for _, b := range f.Blocks {
			for _, v := range b.Values {
				if !yield(v) {
					return
				}
			}
		}
	}
}

// splitEdges gives each branch blocks of its own to go to. The copies for an edge
// then have a place, and the order of the blocks decides which side falls through.
func (f *function) splitEdges() {
	for _, b := range f.Blocks {
		if b.Kind != graph.If && b.Kind != graph.Switch {
			continue
		}
		shared := map[*graph.Block]*graph.Block{}
		for _, e := range b.Succs {
			switch to := e.To; {
			case len(e.Args) > 0:
				e.Split()
			case shared[to] != nil:
				e.Redirect(shared[to])
			case len(to.Preds) > 1:
				shared[to] = e.Split()
			}
		}
	}
}

// fuseCompares puts a copy of each comparison directly before the branch or
// select that tests it. Only there does the engine fuse the two. For a select it works
// out the comparison's result as well, so the selects of one condition share that.
func (f *function) fuseCompares(b *graph.Block) {
	values := b.Values
	b.Values = make([]*graph.Value, 0, len(values)+1)
	repeat := func(condition **graph.Value) {
		v := *condition
		if !v.Op.IsCompare() {
			return
		}
		// Its result takes one register across a loop, and its operands may take two.
		if f.loops.Depth(v.Block) < f.loops.Depth(b) && !slices.ContainsFunc(v.Args, func(arg *graph.Value) bool { return arg.Op.IsConstant() }) {
			return
		}
		*condition = b.Append(f.NewValue(v.Op, v.Type, v.Args...))
	}
	for i, v := range values {
		if v.Op == graph.OpSelect && !sharesCondition(values, i) {
			repeat(&v.Args[0])
		}
		b.Append(v)
	}
	if b.Kind == graph.If {
		repeat(&b.Controls[0])
	}
}

// sharesCondition reports whether a select has a neighbour with the same condition.
func sharesCondition(values []*graph.Value, at int) bool {
	const reach = 4
	return slices.ContainsFunc(values[max(at-reach, 0):min(at+reach+1, len(values))], func(v *graph.Value) bool {
		return v != values[at] && v.Op == graph.OpSelect && v.Args[0] == values[at].Args[0]
	})
}

// dropUnused removes the constants, and what the rewrites have left without a use.
func (f *function) dropUnused() {
	uses := f.UseCounts()
	for _, b := range slices.Backward(f.Blocks) {
		for i, v := range slices.Backward(b.Values) {
			if v.Op.IsConstant() || uses[v.ID] == 0 && v.Removable() {
				b.Values[i] = nil
				for _, arg := range v.Args {
					uses[arg.ID]--
				}
			}
		}
		b.Values = slices.DeleteFunc(b.Values, func(v *graph.Value) bool { return v == nil })
	}
}

// maxFrameObjects is the most bytes of objects in one shadow frame.
const maxFrameObjects = 32 << 10

// limitFrameObjects moves to the heap the objects that do not fit in a frame.
func (f *function) limitFrameObjects() {
	room := uint64(maxFrameObjects)
	for v := range f.values() {
		if v.Op != graph.OpAllocFrame {
			continue
		}
		if v.Imm <= maxFrameObjects && frameObjectSize(v) <= room {
			room -= frameObjectSize(v)
			continue
		}
		v.Op, v.Args, v.Imm = graph.OpAllocArray, []*graph.Value{f.constant(graph.I64, v.Imm)}, 0
	}
}

func frameObjectSize(v *graph.Value) uint64 {
	return (max(uint64(v.Imm)*uint64(v.Layout.Size), 1) + 7) &^ 7
}

func (f *function) constant(t graph.Type, x int64) *graph.Value {
	v := f.NewValue(graph.OpConst, t)
	v.Imm = graph.Canonical(t, x)
	return v
}
