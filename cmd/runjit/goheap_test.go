package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestGoHeapGrowsToItsGoal(t *testing.T) {
	const mib = 1 << 20
	for live, want := range map[uint64]float64{0: 6, 1: 7, 4: 12, 10: 26, 15: 30, 24: 37, 48: 85, 1024: 2037} {
		percent := percentFor(live*mib, goalFor(live*mib))
		goal := max(float64(live)*float64(100+percent), goHeapMinimum/mib*float64(percent)) / 100
		assert.InEpsilon(t, want, goal, 0.01, "%d MiB live", live)
	}
}
