package machine

import (
	"context"

	"github.com/runjit/runjit/internal/extern"
)

// errand is a call of a host function that is given a way back into a shared
// machine. It implements extern.Entrance.
type errand struct {
	shared *sharing
	// visit is that of the thread which has stepped out, until it is back.
	visit *visit
}

// StepOut implements extern.Thread.
func (t *Thread) StepOut(yields bool) context.Context {
	if t.visit == nil {
		t.StopClock()
		return t.callContext()
	}
	return t.stepOut(yields)
}

func (t *Thread) stepOut(yields bool) context.Context {
	m := t.Machine
	ctx := m.shared.contextFor(t)
	if t.errand != nil {
		t.errand.visit = t.visit
	}
	t.suspend()
	t.out = true
	m.sched.StepOut(t.g, yields)
	return ctx
}

// StepIn implements extern.Thread.
func (t *Thread) StepIn() {
	if t.out {
		t.stepIn()
	}
	t.StartClock()
}

func (t *Thread) stepIn() {
	t.Machine.sched.StepIn(t.g)
	t.out = false
	t.resumeVisit()
	if t.errand != nil {
		t.errand.visit, t.errand = nil, nil
	}
}

// Entrance implements extern.Thread.
func (t *Thread) Entrance() extern.Entrance {
	if t.Machine.shared == nil {
		return nil
	}
	if t.errand == nil {
		t.errand = &errand{shared: t.Machine.shared}
	}
	return t.errand
}

// Enter implements extern.Entrance.
func (e *errand) Enter(ctx context.Context) (extern.Thread, error) {
	s := e.shared
	inherits := ctx == nil
	if inherits {
		ctx = context.Background()
	}
	if err := s.acquire(ctx); err != nil {
		return nil, err
	}
	t := s.newGuest()
	if outer := e.outer(inherits); outer != nil {
		s.join(t, outer, false)
	} else {
		s.join(t, t.newVisit(ctx), true)
	}
	t.throughEntrance = true
	return t, nil
}

// outer returns the visit that a call through e belongs to, or nil if it is a new one.
func (e *errand) outer(inherits bool) *visit {
	switch {
	case !inherits:
		return nil
	case e.visit != nil:
		return e.visit
	}
	if g := e.shared.sched.Calling(); g != nil {
		return g.State.(*goroutine).thread.visit
	}
	return nil
}

// Leave implements extern.Entrance.
func (e *errand) Leave() { e.shared.leave() }
