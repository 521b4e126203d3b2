package ssa

import "github.com/runjit/runjit/internal/graph"

// Demote makes other blocks than their own read the values from variables, so
// that each may be given a second definition; Promote then repairs SSA form. It
// returns the variable of each value that needs one.
func Demote(f *graph.Func, values []*graph.Value) map[*graph.Value]int {
	uses, variables := NewUses(f), map[*graph.Value]int{}
	defer uses.Release()
	before := make([][]*graph.Value, f.NumBlocks)
	for _, v := range values {
		op, attrs := v.Op, v.Attrs // a constant is simply made again
		for _, use := range uses.Of(v) {
			if use.Block == v.Block {
				continue
			}
			if op != graph.OpGet && !v.Op.IsConstant() {
				variables[v] = f.NewVar(v.Type)
				op, attrs = graph.OpGet, graph.Attrs{Imm: int64(variables[v])}
				home := graph.Builder{Block: v.Block}
				home.Set(variables[v], v)
			}
			read := f.NewValue(op, v.Type)
			read.Attrs, read.Block = attrs, use.Block
			*use.Operand(), before[use.Block.ID] = read, append(before[use.Block.ID], read)
		}
	}
	for _, b := range f.Blocks {
		if len(before[b.ID]) > 0 {
			b.Values = append(before[b.ID], b.Values...)
		}
	}
	return variables
}
