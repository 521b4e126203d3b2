package resume

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// Every frame starts with these. Callee is the ID of the copy that an indirect call has found.
var (
	pointField  = graph.Scalar{Offset: 0, Type: graph.I32}
	calleeField = graph.Scalar{Offset: 4, Type: graph.I32}
	childField  = graph.Scalar{Offset: 8, Type: graph.Ref}
	// outField is all of the object through which a tried copy gives its frame.
	outField = graph.Scalar{Type: graph.Ref}
)

// frameLayout has a field for each variable that a point saves.
type frameLayout struct {
	*graph.Layout
	fields []graph.Scalar
}

// newFrameLayout puts the references first, so that many frames have one layout.
func newFrameLayout(f *graph.Func, saved []int) frameLayout {
	fields, size := make([]graph.Scalar, len(saved)), childField.Offset+graph.Ref.Size()
	place := func(types ...graph.Type) {
		for i, variable := range saved {
			if t := f.Vars[variable]; slices.Contains(types, t) {
				fields[i] = graph.Scalar{Offset: size, Type: t}
				size += t.Size()
			}
		}
	}
	place(graph.Ref)
	refs := make([]byte, size/32+1)
	for word := childField.Offset / 4; word < size/4; word++ {
		refs[word/8] |= 1 << (word % 8)
	}
	place(graph.I32, graph.F32)
	size = (size + 7) &^ 7
	place(graph.I64, graph.F64)
	return frameLayout{f.Module.Layout(size, refs), fields}
}

// demote has the values that other blocks use go through variables, so that any
// block can be entered anew. The kept ones are those of the entry that need not.
func demote(f *graph.Func, kept ...*graph.Value) {
	variables := map[*graph.Value]int{}
	isOutside := func(v *graph.Value, b *graph.Block) bool { return v.Block != b && !slices.Contains(kept, v) }
	for _, b := range f.Blocks {
		b.EachUse(func(use **graph.Value) {
			v := *use
			if _, has := variables[v]; !has && isOutside(v, b) && !v.Op.IsConstant() {
				variables[v] = f.NewVar(v.Type)
			}
		})
	}
	for _, b := range f.Blocks {
		build, values := graph.Builder{Block: b}, b.Values
		b.Values = nil
		fetch := func(operands []*graph.Value) {
			for i, v := range operands {
				if isOutside(v, b) && v.Op.IsConstant() {
					operands[i] = build.Emit(v.Op, v.Type, v.Attrs)
				} else if isOutside(v, b) {
					operands[i] = build.Get(variables[v])
				}
			}
		}
		for _, v := range values {
			fetch(v.Args)
			b.Append(v)
		}
		fetch(b.Controls)
		for _, v := range slices.Concat(b.Params, values) {
			if variable, has := variables[v]; has {
				build.Set(variable, v)
			}
		}
	}
}

// liveness has, for each block by ID, a bit for each variable that may be read from its start on.
type liveness [][]uint64

func liveVariables(f *graph.Func) liveness {
	words := (len(f.Vars) + 63) / 64
	live, now := make(liveness, f.NumBlocks), make([]uint64, words)
	for _, b := range f.Blocks {
		live[b.ID] = make([]uint64, words)
	}
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(f.Blocks) {
			clear(now)
			for _, e := range b.Succs {
				for i, word := range live[e.To.ID] {
					now[i] |= word
				}
			}
			for _, v := range slices.Backward(b.Values) {
				switch v.Op {
				case graph.OpGet:
					now[v.Imm/64] |= 1 << (v.Imm % 64)
				case graph.OpSet:
					now[v.Imm/64] &^= 1 << (v.Imm % 64)
				}
			}
			if !slices.Equal(now, live[b.ID]) {
				copy(live[b.ID], now)
				changed = true
			}
		}
	}
	return live
}

func (l liveness) at(b *graph.Block) []int {
	var variables []int
	for variable := range 64 * len(l[b.ID]) {
		if l[b.ID][variable/64]&(1<<(variable%64)) != 0 {
			variables = append(variables, variable)
		}
	}
	return variables
}
