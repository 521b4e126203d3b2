//go:build unix

package heap

import "syscall"

// Map reserves size zero bytes outside Go's heap.
func Map(size uint64) ([]byte, error) {
	return syscall.Mmap(-1, 0, int(size), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON|mapLazily)
}

// Unmap frees the result of Map.
func Unmap(memory []byte) {
	_ = syscall.Munmap(memory) // fails only for a slice that Map did not return
}
