package interp_test

import (
	"encoding/binary"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
)

// reference runs IR by walking it, in the plainest way, to check the interpreter against.
type reference struct {
	memory []byte
	// edges counts the trips along each successor of each block, if it is not nil.
	edges map[*graph.Block][]uint64
}

func (r *reference) run(f *graph.Func, args []int64) ([]int64, error) {
	values, vars := make([]int64, f.NumValues), make([]int64, len(f.Vars))
	read := func(list []*graph.Value) []int64 {
		out := make([]int64, len(list))
		for i, v := range list {
			out[i] = values[v.ID]
		}
		return out
	}
	var results []int64
	for b := f.Entry(); ; {
		for i, p := range b.Params {
			values[p.ID] = graph.Canonical(p.Type, args[i])
		}
		for _, v := range b.Values {
			x, err := read(v.Args), error(nil)
			switch v.Op {
			case graph.OpGet:
				values[v.ID] = vars[v.Imm]
			case graph.OpSet:
				vars[v.Imm] = x[0]
			case graph.OpCall:
				results, err = r.run(v.Callee, x)
			case graph.OpCallIndirect:
				results, err = r.run(f.Module.Funcs[x[0]], x[1:])
			case graph.OpTry:
				values[v.ID] = 0
				if _, failure := r.run(v.Callee, x); failure != nil {
					values[v.ID] = 1
				}
			case graph.OpResult:
				values[v.ID] = results[v.Imm]
			default:
				values[v.ID], err = r.value(v, x)
			}
			if err != nil {
				return nil, err
			}
			values[v.ID] = graph.Canonical(v.Type, values[v.ID])
		}
		if b.Kind == graph.Return {
			return read(b.Controls), nil
		}
		e := r.choose(b, read(b.Controls))
		b, args = e.To, read(e.Args)
	}
}

func (r *reference) choose(b *graph.Block, controls []int64) *graph.Edge {
	i := 0
	switch {
	case b.Kind == graph.Jump:
		return b.Succs[0]
	case b.Kind == graph.Switch:
		i = int(min(uint32(controls[0]), uint32(len(b.Succs)-1)))
	case controls[0] == 0:
		i = 1
	}
	if r.edges != nil {
		if r.edges[b] == nil {
			r.edges[b] = make([]uint64, len(b.Succs))
		}
		r.edges[b][i]++
	}
	return b.Succs[i]
}

func (r *reference) value(v *graph.Value, x []int64) (int64, error) {
	x = append(x, 0, 0)
	switch v.Op {
	case graph.OpConst:
		return v.Imm, nil
	case graph.OpAddr:
		return int64(v.Global.Addr), nil
	case graph.OpFuncID:
		return int64(v.Callee.ID), nil
	case graph.OpAlloc:
		r.memory = append(r.memory, make([]byte, v.Layout.Size)...)
		return int64(len(r.memory)) - int64(v.Layout.Size), nil
	case graph.OpSelect:
		if x[0] != 0 {
			return x[1], nil
		}
		return x[2], nil
	case graph.OpOffset:
		return x[0] + v.Imm, nil
	case graph.OpIndex:
		return x[0] + x[1]*v.Imm, nil
	case graph.OpLoad:
		var word [8]byte
		copy(word[:v.AccessSize()], r.memory[x[0]+v.Imm:])
		bits := int64(binary.LittleEndian.Uint64(word[:]))
		if v.Width == graph.S8 || v.Width == graph.S16 {
			unused := 64 - 8*v.AccessSize()
			bits = bits << unused >> unused
		}
		return bits, nil
	case graph.OpStore:
		copy(r.memory[x[0]+v.Imm:], binary.LittleEndian.AppendUint64(nil, uint64(x[1]))[:v.AccessSize()])
		return 0, nil
	}
	if v.Op.IsCheck() {
		if !graph.CheckPasses(v.Op, x[0], x[1]) {
			return 0, extern.NewFault(v.Fault(), x[0], x[1])
		}
		return 0, nil
	}
	result, _ := graph.Eval(v.Op, v.Args[0].Type, v.Type, x[0], x[1])
	return result, nil
}
