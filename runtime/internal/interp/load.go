package interp

import "time"

const (
	// longFunction is the count of values from which loading takes some milliseconds.
	longFunction = 20_000
	// lookEvery is how often whoever waits for such a load looks at the context.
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
	done, look := make(chan error, 1), time.NewTicker(lookEvery)
	defer look.Stop()
	go func() {
		_, err := fn.load()
		done <- err
	}()
	for {
		select {
		case err := <-done:
			return fn.code.Load(), err
		case <-look.C:
			if err := s.host.Interrupted(); err != nil {
				return nil, err
			}
		}
	}
}
