// Any number of Go goroutines may call a shared machine. Each is a guest of the
// scheduler from Enter to Leave, and converts values on a thread of its own. The
// function that it calls runs as a goroutine of the script, on a carrier, while
// the guest waits. That costs two switches, but lets a guest whose context has
// ended go away and leave the function to finish: cutting it short could leave
// a mutex locked, or an update half made, for every other caller.

package machine

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/runjit/runjit/runtime/internal/sched"
)

// closePatience is how long Close waits for the turn. Its own caller may have that.
const closePatience = time.Second

// sharing is the state that only a shared machine has. It implements sched.Owner.
type sharing struct {
	*Machine
	// cancel ends the machine's context, once it has stopped.
	cancel context.CancelFunc
	// spareGuests holds the threads of guests that have left.
	spareGuests []*Thread

	// current is the visit that the running goroutine belongs to, or nil.
	current  atomic.Pointer[visit]
	watchdog watchdog
}

// share leaves the machine busy for good, so that Enter need not ask whether it is shared.
func (m *Machine) share() {
	s := &sharing{Machine: m}
	s.watchdog.timer = sched.NewAlarm(s.tick)
	m.shared = s
	m.ctx, s.cancel = context.WithCancel(context.Background())
	m.state.Store(busy)
	m.sched.Share(s)
}

// Open says that the machine is initialized. If it is shared, a caller may then
// come at any time to wake a goroutine, and so no wait is a deadlock.
func (m *Machine) Open() {
	if m.shared != nil {
		m.sched.Open()
	}
}

func (s *sharing) enter(ctx context.Context) (*Thread, error) {
	if err := s.acquire(ctx); err != nil {
		return nil, err
	}
	s.heap.NoteCall()
	t := s.newGuest()
	s.join(t, t.newVisit(ctx), true)
	return t, nil
}

// acquire waits for the turn.
func (s *sharing) acquire(ctx context.Context) error {
	if err := s.Err(); err != nil {
		return err
	}
	if ctx.Err() != nil || !s.sched.Acquire(ctx.Done()) {
		return ctx.Err()
	}
	err := s.Err()
	if err == nil {
		err = s.heap.LoadGlobals()
	}
	if err != nil {
		s.sched.Release()
	}
	return err
}

// newGuest returns a thread for the caller, who has the turn.
func (s *sharing) newGuest() (t *Thread) {
	if last := len(s.spareGuests) - 1; last >= 0 {
		t, s.spareGuests = s.spareGuests[last], s.spareGuests[:last]
		return t
	}
	t = &Thread{Machine: s.Machine, isGuest: true}
	t.g = sched.NewGuest(&goroutine{thread: t})
	return t
}

// join makes a guest's thread the running one, as a member of v.
func (s *sharing) join(t *Thread, v *visit, leads bool) {
	s.sched.Join(t.g)
	t.visit, t.leads = v, leads
	v.admit(leads)
	t.resumeVisit()
}

func (s *sharing) leave() {
	t := s.running
	t.forget()
	t.StopClock()
	if t.leads {
		t.closeAccount()
	}
	t.visit.dismiss(t.leads)
	if t.visit.isSpare() {
		t.spareVisit = t.visit
	}
	t.visit, t.errand, t.throughEntrance = nil, nil, false
	s.sched.Part(t.g)
	if len(s.spareGuests) < s.sched.MaxIdle {
		s.spareGuests = append(s.spareGuests, t)
	} else {
		t.close()
	}
	s.sched.Release()
}

// close returns once no more of the script will run.
func (s *sharing) close() {
	if s.state.Or(closed)&closed != 0 {
		return
	}
	_ = s.stop(ErrClosed) // for the calls in progress
	ctx, cancel := context.WithTimeout(context.Background(), closePatience)
	defer cancel()
	if s.sched.Acquire(ctx.Done()) {
		s.sched.Release()
	} else {
		s.sched.Post(func() {}) // so that Idle is sure to follow
	}
}

// halt ends the goroutines of a machine that has stopped. Any goroutine may call it.
func (s *sharing) halt(err error) {
	s.cancel()
	s.sched.Halt(err)
}

// Halted implements sched.Owner.
func (s *sharing) Halted(err error) {
	_ = s.stop(err) // if it was the scheduler's own
	s.releaseHost()
}

// Idle implements sched.Owner. It frees a closed machine once everyone has left.
func (s *sharing) Idle() {
	s.setCurrent(nil)
	if s.main == nil || s.sched.Guests() > 0 {
		return
	}
	if s.state.Load()&closed != 0 && s.sched.Count() == 0 {
		s.free()
		return
	}
	s.dropIdle()
	if len(s.spareGuests) > keptIdle {
		for _, t := range s.spareGuests[keptIdle:] {
			t.close()
		}
		s.spareGuests = slices.Clone(s.spareGuests[:keptIdle])
	}
}
