// Package sched runs an instance's goroutines, one at a time.
//
// The one that runs holds the baton, and with it all of the scheduler's state;
// it picks its successor. The main goroutine holds the baton between calls, and
// all others stay parked, unless the scheduler is shared.
package sched

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/runjit/runjit/internal/extern"
)

// ErrDeadlock says that every goroutine waits for another.
var ErrDeadlock = errors.New("all goroutines are asleep - deadlock!") //nolint:staticcheck // Go's words

const (
	// switchesPerLook is how many switches pass between looks at the clock.
	switchesPerLook = 64
	// turn is how long a goroutine runs before it gives way.
	turn = time.Millisecond
	// spawningTurn is longer, or new goroutines would all block on the one that starts them.
	spawningTurn = 10 * turn
)

// World is what the goroutines run in.
type World interface {
	// Context ends any waiting.
	Context() context.Context
	// Interrupted returns the error that must stop the instance, or nil.
	Interrupted() error
	// Carry runs the body of g, and returns an error to stop the instance.
	// If it calls Exchange, it runs those that it is given too.
	Carry(g *G) error
}

// G is a goroutine.
type G struct {
	ID int32
	// State is the world's.
	State any

	status status
	// permit remembers a Ready that came before its Park.
	permit bool
	// stackless is set while all of its state is the world's, so that Exchange can hand it out.
	stackless bool
	// carrier is nil until the goroutine starts, and while it is stackless.
	carrier  *carrier
	next     *G // in the run queue
	deadline time.Duration
	timer    int // index among the timers, or -1

	// Only a shared scheduler uses these.
	lease  uint64
	ticket atomic.Int32
	// inPlace is set while a guest runs the script itself.
	inPlace bool
}

type status uint8

const (
	runnable status = iota
	parked
	aside
	outside  // between StepOut and StepIn
	arriving // in Acquire
)

// Config says how goroutines are carried.
type Config struct {
	// Coroutines promises that no carrier will be locked to its thread.
	Coroutines bool
	// MaxIdle bounds the carriers that wait to be used again.
	MaxIdle int
	// Replay, if not nil, has the clock, and chooses where new goroutines stand in the queue.
	Replay *extern.Replay
}

// Scheduler is not safe for concurrent use, but for the methods that say so.
type Scheduler struct {
	Config
	world World
	// Main is the goroutine of the host's calls.
	Main *G
	all  []*G // by ID; nil where one has ended
	free []int32

	holder        *G
	idle, exiting []*carrier
	// spare carriers wait in Exchange.
	spare []*carrier

	head, tail *G
	// woken runs ahead of the queue. It is then ready for the next goroutine that
	// has something for it, and so spares that one from blocking.
	woken    *G
	timers   timers
	switches int
	// turnBegan is set at the first look after a switch; timed is the count of switches then.
	turnBegan time.Duration
	timed     int
	// spawned is set by Spawn, until the next look at the turn.
	spawned bool
	// err is set once the instance has stopped.
	err error
	// shared is nil unless Share was called.
	shared *sharing

	asides   int
	signal   chan struct{}
	returned atomic.Bool
	lock     sync.Mutex
	back     []*G // whose work aside is done, or who wait for a shared baton
}

// New returns a scheduler with only the main goroutine, whose ID is 1.
func New(world World, config Config) *Scheduler {
	main := &G{ID: 1, timer: -1, carrier: &carrier{wake: make(chan struct{}, 1)}}
	return &Scheduler{Config: config, world: world, Main: main, all: []*G{nil, main}, signal: make(chan struct{}, 1)}
}

// Count returns the number of the script's goroutines that have not ended.
func (s *Scheduler) Count() int {
	count := len(s.all) - 1 - len(s.free)
	if s.shared != nil {
		return count - 1 - s.shared.guests // neither they nor the main one run its code
	}
	return count
}

// HasWorkAside reports whether the work of some Aside has not been taken back.
func (s *Scheduler) HasWorkAside() bool { return s.asides > 0 }

// alone reports whether the running goroutine has nobody to give way to.
func (s *Scheduler) alone() bool { return s.shared == nil && s.Count() == 1 }

// Each visits the goroutines that have not ended.
func (s *Scheduler) Each(visit func(*G)) {
	for _, g := range s.all {
		if g != nil {
			visit(g)
		}
	}
}

// Spawn adds a runnable goroutine.
func (s *Scheduler) Spawn(state any, stackless bool) {
	s.spawned = true
	if s.alone() {
		s.timed, s.turnBegan = s.switches, Now()
	}
	g := &G{State: state, timer: -1, stackless: stackless}
	s.add(g)
	if s.startsFirst() {
		g.next, s.head = s.head, g
	} else {
		s.enqueue(g)
	}
}

// add gives g its ID.
func (s *Scheduler) add(g *G) {
	if last := len(s.free) - 1; last >= 0 {
		g.ID, s.free = s.free[last], s.free[:last]
		s.all[g.ID] = g
	} else {
		g.ID, s.all = int32(len(s.all)), append(s.all, g)
	}
}

func (s *Scheduler) remove(g *G) { s.all[g.ID], s.free = nil, append(s.free, g.ID) }

// Ready ends the Park of a goroutine, or else its next one.
func (s *Scheduler) Ready(id int32) {
	if id < 0 || int(id) >= len(s.all) || s.all[id] == nil {
		return
	}
	g := s.all[id]
	if g.status != parked {
		g.permit = true
		return
	}
	s.timers.remove(g)
	if s.woken == nil {
		g.status, s.woken = runnable, g
	} else {
		s.enqueue(g)
	}
}

// Park blocks the running goroutine g until Ready, or for timeout if that is
// not negative.
func (s *Scheduler) Park(g *G, timeout time.Duration) error {
	if g.permit || s.err != nil {
		g.permit = false
		return s.err
	}
	g.status = parked
	if timeout >= 0 {
		s.timers.add(g, s.Now(), timeout)
	}
	s.switchTo(s.pick(), g.carrier)
	return s.err
}

// TurnIsOver reports whether the running goroutine should yield.
func (s *Scheduler) TurnIsOver() bool {
	if s.alone() {
		return false
	}
	now := Now()
	if s.timed != s.switches {
		s.timed, s.turnBegan = s.switches, now
	}
	length := turn
	if s.spawned {
		length, s.spawned = spawningTurn, false
	}
	return now-s.turnBegan > length
}

// Yield lets every other runnable goroutine run before g, the running one, goes on.
func (s *Scheduler) Yield(g *G) error {
	s.admit()
	if s.err != nil || s.head == nil && s.woken == nil {
		return s.err
	}
	s.enqueue(g)
	s.switchTo(s.pick(), g.carrier)
	return s.err
}

// Aside blocks the running goroutine g while work runs on a Go goroutine of its own.
func (s *Scheduler) Aside(g *G, work func()) error {
	if s.err != nil {
		return s.err
	}
	g.status = aside
	s.asides++
	go func() {
		defer s.comeBack(g)
		work()
	}()
	s.switchTo(s.pick(), g.carrier)
	return s.err
}

func (s *Scheduler) comeBack(g *G) {
	if s.shared != nil {
		s.Post(func() {
			if g.status == aside { // unless a halt has made it abandon the work
				s.asides--
				s.enqueue(g)
			}
		})
		return
	}
	s.lock.Lock()
	s.back = append(s.back, g)
	s.returned.Store(true)
	s.lock.Unlock()
	s.Wake()
}

// Wake makes a scheduler with nothing to run look at its world again. Any
// goroutine may call it.
func (s *Scheduler) Wake() {
	if s.shared != nil {
		if s.takeUp(nil) {
			s.Release()
		}
		return
	}
	select {
	case s.signal <- struct{}{}:
	default:
	}
}

func (s *Scheduler) enqueue(g *G) {
	g.status, g.next = runnable, nil
	if s.head == nil {
		s.head = g
	} else {
		s.tail.next = g
	}
	s.tail = g
}

// pick waits for a goroutine to run. Once the instance has stopped, that is the main one.
func (s *Scheduler) pick() *G {
	if s.shared != nil {
		return s.pickShared()
	}
	s.switches++
	look := s.switches%switchesPerLook == 0
	if look {
		s.admit()
	}
	// At a look the queue goes first, or two that wake each other would starve it.
	if g := s.woken; g != nil && s.err == nil && (!look || s.head == nil) {
		s.woken = nil
		return g
	}
	for s.err == nil && s.head == nil {
		s.admit()
		if s.head == nil {
			s.err = s.wait()
		}
	}
	if s.err != nil {
		return s.Main
	}
	g := s.head
	s.head = g.next
	return g
}

// admit queues the goroutines whose time has come or whose work aside is done.
func (s *Scheduler) admit() {
	if s.returned.Load() {
		s.admitReturned()
	}
	if len(s.timers) > 0 {
		for now := s.Now(); len(s.timers) > 0 && s.timers[0].deadline <= now; {
			g := s.timers[0]
			s.timers.remove(g)
			s.enqueue(g)
		}
	}
}

func (s *Scheduler) admitReturned() {
	if s.shared != nil {
		s.readMail()
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	for _, g := range s.back {
		if g.status == aside {
			s.asides--
		}
		s.enqueue(g)
	}
	clear(s.back)
	s.back = s.back[:0]
	s.returned.Store(s.shared != nil && len(s.shared.mail) > 0)
}

// wait sleeps until something may have changed.
func (s *Scheduler) wait() error {
	if err := s.world.Interrupted(); err != nil {
		return err
	}
	var alarm <-chan time.Time
	switch {
	case s.skipAhead():
		return nil
	case len(s.timers) > 0:
		timer := time.NewTimer(s.timers[0].deadline - Now())
		defer timer.Stop()
		alarm = timer.C
	case s.asides == 0:
		return ErrDeadlock
	}
	select {
	case <-alarm:
	case <-s.signal:
	case <-s.world.Context().Done():
	}
	return s.world.Interrupted()
}
