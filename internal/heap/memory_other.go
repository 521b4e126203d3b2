//go:build !unix && !windows

package heap

// Map takes size zero bytes from Go's heap, for want of a system call.
func Map(size uint64) ([]byte, error) { return make([]byte, size), nil }

// Unmap leaves the memory to Go's collector.
func Unmap([]byte) {}
