package nethttp

import (
	"context"
	"net/http"
	"sync"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/bridge"
	"github.com/runjit/runjit/internal/lang/stdlib"
)

// sharedThread is the thread of a shared instance, with two shortcuts.
type sharedThread interface {
	CallInPlace(values context.Context, fn *graph.Func, slots []uint64) error
	StepAway()
	StepIn()
}

// visit is an exchange with what the call that serves it needs.
type visit struct {
	exchange
	slots [3]uint64
	// The script reaches the exchange by its number, or by a handle once it has asked for one.
	number   uint64
	numbered ticket
	held     *ticket
	// isUnreachable is set if it no longer can.
	isUnreachable bool
}

var spareVisits = sync.Pool{New: func() any { return new(visit) }}

// Serve has the plugin of a shared instance serve a request. It returns once nothing
// uses w any longer, and reports whether a response may have begun.
func Serve(state *stdlib.State, w http.ResponseWriter, r *http.Request) (started bool, err error) {
	v := spareVisits.Get().(*visit)
	v.begin(w, r)
	changes, failure := v.call(r.Context(), state)
	if failure != nil { // or the error page could be cached, or set a cookie
		changes = v.undo()
	}
	reached, err := v.end(changes)
	if v.isUnreachable && cap(v.account) <= maxKept {
		v.held, v.isUnreachable = nil, false
		spareVisits.Put(v)
	}
	if failure != nil {
		err = failure
	}
	if err == nil {
		return reached != notBegun, nil
	}
	if reached == maybeBegun {
		w.WriteHeader(http.StatusInternalServerError) // in case it has not
	}
	return reached != notBegun, state.Publish(err)
}

// call outlasts a client that goes away: cutting it short could spoil the state that all share.
func (v *visit) call(values context.Context, state *stdlib.State) (changes reader, err error) {
	t, leave, err := state.Enter(context.Background())
	if err != nil {
		return "", err
	}
	defer leave()
	m, world := bridge.Memory{Thread: t}, WorldOf(state)
	defer m.Conclude(&err)
	if world.serve == nil {
		world.serve = m.Module().Exports[graph.PluginServe].Func
	}
	v.numbered.exchange = &v.exchange
	world.visits.add(v)
	defer v.withdraw(world)
	v.slots[0] = v.number
	m.PutText(v.slots[1:], v.account)
	if err := t.(sharedThread).CallInPlace(values, world.serve, v.slots[:]); err != nil {
		return "", err
	}
	return reader(m.Bytes(uint32(v.slots[0]), uint64(uint32(v.slots[1])))), nil
}

// withdraw closes the script's ways to the exchange.
func (v *visit) withdraw(world *World) {
	world.visits.remove(v)
	v.isUnreachable = v.numbered.users == 0
	if v.held != nil {
		v.held.exchange = &over
		v.isUnreachable = v.isUnreachable && v.held.users == 0
	}
}
