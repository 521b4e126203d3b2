package machine

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/extern"
)

func eachCarrier(t *testing.T, test func(t *testing.T, coroutines bool)) {
	t.Run("channels", func(t *testing.T) { test(t, false) })
	t.Run("coroutines", func(t *testing.T) { test(t, true) })
}

func TestGoroutinesRunToTheirEnd(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		for _, worker := range []string{"worker", "localWorker", "sleepyWorker", "exitingWorker"} {
			f := newFixture(t, Options{Coroutines: coroutines, Stress: true})
			require.EqualValues(t, 1, f.result("goAndWait", f.id(worker), 200), worker)
			require.NoError(t, f.heap.Collect())
			require.Less(t, f.heap.Used(), uint64(200<<10), worker)
		}
	})
}

func TestSpinningGoroutineIsPreempted(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		for _, worker := range []string{"worker", "sleepyWorker"} {
			f := newFixture(t, Options{Coroutines: coroutines})
			f.result("goAndSpin", f.id(worker))
		}
	})
}

func TestWorkAsideOverlaps(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		var all sync.WaitGroup
		all.Add(5)
		f := newFixture(t, Options{Coroutines: coroutines})
		f.host = func(t extern.Thread, _ []uint64) error {
			return t.Aside(func() {
				all.Done()
				all.Wait()
			})
		}
		require.EqualValues(t, 1, f.result("goAndWait", f.id("hostWorker"), 5))
	})
}

func TestDeadlock(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		const report = "fatal error: all goroutines are asleep - deadlock!"
		require.EqualError(t, newFixture(t, Options{Coroutines: coroutines}).stoppedBy("park", 1<<64-1), report)
		require.EqualError(t, newFixture(t, Options{Coroutines: coroutines}).stoppedBy("goexit"), report)
		f := newFixture(t, Options{Coroutines: coroutines})
		f.result("goAndWait", f.id("stuckWorker"), 2)
		require.EqualError(t, f.stoppedBy("goAndWait", f.id("stuckWorker"), 1), report)
	})
}

func TestPanicOnAnotherGoroutineIsFatal(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		f := newFixture(t, Options{Coroutines: coroutines})
		fatal := f.stoppedBy("goAndWait", f.id("panickingWorker"), 3).(*extern.Fatal)
		require.EqualError(t, fatal, "panic: runtime error: index out of range [5] with length 3")
		require.Len(t, fatal.Panic.Stack, 2)
	})
}

func TestGoexitInAHostFunction(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		f := newFixture(t, Options{Coroutines: coroutines})
		f.host = func(extern.Thread, []uint64) error {
			runtime.Goexit()
			return nil
		}
		require.ErrorContains(t, f.stoppedBy("goAndWait", f.id("hostWorker"), 3), "Goexit")
	})
}

func TestGoroutinesCountAgainstMemory(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		for _, n := range []uint64{1000, 1 << 40} {
			f := newFixture(t, Options{Coroutines: coroutines, MaxMemory: 1 << 20})
			require.Equal(t, extern.ErrMemory, f.stoppedBy("goAndWait", f.id("stuckWorker"), n))
		}
	})
}

func TestGoroutinesWaitBetweenCallsAndEndAtClose(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		before := runtime.NumGoroutine()
		f := newFixture(t, Options{Coroutines: coroutines})
		f.result("go", f.id("stuckWorker"), 100)
		require.Zero(t, f.result("peek", uint64(f.Program.Module.Globals[0].Addr)))
		for range 100 {
			f.result("park", 1) // each worker cuts one short
		}
		require.EqualValues(t, 100, f.result("peek", uint64(f.Program.Module.Globals[0].Addr)))
		require.Equal(t, 101, f.sched.Count())
		f.Close()
		for runtime.NumGoroutine() > before {
			time.Sleep(time.Millisecond)
		}
	})
}

func TestMisuseOfExchangeStopsTheInstance(t *testing.T) {
	eachCarrier(t, func(t *testing.T, coroutines bool) {
		require.Equal(t, errNotDispatcher, newFixture(t, Options{Coroutines: coroutines}).stoppedBy("exchange"))

		f := newFixture(t, Options{Coroutines: coroutines})
		require.Equal(t, extern.ErrCallee, f.stoppedBy("goDispatch", f.id("worker")))

		f = newFixture(t, Options{Coroutines: coroutines})
		f.result("goDispatch", f.id("stubbornDispatcher")) // whose end dismisses it
		require.Equal(t, errNoTask, f.Err())
	})
}
