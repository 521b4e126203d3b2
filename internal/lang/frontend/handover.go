// Lowering hands its functions to the finisher in batches, and goes on while another core, if
// there is one, finishes them. They are taken in order, so the result is the same either way.

package frontend

import (
	"fmt"
	"runtime"

	"github.com/runjit/runjit/internal/graph"
)

// A batch is worth waking a thread for, and the few that may wait are a small part of a program's memory.
const batchValues, waitingBatches = 1000, 3

// handover is lowering's side of a finisher. Until wait has returned, lowering may touch
// neither the finisher nor the body of a function that an earlier task has sealed.
type handover struct {
	finisher *finisher
	// batch is what has not been handed over yet, and values is its size.
	batch  []arrival
	values int
	held   map[*graph.Func]bool
	// batches is nil unless a goroutine is finishing. When that ends, it closes done, after the cause of any panic.
	batches chan []arrival
	done    chan error
}

// arrival is a function that is lowered, but not tidy.
type arrival struct {
	*graph.Func
	// isHeld is set if a pass over the whole program may change it, and isIndirect if no call names it.
	isHeld, isIndirect bool
}

// The next four methods take nil, in a program that finishes nothing early.

// lend is not for a function that is likely to be short, which would keep the memory to the end.
func (h *handover) lend(f *graph.Func) {
	if h != nil {
		h.finisher.workspace.Lend(f)
	}
}

// hold keeps f from being finished, or inlined, before the whole program is lowered.
func (h *handover) hold(f *graph.Func) {
	if h != nil {
		h.held[f] = true
	}
}

// takes reports whether the finisher will see to f.
func (h *handover) takes(f *function) bool {
	if h != nil {
		h.batch, h.values = append(h.batch, arrival{Func: f.ir, isIndirect: f.forwardsRecover}), h.values+f.ir.NumValues
	}
	return h != nil
}

// afterTask may hand the batch over, since a task leaves no function half lowered.
func (h *handover) afterTask() {
	if h == nil || h.values < batchValues {
		return
	}
	if h.batches == nil && runtime.GOMAXPROCS(0) > 1 {
		h.batches, h.done = make(chan []arrival, waitingBatches), make(chan error, 1)
		go h.finisher.serve(h.batches, h.done)
	}
	if h.batches != nil {
		h.batches <- h.takeBatch()
	} else {
		h.finisher.finishAll(h.takeBatch())
	}
}

func (h *handover) takeBatch() []arrival {
	batch := h.batch
	for i := range batch {
		batch[i].isHeld = h.held[batch[i].Func]
	}
	h.batch, h.values = make([]arrival, 0, len(batch)), 0
	return batch
}

func (e *finisher) serve(batches <-chan []arrival, done chan<- error) {
	defer func() {
		if cause := recover(); cause != nil {
			done <- fmt.Errorf("%v", cause)
		}
		close(done)
		for range batches { //nolint:revive // after a panic, lowering must not be left to wait for room
		}
	}()
	for batch := range batches {
		e.finishAll(batch)
	}
}

// stop ends the goroutine, if there is one, and returns the cause of its panic or nil.
func (h *handover) stop() (cause error) {
	if h.batches != nil {
		close(h.batches)
		cause, h.batches = <-h.done, nil
	}
	return cause
}

// wait returns once the finisher has seen every function.
func (h *handover) wait() {
	if cause := h.stop(); cause != nil {
		panic(cause)
	}
	h.finisher.finishAll(h.takeBatch())
}
