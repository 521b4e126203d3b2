package heap

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// Map reserves size zero bytes outside Go's heap. Windows charges them to the
// paging file at once, but makes them resident only when they are touched.
func Map(size uint64) ([]byte, error) {
	addr, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE|windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&addr)), size), nil
}

// Unmap frees the result of Map.
func Unmap(memory []byte) {
	_ = windows.VirtualFree(uintptr(unsafe.Pointer(&memory[0])), 0, windows.MEM_RELEASE) // fails only for a slice that Map did not return
}
