// A shared scheduler has no main goroutine to hold the baton between calls.
// Whoever finds nothing to run puts it down, and whatever happens next takes it
// up: a caller, a timer, or a goroutine that comes back. No Go goroutine waits
// on the scheduler's behalf.
//
// No event is missed, since one lock orders the two: an event finds the baton
// down and takes it, or else leaves a note that keeps it from being put down.

package sched

import (
	"sync/atomic"
	"time"
)

// Owner is told what happens to a shared scheduler, by whoever has the baton.
type Owner interface {
	// Idle comes before the baton is put down.
	Idle()
	// Halted reports the error that has stopped the goroutines.
	Halted(err error)
}

// sharing is the state that only a shared scheduler has.
type sharing struct {
	owner Owner
	// nobody is picked when there is nothing to run.
	nobody *G
	// The goroutines that callers carry count as guests, or as inPlace while they run
	// the script. Outside counts all that have stepped out.
	guests, inPlace, outside int
	// open is set once a caller may yet come, so that no wait is a deadlock.
	open atomic.Bool

	// The scheduler's lock guards these.
	down bool
	mail []func()

	// alarm takes up the baton for the first timer. AlarmAt is zero unless it is set.
	alarm   *time.Timer
	alarmAt time.Duration

	lease lease
	// needsIDs is set once a goroutine that a guest carried has called a function of the host's.
	needsIDs bool
}

// Share lets any Go goroutine take the baton, which it puts down. The main
// goroutine never runs.
func (s *Scheduler) Share(owner Owner) {
	s.Coroutines = false
	s.shared = &sharing{owner: owner, nobody: &G{carrier: new(carrier)}, down: true}
	s.shared.alarm = NewAlarm(func() { s.Post(func() { s.shared.alarmAt = 0 }) })
	s.shared.lease.watch = NewAlarm(s.watchLease)
}

// NewAlarm returns a timer that calls ring, and is not yet set.
func NewAlarm(ring func()) *time.Timer {
	alarm := time.AfterFunc(time.Hour, ring)
	alarm.Stop()
	return alarm
}

// Open says that a caller may come at any time, and wake whoever waits.
func (s *Scheduler) Open() { s.shared.open.Store(true) }

// Post has work done soon by whoever has the baton. Any goroutine may post.
func (s *Scheduler) Post(work func()) {
	s.lock.Lock()
	s.shared.mail = append(s.shared.mail, work)
	s.returned.Store(true)
	s.lock.Unlock()
	s.Wake()
}

// takeUp takes the baton if it is down. If not, it queues g, unless that is nil.
func (s *Scheduler) takeUp(g *G) bool {
	s.lock.Lock()
	taken := s.shared.down
	s.shared.down = false
	if !taken && g != nil {
		s.back = append(s.back, g)
		s.returned.Store(true)
	}
	s.lock.Unlock()
	return taken
}

// putDown fails if something has happened since the last pick.
func (s *Scheduler) putDown() bool {
	shared := s.shared
	shared.owner.Idle()
	if len(s.timers) > 0 {
		if first := s.timers[0].deadline; shared.alarmAt == 0 || first < shared.alarmAt {
			shared.alarmAt = first
			shared.alarm.Reset(first - Now())
		}
	}
	s.lock.Lock()
	quiet := !s.returned.Load()
	shared.down = quiet
	s.lock.Unlock()
	return quiet
}

// pass gives the baton to g, or puts it down if that is nobody. It never waits.
func (s *Scheduler) pass(g *G) {
	for g == s.shared.nobody {
		if s.putDown() {
			return
		}
		g = s.pickShared()
	}
	s.holder = g
	s.carrierOf(g).wake <- struct{}{}
}

// Release gives up the baton, for a holder that does not wait to have it back.
func (s *Scheduler) Release() { s.pass(s.pickShared()) }

// The states of a G that stands in the queue for a caller.
const (
	ticketNone int32 = iota
	ticketWaiting
	ticketWithdrawn
)

// Acquire waits for the baton, unless giveUp is closed first. Any goroutine may call it.
func (s *Scheduler) Acquire(giveUp <-chan struct{}) bool {
	if s.takeUp(nil) || s.seizeForCallback() {
		return true
	}
	g := NewGuest(nil)
	g.status = arriving
	g.ticket.Store(ticketWaiting)
	if s.takeUp(g) {
		return true
	}
	select {
	case <-g.carrier.wake:
	case <-giveUp:
		if g.ticket.CompareAndSwap(ticketWaiting, ticketWithdrawn) {
			return false
		}
		<-g.carrier.wake // it has just been picked
	}
	return true
}

// NewGuest returns a goroutine that is carried by whoever has it Join.
func NewGuest(state any) *G {
	return &G{State: state, timer: -1, carrier: &carrier{wake: make(chan struct{}, 1)}}
}

// Join makes a guest the running goroutine, for a caller that has acquired the baton.
func (s *Scheduler) Join(guest *G) {
	guest.permit = false
	s.shared.guests++
	s.add(guest)
}

// Part undoes Join. The caller still has the baton.
func (s *Scheduler) Part(guest *G) {
	s.shared.guests--
	s.remove(guest)
}

// Guests counts those that have joined.
func (s *Scheduler) Guests() int { return s.shared.guests + s.shared.inPlace }

// SpawnNext adds a goroutine that runs ahead of the queue if it can.
func (s *Scheduler) SpawnNext(state any) *G {
	g := &G{State: state, timer: -1, status: parked}
	s.add(g)
	s.Ready(g.ID)
	return g
}

// Blocked reports whether g waits for another goroutine or for a timer.
func (g *G) Blocked() bool { return g.status == parked }

// Away reports whether g waits for the host's code.
func (g *G) Away() bool { return g.status == aside || g.status == outside }

func (s *Scheduler) pickShared() *G {
	s.switches++
	look := s.switches%switchesPerLook == 0
	nothingReady := s.head == nil && s.woken == nil
	if look || nothingReady || s.returned.Load() {
		s.admit()
	}
	for {
		switch g := s.dequeue(look); {
		case g == nil && s.deadlocked():
			s.halt(ErrDeadlock)
		case g == nil:
			return s.shared.nobody
		case g.carrier == nil && s.err != nil:
			s.remove(g) // it never starts
		case g.ticket.Load() == ticketNone || g.ticket.CompareAndSwap(ticketWaiting, ticketNone):
			return g
		}
	}
}

// dequeue returns who is next, or nil. It chooses as pick does.
func (s *Scheduler) dequeue(queueFirst bool) *G {
	if g := s.woken; g != nil && (!queueFirst || s.head == nil) {
		s.woken = nil
		return g
	}
	g := s.head
	if g != nil {
		s.head = g.next
	}
	return g
}

func (s *Scheduler) deadlocked() bool {
	if s.shared.open.Load() || s.err != nil {
		return false
	}
	return s.Guests() > 0 && len(s.timers)+s.asides+s.shared.outside == 0
}

// readMail does the work that has been posted, which may post more.
func (s *Scheduler) readMail() {
	s.lock.Lock()
	mail := s.shared.mail
	s.shared.mail = nil
	s.lock.Unlock()
	for _, work := range mail {
		work()
	}
}

// Halt has every goroutine end with err: one that has stepped out once it is
// back, and the others soon. Any goroutine may call it.
func (s *Scheduler) Halt(err error) {
	s.Post(func() { s.halt(err) })
	s.endLeases()
}

func (s *Scheduler) halt(err error) {
	if s.err != nil {
		return
	}
	s.err = err
	s.shared.alarm.Stop()
	s.Dismiss(0)
	s.Each(func(g *G) {
		if g.status == parked || g.status == aside {
			s.timers.remove(g)
			s.enqueue(g)
		}
	})
	s.shared.owner.Halted(err)
}

// carryShared is carry for a shared scheduler, which dismisses c by closing its channel.
func (s *Scheduler) carryShared(c *carrier) {
	id := currentGoroutine().id
	for range c.wake {
		c.id = id
		g := s.finish(s.holder)
		for ; g.carrier == nil; g = s.finish(g) {
			g.carrier = c
		}
		if s.err != nil || len(s.idle) >= s.MaxIdle {
			s.pass(g)
			return
		}
		s.idle = append(s.idle, c)
		s.pass(g)
	}
}
