package wasmgen

import (
	"slices"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

// A function is laid out as
//
//	block $restart
//	  block $unwind
//	    block $fault
//	      prologue; body
//	    end  report a fault with two operands; return Panicking
//	  end    report another, or add a call to the trace; return Panicking
//	end      return stub(arguments)
//
// so that no cold path lies between hot ones. Its shadow frame holds, from the
// stack pointer up, the slots for externs, the saved references and its objects.

// emitter writes the body of one function.
type emitter struct {
	*wasm.Code
	link   *linker
	f      *function
	locals []wasm.Local // by value ID
	roots  *roots
	flow   flow
	memory memoryState
	// ledger is nil unless the module is metered.
	ledger *ledger

	frame    uint32
	rootsEnd uint32
	// The objects lie between these offsets.
	objectsStart, objectsEnd uint32
	rootOffsets              map[wasm.Local]uint32
	objects                  map[*graph.Value]uint32

	// stack is the function's own, with its frame pushed.
	stack wasm.Local
	// pointer holds the frame's address in the blocks that pointerSetIn dominates.
	pointer               wasm.Local
	pointerSetIn, current *graph.Block
	// request and operands are read at the fault and unwind labels.
	request       wasm.Local
	operands      [2]wasm.Local
	fault, unwind wasm.Label
	scratch       [3]wasm.Local // I32, for use within one operation
	wide, vector  wasm.Local    // likewise, I64 and V128
	// uncounted is one if the prologue leaves this call out of the depth.
	uncounted int
}

// emitFunction returns the body of f and the size of its frame.
func emitFunction(l *linker, f *function) (*wasm.Code, uint32) {
	e := &emitter{Code: wasm.NewCode(int(firstParam) + len(f.Sig.Params)), link: l, f: f}
	live := newLiveness(f)
	e.locals = assignLocals(f, live, e.Code)
	e.roots = findRoots(f, live, l.summaryOf)
	e.stack, e.wide, e.vector = e.NewLocal(wasm.I64), e.NewLocal(wasm.I64), e.NewLocal(wasm.V128)
	e.request, e.operands = e.NewLocal(wasm.I32), [2]wasm.Local{e.NewLocal(wasm.I64), e.NewLocal(wasm.I64)}
	for i := range e.scratch {
		e.scratch[i] = e.NewLocal(wasm.I32)
	}
	e.pointer = e.NewLocal(wasm.I32)
	e.openLedger()
	e.planMemory()
	e.narrowParams()
	// A provisional function always tests the fuel, so that polls show how much it runs.
	calls := e.callsScript() || f.Provisional
	e.layOutFrame(calls)

	restart := e.Block()
	e.unwind, e.fault = e.Block(), e.Block()
	restarts := e.prologue(calls, restart)
	e.body()
	e.Op(wasm.Unreachable)
	e.End()
	e.leaveByPanic(e.operands[:])
	e.End()
	e.leaveByPanic(nil)
	e.End()
	if restarts {
		e.restart()
	} else {
		e.Op(wasm.Unreachable)
	}
	return e.Code, e.frame
}

// narrowParams moves the parameters that come widened to locals of their own type.
func (e *emitter) narrowParams() {
	for _, param := range e.f.Entry().Params {
		if e.link.widens(param.Type) {
			e.Get(e.locals[param.ID])
			e.Op(wasm.I32WrapI64)
			e.locals[param.ID] = e.NewLocal(wasm.I32)
			e.Set(e.locals[param.ID])
		}
	}
}

// callsScript reports whether the function may start a chain of calls.
func (e *emitter) callsScript() bool {
	for v := range e.f.values() {
		if v.Op.IsCall() && !callsRuntime(v) && !e.link.summaryOf(v).leaf {
			return true
		}
	}
	return false
}

func (e *emitter) layOutFrame(calls bool) {
	if e.f.Flags&graph.Traced != 0 {
		e.frame = abi.SlotSize
	}
	for v := range e.f.values() {
		if callsRuntime(v) {
			e.frame = max(e.frame, slotBytes(v.Signature()))
		}
	}
	e.rootOffsets, e.objects = map[wasm.Local]uint32{}, map[*graph.Value]uint32{}
	for _, b := range e.f.Blocks {
		e.allotRoots(e.roots.atPoll[b])
		e.allotRoots(e.roots.atEnd[b])
		for _, v := range b.Values {
			e.allotRoots(e.roots.before[v])
		}
	}
	e.rootsEnd, e.frame = max(e.frame, 1), (e.frame+7)&^7
	e.objectsStart = e.frame
	for v := range e.f.values() {
		if v.Op == graph.OpAllocFrame {
			e.objects[v] = e.frame
			e.frame += uint32(frameObjectSize(v))
		}
	}
	e.objectsEnd = e.frame
	// The engine's frame grows with the function. Padding the shadow frame in
	// step lets the room that was granted bound the engine's stack too.
	const smallFunction, valuesPerByte = 64, 4
	if size := e.f.Size(); calls && size > smallFunction {
		e.frame = max(e.frame, uint32(size/valuesPerByte))
	}
	e.frame = abi.AlignFrame(e.frame)
	if e.frame > abi.MaxRoom/2 {
		panic(e.f.Name + " needs too large a frame")
	}
}

// allotRoots finds room for references. Those that share a local share that too.
func (e *emitter) allotRoots(refs []*graph.Value) {
	for _, ref := range refs {
		if _, placed := e.rootOffsets[e.locals[ref.ID]]; !placed {
			e.rootOffsets[e.locals[ref.ID]] = e.frame
			e.frame += graph.Ref.Size()
		}
	}
}

// frameAt describes the frame at the poll of a block.
func (e *emitter) frameAt(b *graph.Block) *abi.Frame {
	var live []uint32
	for _, ref := range e.roots.liveAtPoll[b] {
		live = append(live, e.rootOffsets[e.locals[ref.ID]])
	}
	slices.Sort(live)
	return &abi.Frame{Live: slices.Compact(live), ObjectsStart: e.objectsStart, ObjectsEnd: e.objectsEnd, Size: e.frame}
}

// save stores references in the frame.
func (e *emitter) save(refs []*graph.Value, cold bool) {
	if len(refs) == 0 {
		return
	}
	frame := e.framePointer(cold)
	for _, ref := range refs {
		pushAddress(e.Code, frame)
		e.push(ref)
		e.Access(wasm.I32Store, e.rootOffsets[e.locals[ref.ID]])
	}
}

// framePointer returns a local with the address of the frame. The hot paths of one
// trip of a loop share it, and so its check; it is not worth a register for longer.
func (e *emitter) framePointer(cold bool) wasm.Local {
	local := e.pointer
	switch {
	case cold || e.f.cold[e.current.ID]:
		local = e.scratch[2]
	case e.pointerIsSet():
		return local
	default:
		e.pointerSetIn = e.current
	}
	e.Get(e.stack)
	unpackPointer(e.Code)
	e.Set(local)
	e.probe(local, e.rootsEnd)
	return local
}

// pointerIsSet reports whether this trip of the current loop has set the frame pointer.
func (e *emitter) pointerIsSet() bool {
	setter := e.pointerSetIn
	return setter != nil && e.f.loops.Of(setter) == e.f.loops.Of(e.current) && e.f.dom.Dominates(setter, e.current)
}

// prologue pushes the frame and takes the fuel for the code outside loops. It
// reports whether it branches to restart, as it does when either has run out.
func (e *emitter) prologue(calls bool, restart wasm.Label) bool {
	depth := 0
	if calls && !e.f.entryOnly {
		depth = 1
	} else if !e.f.entryOnly {
		e.uncounted = 1
	}
	e.Get(stackParam)
	if step := abi.Push(e.frame, depth); step != 0 {
		e.I64(step)
		e.Op(wasm.I64Add)
	}
	e.Set(e.stack)
	fitsRedZone := !calls && e.frame <= abi.RedZone
	// The runtime sees to the room of what it calls.
	if e.f.entryOnly || fitsRedZone && e.f.cost(nil, e.link.summaryOf) < maxCost {
		return false
	}
	e.Get(e.stack)
	e.I64(abi.Overdrawn)
	e.Op(wasm.I64And)
	e.I64(0)
	e.Op(wasm.I64Eq)
	e.orElse(restart, nil)
	e.burn(nil)
	e.compareFuel(wasm.I32GeS, e.link.reserve())
	e.orElse(restart, nil)
	return true
}

func (e *emitter) restart() {
	e.I32(int32(e.f.ID))
	e.Op(wasm.GlobalSet, abi.CalleeGlobal)
	for param := range int(firstParam) + len(e.f.Sig.Params) {
		e.Get(wasm.Local(param))
	}
	e.Op(wasm.Call, e.link.stub(&e.f.Sig))
}

// leaveByPanic makes the request that a branch has chosen, and returns.
func (e *emitter) leaveByPanic(operands []wasm.Local) {
	e.Get(e.request)
	e.pushFuel()
	for i := range e.operands {
		if operands == nil {
			e.I64(0)
		} else {
			e.Get(operands[i])
		}
	}
	e.Op(wasm.Call, e.link.host)
	for _, t := range e.f.Sig.Results {
		e.Const(wasmTypes[t], 0)
	}
	e.Op(wasm.Return)
}

// orElse pops a condition and goes on if it holds. If not, it writes prepare, which
// may be nil, and branches. A br_if would not fuse with its comparison, because the
// label has other branches to it. wazero moves the else arm out of the way.
func (e *emitter) orElse(label wasm.Label, prepare func()) {
	e.If()
	e.Op(wasm.Else)
	if prepare != nil {
		prepare()
	}
	e.Br(label)
	e.End()
}

// beginRequest pushes the first two operands of a call to the runtime.
func (e *emitter) beginRequest(kind abi.Kind, site abi.Site) {
	e.I32(e.link.request(kind, site))
	e.Get(e.stack)
}

// push pushes a value.
func (e *emitter) push(v *graph.Value) {
	if v.Op.IsConstant() {
		e.Const(wasmTypes[v.Type], constantBits(v))
	} else {
		e.Get(e.locals[v.ID])
	}
}

func (e *emitter) pushAll(values []*graph.Value) {
	for _, v := range values {
		e.push(v)
	}
}

func constantBits(v *graph.Value) int64 {
	switch v.Op {
	case graph.OpAddr:
		return int64(v.Global.Addr)
	case graph.OpFuncID:
		return int64(v.Callee.ID)
	}
	return v.Imm
}
