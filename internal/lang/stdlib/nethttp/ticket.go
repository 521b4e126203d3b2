package nethttp

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/bridge"
)

// ticket is how the script holds an exchange, which it may do for long after that is over.
type ticket struct {
	exchange *exchange
	// users counts those that reach the exchange without the ticket. Only respond and next give it back.
	users int
}

// ticketBytes is what a ticket counts against the memory limit, with its handle.
const ticketBytes = 64

// over stands in for each exchange that is.
var over exchange

// behind is bridge.Behind, which takes a ticket for its exchange.
func behind[T any](m bridge.Memory, slot uint64) T {
	if uint32(slot) == 0 {
		return *new(T)
	}
	held, isTicket := m.Handle(uint32(slot)).(*ticket)
	if !isTicket {
		return bridge.Behind[T](m, slot)
	}
	x, ok := any(held.exchange).(T)
	if !ok {
		bridge.FailWild()
	}
	held.users++
	return x
}

// visitTable numbers the requests that a plugin is serving, which spares most of them
// a handle. A number has an index in its low bits, and above them a count of the visits.
type visitTable struct {
	visits []*visit
	vacant []uint64
	added  uint64
}

// indexBits allows for more visits than the largest instance has the memory for.
const (
	indexBits = 24
	indexMask = 1<<indexBits - 1
)

func (t *visitTable) count() int { return len(t.visits) - len(t.vacant) }

func (t *visitTable) add(v *visit) {
	if len(t.vacant) == 0 {
		t.vacant, t.visits = append(t.vacant, uint64(len(t.visits))), append(t.visits, nil)
	}
	last := len(t.vacant) - 1
	index := t.vacant[last]
	t.added++
	t.vacant, t.visits[index], v.number = t.vacant[:last], v, t.added<<indexBits|index
}

func (t *visitTable) remove(v *visit) {
	index := v.number & indexMask
	t.vacant, t.visits[index] = append(t.vacant, index), nil
}

// find returns nil for a visit that is over.
func (t *visitTable) find(number uint64) *visit {
	index := number & indexMask
	if index >= uint64(len(t.visits)) {
		return nil
	}
	if v := t.visits[index]; v != nil && v.number == number {
		return v
	}
	return nil
}

// ticketOf finds an exchange by its handle, or by its number if it has none.
func (w *World) ticketOf(m bridge.Memory, handle, number uint64) *ticket {
	if uint32(handle) != 0 {
		return bridge.Behind[*ticket](m, handle)
	}
	if v := w.visits.find(number); v != nil {
		return &v.numbered
	}
	return &ticket{exchange: &over}
}

// hold gives the script a handle for an exchange that it knows by number.
func hold(m bridge.Memory, _ *graph.Desc, slots []uint64) {
	held := &ticket{exchange: &over}
	if v := worldOf(m).visits.find(slots[0]); v != nil {
		if v.held == nil {
			v.held, held.exchange = held, &v.exchange
		}
		held = v.held
	}
	slots[0] = m.Hold(bridge.Held{Value: held, Bytes: ticketBytes})
}
