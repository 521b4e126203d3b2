package wasmgen

import (
	"slices"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

// call writes a call together with its results, which lead rest.
func (e *emitter) call(v *graph.Value, rest []*graph.Value) {
	e.save(e.roots.before[v], false)
	callee := e.link.summaryOf(v)
	if !callee.leaf || v.Op == graph.OpTry {
		e.payDownTo(0)
	} else if callee.counts {
		e.payDownTo(max(e.debt(), 0))
	}
	if callsRuntime(v) {
		e.callRuntime(v)
	} else {
		e.traceCall(v)
		e.callScript(v)
	}
	e.takeResults(v, rest)
	if callee.leaf && !callee.panics && !callee.counts && v.Op != graph.OpTry {
		e.Op(wasm.Drop) // so that the fuel need not wait for the call
		return
	}
	e.Set(fuelParam)
	switch {
	case v.Op == graph.OpTry:
		e.compareFuel(wasm.I32LtS, 0)
		e.Set(e.locals[v.ID])
		e.I32(e.link.reserve())
		e.Get(fuelParam)
		e.Get(e.locals[v.ID])
		e.Op(wasm.Select)
		e.Set(fuelParam)
	case callee.panics:
		e.compareFuel(wasm.I32GeS, 0)
		e.orUnwind(v.Pos)
	}
}

// orUnwind pops a condition, and leaves the function from pos unless it holds.
func (e *emitter) orUnwind(pos *graph.Pos) {
	e.orElse(e.unwind, func() {
		e.I32(e.link.request(abi.Unwind, abi.Site{Pos: pos, Debt: e.debt()}))
		e.Set(e.request)
	})
}

// unwindIfStopped looks at the fuel that a request has just answered with, and leaves that on the stack.
func (e *emitter) unwindIfStopped(pos *graph.Pos) {
	answer := e.scratch[2]
	e.Tee(answer)
	e.withConstant(wasm.I32GeS, 0)
	e.orUnwind(pos)
	e.Get(answer)
}

// traceCall notes the call in the frame, if the stack may be asked for during it.
func (e *emitter) traceCall(v *graph.Value) {
	if e.f.Flags&graph.Traced != 0 && (v.Callee == nil || v.Callee.Flags&graph.Traced != 0) {
		pushAddress(e.Code, e.framePointer(false))
		e.I32(e.link.request(abi.Traced, abi.Site{Pos: v.Pos, FrameSize: e.frame}))
		e.Access(wasm.I32Store, 0)
	}
}

func (e *emitter) callScript(v *graph.Value) {
	args := v.Args
	pushID := func() { e.I32(int32(v.Callee.ID)) }
	if v.Op == graph.OpCallIndirect {
		args, pushID = args[1:], func() { e.push(v.Args[0]) }
	}
	e.Get(e.stack)
	if inlined := int(v.Inlined); inlined > 0 && !e.link.summaryOf(v).leaf {
		e.I64(abi.Push(0, inlined))
		e.Op(wasm.I64Add)
	}
	e.Get(fuelParam)
	for _, arg := range args {
		e.push(arg)
		if e.link.widens(arg.Type) {
			e.Op(wasm.I64ExtendI32U)
		}
	}
	if v.Op != graph.OpCallIndirect {
		if callee, linked := e.link.callees[v.Callee.ID]; linked {
			e.Op(wasm.Call, callee.index)
			return
		}
	}
	e.link.needTable(v.Signature())
	mayMeetStub := v.Op == graph.OpCallIndirect || !e.link.unit.holds(v.Callee.ID) && !e.link.heldEarlier(v.Callee.ID)
	if mayMeetStub {
		pushID()
		e.Op(wasm.GlobalSet, abi.CalleeGlobal)
	}
	pushID()
	e.Op(wasm.CallIndirect, e.link.typeOf(v.Signature()), abi.FuncTable)
}

// callsRuntime reports whether v is a call that passes its arguments in slots.
func callsRuntime(v *graph.Value) bool { return v.Op == graph.OpCallHost || v.Op == graph.OpParallel }

func (e *emitter) callRuntime(v *graph.Value) {
	sig, slots := v.Signature(), e.framePointer(false)
	storeSlots(e.Code, slots, sig.Params, func(i int) { e.push(v.Args[i]) })
	if v.Op == graph.OpParallel {
		e.beginRequest(abi.Parallel, abi.Site{Pos: v.Pos, Body: e.link.body(v.Callee)})
	} else {
		e.beginRequest(abi.CallExtern, abi.Site{Pos: v.Pos, Extern: v.Extern, FrameSize: e.frame, Uncounted: e.uncounted + int(v.Inlined)})
	}
	e.I64(0)
	e.Get(fuelParam)
	e.Op(wasm.I64ExtendI32U)
	e.Op(wasm.Call, e.link.host)
	loadSlots(e.Code, slots, sig.Results)
}

// takeResults pops the results of a call into the locals of those that are used.
func (e *emitter) takeResults(call *graph.Value, rest []*graph.Value) {
	count := 0
	for count < len(rest) && rest[count].Op == graph.OpResult {
		count++
	}
	for i := range slices.Backward(call.Signature().Results) {
		for _, result := range rest[:count] {
			if result.Imm == int64(i) {
				e.Tee(e.locals[result.ID])
			}
		}
		e.Op(wasm.Drop)
	}
}

// check branches to the fault label if a check fails.
func (e *emitter) check(v *graph.Value) {
	x, zero := v.Args[0], &graph.Value{Op: graph.OpConst, Type: v.Args[0].Type}
	switch v.Op {
	case graph.OpCheckIndex:
		e.compare(graph.OpLtU, x, v.Args[1], false)
	case graph.OpCheckSlice:
		e.compare(graph.OpLeU, x, v.Args[1], false)
	case graph.OpCheckShift:
		e.compare(graph.OpLeS, zero, x, false)
	case graph.OpCheckNil:
		e.push(x)
	default:
		e.compare(graph.OpNe, x, zero, false)
	}
	label := e.unwind
	if len(v.Args) == len(e.operands) {
		label = e.fault
	}
	e.orElse(label, func() {
		e.I32(e.link.request(abi.Fault, abi.Site{Pos: v.Pos, Fault: v.Fault(), Debt: e.debt()}))
		e.Set(e.request)
		if label == e.fault {
			e.pushAll(v.Args)
			e.Set(e.operands[1])
			e.Set(e.operands[0])
		}
	})
}
