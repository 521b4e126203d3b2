package machine

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
	"github.com/runjit/runjit/runtime/internal/sched"
)

// The ways to misuse an instance.
var (
	ErrBusy   = errors.New("instance is already in a call")
	ErrClosed = errors.New("instance is closed")
)

var errLeft = errors.New("a host function left the script without returning")

// The bits of a machine's state. Whoever makes it closed and not busy frees the machine.
const (
	busy uint32 = 1 << iota
	closed
)

// keptSegments is how much of the interpreter's stack lasts from one call to the next.
const keptSegments = 6

// Options are as in package runtime.
type Options struct {
	MaxMemory  uint64
	MaxDepth   int
	Replay     *extern.Replay
	MaxSteps   *uint64
	MaxCPU     time.Duration
	Host       any
	Stress     bool
	Revivable  bool
	Coroutines bool
	Pooled     bool
	Wild       bool
	Sample     func(stack func() []*graph.Pos)
}

// Machine is an instance.
type Machine struct {
	Program *Program
	// Linked belongs to the program's Tier.
	Linked Linked

	options Options
	memory  []byte
	// unmap is set if the memory is ours to free, which happens even if Close is forgotten.
	unmap *runtime.Cleanup
	heap  *heap.Heap
	sched *sched.Scheduler
	// shared is nil unless any number of goroutines may call.
	shared *sharing

	state atomic.Uint32
	// stopped holds the error that stopped the instance.
	stopped atomic.Pointer[error]
	ctx     context.Context

	// account is that of the call in progress, unless the machine is shared.
	account account
	// budgeted is set if every call needs an account, and timing once one has been timed.
	budgeted, timing bool
	stepLimit        int64
	// entrySteps is zero unless the program is metered.
	entrySteps int64

	main, running *Thread
	// idle holds the threads of goroutines that have ended, for new ones to use.
	idle []*Thread
	// spawned is set once the script has started a goroutine.
	spawned bool
	// calls numbers the call in progress, from then on. Inherited is set if a pool's
	// instance has goroutines of earlier ones.
	calls     int64
	inherited bool
	// stackBytes is what the stacks of both tiers have been charged.
	stackBytes int64
}

// New makes an instance with its globals loaded.
func New(p *Program, options Options) (*Machine, error) {
	m := &Machine{Program: p, options: options, ctx: context.Background()}
	m.budgeted, m.stepLimit = options.MaxCPU > 0 || p.Module.Metered, options.stepLimit()
	if p.Module.Metered {
		m.entrySteps = entrySteps
	} else if options.MaxSteps != nil {
		return nil, errUnmetered
	}
	sharer, _ := options.Host.(extern.Sharer)
	isShared := sharer != nil && sharer.IsShared()
	if isShared && options.Replay != nil {
		return nil, errSharedReplay
	}
	if err := m.makeHeap(); err != nil {
		return nil, err
	}
	m.beginReplay()
	m.startMain()
	if isShared {
		m.share()
	}
	return m, nil
}

func (m *Machine) startMain() {
	m.main = m.newThread()
	m.startScheduler()
}

func (m *Machine) startScheduler() {
	config := sched.Config{Replay: m.options.Replay, Coroutines: m.options.Coroutines, MaxIdle: int(min(max(m.options.MaxMemory/bytesPerIdle, keptIdle), maxIdle))}
	m.sched = sched.New(m, config)
	m.main.g = m.sched.Main
	m.main.resume()
	m.sched.Main.State = &goroutine{thread: m.main}
}

// Enter claims the machine and returns its main thread. On a shared machine it
// waits for the turn, and returns a guest's.
func (m *Machine) Enter(ctx context.Context) (*Thread, error) {
	if !m.state.CompareAndSwap(0, busy) {
		switch {
		case m.shared != nil:
			return m.shared.enter(ctx)
		case m.state.Load()&closed != 0:
			return nil, ErrClosed
		}
		return nil, ErrBusy
	}
	// A context that has already ended refuses the call, and harms nothing.
	err := m.Err()
	if err == nil {
		err = ctx.Err()
	}
	if err == nil {
		err = m.heap.LoadGlobals()
	}
	if err != nil {
		m.Leave()
		return nil, err
	}
	m.ctx = ctx
	m.heap.NoteCall()
	if m.needsAccounts() {
		m.openAccount(ctx, &m.account)
		m.main.StartClock()
	}
	return m.main, nil
}

// Leave ends what Enter began.
func (m *Machine) Leave() {
	if m.shared != nil {
		m.shared.leave()
		return
	}
	t := m.main
	if t.nesting != 0 {
		_ = m.stop(errLeft) // for the next call
	}
	m.ctx = context.Background()
	t.forget()
	if m.account.timed {
		t.closeAccount()
		m.account.timed = false
	}
	if err := m.stopped.Load(); err != nil {
		m.shutDown(*err)
	} else {
		t.Stack.Shrink(keptSegments)
	}
	if m.spawned {
		m.dropIdle()
		m.noteLeftovers()
	}
	if m.state.Add(^(busy-1))&closed != 0 { // subtracts, which is quicker than And
		m.free()
	}
}

// Close frees the machine: now, or if it is in a call, when that leaves.
func (m *Machine) Close() {
	if m.shared != nil {
		m.shared.close()
		return
	}
	switch before := m.state.Or(closed); before {
	case 0:
		m.free()
	case busy:
		m.sched.Wake()
	}
}

func (m *Machine) free() {
	m.sched.Stop(m.fail(ErrClosed))
	for _, t := range append(m.idle, m.main) {
		t.close()
	}
	extent := m.heap.Extent()
	m.heap.Close()
	m.freeMemory(extent)
	m.idle, m.main, m.running, m.options = nil, nil, nil, Options{}
}

// Err returns why the machine takes no more calls, or nil.
func (m *Machine) Err() error {
	if m.state.Load()&closed != 0 {
		return ErrClosed
	}
	if err := m.stopped.Load(); err != nil {
		return *err
	}
	return nil
}

// Interrupted returns the error that must stop the current call, or nil. Any
// goroutine may ask during that call.
func (m *Machine) Interrupted() error {
	if err := m.Err(); err != nil {
		return err
	}
	return m.ctx.Err()
}

// fail stops the instance, unless err is nil, and returns the first error that did.
func (m *Machine) fail(err error) error {
	if err == nil {
		return nil
	}
	return m.stop(err)
}

// Stop stops the instance, and returns the first error that did.
func (m *Machine) Stop(err error) error { return m.stop(err) }

func (m *Machine) stop(err error) error {
	if err == sched.ErrDeadlock {
		err = &extern.Fatal{Text: err.Error()}
	}
	first := m.stopped.CompareAndSwap(nil, &err)
	if first && m.shared != nil {
		m.shared.halt(err)
	}
	return *m.stopped.Load()
}

// MaxDepth is the limit on the calls of each goroutine.
func (m *Machine) MaxDepth() int { return m.options.MaxDepth }

// Running returns the thread that holds the baton.
func (m *Machine) Running() *Thread { return m.running }

// Context is that of the current call. A shared machine has its own, which ends when it stops.
func (m *Machine) Context() context.Context { return m.ctx }

// MarkRoots marks what the goroutines hold.
func (m *Machine) MarkRoots(h *heap.Heap) {
	h.MarkRange(graph.LocalAddr, graph.LocalAddr+4)
	m.sched.Each(func(g *sched.G) {
		state := g.State.(*goroutine)
		h.Mark(state.closure)
		h.Mark(state.frame)
		if state.thread != nil {
			state.thread.markRoots(h)
		}
	})
}
