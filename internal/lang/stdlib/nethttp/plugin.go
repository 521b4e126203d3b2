package nethttp

import (
	"context"
	"net/http"
	"sync"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/bridge"
	"github.com/runjit/runjit/internal/lang/stdlib"
)

// sharedThread is the thread of a shared instance, with some shortcuts.
type sharedThread interface {
	CallInPlace(values context.Context, fn *graph.Func, slots []uint64) error
	StepAway()
	StepIn()
	Stopped() error
}

// visit is a request with what the call that serves it needs. It is a sketch, an exchange, or the one and then the other.
type visit struct {
	sketch
	exchange
	isFilled bool
	// The script leaves its last changes, and for a sketch a log.
	changes    reader
	log        []edit
	spareLists []string

	state  *stdlib.State
	thread sharedThread
	slots  [6]uint64
	// The script reaches the exchange by its number, or by a handle once it has asked for one.
	number   uint64
	numbered ticket
	held     *ticket
	// isReachable is set if it still can, after the call.
	isReachable bool
}

var spareVisits = sync.Pool{New: func() any { return new(visit) }}

// Serve has the plugin of a shared instance serve a request. It returns once nothing
// uses w any longer, and reports whether a response may have begun.
func Serve(state *stdlib.State, w http.ResponseWriter, r *http.Request) (started bool, err error) {
	v := spareVisits.Get().(*visit)
	v.state, v.w, v.r, v.header, v.abilities = state, w, r, w.Header(), abilitiesOf(w)
	var reached progress
	switch err = v.call(); {
	case v.isFilled:
		reached, err = v.finishExchange(err)
	case err == nil:
		reached, err = v.finishSketch(WorldOf(state))
	}
	if !v.isReachable && cap(v.account) <= maxKept {
		v.sketch, v.state, v.thread, v.held = sketch{}, nil, nil, nil
		v.account, v.hasSentHead, v.isFilled = v.account[:0], false, false
		spareVisits.Put(v)
	}
	if err == nil {
		return reached != notBegun, nil
	}
	if reached == maybeBegun {
		w.WriteHeader(http.StatusInternalServerError) // in case it has not
	}
	return reached != notBegun, state.Publish(err)
}

func (v *visit) finishExchange(failure error) (progress, error) {
	if failure == nil {
		return v.end(v.changes)
	}
	reached, _ := v.end(v.undo()) // or the error page could be cached, or set a cookie
	return reached, failure
}

// call outlasts a client that goes away: cutting it short could spoil the state that all share.
func (v *visit) call() (err error) {
	t, leave, err := v.state.Enter(context.Background())
	if err != nil {
		return err
	}
	defer leave()
	m, world := bridge.Memory{Thread: t}, WorldOf(v.state)
	defer m.Conclude(&err)
	if world.serve == nil {
		exports := m.Module().Exports
		world.serve, world.serveSketch = exports[graph.PluginServe].Func, exports[graph.PluginSketch].Func
	}
	defer v.withdraw(world)
	entry := world.serveSketch
	if entry != nil && world.sketching.current == nil && v.header != nil && v.r.Header != nil {
		v.slots[0] = uint64(v.abilities)
		m.PutText(v.slots[1:], world.sketching.open(v))
	} else {
		entry = world.serve
		m.PutText(v.slots[1:], v.fill(world))
		v.slots[0] = v.number
	}
	v.thread = t.(sharedThread)
	if err := v.thread.CallInPlace(v.r.Context(), entry, v.slots[:]); err != nil {
		return err
	}
	v.changes = ""
	if length := uint32(v.slots[1]); length > 0 {
		v.changes = reader(m.Bytes(uint32(v.slots[0]), uint64(length)))
	}
	if !v.isFilled {
		v.ending, v.log = int(v.slots[2]), world.sketching.readLog(m, v.slots[3:], v.log[:0])
	}
	return nil
}

// fill gives the visit its exchange, and returns the account of that.
func (v *visit) fill(world *World) message {
	v.isFilled, v.numbered.exchange = true, &v.exchange
	world.visits.add(v)
	return v.begin(v.w, v.header, v.r)
}

// withdraw closes the script's ways to the request.
func (v *visit) withdraw(world *World) {
	if world.sketching.current == v {
		world.sketching.current = nil
	}
	if !v.isFilled {
		return
	}
	world.visits.remove(v)
	v.isReachable = v.numbered.users != 0
	if v.held != nil {
		v.held.exchange = &over
		v.isReachable = v.isReachable || v.held.users != 0
	}
}

// raise returns the error of a plugin that does not recover a panic of the next handler's.
func raise(state *stdlib.State, panicked any) (err error) {
	text := message(nil).panicked(panicked)
	t, leave, err := state.Enter(context.Background())
	if err != nil {
		return err
	}
	defer leave()
	m := bridge.Memory{Thread: t}
	defer m.Conclude(&err)
	var slots [2]uint64
	m.PutText(slots[:], text)
	return t.(sharedThread).CallInPlace(context.Background(), m.Module().Exports[graph.PluginRaise].Func, slots[:])
}
