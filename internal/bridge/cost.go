package bridge

import (
	"math"
	"strings"

	"github.com/runjit/runjit/internal/extern"
)

// Cost is what a call is expected to take. Its fields are floats so that an
// estimate cannot overflow.
type Cost struct {
	Bytes float64 // held by the host at the peak
	Work  float64 // roughly in nanoseconds
}

const (
	// freeBytes may be taken without asking.
	freeBytes = 4 << 10
	// inlineWork is the most that runs out of reach of cancellation.
	inlineWork = 4e6
	// MaxNesting is how deep a walk may go into a value.
	MaxNesting = 50_000
)

// Linear is the cost of a call that makes one pass over this many bytes.
func Linear(bytes int) Cost { return Cost{Bytes: float64(bytes), Work: 4 * float64(bytes)} }

// Reserve fails unless the host may take this many bytes for the script.
func (m Memory) Reserve(bytes uint64) {
	if bytes > freeBytes {
		Check(m.Afford(bytes))
	}
}

// Admit fails if a call would pass the memory limit, and reports whether it
// is short enough to run in place rather than Aside.
func (m Memory) Admit(c Cost) bool {
	m.Reserve(uint64(min(c.Bytes, math.MaxInt64/2)))
	return c.Work <= inlineWork
}

// Await runs work Aside, and carries its panic, if any, back.
func (m Memory) Await(work func()) {
	var err error
	Check(m.Aside(func() {
		defer Recover(&err)
		work()
	}))
	Check(err)
}

// Out is a slice parameter that the function fills.
type Out []byte

// TotalLen is the number of bytes in a list of strings, headers included.
func TotalLen(list []string) int {
	n := stringSize * len(list)
	for _, s := range list {
		n += len(s)
	}
	return n
}

// CloneStrings copies a list of views.
func CloneStrings(list []string) []string {
	clones := make([]string, len(list))
	for i, s := range list {
		clones[i] = strings.Clone(s)
	}
	return clones
}

// Meter bounds a walk over script values, whose cost shows only on the way:
// they may be cyclic, or shared so often that they expand without end.
type Meter struct {
	Memory
	// Depth may start above zero, to count the walks that this one is inside.
	Depth                      int
	steps                      uint32
	charged, afforded, largest uint64
}

// Step counts a unit of work, and fails soon after the context ends.
func (w *Meter) Step() {
	if w.steps++; w.steps%1024 == 0 {
		Check(w.Context().Err())
	}
}

// Enter steps into a value. Leave must follow unless the walk fails.
func (w *Meter) Enter() {
	w.Step()
	if w.Depth++; w.Depth > MaxNesting {
		Fail(extern.ErrDepth)
	}
}

// Leave undoes Enter.
func (w *Meter) Leave() { w.Depth-- }

// Charge counts bytes that the host is about to take.
func (w *Meter) Charge(bytes uint64) {
	w.charged += bytes
	if w.charged > w.afforded+freeBytes {
		Check(w.Afford(w.charged))
		Check(w.Context().Err())
		w.afforded = w.charged + min(w.charged/8, 1<<20)
	}
}

// Expect charges for a buffer that is about to reach this length.
func (w *Meter) Expect(length int) {
	if n := uint64(length); n > w.charged {
		w.Charge(n - w.charged)
	}
}

// ChargeCopy is Charge for a copy that leaves with the host. The largest piece
// is free, since it fits in the script: so any one value can be returned.
func (w *Meter) ChargeCopy(bytes uint64) {
	if bytes > w.largest {
		bytes, w.largest = w.largest, bytes
	}
	w.Charge(bytes)
}
