package fold

import (
	"math"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/ranges"
)

// maxOffset keeps folded offsets clear of overflow.
const maxOffset = math.MaxInt32

// isIdle reports whether v is an operation without a value that does nothing.
func isIdle(v *graph.Value) bool {
	if v.Op.IsCheck() {
		holds, known := ranges.Decide(graph.Checked(v))
		return holds && known
	}
	switch v.Op {
	case graph.OpCopy, graph.OpFill:
		return v.Args[2].IsInt(0)
	case graph.OpSteps:
		return v.Imm == 0
	case graph.OpKeep:
		return v.Args[0].Op == graph.OpAddr || v.Args[0].Op == graph.OpConst
	}
	return false
}

func (b *Builder) special(v *graph.Value) *graph.Value {
	switch v.Op {
	case graph.OpSpend:
		return fixSteps(v)
	case graph.OpFuncID:
		return b.Const(graph.I32, int64(v.Callee.ID))
	case graph.OpSelect:
		return b.choice(v, v.Args[0], v.Args[1], v.Args[2])
	case graph.OpOffset:
		if v.Imm == 0 {
			return v.Args[0]
		}
		return absorbOffset(v)
	case graph.OpIndex:
		return b.index(v, v.Args[0], v.Args[1])
	case graph.OpLoad:
		if absorbOffset(v) != nil {
			return v
		}
		return b.staticLoad(v)
	case graph.OpStore:
		if absorbOffset(v) != nil {
			return v
		}
		return narrowStore(v)
	case graph.OpCallIndirect:
		return b.directCall(v)
	}
	return nil
}

// absorbOffset moves a constant from v's address into v's own offset. An I32
// address may wrap around, which the offset of an access does not.
func absorbOffset(v *graph.Value) *graph.Value {
	address := v.Args[0]
	if address.Op != graph.OpOffset || address.Type != graph.Ref || v.Imm+address.Imm > maxOffset {
		return nil
	}
	v.Imm, v.Args[0] = v.Imm+address.Imm, address.Args[0].Resolve()
	return v
}

func (b *Builder) index(v, base, index *graph.Value) *graph.Value {
	switch size := v.Imm; {
	case size == 0:
		return base
	case index.Op == graph.OpConst && index.Imm >= 0 && size > 0 && index.Imm <= maxOffset/size:
		become(v, graph.OpOffset, base).Imm = index.Imm * size
		return v
	}
	return nil
}

// narrowStore drops an extension of bits that the store does not write.
func narrowStore(v *graph.Value) *graph.Value {
	x, size := v.Args[1], v.AccessSize()
	if x.Type != graph.I32 || size == 4 {
		return nil
	}
	written := int64(1)<<(8*size) - 1
	_, mask, isMasked := withConst(x, graph.OpAnd)
	if isMasked && mask&written == written || x.Op == graph.OpSext16 || x.Op == graph.OpSext8 && size == 1 {
		v.Args[1] = x.Args[0].Resolve()
		return v
	}
	return nil
}

// staticLoad reads a global that never changes.
func (b *Builder) staticLoad(v *graph.Value) *graph.Value {
	g, offset := v.Args[0].Global, v.Imm
	if v.Args[0].Op == graph.OpConst {
		g, offset = b.Block.Func.Module.GlobalAt(int64(uint32(v.Args[0].Imm)) + v.Imm)
	}
	if g == nil || !g.ReadOnly || v.Type == graph.V128 || offset+int64(v.AccessSize()) > int64(g.Size) {
		return nil
	}
	return b.Narrow(b.Const(v.Type, b.Block.Func.StaticBits(g, offset, v.AccessSize())), v.Width)
}

// Narrow gives what a load of this width reads where x was stored.
func (b *Builder) Narrow(x *graph.Value, width graph.Width) *graph.Value {
	switch width {
	case graph.S8:
		return b.Convert(graph.OpSext8, graph.I32, x)
	case graph.U8:
		return b.OpConst(graph.OpAnd, x, math.MaxUint8)
	case graph.S16:
		return b.Convert(graph.OpSext16, graph.I32, x)
	case graph.U16:
		return b.OpConst(graph.OpAnd, x, math.MaxUint16)
	}
	return x
}

func (b *Builder) directCall(v *graph.Value) *graph.Value {
	if v.Args[0].Op != graph.OpConst {
		return nil
	}
	callee := Target(b.Block.Func.Module, v.Args[0].Imm, v.Sig)
	if callee == nil {
		return nil
	}
	b.Block.Func.RelyOn(callee)
	attrs := graph.Attrs{Callee: callee, Inlined: v.Inlined}
	become(v, graph.OpCall, v.Args[1:]...).Attrs = attrs
	return v
}

// Target returns the function with this ID if it has this signature, or nil. Whoever calls it must RelyOn it.
func Target(m *graph.Module, id int64, sig *graph.Signature) *graph.Func {
	if id <= 0 || id >= int64(len(m.Funcs)) {
		return nil
	}
	if f := m.Funcs[id]; slices.Equal(f.Sig.Params, sig.Params) && slices.Equal(f.Sig.Results, sig.Results) {
		return f
	}
	return nil
}
