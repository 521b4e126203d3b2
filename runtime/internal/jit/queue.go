package jit

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/runtime/internal/machine"
)

// job asks for a function, or for the rest of it from a loop's header.
type job struct {
	fn   *interp.Func
	loop *interp.Loop
	// promote asks for the function's provisional code to be replaced.
	promote bool
}

// queue holds the jobs that wait for the compiling goroutine.
type queue struct {
	sync.Mutex
	offers  map[job]offers
	taken   map[job]bool // running, done or failed
	working bool
	// refused holds the jobs that were waited for and were over a limit.
	refused sync.Map
}

// offers says how much the interpreter has asked for a job.
type offers struct {
	count  int
	latest time.Time
}

const (
	// staleAfter is how long a loop that is no longer offered stays in the queue.
	staleAfter = 2 * time.Millisecond
	// maxTaken bounds the size of the functions that wait for one unit together.
	maxTaken = 600
	// patience is the wait before a program's first job. Starting the engine takes
	// about as long from the interpreter, which a short script never gets back.
	patience = 3 * time.Millisecond
)

// offer asks for a job on behalf of m. The error is one that stops m.
func (t *Tier) offer(m *machine.Machine, j job) error {
	if t.denied.Load() {
		return nil
	}
	if t.Wait {
		return t.compileNow(m, j)
	}
	if failure := t.failure.Load(); failure != nil {
		return *failure
	}
	t.enqueue(m, j)
	return nil
}

// compileNow waits for a job, unless m's call has to end first.
func (t *Tier) compileNow(m *machine.Machine, j job) error {
	if _, refused := t.queue.refused.Load(j); refused {
		return nil
	}
	t.demand.add(m)
	defer t.demand.release()
	script := m.Running()
	script.StopClock()
	defer script.StartClock()
	stillWaiting := func() error {
		t.demand.add(m)
		return m.Interrupted()
	}
	return interp.WaitFor(stillWaiting, func() error {
		_, err := t.compile(j)
		if isOverLimit(err) {
			t.queue.refused.Store(j, true)
		}
		if t.isFailure(err) {
			return err
		}
		return nil
	})
}

// isFailure reports whether a job's error is more than a reason to go on interpreting.
func (t *Tier) isFailure(err error) bool {
	switch {
	case err == nil, errors.Is(err, errTooLarge), errors.Is(err, errAbandoned):
		return false
	case errors.Is(err, errTooSlow):
		return t.Verify
	}
	return t.Verify || t.Wait
}

func (t *Tier) enqueue(m *machine.Machine, j job) {
	q := &t.queue
	q.Lock()
	defer q.Unlock()
	if q.working || !q.taken[j] {
		t.demand.add(m)
	}
	if q.taken[j] {
		return
	}
	if q.offers == nil {
		q.offers, q.taken, q.working = map[job]offers{}, map[job]bool{}, true
		time.AfterFunc(patience, t.work)
	}
	q.offers[j] = offers{q.offers[j].count + 1, time.Now()}
	if !q.working {
		q.working = true
		go t.work()
	}
}

// work ends when the queue is empty, so an idle program has no goroutine.
func (t *Tier) work() {
	for {
		takeTurn()
		jobs := t.take()
		if len(jobs) == 0 {
			endTurn()
			return
		}
		// What fails stays interpreted, and the stats say why.
		covered, err := t.compile(jobs...)
		endTurn()
		if t.isFailure(err) {
			t.failure.CompareAndSwap(nil, &err)
		}
		if errors.Is(err, errAbandoned) {
			t.queue.abandon(jobs)
		}
		t.queue.forget(covered)
	}
}

// take removes the jobs for one unit, those offered most first: a loop, or some functions.
func (t *Tier) take() (jobs []job) {
	q := &t.queue
	q.Lock()
	defer q.Unlock()
	q.dropStaleLoops()
	size := 0
	for _, j := range slices.SortedFunc(maps.Keys(q.offers), func(a, b job) int { return cmp.Compare(q.offers[b].count, q.offers[a].count) }) {
		size += j.fn.Graph.CountValues()
		if len(jobs) > 0 && (j.loop != nil || jobs[0].loop != nil || size > maxTaken) {
			break
		}
		jobs, q.taken[j] = append(jobs, j), true
		delete(q.offers, j)
	}
	q.working = len(jobs) > 0
	if !q.working {
		t.demand.release()
	}
	return jobs
}

// abandon empties the queue, and lets the jobs that were in progress be offered again.
func (q *queue) abandon(jobs []job) {
	q.Lock()
	defer q.Unlock()
	clear(q.offers)
	for _, j := range jobs {
		delete(q.taken, j)
	}
}

// dropStaleLoops forgets the loops that the interpreter has left for other work.
func (q *queue) dropStaleLoops() {
	var newest time.Time
	for _, o := range q.offers {
		if o.latest.After(newest) {
			newest = o.latest
		}
	}
	maps.DeleteFunc(q.offers, func(j job, o offers) bool { return j.loop != nil && newest.Sub(o.latest) > staleAfter })
}

// forget drops the jobs for the functions, by ID, whose code a new unit holds in
// some form, such as inlined. One that is still needed is soon offered again.
func (q *queue) forget(covered map[int]bool) {
	q.Lock()
	defer q.Unlock()
	maps.DeleteFunc(q.offers, func(j job, _ offers) bool { return covered[j.fn.Graph.ID] && !j.promote })
}
