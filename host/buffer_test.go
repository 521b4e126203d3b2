package host_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/internal/driver"
)

const squares = `var junk []float64
func Square(xs []float64) int { for i, x := range xs { xs[i] = x * x }; return len(xs) }
func Churn(n int) { for range n { junk = []float64{-1, -1, -1} } }`

func TestBufferIsShared(t *testing.T) {
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		in := start(t, compile(t, squares, config), driver.Stress)
		buffer := must(host.NewBuffer[float64](in, 3))
		require.NoError(t, buffer.Use(func(xs []float64) { copy(xs, []float64{1, 2, 3}) }))
		get1[none](t, in, "Churn", 100)
		assert.Equal(t, 3, get1[int](t, in, "Square", buffer))
		assert.Equal(t, []any{3}, must(in.Call(t.Context(), "Square", buffer)))
		require.NoError(t, buffer.Use(func(xs []float64) {
			assert.Equal(t, []float64{1, 16, 81}, xs)
			assert.ErrorIs(t, buffer.Use(nil), host.ErrBusy)
			in.Close()
			assert.Equal(t, 81.0, xs[2], "the memory outlasts the callback")
		}))
		assert.ErrorIs(t, buffer.Use(nil), host.ErrClosed)
	})
}

func TestBufferMisuse(t *testing.T) {
	program := compile(t, squares)
	in := start(t, program, host.MaxMemory(4<<20))
	buffer := must(host.NewBuffer[float64](in, 0))
	_, err := call1[int](t, start(t, program), "Square", buffer)
	assert.ErrorContains(t, err, "another instance")
	_, err = host.Func1[*host.Buffer[int], int](in, "Square")
	assert.ErrorContains(t, err, "a buffer of int does not match")

	require.NoError(t, buffer.Close())
	assert.ErrorIs(t, buffer.Use(nil), host.ErrClosed)
	_, err = call1[int](t, in, "Square", buffer)
	assert.ErrorIs(t, err, host.ErrClosed)

	for range 10 {
		require.NoError(t, must(host.NewBuffer[byte](in, 1<<20)).Close(), "closed buffers are collected")
	}
	_, err = host.NewBuffer[byte](in, -1)
	assert.Error(t, err)
	_, err = host.NewBuffer[byte](in, 8<<20)
	assert.ErrorIs(t, err, host.ErrMemory)
}
