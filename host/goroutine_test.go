package host_test

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
)

const relays = `
func relay(stages int) (first, last chan int) {
	first = make(chan int)
	last = first
	for range stages {
		in, out := last, make(chan int)
		go func() {
			defer close(out)
			for v := range in { out <- v + 1 }
		}()
		last = out
	}
	return first, last
}

var first, last = relay(3)

func Kept(v int) int {
	for range 20 { first <- v; v = <-last }
	return v
}

func Fresh(stages int) int {
	first, last := relay(stages)
	first <- 0
	close(first)
	v := <-last
	<-last
	return v
}

func Endless() {
	go func() { for { Kept(0) } }()
	select {}
}

// Two goroutines wake each other until a third, which is only queued, has run.
func Fair(n int) int {
	first, last := relay(1)
	first <- 0
	<-last
	var ran atomic.Bool
	go ran.Store(true)
	for !ran.Load() { first <- 0; <-last }
	return n
}
`

// eachSwitch runs a test on every tier, with both ways to switch goroutines.
func eachSwitch(t *testing.T, test func(*testing.T, *host.Instance)) {
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		program := compile(t, relays, config)
		t.Run("channels", func(t *testing.T) { test(t, start(t, program)) })
		t.Run("coroutines", func(t *testing.T) { test(t, start(t, program, host.Coroutines())) })
	})
}

func TestConcurrentScriptGoesOnUnderAnotherCaller(t *testing.T) {
	eachSwitch(t, func(t *testing.T, in *host.Instance) {
		kept, err := host.Func1[int, int](in, "Kept")
		require.NoError(t, err)
		for i := range 5 {
			done := make(chan none)
			go func() {
				defer close(done)
				v, err := kept(t.Context(), i)
				assert.NoError(t, err)
				assert.Equal(t, i+60, v)
			}()
			<-done
		}
	})
}

func TestGoroutinesThatWakeEachOtherStarveNoOne(t *testing.T) {
	eachSwitch(t, func(t *testing.T, in *host.Instance) {
		assert.Equal(t, 7, get1[int](t, in, "Fair", 7))
	})
}

func TestContextStopsGoroutinesThatOnlySwitch(t *testing.T) {
	eachSwitch(t, func(t *testing.T, in *host.Instance) {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		defer cancel()
		_, err := in.Call(ctx, "Endless")
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	})
}

func TestACallLeavesFewIdleGoroutines(t *testing.T) {
	eachSwitch(t, func(t *testing.T, in *host.Instance) {
		before := runtime.NumGoroutine()
		for range 3 {
			assert.Equal(t, 500, get1[int](t, in, "Fresh", 500))
		}
		assert.Eventually(t, func() bool { return runtime.NumGoroutine() < before+100 }, time.Minute, time.Millisecond)
	})
}

func TestGoroutinesSwitchOnALockedThreadByDefault(t *testing.T) {
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		in := start(t, compile(t, relays, config))
		assert.Equal(t, 60, get1[int](t, in, "Kept", 0))
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		assert.Equal(t, 61, get1[int](t, in, "Kept", 1))
	})
}
