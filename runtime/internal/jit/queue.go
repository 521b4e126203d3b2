package jit

import (
	"maps"
	"sync"
	"time"

	"github.com/runjit/runjit/runtime/internal/interp"
)

// job asks for a function, or for the rest of it from a loop's header.
type job struct {
	fn   *interp.Func
	loop *interp.Loop
}

// queue holds the jobs that wait for the compiling goroutine.
type queue struct {
	sync.Mutex
	offers  map[job]offers
	taken   map[job]bool // running, done or failed
	working bool
}

// offers says how much the interpreter has asked for a job.
type offers struct {
	count  int
	latest time.Time
}

// staleAfter is how long a loop that the interpreter no longer offers stays in the queue.
const staleAfter = 2 * time.Millisecond

func (t *Tier) offer(j job) error {
	if t.Wait {
		return t.compile(j)
	}
	if failure := t.failure.Load(); failure != nil {
		return *failure
	}
	t.enqueue(j)
	return nil
}

func (t *Tier) enqueue(j job) {
	q := &t.queue
	q.Lock()
	defer q.Unlock()
	if q.taken[j] {
		return
	}
	if q.offers == nil {
		q.offers, q.taken = map[job]offers{}, map[job]bool{}
	}
	q.offers[j] = offers{q.offers[j].count + 1, time.Now()}
	if !q.working {
		q.working = true
		go t.work()
	}
}

// work ends when the queue is empty, so an idle program has no goroutine.
func (t *Tier) work() {
	for j, ok := t.queue.take(); ok; j, ok = t.queue.take() {
		// The function stays interpreted if this fails, and the stats say why.
		if err := t.compile(j); err != nil && t.Verify {
			t.failure.CompareAndSwap(nil, &err)
		}
		if j.loop != nil {
			t.queue.forgetLoopsOf(j.fn)
		}
	}
}

// take removes the job that was offered most often.
func (q *queue) take() (best job, ok bool) {
	q.Lock()
	defer q.Unlock()
	var newest time.Time
	for _, o := range q.offers {
		if o.latest.After(newest) {
			newest = o.latest
		}
	}
	for j, o := range q.offers {
		if j.loop != nil && newest.Sub(o.latest) > staleAfter {
			delete(q.offers, j)
		} else if o.count > q.offers[best].count {
			best, ok = j, true
		}
	}
	if q.working = ok; ok {
		delete(q.offers, best)
		q.taken[best] = true
	}
	return best, ok
}

// forgetLoopsOf drops a function's other loops once one is compiled, since that
// code runs the rest of the function. One that is still needed is offered again.
func (q *queue) forgetLoopsOf(fn *interp.Func) {
	q.Lock()
	defer q.Unlock()
	maps.DeleteFunc(q.offers, func(j job, _ offers) bool { return j.fn == fn && j.loop != nil })
}
