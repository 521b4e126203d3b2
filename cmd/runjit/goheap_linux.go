package main

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// smallHeap is what a short script uses. It would lose more by clearing huge pages than it gains.
const smallHeap = 6 << 20

// useHugePages has the first bytes of Go's heap take huge pages, where the system gives those
// only if asked: page faults are otherwise a tenth of start-up. The advice outlasts the
// object that it is given for, which is never touched.
func useHugePages(bytes int) {
	_ = unix.Madvise(make([]byte, bytes)[smallHeap:], unix.MADV_HUGEPAGE) // it is only advice
	runtime.GC()
}
