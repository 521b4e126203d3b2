package sched

// MayRunInPlace reports whether that is still the cheaper way.
func (s *Scheduler) MayRunInPlace() bool { return !s.shared.needsIDs }

// BeginInPlace makes the running guest one of the script's goroutines, until EndInPlace.
func (s *Scheduler) BeginInPlace(guest *G) {
	guest.inPlace = true
	s.shared.guests--
	s.shared.inPlace++
}

// EndInPlace makes it a guest again.
func (s *Scheduler) EndInPlace(guest *G) {
	guest.inPlace, guest.carrier.id = false, 0
	s.shared.guests++
	s.shared.inPlace--
}

// identify learns which Go goroutine carries g, if that is a guest's. It takes far
// longer than a switch, so later calls go to carriers, which each learn it once.
func (s *Scheduler) identify(g *G) {
	if g.inPlace && g.carrier.id == 0 {
		g.carrier.id, s.shared.needsIDs = currentGoroutine().id, true
	}
}

// StepAway is StepOut for code that waits, and whose calls back in are those of a stranger.
func (s *Scheduler) StepAway(g *G) {
	g.status, g.lease = outside, 0
	s.shared.outside++
	s.Release()
}
