package heap

// minGrowth is the least by which the committed part of memory grows.
const minGrowth = 256 << 10

// commit makes sure that memory can be used up to end, and somewhat beyond, since
// compiled code reads a little past an object. It reports false if the system refuses.
func (h *Heap) commit(end uint64) bool {
	have, all := uint64(len(h.memory)), h.pages.memory
	need := min(roundUp(end, wasmPage)+wasmPage+guard, uint64(len(all)))
	if need <= have {
		return true
	}
	// Growing by a fraction keeps the calls to the system few.
	ample := min(roundUp(need+max(have/8, minGrowth), wasmPage), uint64(len(all)))
	for _, size := range [...]uint64{ample, need} {
		if Commit(all[have:size]) == nil {
			h.memory = all[:size]
			h.Grown(h.memory)
			return true
		}
	}
	return false
}
