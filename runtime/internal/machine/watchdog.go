package machine

import (
	"fmt"
	"sync/atomic"
	"time"
)

const (
	// grace is how long a visit may run, in all, after its context has ended.
	grace = 100 * time.Millisecond
	// tick is how often the watchdog looks at who has the turn.
	tick = 5 * time.Millisecond
	// stalledTick is what a tick counts for if the script has not moved since the
	// last. It may be in one slow host function, or get no core on a busy machine,
	// and neither makes it a runaway. But it may be in a library call that never ends.
	stalledTick = tick / 20
)

// watchdog stops a shared machine for a visit that has used up its grace, since
// nothing else ends a runaway. It takes samples, and only while such a visit runs.
type watchdog struct {
	timer   *time.Timer
	ticking atomic.Bool
	// moved is set whenever a visit that overstays polls or resumes.
	moved atomic.Bool
}

func (w *watchdog) start() {
	if !w.ticking.Load() && !w.ticking.Swap(true) {
		w.timer.Reset(tick)
	}
}

// setCurrent tells the watchdog which visit is running, if any that it watches.
func (s *sharing) setCurrent(v *visit) {
	if v != nil && !v.isWatched {
		v = nil
	}
	if s.current.Load() != v {
		s.current.Store(v)
	}
	if v.overstays() {
		s.watchdog.moved.Store(true)
		s.watchdog.start()
	}
}

func (s *sharing) tick() {
	w := &s.watchdog
	w.ticking.Store(false)
	ran := stalledTick
	if w.moved.Swap(false) {
		ran = tick
	}
	v := s.current.Load()
	switch {
	case !v.overstays() || s.Err() != nil:
	case v.overstay.Add(int64(ran)) < int64(grace):
		w.start()
	default:
		_ = s.stop(fmt.Errorf("a call ran on after its context had ended: %w", v.cause)) // for the calls in progress
	}
}
