package interp_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
)

// bareHost has nothing to allocate.
type bareHost struct{ interp.Host }

func (bareHost) Charge(int64) error                        { return nil }
func (bareHost) Abandon(*graph.Pos) bool                   { return false }
func (bareHost) New(*graph.Layout, uint64) (uint32, error) { return 0, extern.ErrMemory }

// parse reads a module whose lines may be parted by semicolons.
func parse(t *testing.T, text string) *graph.Module {
	m, err := graph.Parse("test", strings.ReplaceAll(text, ";", "\n"))
	require.NoError(t, err)
	require.NoError(t, graph.VerifyUntrusted(m))
	return m
}

func runBare(t *testing.T, lines string, memory []byte, p, n uint64) error {
	m := parse(t, "func @f(p i32, n i64) {;"+lines+"; return; }")
	program, stack := interp.NewProgram(m, interp.Thresholds{}), new(interp.Stack)
	stack.Init(program, bareHost{}, memory, 10)
	return stack.Run(program.Func(1), []uint64{p, n})
}

func TestNoAccessPassesTheEndOfMemory(t *testing.T) {
	const size = 4096
	for lines, reach := range map[string]uint64{
		"load i64 p":                                     8,
		"load i32 p; load i32 p +4":                      8,
		"store p, p; store p, p +4":                      8,
		"a = index p, n *8; load i64 a +8":               24,
		"a = index p, n *8; store a, n +8":               24,
		"b = offset p +8; a = index b, n *8; load i64 a": 24,
		"load i32 p; load i32 p +4; load i32 p +8":       12,
		"store p, p; store p, p +4; store p, p +8":       12,
		"store p, p +16; store p, p +20; store p, p +24": 28,
	} {
		memory := make([]byte, 2*size)[:size]
		assert.NoError(t, runBare(t, lines, memory, size-reach, 1), lines)
		assert.ErrorIs(t, runBare(t, lines, memory, size-reach+1, 1), extern.ErrAddress, lines)
	}
}

func TestAnOffsetDoesNotWrapAround(t *testing.T) {
	for _, lines := range []string{
		"load i32 p +64",
		"c = const i32 -16; load i32 c +64",
		"a = index p, n *4; load i32 a +64",
		"store p, p +16; store p, p +20; store p, p +24",
	} {
		assert.ErrorIs(t, runBare(t, lines, make([]byte, 4096), 1<<32-16, 1), extern.ErrAddress, lines)
	}
}

func TestAnArrayWhoseSizeOverflowsIsNotSmall(t *testing.T) {
	memory := make([]byte, 4096)
	memory[graph.PlainCursors+1], memory[graph.PlainCursors+5] = 8, 9 // room in the smallest class
	require.NoError(t, runBare(t, "allocarray layout(8) n", memory, 0, 1))
	assert.ErrorIs(t, runBare(t, "allocarray layout(8) n", memory, 0, 1<<61+1), extern.ErrMemory)
}
