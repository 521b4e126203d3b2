package jit

import "time"

// keptBodies is how many times as long as it took to load the module's bodies they
// outlast a job. So loading them again and again takes a small share of any time, and
// few of the programs that warm up one after another hold theirs at once.
const keptBodies = 10

// bodies says when the graphs that only compiling needs are dropped. Tier.compiling guards it.
type bodies struct{ drop *time.Timer }

// planDrop comes after a job.
func (t *Tier) planDrop() {
	switch delay := min(keptBodies*t.Program.Module.LoadingTime(), keptFor); {
	case delay == 0:
	case t.bodies.drop == nil:
		t.bodies.drop = time.AfterFunc(delay, t.dropBodies)
	default:
		t.bodies.drop.Reset(delay)
	}
}

func (t *Tier) dropBodies() {
	if t.compiling.TryLock() { // or else that job plans it again
		defer t.compiling.Unlock()
		t.Program.Module.DropBodies()
	}
}
