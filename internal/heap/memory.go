package heap

import "github.com/runjit/runjit/internal/graph"

const (
	wasmPage = 64 << 10
	// maxBytes is one Wasm page short of 4 GiB, so that a length fits 32 bits.
	maxBytes = 65535 * wasmPage
)

// Reservation returns the size of linear memory for a module under a limit.
// Memory never grows: all of it is reserved at once, and the system commits
// the pages that are touched. Objects do not move, so there is twice the limit
// to find a large gap in.
func Reservation(m *graph.Module, limit uint64) uint64 {
	bytes := m.StaticEnd + uint64(m.Reserve) + 2*min(limit, maxBytes)
	return min(roundUp(bytes, wasmPage)+wasmPage, maxBytes)
}

func roundUp(n, unit uint64) uint64 { return (n + unit - 1) / unit * unit }
