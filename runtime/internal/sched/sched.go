// Package sched runs an instance's goroutines, one at a time.
//
// A goroutine may have compiled frames on its stack, so each one that has
// started is carried by a Go goroutine. The one that runs holds the baton, and
// with it all of the scheduler's state; it picks its successor and wakes it by
// channel. The main goroutine is carried by whoever calls into the instance,
// so it holds the baton between calls, and all others stay parked.
package sched

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

// ErrDeadlock says that every goroutine waits for another.
var ErrDeadlock = errors.New("all goroutines are asleep - deadlock!") //nolint:staticcheck // Go's words

const (
	// switchesPerLook is how many switches pass between looks at the clock.
	switchesPerLook = 64
	// maxIdle bounds the carriers that wait to be used again.
	maxIdle = 64
	// turn is how long a goroutine runs before it gives way.
	turn = time.Millisecond
)

// World is what the goroutines run in.
type World interface {
	// Context ends any waiting.
	Context() context.Context
	// Interrupted returns the error that must stop the instance, or nil.
	Interrupted() error
	// Carry runs the body of g, and returns an error to stop the instance.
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
	// carrier is nil until the goroutine starts.
	carrier  *carrier
	next     *G // in the run queue
	deadline time.Duration
	timer    int // index among the timers, or -1
}

type status uint8

const (
	runnable status = iota
	parked
	aside
)

// carrier is a Go goroutine that waits for the baton, with a goroutine to run.
type carrier struct{ wake chan *G }

func newCarrier() *carrier { return &carrier{wake: make(chan *G, 1)} }

// Scheduler is not safe for concurrent use, but for Wake.
type Scheduler struct {
	world World
	// Main is the goroutine of the host's calls.
	Main *G
	all  []*G // by ID; nil where one has ended
	free []int32

	head, tail *G
	timers     timers
	idle       []*carrier
	switches   int
	// turnEnds is set at the first look after a switch; timed is the count of switches then.
	turnEnds time.Duration
	timed    int
	// err is set once the instance has stopped.
	err error

	asides   int
	signal   chan struct{}
	returned atomic.Bool
	lock     sync.Mutex
	back     []*G // whose work aside is done
}

// New returns a scheduler with only the main goroutine, whose ID is 1.
func New(world World) *Scheduler {
	main := &G{ID: 1, timer: -1, carrier: newCarrier()}
	return &Scheduler{world: world, Main: main, all: []*G{nil, main}, signal: make(chan struct{}, 1)}
}

// Count returns the number of goroutines that have not ended.
func (s *Scheduler) Count() int { return len(s.all) - 1 - len(s.free) }

// Each visits the goroutines that have not ended.
func (s *Scheduler) Each(visit func(*G)) {
	for _, g := range s.all {
		if g != nil {
			visit(g)
		}
	}
}

// Spawn adds a runnable goroutine.
func (s *Scheduler) Spawn(state any) {
	if s.Count() == 1 {
		s.turnEnds = Now() + turn
		s.timed = s.switches
	}
	g := &G{ID: int32(len(s.all)), State: state, timer: -1}
	if last := len(s.free) - 1; last >= 0 {
		g.ID, s.free = s.free[last], s.free[:last]
		s.all[g.ID] = g
	} else {
		s.all = append(s.all, g)
	}
	s.enqueue(g)
}

// Ready ends the Park of a goroutine, or else its next one.
func (s *Scheduler) Ready(id int32) {
	if id < 0 || int(id) >= len(s.all) || s.all[id] == nil {
		return
	}
	if g := s.all[id]; g.status == parked {
		s.timers.remove(g)
		s.enqueue(g)
	} else {
		g.permit = true
	}
}

// Park blocks the running goroutine g until Ready, or for timeout if that is
// not negative.
func (s *Scheduler) Park(g *G, timeout time.Duration) error {
	if g.permit {
		g.permit = false
		return nil
	}
	g.status = parked
	if timeout >= 0 {
		s.timers.add(g, timeout)
	}
	return s.handOver(g)
}

// TurnIsOver reports whether the running goroutine should yield.
func (s *Scheduler) TurnIsOver() bool {
	if s.Count() == 1 {
		return false
	}
	now := Now()
	if s.timed != s.switches {
		s.timed, s.turnEnds = s.switches, now+turn
	}
	return now > s.turnEnds
}

// Yield lets every other runnable goroutine run before g, the running one, goes on.
func (s *Scheduler) Yield(g *G) error {
	if s.admit(); s.head == nil {
		return nil
	}
	s.enqueue(g)
	return s.handOver(g)
}

// Aside blocks the running goroutine g while work runs on a Go goroutine of its own.
func (s *Scheduler) Aside(g *G, work func()) error {
	g.status = aside
	s.asides++
	go func() {
		defer s.comeBack(g)
		work()
	}()
	return s.handOver(g)
}

func (s *Scheduler) comeBack(g *G) {
	s.lock.Lock()
	s.back = append(s.back, g)
	s.returned.Store(true)
	s.lock.Unlock()
	s.Wake()
}

// Wake makes a scheduler with nothing to run look at its world again.
func (s *Scheduler) Wake() {
	select {
	case s.signal <- struct{}{}:
	default:
	}
}

// Stop ends every goroutine but the main one, which must be the caller. Those
// that are blocked see err, and have returned by the time that Stop does.
func (s *Scheduler) Stop(err error) {
	if s.err == nil {
		s.err = err
	}
	for _, g := range s.all[s.Main.ID+1:] {
		if g != nil && g.carrier != nil {
			g.carrier.wake <- g
			<-s.Main.carrier.wake
		}
	}
	for _, c := range s.idle {
		close(c.wake)
	}
	s.all, s.free, s.idle, s.timers, s.head, s.tail = []*G{nil, s.Main}, nil, nil, nil, nil, nil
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

// handOver passes the baton on, and waits until g has it again.
func (s *Scheduler) handOver(g *G) error {
	if s.err != nil {
		return s.err
	}
	if next := s.pick(); next != g {
		wake := g.carrier.wake
		s.resume(next)
		<-wake
	}
	return s.err
}

func (s *Scheduler) resume(g *G) {
	if g.carrier == nil {
		if last := len(s.idle) - 1; last >= 0 {
			g.carrier, s.idle = s.idle[last], s.idle[:last]
		} else {
			g.carrier = newCarrier()
			go s.carry(g.carrier)
		}
	}
	g.carrier.wake <- g
}

// carry runs one goroutine after another. One that has not started runs right
// after one that has ended, without a switch in Go.
func (s *Scheduler) carry(c *carrier) {
	for g := range c.wake {
		for g = s.finish(g); g.carrier == nil; g = s.finish(g) {
			g.carrier = c
		}
		stay := s.err == nil && len(s.idle) < maxIdle
		if stay {
			s.idle = append(s.idle, c)
		}
		if s.resume(g); !stay {
			return
		}
	}
}

// finish runs g to its end and returns its successor.
func (s *Scheduler) finish(g *G) *G {
	returned := false
	defer func() {
		if !returned {
			s.all[g.ID], s.err = nil, errGoexit
			s.resume(s.Main)
		}
	}()
	if err := s.world.Carry(g); s.err == nil {
		s.err = err
	}
	returned = true
	s.all[g.ID], s.free = nil, append(s.free, g.ID)
	return s.pick()
}

var errGoexit = errors.New("a host function called runtime.Goexit")

// pick waits for a goroutine to run. Once the instance has stopped, that is the main one.
func (s *Scheduler) pick() *G {
	if s.switches++; s.switches%switchesPerLook == 0 {
		s.admit()
	}
	for s.err == nil && s.head == nil {
		if s.admit(); s.head == nil {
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
		s.lock.Lock()
		for _, g := range s.back {
			s.enqueue(g)
		}
		s.asides -= len(s.back)
		s.back = s.back[:0]
		s.returned.Store(false)
		s.lock.Unlock()
	}
	if len(s.timers) > 0 {
		for now := Now(); len(s.timers) > 0 && s.timers[0].deadline <= now; {
			g := s.timers[0]
			s.timers.remove(g)
			s.enqueue(g)
		}
	}
}

// wait sleeps until something may have changed.
func (s *Scheduler) wait() error {
	if err := s.world.Interrupted(); err != nil {
		return err
	}
	var alarm <-chan time.Time
	switch {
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
