package wasmgen

// wazero 1.12 builds some instructions from several of the machine's. If it has to
// reload an operand part of the way through, it may take the register of the half-made
// result, which is then lost. These operations are written in ways that avoid that.

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

// choose selects floats as integers, which also saves a branch.
func (e *emitter) choose(v *graph.Value) {
	if v.Type == graph.V128 {
		e.push(v.Args[2])
		e.Set(e.vector)
		e.push(v.Args[0])
		e.If()
		e.push(v.Args[1])
		e.Set(e.vector)
		e.End()
		e.Get(e.vector)
		return
	}
	for _, arm := range v.Args[1:] {
		if e.push(arm); v.Type.IsFloat() {
			e.Op(floatToBits.of(v.Type))
		}
	}
	e.push(v.Args[0])
	if e.Op(wasm.Select); v.Type.IsFloat() {
		e.Op(bitsToFloat.of(v.Type))
	}
}

func (e *emitter) remainder(v *graph.Value) {
	if !e.link.target.NoRemainder {
		e.arithmetic(v)
		return
	}
	if e.push(v.Args[0]); v.Op == graph.OpRemS {
		e.divideSigned(v)
	} else {
		e.pushAll(v.Args)
		e.Op(opcode(graph.OpDivU, v.Type))
	}
	e.push(v.Args[1])
	e.Op(opcode(graph.OpMul, v.Type))
	e.Op(opcode(graph.OpSub, v.Type))
}

func (e *emitter) copySign(v *graph.Value) {
	bits := [...]graph.Type{graph.I32, graph.I64}[v.Type.Size()/8]
	sign := int64(-1) << (bits.Bits() - 1)
	for i, mask := range [...]int64{^sign, sign} {
		e.push(v.Args[i])
		e.Op(floatToBits.of(v.Type))
		e.Const(wasmTypes[bits], mask)
		e.Op(opcode(graph.OpAnd, bits))
	}
	e.Op(opcode(graph.OpOr, bits))
	e.Op(bitsToFloat.of(v.Type))
}

func (e *emitter) vectorOperation(v *graph.Value) {
	if v.Vector.Name != "v128.bitselect" || !e.link.target.FewRegisters {
		e.pushAll(v.Args)
		e.Raw(v.Vector.Code)
		return
	}
	yes, no, mask := v.Args[0], v.Args[1], v.Args[2]
	e.push(yes)
	e.push(mask)
	e.Op(wasm.V128And)
	e.push(no)
	e.push(mask)
	e.Op(wasm.V128AndNot)
	e.Op(wasm.V128Or)
}
