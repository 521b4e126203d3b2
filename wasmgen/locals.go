package wasmgen

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

// liveness lists, by block ID, the values with locals that are live on entry to
// the block (its parameters aside) and on exit (the arguments of its edges aside).
type liveness struct {
	in, out [][]*graph.Value
}

func hasLocal(v *graph.Value) bool { return v.Type != graph.Void && !v.Op.IsConstant() }

// newLiveness walks back from the uses of each value to its definition.
func newLiveness(f *function) *liveness {
	live := &liveness{in: make([][]*graph.Value, f.NumBlocks), out: make([][]*graph.Value, f.NumBlocks)}
	var nonLocal []*graph.Value
	usedIn := make([][]*graph.Block, f.NumValues)
	for _, b := range f.Blocks {
		b.EachUse(func(use **graph.Value) {
			if v := *use; hasLocal(v) && v.Block != b {
				if usedIn[v.ID] == nil {
					nonLocal = append(nonLocal, v)
				}
				usedIn[v.ID] = append(usedIn[v.ID], b)
			}
		})
	}
	for _, v := range nonLocal {
		for work := usedIn[v.ID]; len(work) > 0; {
			b := work[len(work)-1]
			work = work[:len(work)-1]
			if b == v.Block || !addOnce(&live.in[b.ID], v) {
				continue
			}
			for _, e := range b.Preds {
				addOnce(&live.out[e.From.ID], v)
				work = append(work, e.From)
			}
		}
	}
	return live
}

// addOnce appends v to a list unless it was the last to be appended.
func addOnce(list *[]*graph.Value, v *graph.Value) bool {
	if n := len(*list); n > 0 && (*list)[n-1] == v {
		return false
	}
	*list = append(*list, v)
	return true
}

// lastUses sets, for each value that b defines or reads, the index of the last
// operation that needs it: -1 if there is none, and past the end if the block's
// ending or a later block does.
func (live *liveness) lastUses(b *graph.Block, last []int) {
	for _, v := range b.Params {
		last[v.ID] = -1
	}
	for i, v := range b.Values {
		last[v.ID] = -1
		for _, arg := range v.Args {
			last[arg.ID] = i
		}
	}
	outlive := func(values []*graph.Value) {
		for _, v := range values {
			last[v.ID] = len(b.Values)
		}
	}
	outlive(b.Controls)
	outlive(live.out[b.ID])
	for _, e := range b.Succs {
		outlive(e.Args)
	}
}

// assignLocals gives each value a local that no value live beside it has. In SSA
// form one walk in the order of dominance does that with the fewest locals. An
// operation never shares with its operands, so it may read them after its result is set.
func assignLocals(f *function, live *liveness, code *wasm.Code) []wasm.Local {
	locals, last := make([]wasm.Local, f.NumValues), make([]int, f.NumValues)
	var byType [graph.V128 + 1][]wasm.Local
	taken := make([]bool, int(firstParam)+len(f.Sig.Params))
	define := func(v *graph.Value) {
		i := slices.IndexFunc(byType[v.Type], func(l wasm.Local) bool { return !taken[l] })
		if i < 0 {
			i, byType[v.Type] = len(byType[v.Type]), append(byType[v.Type], code.NewLocal(wasmTypes[v.Type]))
			taken = append(taken, false)
		}
		locals[v.ID] = byType[v.Type][i]
		taken[locals[v.ID]] = true
	}
	for _, b := range f.Blocks {
		live.lastUses(b, last)
		clear(taken)
		for _, v := range live.in[b.ID] {
			taken[locals[v.ID]] = true
		}
		for i, v := range b.Params {
			if b == f.Entry() {
				locals[v.ID] = firstParam + wasm.Local(i)
			} else {
				define(v)
			}
		}
		for i, v := range b.Values {
			if hasLocal(v) {
				define(v)
				taken[locals[v.ID]] = last[v.ID] > i
			}
			for _, arg := range v.Args {
				if hasLocal(arg) && last[arg.ID] == i {
					taken[locals[arg.ID]] = false
				}
			}
		}
	}
	return locals
}
