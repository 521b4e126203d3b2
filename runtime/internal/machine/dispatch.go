// A resumable goroutine is run by a dispatcher in the script: see internal/resume.
// While it waits on a channel it is only a frame on the heap, and its thread runs others.

package machine

import (
	"slices"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
)

// Only IR that a host wrote can cause these.
var (
	errNotDispatcher = &extern.Fatal{Text: "only the dispatcher of a resumable goroutine can exchange it"}
	errNoTask        = &extern.Fatal{Text: "a dispatcher went on with no goroutine to run"}
)

// spawnResumable takes a closure, the ID of its function's copy, and that of the dispatcher.
func (t *Thread) spawnResumable(slots []uint64) error {
	m, closure, copyID := t.Machine, uint32(slots[0]), uint32(slots[1])
	if m.shared != nil { // whose carriers belong to its visits
		return t.spawn(closure)
	}
	fn := m.Program.Code.Func(int(uint32(slots[2])))
	if fn == nil || copyID == 0 || !slices.Equal(fn.Graph.Sig.Params, []graph.Type{graph.I32, graph.I32, graph.I32}) {
		return extern.ErrCallee
	}
	return t.start(&goroutine{closure: closure, body: fn.Graph, copyID: copyID})
}

// putTask writes what a dispatcher needs in order to run the goroutine.
func (g *goroutine) putTask(slots []uint64) {
	slots[0], slots[1], slots[2] = uint64(g.copyID), uint64(g.closure), uint64(g.frame)
}

// exchange parks the goroutine that has left a frame, and returns the next task, or zeros.
func (t *Thread) exchange(slots []uint64) error {
	m := t.Machine
	if t.g == nil || t.nesting != 1 {
		return errNotDispatcher
	}
	state, _ := t.g.State.(*goroutine)
	if state == nil || state.copyID == 0 {
		return errNotDispatcher
	}
	state.frame = uint32(slots[0])
	if err := t.startFinalizers(); err != nil {
		return err
	}
	t.suspend()
	state.thread, state.words = nil, t.words
	next, err := m.sched.Exchange(t.g)
	if t.g = next; next == nil {
		clear(slots[:3])
		return nil
	}
	state = next.State.(*goroutine)
	state.thread, t.words = t, state.words
	state.putTask(slots)
	t.resume()
	return m.fail(err)
}
