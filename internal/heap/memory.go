package heap

import (
	"errors"
	"math"

	"github.com/runjit/runjit/internal/graph"
)

const (
	wasmPage = 64 << 10
	// guard is the end of memory, where an engine may refuse any access.
	guard = graph.GuardBytes
	// maxBytes is one Wasm page short of 4 GiB, so that a length fits 32 bits.
	maxBytes = 65535 * wasmPage
	// minShare is the least memory that is worth giving to an instance with no limit.
	minShare = 16 << 20
	// maxSlack bounds the addresses that only widen the choice of gaps.
	maxSlack = 32 << 20
)

var errTooLarge = errors.New("a 32-bit host has no room for so much")

// Reservation returns the size of linear memory for a module under a limit.
// Memory never moves, so all of it is reserved at once. Nor do objects, so there is
// twice the limit, and some slack, to find a large gap in.
func Reservation(m *graph.Module, limit uint64) uint64 {
	footprint := 2 * min(limit, maxBytes)
	bytes := m.StaticEnd + uint64(m.Reserve) + footprint + min(footprint, maxSlack)
	return min(roundUp(bytes, wasmPage)+wasmPage+guard, maxBytes)
}

// Reserve obtains the memory for a module under a limit, and returns the limit that
// holds in it. One that 32-bit addresses cannot reach stands for as much as can be
// had, which is less where the process is short of addresses.
func Reserve(m *graph.Module, limit uint64) ([]byte, uint64, error) {
	memory, err := Obtain(Reservation(m, limit))
	if err == nil || limit < maxBytes {
		return memory, limit, err
	}
	for size := uint64(maxBytes); size >= 2*minShare; size = roundUp(size/4*3, 2*wasmPage) {
		if trial, err := Map(size); err == nil {
			// Go's own heap must have room too, so it gets half.
			Unmap(trial)
			memory, err := Map(size / 2)
			return memory, size / 2, err
		}
	}
	return nil, 0, err
}

// Map reserves size zero bytes outside Go's heap. If Grows is set, none may be
// touched before Commit.
func Map(size uint64) ([]byte, error) {
	if size > math.MaxInt {
		return nil, errTooLarge
	}
	return reserve(int(size))
}

func roundUp(n, unit uint64) uint64 { return (n + unit - 1) / unit * unit }
