package main

import (
	"runtime"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// smallHeap is what a short script uses. It would lose more by clearing huge pages than it gains.
	smallHeap = 6 << 20
	// surelyUsed is about the least that a script with dependencies does.
	surelyUsed = 18 << 20
	hugePage   = 2 << 20
	// A huge page usually comes in a tenth of slowPage, and its small ones in about that time. But it
	// takes several milliseconds if memory must be compacted, or a virtual machine has given it back to its host.
	slowPage = time.Millisecond
)

// heapRange is where Go's heap will lie. It must not keep an object there alive.
type heapRange uintptr

func (start heapRange) advise(from, to, advice int) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, uintptr(start)+uintptr(from), uintptr(to-from), uintptr(advice)) // it is only advice
}

// useHugePages has the first bytes of Go's heap take huge pages, where the system gives those
// only if asked: page faults are otherwise a tenth of start-up. The advice outlasts the object
// that it is given for, which is never touched. The result is for a script that is not short.
func useHugePages(bytes int) (expectMuch func()) {
	start := heapRange(unsafe.Pointer(unsafe.SliceData(make([]byte, bytes))))
	start.advise(smallHeap, bytes, unix.MADV_HUGEPAGE)
	runtime.GC()
	return sync.OnceFunc(func() { go start.tryHugePages(bytes) })
}

// tryHugePages takes those that will soon be needed, and withdraws the advice at the first that is slow.
func (start heapRange) tryHugePages(bytes int) {
	for at := smallHeap + hugePage; at < surelyUsed; at += hugePage {
		began := time.Now()
		start.advise(at, at+1, unix.MADV_POPULATE_WRITE)
		if time.Since(began) > slowPage {
			start.advise(0, bytes, unix.MADV_NOHUGEPAGE)
			return
		}
		start.advise(0, smallHeap, unix.MADV_HUGEPAGE)
	}
}
