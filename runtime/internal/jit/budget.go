package jit

// Compiling must cost the host a bounded effort, and end when nobody wants it.
//
// Our own part, from liveness to Wasm, is metered: it reports its steps about
// once a millisecond, and can be held or ended at each report. The engine can be
// stopped only between functions, so it is never given one that would take long.
// A function that is over either limit is tried again without the passes that
// grow code, and otherwise stays in the interpreter.

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/machine"
)

const (
	// maxSteps is the budget for optimizing one function once: a few seconds.
	maxSteps = 8_000_000
	// maxEngineCost bounds engineCost, to less than a tenth of a second.
	maxEngineCost = 8000
	// maxInput is the size past which no optimizing would get a function below that.
	maxInput = 4 * maxEngineCost

	// grace is how long a job goes on after the last instance that wanted it. A
	// host that makes an instance for each request would otherwise compile nothing.
	grace = 20 * time.Millisecond
	// keptFor is how long the job then waits, doing nothing, for another instance.
	keptFor = 2 * time.Second
)

var (
	errTooLarge  = errors.New("it is too large")
	errTooSlow   = errors.New("optimizing it takes too long")
	errAbandoned = errors.New("no instance wants it")
)

// growingPasses are those that copy code.
var growingPasses = []string{
	"inline", "rotate", "unswitch", "peel", "split", "bounds", "unroll", "pre",
	"parallel", "interchange", "tile", "fuse", "distribute", "vectorize",
}

func isOverLimit(err error) bool { return errors.Is(err, errTooLarge) || errors.Is(err, errTooSlow) }

// isLargerThan compares the size of a function, and loads it only if it is close.
func isLargerThan(f *graph.Func, size int) bool { return f.CountValues() > size/2 && f.Size() > size }

// engineCost estimates the engine's time for f, in operations. Each place where
// control may leave starts a block of the engine's, and for each block wazero
// walks its dominators, and the values and addresses that those define.
func engineCost(f *graph.Func) int {
	const visitsPerOperation = 100
	dom, above, visits := graph.NewDominators(f), make([]int, f.NumBlocks), 0
	for _, b := range dom.Order {
		if parent := dom.Parent(b); parent != nil {
			above[b.ID] = above[parent.ID]
		}
		visits += above[b.ID]
		for _, v := range b.Values {
			if len(v.Args) > 0 {
				above[b.ID]++
			}
			if v.Effects()&(graph.Panics|graph.Allocates) != 0 {
				visits += above[b.ID]
			}
		}
		above[b.ID]++
	}
	return f.Size() + visits/visitsPerOperation
}

// newBudget returns what a meter reports to, for one attempt at one function.
func (t *Tier) newBudget() func(steps int) error {
	left := maxSteps
	return func(steps int) error {
		turnIsOver := left/stepsPerTurn != (left-steps)/stepsPerTurn
		left -= steps
		if left < 0 {
			return errTooSlow
		}
		return t.await(turnIsOver)
	}
}

// demand knows whether any instance wants the jobs.
type demand struct {
	sync.Mutex
	// machines have made offers, and were usable when last looked at.
	machines []*machine.Machine
	latest   time.Time // at which one was
	renewed  chan struct{}
}

// maxRemembered bounds demand.machines. One that is forgotten soon offers again.
const maxRemembered = 16

// add notes that m wants code.
func (d *demand) add(m *machine.Machine) {
	d.Lock()
	defer d.Unlock()
	d.latest = time.Now()
	if !slices.Contains(d.machines, m) {
		d.machines = append(d.machines[max(0, len(d.machines)+1-maxRemembered):], m)
	}
	d.wake()
}

func (d *demand) wake() {
	select {
	case d.renewed <- struct{}{}:
	default:
	}
}

// dismiss ends a job that is only waiting for another instance.
func (d *demand) dismiss() {
	d.Lock()
	defer d.Unlock()
	d.latest = time.Time{}
	d.wake()
}

// release lets go of the instances, so that one that is never closed can be collected.
func (d *demand) release() {
	d.Lock()
	defer d.Unlock()
	d.machines = nil
}

// lapse is how long it is since an instance wanted code.
func (d *demand) lapse() time.Duration {
	d.Lock()
	defer d.Unlock()
	d.machines = slices.DeleteFunc(d.machines, func(m *machine.Machine) bool { return m.Err() != nil })
	if len(d.machines) > 0 {
		d.latest = time.Now()
	}
	return time.Since(d.latest)
}

// lapsed gives errAbandoned if the job in progress is no longer wanted.
func (d *demand) lapsed() error {
	if d.lapse() > grace {
		return errAbandoned
	}
	return nil
}

// await returns once the job in progress is wanted, or else errAbandoned.
func (d *demand) await() error {
	for lapse := d.lapse(); lapse > grace; lapse = d.lapse() {
		if lapse >= keptFor {
			return errAbandoned
		}
		select {
		case <-d.renewed:
		case <-time.After(keptFor - lapse):
		}
	}
	return nil
}
