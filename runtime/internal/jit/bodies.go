package jit

import "time"

// keptBodies is how long the loaded bodies, and what the optimizer has learned, outlast a job.
const keptBodies = time.Second

// bodies says when the graphs that only compiling needs are dropped. Tier.compiling guards it.
type bodies struct{ drop *time.Timer }

// planDrop comes after a job.
func (t *Tier) planDrop() {
	if t.bodies.drop == nil {
		t.bodies.drop = time.AfterFunc(keptBodies, t.dropBodies)
	} else {
		t.bodies.drop.Reset(keptBodies)
	}
}

func (t *Tier) dropBodies() {
	if t.compiling.TryLock() { // or else that job plans it again
		defer t.compiling.Unlock()
		t.Program.Module.DropBodies()
	}
}
