package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestGoHeapGrowsToItsGoalOrElseDoubles(t *testing.T) {
	for _, live := range []int{0, 1 << 20, goHeapMinimum, mostGoal / 3, mostGoal / 2, mostGoal, 1 << 30} {
		percent := percentFor(uint64(live), mostGoal)
		goal := max(float64(live)*float64(100+percent), goHeapMinimum*float64(percent)) / 100
		assert.InEpsilon(t, max(mostGoal, 2*float64(live)), goal, 0.01, "%d live bytes", live)
	}
}
