// Compiling makes many times as much garbage as it keeps, and each collection of Go's heap
// marks what is kept. So the command gives a small heap more room to grow than Go would.

package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// loweringFloor is the least goal until a script is lowered: a collection then frees little.
	loweringFloor = 36 << 20
	// From then on the goal is so many times the live bytes, within these bounds.
	growth, leastGoal, mostGoal = 4, 16 << 20, 32 << 20

	// goHeapMinimum is the least goal that Go has itself, at the usual percentage.
	goHeapMinimum = 4 << 20
	usualPercent  = 100
	off           = -1
)

// heapPacer sets GOGC.
type heapPacer struct {
	mu        sync.Mutex
	isLowered bool
	// percent is off until the pacer has started.
	percent int
}

var goHeap = heapPacer{percent: off}

// start does nothing if the user has set GOGC.
func (h *heapPacer) start() {
	if os.Getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(off)
	go func() {
		useHugePages(loweringFloor)
		h.afterCollection()
	}()
}

func (h *heapPacer) afterCollection() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.pace()
	runtime.AddCleanup(new(*int), (*heapPacer).afterCollection, h)
}

func (h *heapPacer) noteLowered() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.isLowered = true
	if h.percent != off {
		h.pace()
	}
}

func (h *heapPacer) pace() {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	live, goal := sample[0].Value.Uint64(), uint64(loweringFloor)
	if h.isLowered {
		goal = min(max(growth*live, leastGoal), mostGoal)
	}
	if percent := percentFor(live, goal); percent != h.percent {
		h.percent = percent
		debug.SetGCPercent(percent)
	}
}

// percentFor returns the GOGC at which a heap with so many live bytes grows to a goal, or else doubles.
func percentFor(live, goal uint64) int {
	toGoal := int(100*goal/max(live, 1024)) - 100
	return min(max(toGoal, usualPercent), int(usualPercent*goal/goHeapMinimum))
}
