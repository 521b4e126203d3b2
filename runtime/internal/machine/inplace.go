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
func (t *Thread) CallInPlace(values context.Context, fn *graph.Func, slots []uint64) error {
	m := t.Machine
	t.visit.values = values
	if extern.MayMeasure() {
		t.StopClock()
		t.visit.account = m.newAccount(values)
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
	defer t.endInPlace()
	err := t.call(fn, slots)
	if err == nil {
		return nil
	}
	if p, ok := err.(*extern.Panic); ok {
		if err = t.complete(p); err == error(p) {
			return t.deliver(p)
		}
	}
	return m.stop(err)
}

func (t *Thread) endInPlace() {
	m := t.Machine
	if t.nesting != 0 { // a host function has called runtime.Goexit
		t.StepIn()
		_ = m.stop(errLeft) // for the other calls
	}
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
