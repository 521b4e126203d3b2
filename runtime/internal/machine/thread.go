package machine

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/runtime/internal/sched"
)

const (
	// maxNesting bounds the calls back from host functions that are in progress
	// on a goroutine. Each holds some of Go's stack, whose overflow is fatal.
	maxNesting = 10_000
	// nestingBytes is what each of them counts against the memory limit.
	nestingBytes = 2 << 10
	// sampleFrames bounds the frames of a sample.
	sampleFrames = 128
)

// Thread runs a goroutine. It is the extern.Thread of host functions, the
// interpreter's host, and the way out for compiled code.
type Thread struct {
	Machine *Machine
	Stack   interp.Stack
	// Native belongs to the program's Tier.
	Native Native
	// Pending is the panic that is unwinding, or that a try has just stopped.
	Pending *extern.Panic

	g *sched.G
	// abandoned has only a stack: the frames that have been left since the script stopped.
	abandoned extern.Panic
	// caught holds the panics whose deferred calls are running.
	caught []*extern.Panic
	// kept holds the objects that host code in progress has made or been given.
	kept []uint32
	// words are the goroutine's LocalAddr and NoSwitchAddr while another one runs.
	words   uint64
	nesting int

	overdue int
	// lapBegan is zero unless the thread is being timed.
	lapBegan time.Duration
	// slots is for the arguments and results of its outermost call.
	slots []uint64

	// The rest is for a shared machine.
	visit *visit
	leads bool
	// isGuest is set for a caller's thread, which runs none of the script itself;
	// throughEntrance, if that calls a func or an object that the script gave away.
	isGuest, throughEntrance bool
	// out is set between StepOut and StepIn.
	out    bool
	errand *errand
	// hasStack is set for all but a guest that has never run a function in place.
	hasStack bool
	// spareVisit is a guest's last one, if nothing else can reach that.
	spareVisit *visit
}

// room returns at least n slots.
func (t *Thread) room(n int) []uint64 {
	if len(t.slots) < n {
		t.slots = make([]uint64, n)
	}
	return t.slots
}

func (m *Machine) newThread() *Thread {
	t := &Thread{Machine: m}
	t.initStack()
	return t
}

func (t *Thread) initStack() {
	m := t.Machine
	t.Stack.Init(m.Program.Code, t, m.memory, m.options.MaxDepth)
	t.refuelInterpreter()
	t.hasStack = true
}

func (t *Thread) close() {
	if t.Native != nil {
		t.Native.Close()
	}
	t.Stack.Shrink(0)
}

func (t *Thread) markRoots(h *heap.Heap) {
	t.Stack.Roots(h.MarkSlots)
	if t.Native != nil {
		t.Native.Roots(h.MarkRange)
	}
	h.Mark(uint32(t.words))
	for _, ref := range t.kept {
		h.Mark(ref)
	}
	for _, p := range t.caught {
		eachRef(p, h.Mark)
	}
	if t.Pending != nil {
		eachRef(t.Pending, h.Mark)
	}
}

// Module implements extern.Thread.
func (t *Thread) Module() *graph.Module { return t.Machine.Program.Module }

// Context implements extern.Thread.
func (t *Thread) Context() context.Context { return t.callContext() }

// Host implements extern.Thread.
func (t *Thread) Host() any { return t.Machine.options.Host }

// Memory implements extern.Thread.
func (t *Thread) Memory() []byte { return t.Machine.memory }

// Alloc implements extern.Thread.
func (t *Thread) Alloc(layout *graph.Layout, count uint64) (uint32, error) {
	return t.keep(t.Machine.heap.Alloc(layout, count))
}

func (t *Thread) keep(ref uint32, err error) (uint32, error) {
	if err != nil {
		return 0, t.Machine.stop(err)
	}
	t.kept = append(t.kept, ref)
	return ref, nil
}

// Pin implements extern.Thread. Any goroutine may release, at any time.
func (t *Thread) Pin(ref uint32) (release func()) {
	h := t.Machine.heap
	h.Pin(ref)
	return sync.OnceFunc(func() { h.Unpin(ref) })
}

// NewHandle implements extern.Thread.
func (t *Thread) NewHandle(value any, bytes uint64) (uint32, error) {
	return t.keep(t.Machine.heap.NewHandle(value, bytes))
}

// Handle implements extern.Thread.
func (t *Thread) Handle(ref uint32) any { return t.Machine.heap.Handle(ref) }

// ResizeHandle implements extern.Thread.
func (t *Thread) ResizeHandle(ref uint32, bytes uint64) error {
	t.kept = append(t.kept, ref)
	return t.Machine.fail(t.Machine.heap.ResizeHandle(ref, bytes))
}

// Afford implements extern.Thread.
func (t *Thread) Afford(bytes uint64) error { return t.Machine.fail(t.Machine.heap.Afford(bytes)) }

// Account implements extern.Thread.
func (t *Thread) Account(bytes uint64) error { return t.Machine.fail(t.Machine.heap.Account(bytes)) }

// Hasten implements extern.Thread.
func (t *Thread) Hasten(bytes uint64) { t.Machine.heap.Hasten(bytes) }

// Call implements extern.Thread.
func (t *Thread) Call(fn *graph.Func, slots []uint64) error {
	if t.isGuest {
		return t.delegate(fn, slots)
	}
	err := t.call(fn, slots)
	if p, ok := err.(*extern.Panic); ok && t.nesting == 0 {
		return t.uncaught(p)
	}
	return err
}

func (t *Thread) call(fn *graph.Func, slots []uint64) (err error) {
	m := t.Machine
	callee := m.Program.Code.Func(fn.ID)
	if !fits(callee, fn, slots) {
		return misfit(fn)
	}
	if err := m.Err(); err != nil {
		return err
	}
	kept := len(t.kept)
	t.keepRefs(fn.Sig.Params, slots)
	if t.nesting > 0 {
		if err := t.nest(); err != nil {
			return m.stop(err)
		}
		defer m.heap.Refund(nestingBytes)
		if m.timing && t.lapBegan == 0 { // a host function is calling back
			t.StartClock()
			defer t.StopClock()
		}
	}
	t.Stack.Steps += m.entrySteps
	t.nesting++
	defer t.recoverHost(&err)
	err = t.settle(t.Stack.Run(callee, slots))
	t.nesting--
	t.kept = t.kept[:kept]
	if err == nil {
		t.keepRefs(fn.Sig.Results, slots)
	} else if p, ok := err.(*extern.Panic); ok {
		t.keepPanic(p)
	} else if t.nesting == 0 {
		return t.withStack(err)
	}
	return err
}

// fits reports whether callee is the code of fn, and slots has room for a call of it.
func fits(callee *interp.Func, fn *graph.Func, slots []uint64) bool {
	return callee != nil && callee.Graph == fn && len(slots) >= max(len(fn.Sig.Params), len(fn.Sig.Results))
}

func misfit(fn *graph.Func) error {
	return fmt.Errorf("%s is not a function of this program, or has too few slots", fn.Name)
}

func (t *Thread) nest() error {
	if t.nesting >= maxNesting {
		return extern.ErrDepth
	}
	if err := t.Machine.Interrupted(); err != nil {
		return err
	}
	if err := t.Machine.heap.Charge(nestingBytes); err != extern.ErrMemory || t.nesting < maxNesting/100 {
		return err
	}
	return interp.ErrStackMemory
}

// recoverHost turns a Go panic that an extern let through into an error. The
// frames that it tore down are lost, so it stops the instance.
func (t *Thread) recoverHost(err *error) {
	if r := recover(); r != nil {
		*err = t.hostPanicked(r)
	}
}

func (t *Thread) hostPanicked(value any) error {
	t.StepIn()
	t.nesting--
	return t.Machine.stop(fmt.Errorf("a host function panicked: %v", value))
}

func (t *Thread) keepRefs(types []graph.Type, slots []uint64) {
	for i, typ := range types {
		if typ == graph.Ref {
			t.kept = append(t.kept, uint32(slots[i]))
		}
	}
}

// settle takes the outcome of a call. A panic becomes the pending one, and any
// other error stops the instance. Once that has happened nothing else counts,
// whatever host code made of the error.
func (t *Thread) settle(err error) error {
	_ = t.PaySteps() // which may stop it
	if stopped := t.Machine.stopped.Load(); stopped != nil {
		return *stopped
	}
	if p, ok := err.(*extern.Panic); ok {
		t.Pending = p
		return p
	}
	return t.Machine.fail(err)
}

// Run calls the function with an ID from compiled code.
func (t *Thread) Run(id int, slots []uint64) error {
	fn := t.Machine.Program.Code.Func(id)
	if fn == nil {
		return t.Machine.stop(extern.ErrCallee)
	}
	return t.settle(t.Stack.Run(fn, slots))
}

// CallHost calls the extern with an ID. It is also a poll, of the context
// only, because an extern that is not pure can take long and burns no fuel.
func (t *Thread) CallHost(id int, slots []uint64) (err error) {
	if err := t.PaySteps(); err != nil {
		return err
	}
	kept := len(t.kept)
	fn := &t.Machine.Program.externs[id]
	if fn.own != nil {
		err = fn.own(t, slots)
	} else {
		err = fn.host(t, slots)
		t.StepIn()
	}
	t.kept = t.kept[:kept]
	if err == nil && !fn.pure {
		err = t.Interrupted()
	}
	if err == nil {
		return nil
	}
	return t.settle(err)
}

// New allocates for the script, which keeps the object alive itself.
func (t *Thread) New(layout *graph.Layout, count uint64) (uint32, error) {
	ref, err := t.Machine.heap.Alloc(layout, count)
	return ref, t.Machine.fail(err)
}

// NewStack takes bytes of linear memory that the collector neither scans nor frees.
func (t *Thread) NewStack(bytes uint32) (uint32, error) {
	addr, err := t.New(heap.Raw, uint64(bytes))
	if err == nil {
		t.Machine.heap.Pin(addr)
	}
	return addr, err
}

// FreeStack gives back the result of NewStack.
func (t *Thread) FreeStack(addr uint32) { t.Machine.heap.Unpin(addr) }

// Fits reports whether a Charge of so many bytes would succeed without a collection.
func (t *Thread) Fits(bytes int) bool { return t.Machine.heap.Fits(uint64(bytes)) }

// Charge counts bytes of a stack against the memory limit, or refunds them if they are
// negative. A refusal does not by itself stop the instance.
func (t *Thread) Charge(bytes int64) error {
	if bytes < 0 {
		t.Machine.heap.Refund(uint64(-bytes))
	} else if err := t.Machine.heap.Charge(uint64(bytes)); err != nil {
		return err
	}
	t.Machine.stackBytes += bytes
	return nil
}

// Catch implements interp.Host.
func (t *Thread) Catch(p *extern.Panic) error {
	t.Pending = p
	return t.Machine.Err()
}

// OfferCall implements interp.Host.
func (t *Thread) OfferCall(fn *interp.Func, slots []uint64) (bool, error) {
	return t.Machine.Program.tier.Call(t, fn, slots)
}

// RequestLoop implements interp.Host.
func (t *Thread) RequestLoop(loop *interp.Loop) error { return t.Machine.Program.tier.Request(t, loop) }

// OfferLoop implements interp.Host.
func (t *Thread) OfferLoop(loop *interp.Loop, slots []uint64) (bool, error) {
	return t.Machine.Program.tier.Loop(t, loop, slots)
}

// frames lists where the script is, as a panic's trace would.
func (t *Thread) frames() []*graph.Pos {
	frames := t.Stack.Frames(sampleFrames)
	if native, ok := t.Native.(interface{ Frames() []*graph.Pos }); ok {
		frames = slices.Concat(native.Frames(), frames)
	}
	var trace extern.Panic
	for _, pos := range frames {
		trace.Unwind(pos)
	}
	return trace.Stack
}
