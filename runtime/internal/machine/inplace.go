// A guest whose context never ends has no reason to go away, and so can run its
// function itself. That spares the two switches, which are most of the cost of a short call.

package machine

import (
	"context"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
)

// CallInPlace is Call, but on the caller's own goroutine. It is for a guest that entered
// with a context that never ends. The host's functions get the values of another.
// The arguments must be the thread's own new objects, and the results last until it allocates.
func (t *Thread) CallInPlace(values context.Context, fn *graph.Func, slots []uint64) (err error) {
	m := t.Machine
	t.visit.values = values
	if extern.MayMeasure() {
		t.StopClock()
		m.openAccount(values, &t.visit.account)
		t.StartClock()
	}
	if !m.sched.MayRunInPlace() {
		return t.Call(fn, slots)
	}
	if err := m.heap.Charge(spawnedBytes + startedBytes); err != nil {
		return m.stop(err)
	}
	if !t.hasStack {
		t.initStack()
	}
	t.isGuest = false
	m.sched.BeginInPlace(t.g)
	defer func() {
		if t.nesting != 0 {
			err = t.leftAbruptly(recover())
		}
		t.endInPlace()
	}()
	t.nesting = 1
	t.Stack.Steps += m.entrySteps
	err = t.Stack.Run(m.Program.Code.Func(fn.ID), slots)
	t.nesting = 0
	if err == nil && t.PaySteps() == nil && m.stopped.Load() == nil {
		return nil
	}
	return t.failInPlace(t.settle(err))
}

func (t *Thread) failInPlace(err error) error {
	p, isPanic := err.(*extern.Panic)
	if !isPanic {
		return t.Machine.stop(t.withStack(err))
	}
	t.keepPanic(p)
	if err = t.complete(p); err == error(p) {
		return t.deliver(p)
	}
	return t.Machine.stop(err)
}

// leftAbruptly stops the machine for a host function's panic, or for its runtime.Goexit if that is nil.
func (t *Thread) leftAbruptly(panicked any) error {
	if panicked != nil {
		return t.hostPanicked(panicked)
	}
	t.StepIn()
	return t.Machine.stop(errLeft) // for the other calls
}

func (t *Thread) endInPlace() {
	m := t.Machine
	m.readyWoken()
	m.heap.Refund(spawnedBytes + startedBytes)
	t.Stack.Shrink(1)
	t.isGuest = true
	m.sched.EndInPlace(t.g)
}

// StepAway is StepOut, on a shared machine, for code that may wait and was given no way back in.
func (t *Thread) StepAway() {
	t.suspend()
	t.out = true
	t.Machine.sched.StepAway(t.g)
}

// Stopped is the machine's Err. It may be asked after the thread's caller has left.
func (t *Thread) Stopped() error { return t.Machine.Err() }
