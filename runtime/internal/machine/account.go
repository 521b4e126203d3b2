// Each call has an account of its steps, its time and its memory. Whichever
// goroutine runs is charged to the account of the call in progress, or on a shared
// machine to that of its visit.
//
// Go cannot tell a goroutine's processor time, so a thread is timed by the clock, in
// laps. One ends at each poll, after each extern, between the pieces of long work,
// and when the thread waits or steps out to the host.

package machine

import (
	"context"
	"time"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/runtime/internal/sched"
)

// longestLap is the most that a lap counts for. The work in one takes less, so the
// rest was spent waiting for a core, which must not stop an honest call.
const longestLap = 5 * time.Millisecond

// A call that is only limited, and not measured, does not read the clock for its first
// laps, in which a short one ends. They can hide no more than a hiddenShare of the limit.
const hiddenShare, maxUntimedLaps = 50, 8

// untimedLap stands for the time at which one of them began.
const untimedLap time.Duration = -1

type account struct {
	extern.Usage
	// gauge is nil unless the caller measures.
	gauge       *extern.Gauge
	timed       bool
	untimedLaps uint8
	// busySince is when the work of OnTheClock began, and zero once that has been charged.
	busySince time.Duration
}

// account returns the one that the thread is charged to.
func (t *Thread) account() *account {
	if t.visit != nil {
		return &t.visit.account
	}
	return &t.Machine.account
}

// needsAccounts reports whether a call may have anything to count.
func (m *Machine) needsAccounts() bool { return m.budgeted || extern.MayMeasure() }

// openAccount works in place, since a copy would stall.
func (m *Machine) openAccount(ctx context.Context, a *account) {
	*a = account{gauge: extern.GaugeOf(ctx)}
	a.timed = a.gauge != nil || m.options.MaxCPU > 0
	if a.gauge == nil {
		a.untimedLaps = uint8(min(max(m.options.MaxCPU, 0)/(hiddenShare*longestLap), maxUntimedLaps))
	}
	if a.timed && !m.timing {
		m.timing = true
		if host, ok := m.options.Host.(extern.Timed); ok {
			host.BeginTiming()
		}
	}
}

// closeAccount reports what the thread's call has taken.
func (t *Thread) closeAccount() {
	t.StopClock()
	a := t.account()
	if a.gauge != nil {
		usage := a.Usage
		if a.busySince != 0 {
			usage.CPU += sched.Now() - a.busySince
		}
		a.gauge.Report(usage)
	}
	a.gauge = nil
}

// renewAccount gives new budgets to a goroutine of a shared machine that has
// outlived its call and has just waited. Any ticker would use up the old ones in time.
func (t *Thread) renewAccount() {
	if v := t.visit; v != nil && v.ctx == nil {
		v.account.Usage = extern.Usage{}
	}
}

// StartClock implements extern.Thread.
func (t *Thread) StartClock() {
	if t.Machine.timing {
		t.beginLap()
	}
}

func (t *Thread) beginLap() {
	switch a := t.account(); {
	case t.lapBegan != 0 || !a.timed:
	case a.untimedLaps > 0:
		a.untimedLaps--
		t.lapBegan = untimedLap
	default:
		t.lapBegan = sched.Now()
		t.Machine.heap.TakePeak() // which was another call's
	}
}

// StopClock implements extern.Thread.
func (t *Thread) StopClock() {
	if t.lapBegan > 0 {
		t.endLap()
	}
	t.lapBegan = 0
}

func (t *Thread) endLap() {
	a, now := t.account(), sched.Now()
	a.CPU += min(now-t.lapBegan, longestLap)
	a.PeakMemory = max(a.PeakMemory, int64(t.Machine.heap.TakePeak()))
	t.lapBegan = now
}

// Interrupted implements extern.Thread and interp.Host.
func (t *Thread) Interrupted() error {
	m := t.Machine
	if t.lapBegan == untimedLap {
		t.lapBegan = 0
		t.beginLap()
	} else if t.lapBegan != 0 {
		t.endLap()
		if limit := m.options.MaxCPU; limit > 0 && t.account().CPU > limit {
			return m.stop(extern.ErrCPU)
		}
	}
	return m.Interrupted()
}

// OnTheClock runs work that cannot end laps, and counts the time that it says it took.
// The machine is stopped if the budget runs out meanwhile.
func (t *Thread) OnTheClock(work func() (time.Duration, error)) error {
	m, a := t.Machine, t.account()
	if !a.timed {
		_, err := work()
		return err
	}
	t.StopClock()
	began := sched.Now()
	a.busySince = began
	if limit, scheduler := m.options.MaxCPU, m.sched; limit > 0 {
		alarm := time.AfterFunc(limit-a.CPU, func() {
			_ = m.stop(extern.ErrCPU) // for the work to find
			scheduler.Wake()
		})
		defer alarm.Stop()
	}
	took, err := work()
	if err != nil {
		took = sched.Now() - began
	}
	a.CPU, a.busySince = a.CPU+took, 0
	t.StartClock()
	return err
}

// Compute implements extern.Thread.
func (t *Thread) Compute(work func()) error {
	return t.OnTheClock(func() (time.Duration, error) {
		var took time.Duration
		err := t.aside(forever, func() {
			began := sched.Now()
			work()
			took = sched.Now() - began
		})
		if err != nil {
			return 0, err
		}
		return took, nil
	})
}

// collector is the machine as its heap sees it. A long collection ends laps.
type collector struct{ *Machine }

func (c collector) Interrupted() error { return c.running.Interrupted() }
