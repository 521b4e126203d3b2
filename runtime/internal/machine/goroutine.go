package machine

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/runtime/internal/sched"
)

const (
	// What a goroutine counts against the memory limit, besides the
	// interpreter's stack: from its go statement, and more once Go carries it.
	spawnedBytes = 128
	startedBytes = 4 << 10
	// What an ended goroutine leaves is kept for a later one: during a call, for one
	// in each bytesPerIdle of the limit, up to maxIdle; between calls, for keptIdle.
	bytesPerIdle      = 256 << 10
	maxIdle, keptIdle = 16 << 10, 64

	// forever is the timeout of a park that has none.
	forever time.Duration = -1
)

// goroutine is what the machine keeps for a sched.G.
type goroutine struct {
	closure uint32
	body    *graph.Func
	// If it is resumable, body is the dispatcher, which runs the function with the ID copyID on frame.
	copyID, frame uint32
	// words are the thread's, while it has none. No panic is then in progress, so they hold no reference.
	words uint64
	// thread is nil until the goroutine starts, and while it is suspended.
	thread *Thread
	// call numbers the call that it descends from.
	call int64

	// On a shared machine it belongs to a visit, and may run a guest's job.
	leads bool
	visit *visit
	job   *job
}

func (t *Thread) spawn(closure uint32) error {
	m := t.Machine
	id, err := t.bytes(closure, 4)
	if err != nil {
		return err
	}
	fn := m.Program.Code.Func(int(binary.LittleEndian.Uint32(id)))
	if fn == nil || !slices.Equal(fn.Graph.Sig.Params, []graph.Type{graph.Ref}) || len(fn.Graph.Sig.Results) != 0 {
		return extern.ErrCallee
	}
	return t.start(&goroutine{closure: closure, body: fn.Graph})
}

func (t *Thread) start(state *goroutine) error {
	m := t.Machine
	if err := m.heap.Charge(spawnedBytes); err != nil {
		return err
	}
	m.spawned = true
	m.readyWoken()
	if t.visit != nil {
		t.visit.admit(false)
	}
	state.call, state.visit = t.callNumber(), t.visit
	m.sched.Spawn(state, state.copyID != 0)
	return nil
}

// Carry runs a goroutine to its end, or a dispatcher until it has none to run.
func (m *Machine) Carry(g *sched.G) error {
	if err := m.heap.Charge(startedBytes); err != nil {
		return m.stop(err)
	}
	state := g.State.(*goroutine)
	if last := len(m.idle) - 1; last >= 0 {
		state.thread, m.idle = m.idle[last], m.idle[:last]
	} else {
		state.thread = m.newThread()
	}
	t := state.thread
	t.g, t.words = g, state.words
	var err error
	if m.shared != nil {
		err = t.runInVisit(state)
	} else {
		t.resume()
		err = t.runClosure(state)
	}
	t.forget()
	t.StopClock()
	m.readyWoken()
	m.heap.Refund(startedBytes)
	if t.g != nil {
		m.heap.Refund(spawnedBytes)
		t.g.State.(*goroutine).thread = nil
	}
	if err == nil && len(m.idle) < m.sched.MaxIdle {
		t.Stack.Shrink(1)
		m.idle = append(m.idle, t)
	} else {
		t.close()
	}
	return m.fail(err)
}

// runClosure is the body of a goroutine that the script started.
func (t *Thread) runClosure(state *goroutine) error {
	slots := []uint64{uint64(state.closure), 0, 0}
	if state.copyID != 0 {
		state.putTask(slots)
		depth := t.Stack.Depth
		t.Stack.Depth = min(depth, math.MaxInt-1) + 1 // the dispatcher is none of the script's calls
		defer func() { t.Stack.Depth = depth }()
	}
	err := t.Call(state.body, slots)
	if p, ok := err.(*extern.Panic); ok {
		return &extern.Fatal{Text: p.Text, Panic: p}
	}
	return err
}

// dropIdle frees most of what the goroutines of a call have left.
func (m *Machine) dropIdle() {
	m.sched.Dismiss(keptIdle)
	if m.Linked != nil {
		m.Linked.Trim(m.main)
	}
	if len(m.idle) > keptIdle {
		for _, t := range m.idle[keptIdle:] {
			t.close()
		}
		m.idle = slices.Clone(m.idle[:keptIdle])
	}
}

// uncaught deals with a panic that has left the goroutine's outermost frame.
func (t *Thread) uncaught(p *extern.Panic) error {
	if p.Kind != extern.PanicGoexit {
		return t.complete(p)
	}
	// As in Go, the others run on until none can.
	for t == t.Machine.main {
		if err := t.park(forever); err != nil {
			return err
		}
	}
	return nil
}

// complete gives an uncaught panic its text. It returns p, unless the machine has stopped.
func (t *Thread) complete(p *extern.Panic) error {
	m := t.Machine
	binary.LittleEndian.PutUint32(m.memory[graph.NoSwitchAddr:], 0)
	if p.Kind == extern.PanicValue && p.Text == "" {
		p.Text = t.describe(p.Type, p.Data)
	}
	for i, e := range p.Earlier {
		if e.Kind == extern.PanicValue && e.Text == "" {
			p.Earlier[i].Text = p.Text
			if e.Type != p.Type || e.Data != p.Data {
				p.Earlier[i].Text = t.describe(e.Type, e.Data)
			}
		}
	}
	if err := m.Err(); err != nil {
		return err
	}
	return p
}

// describe has the script print a panic's value.
func (t *Thread) describe(typ, data uint32) string {
	if fn := t.Module().PanicText; fn != nil {
		slots := []uint64{uint64(typ), uint64(data)}
		if t.call(fn, slots) == nil {
			if text, err := t.text(slots); err == nil {
				return text
			}
		}
	}
	return "(" + t.typeName(typ) + ")"
}

// suspend saves what belongs to the goroutine, before others may run.
func (t *Thread) suspend() {
	t.StopClock()
	t.Machine.readyWoken()
	t.words = binary.LittleEndian.Uint64(t.Machine.memory[graph.LocalAddr:])
}

// readyWoken takes the goroutines that the script has listed at WokenAddr.
func (m *Machine) readyWoken() {
	list := m.memory[graph.WokenAddr:graph.GoroutineAddr]
	count := binary.LittleEndian.Uint32(list)
	for ids := list[4:]; count > 0 && len(ids) > 0; ids, count = ids[4:], count-1 {
		m.sched.Ready(int32(binary.LittleEndian.Uint32(ids)))
	}
	binary.LittleEndian.PutUint32(list, 0)
}

func (t *Thread) resume() {
	binary.LittleEndian.PutUint64(t.Machine.memory[graph.LocalAddr:], t.words)
	binary.LittleEndian.PutUint32(t.Machine.memory[graph.GoroutineAddr:], uint32(t.g.ID))
	t.Machine.running, t.words = t, 0
	t.StartClock()
	if heap.Grows {
		t.Stack.SetMemory(t.Machine.memory)
	}
}

// resumed takes up the goroutine after the scheduler has returned err.
func (t *Thread) resumed(err error) error {
	if t.visit != nil {
		t.resumeVisit()
	} else {
		t.resume()
	}
	return t.Machine.fail(err)
}

func (t *Thread) park(timeout time.Duration) error {
	return t.parkBuiltin([]uint64{2: uint64(timeout)})
}

// parkBuiltin takes a reason and a timeout. It has no wrapper, since each frame costs a mispredicted return.
func (t *Thread) parkBuiltin(slots []uint64) error {
	if err := t.startFinalizers(); err != nil {
		return err
	}
	t.suspend()
	err := t.Machine.sched.Park(t.g, time.Duration(slots[2]))
	t.renewAccount()
	return t.resumed(err)
}

func (t *Thread) yield() error {
	t.suspend()
	return t.resumed(t.Machine.sched.Yield(t.g))
}

// Aside implements extern.Thread.
func (t *Thread) Aside(work func()) error { return t.aside(patience, work) }

// Watch implements extern.Thread.
func (t *Thread) Watch(work func()) error { return t.aside(0, work) }

// aside makes a panic of work the script's. A deterministic machine stands still for so long.
func (t *Thread) aside(standstill time.Duration, work func()) (err error) {
	var panicked any
	guarded := func() {
		defer func() { panicked = recover() }()
		work()
	}
	t.suspend()
	if s := t.Machine.sched; s.Replay == nil || standstill == 0 {
		err = t.resumed(s.Aside(t.g, guarded))
	} else {
		err = t.resumed(s.AsideAlone(t.g, standstill, guarded))
	}
	t.renewAccount()
	if err == nil && panicked != nil {
		cause, _ := panicked.(error)
		return &extern.Panic{Kind: extern.PanicString, Text: fmt.Sprint(panicked), Cause: cause}
	}
	return err
}

// Poll stops the script if its context has ended, and lets other goroutines
// run if this one has had its turn.
func (t *Thread) Poll() error {
	m := t.Machine
	if err := t.PaySteps(); err != nil {
		return err
	}
	if err := t.Interrupted(); err != nil {
		return m.stop(err)
	}
	if t.g == nil {
		return m.stop(errNoTask)
	}
	if t.visit != nil {
		m.shared.setCurrent(t.visit)
	}
	if m.options.Sample != nil {
		m.options.Sample(t.frames)
	}
	if err := t.startFinalizers(); err != nil {
		return err
	}
	t.refuelInterpreter()
	debug := &m.Program.Debug
	preemptible := binary.LittleEndian.Uint32(m.memory[graph.NoSwitchAddr:]) == 0
	if debug.CollectAtPolls && preemptible {
		if err := m.heap.Collect(); err != nil {
			return m.fail(err)
		}
	}
	keepsTurn := m.options.Replay != nil || !debug.SwitchAtPolls && !m.sched.TurnIsOver()
	if keepsTurn {
		t.overdue = 0
		return nil
	}
	if !preemptible {
		t.overdue++
		return nil
	}
	t.overdue = 0
	return t.yield()
}

// Fuel returns how much a tier may burn before its next poll, given its usual amount.
func (t *Thread) Fuel(usual int) int {
	if fuel := t.Machine.Program.Debug.Fuel; fuel != nil {
		return fuel(usual)
	}
	return usual
}

func (t *Thread) refuelInterpreter() { t.Stack.Refuel(t.Fuel(interp.FuelPerPoll)) }

// Overdue counts the polls in a row that were forbidden to end the turn. Each
// must be followed by another amount of fuel: with the same, a loop could run
// out at the same forbidden place every time.
func (t *Thread) Overdue() int { return t.overdue }
