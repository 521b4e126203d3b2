package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// heapFloor is the size below which Go does not collect its heap. Compiling makes many times
	// as much garbage as it keeps, and each collection marks what is kept.
	heapFloor = 36 << 20
	// goHeapMinimum is the floor that Go has itself, at the usual percentage.
	goHeapMinimum = 4 << 20
	usualPercent  = 100
	off           = -1
)

// tuneGoHeap sets up Go's collector for compiling, unless the user has.
func tuneGoHeap() {
	if os.Getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(off)
	go func() {
		useHugePages(heapFloor)
		keepHeapFloor(off)
	}()
}

// keepHeapFloor gives the collector the percentage that leads to the floor, now and after each collection.
func keepHeapFloor(current int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := percentFor(live[0].Value.Uint64())
	if percent != current {
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new(*int), keepHeapFloor, percent)
}

// percentFor returns the GOGC at which a heap with so many live bytes grows to the floor, or else doubles.
func percentFor(live uint64) int {
	const most = usualPercent * heapFloor / goHeapMinimum
	return min(max(int(100*heapFloor/max(live, 1024))-100, usualPercent), most)
}
