package main

import (
	"runtime"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// smallHeap is what a short script uses. It would lose more by clearing huge pages than it gains.
const smallHeap = 6 << 20

// useHugePages has the first bytes of Go's heap take huge pages, where the system gives those
// only if asked: page faults are otherwise a tenth of start-up. The advice outlasts the
// object that it is given for, which is never touched. The result extends it to the smallHeap.
func useHugePages(bytes int) (fromStart func()) {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(make([]byte, bytes))))
	advise := func(from, to int) {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, start+uintptr(from), uintptr(to-from), unix.MADV_HUGEPAGE) // it is only advice
	}
	advise(smallHeap, bytes)
	runtime.GC()
	return sync.OnceFunc(func() { advise(0, smallHeap) })
}
