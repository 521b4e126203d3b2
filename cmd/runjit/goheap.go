// Compiling makes many times as much garbage as it keeps, and each collection of Go's heap
// marks what is kept. So the command gives a small heap more room to grow than Go would.
// A middling one gets less, since it sets the peak of the whole process.

package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// startFloor is the least goal until a script is lowered, since a collection then frees little.
	startFloor = 32 << 20
	// A collection would hold up the start of a script with dependencies, which so has startRoom first.
	startRoom, mostForStart = 11 << 20, 36 << 20
	// From then on the heap has room for so many times the live bytes, within these bounds.
	roomPerByte, leastRoom, ampleRoom = 2, 6 << 20, 16 << 20
	// What is live during a large compilation soon dies, so the goal rises past
	// steadyGoal only to leave tightRoom.
	steadyGoal, tightRoom = 30 << 20, 13 << 20
	// largeHeap is the size beyond which each live byte makes room for another, as is usual.
	largeHeap = 24 << 20

	// goHeapMinimum is the least goal that Go has itself, at the usual percentage.
	goHeapMinimum = 4 << 20
	usualPercent  = 100
	off           = -1
)

// heapPacer sets GOGC.
type heapPacer struct {
	mu                         sync.Mutex
	isLowered, hasDependencies bool
	// startGoal is the least goal from the end of lowering until the next collection.
	startGoal uint64
	// percent is off, and expectMuch nil, until the pacer has started.
	percent    int
	expectMuch func()
}

var goHeap = heapPacer{percent: off}

// herald is garbage at each collection. Go sweeps large objects first, and runs a finalizer
// at once, whereas a cleanup waits for the whole sweep, which may last until the next one.
type herald [33 << 10]byte

// start does nothing if the user has set GOGC.
func (h *heapPacer) start() {
	if os.Getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(off)
	go func() {
		expectMuch := useHugePages(mostForStart)
		h.update(func() { h.expectMuch = expectMuch })
		runtime.SetFinalizer(new(herald), h.afterCollection)
	}()
}

func (h *heapPacer) afterCollection(next *herald) {
	h.update(func() { h.startGoal = 0 })
	runtime.SetFinalizer(next, h.afterCollection)
}

func (h *heapPacer) noteDependency() { h.update(func() { h.hasDependencies = true }) }

func (h *heapPacer) noteLowered() {
	h.update(func() {
		h.isLowered = true
		if h.hasDependencies {
			h.startGoal = min(readMetric("/memory/classes/heap/objects:bytes")+startRoom, mostForStart)
		}
	})
}

func (h *heapPacer) update(change func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	change()
	if h.expectMuch == nil {
		return
	}
	if h.hasDependencies {
		h.expectMuch()
	}
	h.pace()
}

func (h *heapPacer) pace() {
	live := readMetric("/gc/heap/live:bytes")
	goal := max(goalFor(live), h.startGoal)
	if !h.isLowered {
		goal = max(goal, startFloor)
	}
	if percent := percentFor(live, goal); percent != h.percent {
		h.percent = percent
		debug.SetGCPercent(percent)
	}
}

func readMetric(name string) uint64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// goalFor returns the size to which the heap may grow by the next collection.
func goalFor(live uint64) uint64 {
	goal := live + min(max(roomPerByte*live, leastRoom), ampleRoom)
	if goal <= steadyGoal {
		return goal
	}
	return max(steadyGoal, live+tightRoom) + live - min(live, largeHeap)
}

// percentFor returns the GOGC at which a heap with so many live bytes grows to a goal.
func percentFor(live, goal uint64) int {
	toGoal := int(100*goal/max(live, 1024)) - 100
	return min(toGoal, int(usualPercent*goal/goHeapMinimum))
}
