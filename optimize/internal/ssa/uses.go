package ssa

import "github.com/runjit/runjit/internal/graph"

// Use is one operand: of Value, or of Edge, or else of Block's ending.
type Use struct {
	Block *graph.Block
	Value *graph.Value
	Edge  *graph.Edge
	Index int
}

// Operand returns the place that holds the operand.
func (u Use) Operand() **graph.Value {
	switch {
	case u.Value != nil:
		return &u.Value.Args[u.Index]
	case u.Edge != nil:
		return &u.Edge.Args[u.Index]
	}
	return &u.Block.Controls[u.Index]
}

// Uses lists where each value of a tidy function is used.
type Uses struct {
	all  []Use
	ends []int32 // by value
}

var useScratch graph.Scratch[Use]

// Release lets a later Uses have the memory. No list that Of gave may be read again.
func (u *Uses) Release() {
	useScratch.Return(u.all)
	u.all = nil
}

// NewUses finds the uses in f as it is now.
func NewUses(f *graph.Func) *Uses {
	u := &Uses{ends: f.UseCounts()}
	total := int32(0)
	for id, count := range u.ends {
		u.ends[id], total = total, total+count
	}
	u.all = useScratch.Borrow(int(total))
	add := func(operands []*graph.Value, use Use) {
		for i, v := range operands {
			use.Index = i
			u.all[u.ends[v.ID]] = use
			u.ends[v.ID]++
		}
	}
	for _, b := range f.Blocks {
		for _, v := range b.Values {
			add(v.Args, Use{Block: b, Value: v})
		}
		add(b.Controls, Use{Block: b})
		for _, e := range b.Succs {
			add(e.Args, Use{Block: b, Edge: e})
		}
	}
	return u
}

// Of lists the uses of v. A value made since has none.
func (u *Uses) Of(v *graph.Value) []Use {
	switch {
	case v.ID >= len(u.ends):
		return nil
	case v.ID == 0:
		return u.all[:u.ends[0]]
	}
	return u.all[u.ends[v.ID-1]:u.ends[v.ID]]
}
