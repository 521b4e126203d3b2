package interp

import "time"

const (
	// longFunction is the count of values from which loading takes some milliseconds.
	longFunction = 20_000
	// valuesAhead bounds all that is loaded ahead, and longestAhead each function of it.
	valuesAhead, longestAhead = 150_000, 3000
	// lookEvery is how often WaitFor asks whether to go on.
	lookEvery = 5 * time.Millisecond
)

// load returns a function's code. Loading cannot be stopped, so a long function is
// loaded on another goroutine, which a call that has to end does not wait for.
func (s *Stack) load(fn *Func) (*code, error) {
	if c := fn.code.Load(); c != nil {
		return c, nil
	}
	return s.loadFirst(fn)
}

func (s *Stack) loadFirst(fn *Func) (*code, error) {
	if fn.Graph.CountValues() < longFunction {
		return fn.load()
	}
	if err := s.host.Interrupted(); err != nil {
		return nil, err
	}
	err := WaitFor(s.host.Interrupted, func() error {
		_, err := fn.load()
		return err
	})
	if err != nil {
		return nil, err
	}
	return fn.code.Load(), nil
}

// LoadAhead loads the wanted functions that no call has loaded yet, for some milliseconds.
// Lowering numbers functions as it finds them, which is roughly the order in which they first run.
func (p *Program) LoadAhead(wanted func(*Func) bool) {
	left := valuesAhead
	for _, fn := range (*p.funcs.Load())[1:] {
		size := fn.Graph.CountValues()
		if size > longestAhead || fn.code.Load() != nil || !wanted(fn) {
			continue
		}
		if left -= size; left < 0 {
			return
		}
		// A call does the same work again sooner than it would wake from waiting for this.
		if c, err := translate(fn); err == nil && fn.loading.TryLock() {
			fn.install(c)
			fn.loading.Unlock()
		}
	}
}

// WaitFor runs work on a goroutine of its own, and waits until it is done or interrupted gives an error.
func WaitFor(interrupted, work func() error) error {
	done, look := make(chan error, 1), time.NewTicker(lookEvery)
	defer look.Stop()
	go func() { done <- work() }()
	for {
		select {
		case err := <-done:
			return err
		case <-look.C:
			if err := interrupted(); err != nil {
				return err
			}
		}
	}
}
