package wasmgen

import (
	"slices"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

// Values cross between the runtime and compiled code in slots at the shadow
// stack pointer. One import and one trampoline therefore serve every signature.

func slotBytes(sig *graph.Signature) uint32 {
	return abi.AlignFrame(abi.SlotSize * uint32(max(len(sig.Params), len(sig.Results))))
}

// unpackPointer turns the abi.Stack on the operand stack into its pointer.
func unpackPointer(c *wasm.Code) {
	c.I64(abi.PointerShift)
	c.Op(wasm.I64ShrU)
	c.Op(wasm.I32WrapI64)
}

// probe makes the engine check once that size bytes at an address are in memory.
// The engine drops the load, and its checks of the accesses that follow.
func probe(c *wasm.Code, address wasm.Local, size uint32) {
	pushAddress(c, address)
	c.Access(wasm.I32Load8U, size-1)
	c.Op(wasm.Drop)
}

// pushAddress pushes a local and sets it again. After a merge, wazero would
// otherwise take it for a new value and forget that it was checked.
func pushAddress(c *wasm.Code, address wasm.Local) {
	c.Get(address)
	c.Tee(address)
}

// loadSlots pushes values of these types from the slots at an address.
func loadSlots(c *wasm.Code, address wasm.Local, types []graph.Type) {
	if len(types) > 1 {
		probe(c, address, abi.SlotSize*uint32(len(types)))
	}
	for i, t := range types {
		pushAddress(c, address)
		c.Access(loadOps[t], abi.SlotSize*uint32(i))
	}
}

// storeSlots fills the slots at an address with what push gives for each.
func storeSlots(c *wasm.Code, address wasm.Local, types []graph.Type, push func(i int)) {
	for i, t := range slices.Backward(types) {
		pushAddress(c, address)
		push(i)
		if wasmTypes[t] == wasm.I32 {
			// Go reads the whole slot, which would stall after a narrower store.
			c.Op(wasm.I64ExtendI32U)
			t = graph.I64
		}
		c.Access(storeOps[t], abi.SlotSize*uint32(i))
	}
}

// trampolineBody makes the function through which the runtime calls those of a unit.
func (l *linker) trampolineBody() *wasm.Code {
	funcs := l.funcs
	const which, stack, fuel = 0, 1, 2
	c := wasm.NewCode(3)
	slots := c.NewLocal(wasm.I32)
	c.Get(stack)
	unpackPointer(c)
	c.Set(slots)
	cases := make([]wasm.Label, len(funcs))
	for i := range slices.Backward(funcs) {
		cases[i] = c.Block()
	}
	if len(funcs) == 0 {
		c.Op(wasm.Unreachable)
		return c
	}
	c.Get(which)
	c.BrTable(cases)
	for _, f := range funcs {
		c.End()
		c.Get(stack)
		c.Get(fuel)
		loadSlots(c, slots, l.paramTypes(&f.Sig))
		c.Op(wasm.Call, f.index)
		results := make([]wasm.Local, len(f.Sig.Results))
		for i, t := range slices.Backward(f.Sig.Results) {
			results[i] = c.NewLocal(wasmTypes[t])
			c.Set(results[i])
		}
		storeSlots(c, slots, f.Sig.Results, func(i int) { c.Get(results[i]) })
		c.Op(wasm.Return)
	}
	return c
}

// stubBody makes the function that stands in for the one that abi.CalleeGlobal
// names. It also serves a prologue that has run out of stack or, with no
// fuel left, must poll before it starts again.
func (l *linker) stubBody(sig *graph.Signature) *wasm.Code {
	params := int(firstParam) + len(sig.Params)
	c := wasm.NewCode(params)
	id, frame, slots := c.NewLocal(wasm.I32), c.NewLocal(wasm.I64), c.NewLocal(wasm.I32)
	c.Op(wasm.GlobalGet, abi.CalleeGlobal)
	c.Set(id)

	c.Get(fuelParam)
	c.I32(l.reserve())
	c.Op(wasm.I32LtS)
	c.If()
	c.I32(l.request(abi.Poll, abi.Site{}))
	c.Get(stackParam)
	c.Get(id)
	c.Op(wasm.I64ExtendI32U)
	l.pushFuel(c)
	c.Op(wasm.Call, l.host)
	c.Tee(fuelParam)
	c.I32(0)
	c.Op(wasm.I32LtS)
	c.If() // the script has stopped
	c.Get(fuelParam)
	for _, t := range sig.Results {
		c.Const(wasmTypes[t], 0)
	}
	c.Op(wasm.Return)
	c.End()
	for param := stackParam; int(param) < params; param++ {
		c.Get(param)
	}
	c.Get(id)
	c.Op(wasm.GlobalSet, abi.CalleeGlobal) // which other goroutines may have set during the poll
	c.Get(id)
	c.Op(wasm.CallIndirect, l.typeOf(sig), abi.FuncTable)
	c.Op(wasm.Return)
	c.End()

	c.Get(stackParam)
	c.I64(abi.Push(slotBytes(sig), 0))
	c.Op(wasm.I64Add)
	c.Set(frame)
	c.Get(frame)
	unpackPointer(c)
	c.Set(slots)
	storeSlots(c, slots, l.paramTypes(sig), func(i int) { c.Get(firstParam + wasm.Local(i)) })
	c.I32(l.request(abi.CallFunc, abi.Site{FrameSize: slotBytes(sig)}))
	c.Get(frame)
	for _, operand := range []wasm.Local{id, fuelParam} {
		c.Get(operand)
		c.Op(wasm.I64ExtendI32U)
	}
	c.Op(wasm.Call, l.host)
	loadSlots(c, slots, sig.Results)
	return c
}
