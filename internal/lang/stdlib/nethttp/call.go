package nethttp

import (
	"sync"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/lang/bridge"
	"github.com/runjit/runjit/internal/lang/stdlib/native"
)

// The slots of an operation's arguments, and of its results.
const (
	onSlot, withSlot, messageSlot, dataSlot, argumentSlots = 0, 1, 2, 5, 8
	replySlot, bulkSlot, madeSlot                          = 0, 2, 5
)

// maxKept is the largest buffer that is used again.
const maxKept = 256 << 10

// call is an operation in progress. While it waits it may use in, out, bulk and
// buffer, which are the host's own memory, and nothing else.
type call struct {
	bridge.Memory
	slots []uint64
	in    reader
	out   message
	bulk  []byte
	made  bridge.Held
	// buffer is for a copy of the script's data.
	buffer []byte
	// exchange spares a write its closure.
	exchange *exchange
}

var spareCalls = sync.Pool{New: func() any { return new(call) }}

func perform(op func(*call), t extern.Thread, slots []uint64) (err error) {
	m := bridge.Memory{Thread: t}
	defer m.Conclude(&err)
	c := spareCalls.Get().(*call)
	c.Memory, c.slots = m, slots
	sent := bridge.Slice[byte](m, slots[messageSlot:])
	m.Admit(bridge.Linear(len(sent)))
	c.in = reader(sent)
	op(c)
	m.PutText(slots[replySlot:], c.out)
	bridge.PutSlice(m, slots[bulkSlot:], c.bulk)
	slots[madeSlot] = m.Hold(c.made)
	// After a failure, work that was abandoned may still be using it.
	if max(cap(c.out), cap(c.buffer)) <= maxKept {
		*c = call{out: c.out[:0], buffer: c.buffer[:0]}
		spareCalls.Put(c)
	}
	return nil
}

// on returns the object that the operation acts on, which must be there.
func on[T any](c *call) T {
	if uint32(c.slots[onSlot]) == 0 {
		bridge.FailWild()
	}
	return behind[T](c.Memory, c.slots[onSlot])
}

// with returns the other object, or the zero T.
func with[T any](c *call) T { return bridge.Behind[T](c.Memory, c.slots[withSlot]) }

// data is a view of the script's bytes.
func (c *call) data() []byte { return bridge.Slice[byte](c.Memory, c.slots[dataSlot:]) }

// room returns n bytes of the call's buffer.
func (c *call) room(n int) []byte {
	c.Admit(bridge.Linear(n))
	if cap(c.buffer) < n {
		c.buffer = make([]byte, n)
	}
	c.buffer = c.buffer[:n]
	return c.buffer
}

// copyData leaves a copy in the buffer.
func (c *call) copyData() {
	data := c.data()
	copy(c.room(len(data)), data)
}

// wait runs work while the script's other goroutines go on. On a shared instance
// that takes no other goroutine, but then work must end by itself, or once the
// channel from stopped is closed.
func (c *call) wait(work func(*call)) {
	if !native.StateOf(c.Memory).Shared {
		c.await(work)
		return
	}
	t := c.Thread
	t.(sharedThread).StepAway()
	defer t.StepIn()
	work(c)
}

// await is wait for work that may never end. It is abandoned if the instance stops.
func (c *call) await(work func(*call)) { c.Await(float64(len(c.buffer)), func() { work(c) }) }

// stopped is closed when a shared instance stops. Any other has no such channel.
func (c *call) stopped() <-chan struct{} {
	if native.StateOf(c.Memory).Shared {
		return c.Context().Done()
	}
	return nil
}

// syntaxGrowth allows for a cookie, or a header's entry, for every few bytes of a text.
const syntaxGrowth = 64

// compute runs work that takes so many times the size of the message, in place if that is short.
func (c *call) compute(growth int, work func()) {
	bytes := float64(growth) * float64(len(c.in))
	if c.Admit(bridge.Cost{Bytes: bytes, Work: 4 * bytes}) {
		work()
	} else {
		c.Offload(bytes, work)
	}
}

// syntax makes an operation of a function from a message to a message.
func syntax(translate func(*reader, message) message) func(*call) {
	return func(c *call) { c.compute(syntaxGrowth, func() { c.out = translate(&c.in, c.out) }) }
}

// bulkSyntax is syntax for a function that mostly copies.
func bulkSyntax(format func(*reader) ([]byte, error)) func(*call) {
	return func(c *call) {
		c.compute(4, func() {
			var err error
			c.bulk, err = format(&c.in)
			c.out = c.out.err(err)
		})
	}
}
