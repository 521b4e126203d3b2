package machine

import (
	"context"
	"sync/atomic"
)

// visit is one call into a shared machine, with the goroutines that it started.
// The guest, and those that run functions for it, lead it: it is over when they are done.
type visit struct {
	// ctx is the caller's, and nil once the visit is over.
	ctx              context.Context
	leaders, members int
	// values, if not nil, is a context whose values ctx takes once it is needed.
	values context.Context
	// isWatched is set if other goroutines may look at it.
	isWatched bool
	// unwatch is set while the end of ctx would be noticed.
	unwatch func() bool
	// derived is ctx for the members that do not lead. It also ends when the
	// machine stops, since no caller waits for them. Release frees it.
	derived context.Context
	release func()

	account account

	// ended is set when ctx ends, and over once there are no leaders, if it is watched.
	ended, over atomic.Bool
	// cause is the error of ctx, once ended is set.
	cause error
	// overstay is the watchdog's count of the nanoseconds that it has run since it ended.
	overstay atomic.Int64
}

// newVisit begins one for a guest.
func (t *Thread) newVisit(ctx context.Context) *visit {
	v := t.spareVisit
	if v == nil {
		v = new(visit)
	}
	t.spareVisit, v.ctx = nil, ctx
	t.Machine.openAccount(ctx, &v.account)
	return v
}

// isSpare reports whether v is over, and has left nothing behind.
func (v *visit) isSpare() bool { return v.members == 0 && !v.isWatched && v.derived == nil }

func (v *visit) admit(leads bool) {
	v.members++
	if leads {
		v.leaders++
	}
}

func (v *visit) dismiss(leads bool) {
	v.members--
	if v.members == 0 && v.release != nil {
		v.release()
	}
	if !leads {
		return
	}
	v.leaders--
	if v.leaders == 0 {
		if v.unwatch != nil {
			v.over.Store(true)
			v.unwatch()
		}
		v.ctx, v.values, v.unwatch = nil, nil, nil
	}
}

// runInVisit is the body of a goroutine of a shared machine.
func (t *Thread) runInVisit(state *goroutine) error {
	t.visit, t.leads = state.visit, state.leads
	t.resumeVisit()
	defer func() {
		t.StepIn() // if a host function has called runtime.Goexit
		t.StopClock()
		t.visit.dismiss(t.leads)
		t.visit, t.errand = nil, nil
	}()
	if state.job != nil {
		return state.job.run(t)
	}
	return t.runClosure(state)
}

// disown moves a goroutine that the script started to a visit of its own, which is over.
func (t *Thread) disown() {
	if t.visit == nil || t.leads {
		return
	}
	t.StopClock()
	t.visit.dismiss(false)
	t.visit = new(visit)
	t.Machine.openAccount(context.Background(), &t.visit.account)
	t.StartClock()
	t.visit.admit(false)
	t.Machine.shared.setCurrent(t.visit)
}

// resumeVisit is resume on a shared machine.
func (t *Thread) resumeVisit() {
	t.resume()
	t.Machine.shared.setCurrent(t.visit)
}

// overstays reports whether v goes on after its context has ended. Any goroutine may ask.
func (v *visit) overstays() bool { return v != nil && v.ended.Load() && !v.over.Load() }

// watch has the end of its visit's context wake a guest, and start the watchdog.
func (s *sharing) watch(t *Thread) {
	v := t.visit
	if v.unwatch != nil || v.ctx.Done() == nil {
		return
	}
	ctx := v.ctx
	v.isWatched = true
	v.unwatch = context.AfterFunc(ctx, func() {
		v.cause = ctx.Err()
		v.ended.Store(true)
		s.watchdog.start()
		s.sched.Post(func() {
			if t.visit == v {
				s.sched.Ready(t.g.ID)
			}
		})
	})
}

// contextFor returns the context that host functions get from a thread.
func (s *sharing) contextFor(t *Thread) context.Context {
	v := t.visit
	if v.values != nil {
		v.ctx, v.values = context.WithoutCancel(v.values), nil
	}
	switch {
	case v.ctx == nil:
		return s.ctx
	case t.leads:
		return v.ctx
	case v.derived == nil:
		ctx, cancel := context.WithCancel(v.ctx)
		unwatch := context.AfterFunc(s.ctx, cancel)
		v.derived, v.release = ctx, func() {
			unwatch()
			cancel()
		}
	}
	return v.derived
}
