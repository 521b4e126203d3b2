package peephole

import (
	"sync/atomic"
	"weak"
)

// workspace is the slices that one unit leaves to the next.
type workspace struct {
	function
	assembler
	lifted lifted
}

// idle does not outlast a collection. A workspace grows to megabytes, and a sync.Pool
// would keep one alive for each core.
var idle atomic.Pointer[weak.Pointer[workspace]]

func takeWorkspace() *workspace {
	if spare := idle.Swap(nil); spare != nil {
		if w := spare.Value(); w != nil {
			return w
		}
	}
	return new(workspace)
}

func (w *workspace) giveBack() { idle.Store(new(weak.Make(w))) }
