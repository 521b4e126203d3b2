// A goroutine may have compiled frames on its stack, so each one that has
// started is carried by a Go goroutine. The main one is carried by whoever calls
// into the instance.
//
// Carriers pass the baton by channel, or else as coroutines that the main one
// resumes. Those switch in half the time, but Go ends the process if one of them
// is locked to its thread.

package sched

import (
	"errors"
	"iter"
)

var errGoexit = errors.New("a host function called runtime.Goexit")

// carrier is a Go goroutine that runs one goroutine after another.
type carrier struct {
	wake chan struct{}
	// carried is the goroutine that it runs. It is nil once Exchange has given it none.
	carried *G
	// id is that of the Go goroutine, if the scheduler is shared.
	id uint64
	// A coroutine has these instead.
	resume  func() (struct{}, bool)
	suspend func(struct{}) bool
}

// switchTo passes the baton to g, and waits until it is back with own. Callers
// use no wrapper, since each frame costs a mispredicted return after a switch.
func (s *Scheduler) switchTo(g *G, own *carrier) {
	if g.carrier == own {
		return
	}
	s.holder = g
	switch {
	case s.shared != nil:
		s.pass(g)
		<-own.wake
	case !s.Coroutines:
		s.carrierOf(g).wake <- struct{}{}
		<-own.wake
	case own != s.Main.carrier:
		own.suspend(struct{}{})
	default:
		for s.holder != s.Main {
			s.carrierOf(s.holder).resume()
		}
	}
}

// leaveTo passes the baton to g, from a carrier that is about to end.
func (s *Scheduler) leaveTo(g *G) {
	s.holder = g
	if !s.Coroutines {
		g.carrier.wake <- struct{}{}
	}
}

func (s *Scheduler) carrierOf(g *G) *carrier {
	switch {
	case g.carrier != nil:
	case g.stackless && len(s.spare) > 0:
		g.carrier = s.takeSpare()
	default:
		g.carrier = s.freeCarrier()
	}
	return g.carrier
}

func (s *Scheduler) freeCarrier() *carrier {
	if last := len(s.idle) - 1; last >= 0 {
		c := s.idle[last]
		s.idle[last], s.idle = nil, s.idle[:last]
		return c
	}
	c := new(carrier)
	if s.Coroutines {
		c.resume, _ = iter.Pull(func(suspend func(struct{}) bool) {
			c.suspend = suspend
			s.carry(c)
		})
		return c
	}
	c.wake = make(chan struct{}, 1)
	if s.shared != nil {
		go s.carryShared(c)
		return c
	}
	go func() {
		<-c.wake
		s.carry(c)
	}()
	return c
}

// carry runs whoever has the baton. A goroutine that has not started runs right
// after one that has ended, without a switch in Go.
func (s *Scheduler) carry(c *carrier) {
	for s.holder.ID != dismissal {
		g := s.finish(s.holder)
		for ; g.carrier == nil; g = s.finish(g) {
			g.carrier = c
		}
		if s.err != nil || len(s.idle) >= s.MaxIdle {
			s.leaveTo(g)
			return
		}
		s.idle = append(s.idle, c)
		s.switchTo(g, c)
	}
	s.leaveTo(s.Main)
}

// finish runs g, or the last one that it was exchanged for, to its end and returns its successor.
func (s *Scheduler) finish(g *G) *G {
	c, returned := g.carrier, false
	c.carried, g.stackless = g, false
	defer func() {
		if !returned {
			s.abandon(c)
		}
	}()
	err := s.world.Carry(g)
	returned = true
	g, c.carried = c.carried, nil
	if g == nil {
		return s.successor(err)
	}
	s.remove(g)
	if err != nil && s.shared != nil {
		s.halt(err)
	} else if s.err == nil {
		s.err = err
	}
	return s.pick()
}

// abandon stops the instance, from a carrier that is in runtime.Goexit.
func (s *Scheduler) abandon(c *carrier) {
	if c.carried != nil {
		s.remove(c.carried)
	}
	if s.shared != nil {
		s.halt(errGoexit)
		s.Release()
		return
	}
	s.err = errGoexit
	s.leaveTo(s.Main)
	if s.Coroutines {
		// The exit would spread to the host's goroutine. Stop gives it another.
		s.exiting = append(s.exiting, c)
		c.suspend(struct{}{})
	}
}

// dismissal is the ID of a stand-in that makes its carrier end.
const dismissal = 0

// Dismiss makes the spare carriers idle, and ends the idle ones beyond keep. Unless the scheduler is shared,
// the main goroutine must be the caller.
func (s *Scheduler) Dismiss(keep int) {
	for len(s.spare) > 0 {
		s.switchTo(&G{ID: dismissal, carrier: s.takeSpare()}, s.Main.carrier)
	}
	for len(s.idle) > keep {
		if s.shared != nil {
			close(s.freeCarrier().wake)
		} else {
			s.switchTo(&G{ID: dismissal}, s.Main.carrier)
		}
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
			s.switchTo(g, s.Main.carrier)
		}
	}
	s.Dismiss(0)
	for _, c := range s.exiting {
		go c.resume()
	}
	s.all, s.free, s.exiting, s.timers = []*G{nil, s.Main}, nil, nil, nil
	s.head, s.tail, s.woken = nil, nil, nil
}
