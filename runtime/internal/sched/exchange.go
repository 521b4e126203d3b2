package sched

// maxSpare bounds the carriers that wait in Exchange, each of which holds on to its stacks.
const maxSpare = 16

// Exchange is Park, with no timeout, for a running goroutine g that has left nothing on
// its stack. It returns the stackless goroutine that the carrier is to run next, which
// may be g. If that is nil, the world must return from Carry and run nothing meanwhile.
// The scheduler must not be shared.
func (s *Scheduler) Exchange(g *G) (*G, error) {
	if g.permit || s.err != nil {
		g.permit = false
		return g, s.err
	}
	own := g.carrier
	g.status, g.stackless, g.carrier, own.carried = parked, true, nil, nil
	next := s.pick()
	if !next.stackless {
		if len(s.spare) >= maxSpare || s.err != nil {
			s.holder = next
			return nil, nil
		}
		s.spare = append(s.spare, own)
		s.switchTo(next, own)
		if next = s.holder; next.ID == dismissal {
			s.holder = s.Main
			return nil, nil
		}
	}
	next.stackless, next.carrier, own.carried = false, own, next
	s.holder = next
	return next, nil
}

func (s *Scheduler) takeSpare() *carrier {
	last := len(s.spare) - 1
	c := s.spare[last]
	s.spare[last], s.spare = nil, s.spare[:last]
	return c
}

// successor returns the goroutine that Exchange chose to run after its carrier has left Carry with err.
func (s *Scheduler) successor(err error) *G {
	if s.err == nil {
		s.err = err
	}
	if s.err != nil {
		return s.Main
	}
	return s.holder
}
