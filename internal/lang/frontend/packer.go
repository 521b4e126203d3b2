package frontend

import (
	"runtime"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/pack"
)

// packer packs finished functions, in batches and on another core if there is one. It takes
// them in the order in which they come, so the bytes are the same either way.
type packer struct {
	shrinker  pack.Shrinker
	workspace graph.Workspace

	// batch is what has not been handed over yet, and values is its size.
	batch  []pack.Pending
	values int
	// batches is nil unless a goroutine is packing, which closes done when it ends.
	batches chan []pack.Pending
	done    chan struct{}

	// These are that goroutine's until then.
	notes map[*graph.Func]packedNote
	err   error
}

// packedNote says enough of a packed function for the passes over the whole program.
type packedNote struct {
	calls   []callSite
	classes []graph.Alias
}

// A batch is worth waking a thread for, and the few that may wait are a small part of a program's memory.
const batchValues, waitingBatches = 1000, 3

// add takes the body of f, whose recipe may not be used before wait has returned.
func (k *packer) add(f *graph.Func) {
	k.batch, k.values = append(k.batch, k.shrinker.Start(f)), k.values+f.NumValues
	if k.values < batchValues {
		return
	}
	if k.batches == nil && runtime.GOMAXPROCS(0) > 1 {
		k.batches, k.done = make(chan []pack.Pending, waitingBatches), make(chan struct{})
		go k.serve(k.batches)
	}
	if k.batches != nil {
		k.batches <- k.batch
	} else {
		k.packAll(k.batch)
	}
	k.batch, k.values = nil, 0
}

func (k *packer) serve(batches <-chan []pack.Pending) {
	defer close(k.done)
	for batch := range batches {
		k.packAll(batch)
	}
}

func (k *packer) packAll(batch []pack.Pending) {
	for _, p := range batch {
		k.notes[p.Func] = packedNote{callsIn(p.Body), classesIn(p.Body)}
		if err := k.shrinker.Finish(p); err != nil {
			k.err = err
		}
		k.workspace.Reclaim(p.Body)
	}
}

// stop ends the goroutine, if there is one.
func (k *packer) stop() {
	if k.batches != nil {
		close(k.batches)
		<-k.done
		k.batches = nil
	}
}

// wait returns once all that was added is packed.
func (k *packer) wait() {
	k.stop()
	k.packAll(k.batch)
	k.batch, k.values = nil, 0
	if k.err != nil {
		panic(k.err)
	}
}

// shrink packs f at once, and keeps any note that it has. It must follow wait.
func (k *packer) shrink(f *graph.Func) {
	if err := k.shrinker.Shrink(f); err != nil {
		panic(err)
	}
	k.workspace.Reclaim(f)
}
