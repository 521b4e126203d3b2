package host_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
)

const resumable = `type node struct{ next *node; pad [30]int }
var list *node
func recurse(n int) { recurse(n + 1); list = nil }
var endings = map[string]func(){
	"panic": func() { panic("late") },
	"depth": func() { recurse(0) },
	"memory": func() { for { list = &node{next: list} } },
}
func receiveThen(c chan int, end func()) { defer func() {}(); <-c; <-c; end() }
func yieldThen(yield func(int) bool, end func()) { defer func() {}(); yield(1); yield(2); end() }
func Goroutine(name string) {
	c := make(chan int)
	go func() { receiveThen(c, endings[name]) }()
	go func() { for { c <- 1; runtime.Gosched() } }()
	select {}
}
func Iterator(name string) {
	next, _ := iter.Pull(func(yield func(int) bool) { yieldThen(yield, endings[name]) })
	for { next() }
}

func naturals(yield func(int) bool) { for i := 0; yield(i); i++ {} }

// Many keeps n goroutines and n iterators waiting.
func Many(n int) (sum int) {
	first := make(chan int)
	last := first
	for range n {
		in, out := last, make(chan int)
		next, _ := iter.Pull(naturals)
		go func() { for v := range in { step, _ := next(); out <- v + step } }()
		last = out
	}
	for range 3 { first <- 0; sum += <-last }
	return sum
}

// Consume walks an endless list, whose head it had when it last waited.
func Consume(n int) int {
	wake, done := make(chan int), make(chan int)
	go func() {
		at := new(node)
		<-wake
		for range n { at.next = new(node); at = at.next }
		done <- n
	}()
	go func() { runtime.Gosched(); wake <- 1 }()
	return <-done
}

var ticket, _ = iter.Pull(naturals)
func init() { ticket() }
func Ticket(int) int { n, _ := ticket(); return n }`

func TestResumableCode(t *testing.T) {
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		program := compile(t, resumable, config)
		t.Run("needs no stacks", func(t *testing.T) {
			for _, opts := range [][]host.Option{nil, {host.Coroutines()}} {
				before := runtime.NumGoroutine()
				in := start(t, program, append(opts, host.MaxMemory(4<<20))...)
				assert.Equal(t, 3*2000, get1[int](t, in, "Many", 2000))
				assert.Less(t, runtime.NumGoroutine(), before+100)
			}
		})
		t.Run("counts against memory", func(t *testing.T) {
			_, err := call1[int](t, start(t, program, host.MaxMemory(4<<20)), "Many", 1<<30)
			assert.ErrorIs(t, err, host.ErrMemory)
		})
		t.Run("keeps nothing in an old frame", func(t *testing.T) {
			// In a program that has not run yet, the dispatcher is interpreted.
			for _, program := range []*host.Program{program, compile(t, resumable, config)} {
				assert.Equal(t, 50_000, get1[int](t, start(t, program, host.MaxMemory(4<<20)), "Consume", 50_000))
			}
		})
		t.Run("shows its callers once resumed", func(t *testing.T) {
			const goroutine = "main.receiveThen:9 main.Goroutine.func1:13 "
			const iterator = "main.yieldThen:10 main.Iterator.func1:18 "
			for _, c := range []struct{ function, ending, stack string }{
				{"Goroutine", "panic", "main.init.func1:5 " + goroutine},
				{"Goroutine", "depth", "main.recurse:3 main.init.func2:6 " + goroutine},
				{"Goroutine", "memory", "main.init.func3:7 " + goroutine},
				{"Iterator", "panic", "main.Iterator:19 "},
				{"Iterator", "depth", "main.recurse:3 main.init.func2:6 " + iterator},
				{"Iterator", "memory", "main.init.func3:7 " + iterator + "main.Iterator:19 "},
			} {
				limit := host.MaxMemory(4 << 20)
				if c.ending == "depth" {
					limit = host.MaxDepth(500)
				}
				_, err := start(t, program, limit).Call(t.Context(), c.function, c.ending)
				require.Error(t, err)
				assert.Equal(t, c.stack, scriptFrames(err), "%s %s: %v", c.function, c.ending, err)
			}
		})
		t.Run("is part of fresh state", func(t *testing.T) {
			pool := newPool(t, program, host.FreshState())
			for range 2 {
				assert.Equal(t, 1, get1[int](t, pool, "Ticket", 0))
				assert.Equal(t, 3*20, get1[int](t, pool, "Many", 20))
			}
		})
		t.Run("runs in a shared instance", func(t *testing.T) {
			assert.Equal(t, 3*20, get1[int](t, start(t, program, host.Shared()), "Many", 20))
		})
	})
}

const deepWaits = `func down(n int, then func()) { if n > 0 { down(n-1, then) } else { then() } }

// Both pulls from n calls deep an iterator that goes as deep.
func Both(n int) (got int) {
	next, _ := iter.Pull(func(yield func(int) bool) { down(n, func() {}); yield(n) })
	down(n, func() { got, _ = next() })
	return got
}

// Chain has each of n iterators pull the one before from 100 calls deep, once it has yielded.
func Chain(n int) int {
	next := func() (int, bool) { return 0, true }
	for range n {
		inner := next
		next, _ = iter.Pull(func(yield func(int) bool) {
			v := 0
			yield(-1)
			down(100, func() { v, _ = inner() })
			yield(v + 1)
		})
		next()
	}
	v, _ := next()
	return v
}`

func TestPulledIteratorsHaveTheirOwnDepth(t *testing.T) {
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		program := compile(t, deepWaits, config)
		limited := start(t, program, host.MaxDepth(1000))
		assert.Equal(t, 990, get1[int](t, limited, "Both", 990))
		assert.Equal(t, 50, get1[int](t, limited, "Chain", 50))
		_, err := call1[int](t, limited, "Both", 1000)
		assert.ErrorIs(t, err, host.ErrDepth)
	})
	assert.Equal(t, 10_000, get1[int](t, start(t, compile(t, deepWaits)), "Chain", 10_000))
}

func TestAResumableGoroutineGoesAsDeepAsAnother(t *testing.T) {
	const src = `func recurse(n int) int { if n == 0 { return 0 }; return recurse(n-1) + 1 }
		func Down(n int) int {
			var done sync.Mutex
			done.Lock()
			c := make(chan int, 1)
			go func() { %s; recurse(n); done.Unlock() }()
			done.Lock()
			return len(c)
		}`
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		plain, waiting := compile(t, fmt.Sprintf(src, ""), config), compile(t, fmt.Sprintf(src, "c <- 1"), config)
		assert.Equal(t, deepest(t, plain, 100), deepest(t, waiting, 100))
	})
}
