package source

import (
	"runtime"
	"slices"
	"sync"
)

// Ahead checks bodies on an idle core while their callers are being lowered.
// The zero Ahead is ready, and starts no goroutine until there is work.
type Ahead struct{ queue *checkQueue }

// checkQueue is shared by a helper and the goroutine that lowers. A package checks one
// body at a time, so each looks for work in a package that the other is not in.
type checkQueue struct {
	mu        sync.Mutex
	waiting   []Func
	hasHelper bool
	// helping and lowering are what each is checking, if anything.
	helping, lowering *Package
}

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
	if !q.hasHelper {
		q.hasHelper = true
		go q.help()
	}
}

func (q *checkQueue) help() {
	for {
		q.mu.Lock()
		fn, found := q.take(q.lowering)
		if !found {
			fn, found = q.take(nil)
		}
		q.helping, q.hasHelper = fn.Pkg, found
		q.mu.Unlock()
		if !found {
			return
		}
		_, _ = fn.references() // whoever needs the body gets any error
	}
}

// take removes one of the first functions that wait, outside a package. The lock is held.
func (q *checkQueue) take(busy *Package) (_ Func, found bool) {
	const window = 64
	for len(q.waiting) > 0 && q.waiting[0].demand().wasChecked.Load() {
		q.waiting = q.waiting[1:]
	}
	i := slices.IndexFunc(q.waiting[:min(window, len(q.waiting))], func(fn Func) bool { return fn.Pkg != busy })
	if i < 0 {
		return Func{}, false
	}
	fn := q.waiting[i]
	copy(q.waiting[1:], q.waiting[:i])
	q.waiting = q.waiting[1:]
	return fn, true
}

// Await returns once fn has been checked, if there is a helper. While that is in fn's package, it checks others.
func (a *Ahead) Await(fn Func) {
	q, d := a.queue, fn.demand()
	if q == nil || d == nil {
		return
	}
	for !d.wasChecked.Load() {
		next := fn
		q.mu.Lock()
		if q.helping == fn.Pkg {
			if other, found := q.take(fn.Pkg); found {
				next = other
			}
		}
		q.lowering = next.Pkg
		q.mu.Unlock()

		_, _ = next.references() // whoever needs the body gets any error
		q.mu.Lock()
		q.lowering = nil
		q.mu.Unlock()
	}
}

// Stop lets the helper end.
func (a *Ahead) Stop() {
	if q := a.queue; q != nil {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.waiting, a.queue = nil, nil
	}
}
