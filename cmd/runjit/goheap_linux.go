package main

import (
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// useHugePages has the first bytes of Go's heap take huge pages, where the system gives those
// only if asked: page faults are otherwise a tenth of start-up. The advice outlasts the
// object that it is given for, which is never touched.
func useHugePages(bytes int) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	_ = unix.Madvise(make([]byte, bytes), unix.MADV_HUGEPAGE) // it is only advice
	runtime.GC()
}
