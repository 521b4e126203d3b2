package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestGoHeapGrowsToItsFloorOrElseDoubles(t *testing.T) {
	for _, live := range []int{0, 1 << 20, goHeapMinimum, heapFloor / 3, heapFloor / 2, heapFloor, 1 << 30} {
		percent := percentFor(uint64(live))
		goal := max(float64(live)*float64(100+percent), goHeapMinimum*float64(percent)) / 100
		assert.InEpsilon(t, max(heapFloor, 2*float64(live)), goal, 0.01, "%d live bytes", live)
	}
}
