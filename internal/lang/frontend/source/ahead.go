package source

import (
	"runtime"
	"sync"
)

// Ahead checks bodies on an idle core while their callers are being lowered.
// The zero Ahead is ready, and starts no goroutine until there is work.
type Ahead struct{ queue *checkQueue }

type checkQueue struct {
	mu      sync.Mutex
	waiting []Func
	// wake is nil until there is a helper, which stays for the stack that it has grown.
	wake   chan struct{}
	isBusy bool
}

// leastBatch is how many bodies are worth waking a thread for.
const leastBatch = 8

// Want says that the body of fn will be needed.
func (a *Ahead) Want(fn Func) {
	if d := fn.demand(); d == nil || d.wanted.Swap(true) {
		return
	}
	if a.queue == nil {
		if runtime.GOMAXPROCS(0) == 1 {
			return
		}
		a.queue = new(checkQueue)
	}
	q := a.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, fn)
	if q.isBusy || len(q.waiting) < leastBatch {
		return
	}
	if q.wake == nil {
		q.wake = make(chan struct{}, 1)
		go q.help(q.wake)
	}
	q.isBusy = true
	q.wake <- struct{}{}
}

func (q *checkQueue) help(wake <-chan struct{}) {
	for range wake {
		for fn, found := q.takeOrRest(); found; fn, found = q.takeOrRest() {
			_, _ = fn.references() // whoever needs the body gets any error
		}
	}
}

func (q *checkQueue) takeOrRest() (fn Func, found bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	fn, q.isBusy = q.take()
	return fn, q.isBusy
}

// take removes the first function that nobody has begun to check. The lock is held.
func (q *checkQueue) take() (fn Func, found bool) {
	for len(q.waiting) > 0 && !found {
		fn, q.waiting = q.waiting[0], q.waiting[1:]
		found = !fn.demand().isClaimed.Swap(true)
	}
	return fn, found
}

// Await checks other bodies for as long as the helper is busy with that of fn.
func (a *Ahead) Await(fn Func) {
	q, d := a.queue, fn.demand()
	if q == nil || d == nil || !d.isClaimed.Swap(true) {
		return
	}
	for !d.wasChecked.Load() {
		q.mu.Lock()
		other, found := q.take()
		q.mu.Unlock()
		if !found {
			return
		}
		_, _ = other.references() // whoever needs the body gets any error
	}
}

// Stop lets the helper end.
func (a *Ahead) Stop() {
	if q := a.queue; q != nil {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.waiting, a.queue = nil, nil
		if q.wake != nil {
			close(q.wake)
		}
	}
}
