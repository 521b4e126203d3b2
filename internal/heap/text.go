package heap

import "github.com/runjit/runjit/internal/graph"

var plainBytes = &graph.Layout{Size: 1, Cursors: graph.PlainCursors}

// Text returns the address of a copy of s, which is nil if s is empty. It may collect.
func (h *Heap) Text(s string) (uint32, error) {
	if s == "" {
		return 0, nil
	}
	addr, err := h.Alloc(plainBytes, uint64(len(s)))
	if err == nil {
		copy(h.memory[addr:], s)
	}
	return addr, err
}
