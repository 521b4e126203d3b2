package host_test

import (
	"context"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
)

func TestPoolUnderLoad(t *testing.T) {
	const src = `
var scratch []int
func endless() { endless(); scratch = nil }
func Label(n int) string {
	if n%50 == 7 { endless() }
	if n%50 == 8 { panic("unlucky") }
	scratch = scratch[:0]
	for i := range n { scratch = append(scratch, i) }
	sum := 0
	for _, x := range scratch { sum += x }
	print(".")
	return "#" + strconv.Itoa(sum)
}`
	const callers, calls = 8, 100
	load := func(t *testing.T, config host.CompileOption) {
		var dots strings.Builder
		pool := compile(t, src, config).NewPool(host.Stderr(&dots), host.MaxDepth(100))
		label := must(host.Func1[int, string](pool, "Label"))
		var group sync.WaitGroup
		for range callers {
			group.Go(func() {
				for n := range calls {
					switch got, err := label(t.Context(), n); n % 50 {
					case 7:
						assert.ErrorIs(t, err, host.ErrDepth)
					case 8:
						assert.EqualError(t, err, "panic: unlucky")
					default:
						assert.NoError(t, err)
						assert.Equal(t, "#"+strconv.Itoa(n*(n-1)/2), got)
					}
				}
			})
		}
		group.Wait()
		assert.Equal(t, callers*(calls-4), dots.Len())
		pool.Close()
		_, err := label(t.Context(), 1)
		assert.ErrorIs(t, err, host.ErrClosed)
	}
	eachConfig(t, load)
	load(t, host.Package("unused", nil)) // compiling in the background
}

// held starts a call that waits inside a host function until finish is called.
func held(t *testing.T, target func(*host.Program) host.Target) (_ host.Target, finish func() error) {
	entered, release, done := make(chan none), make(chan none), make(chan error)
	wait := host.Package("test", host.Symbols{"Wait": func() { close(entered); <-release }})
	on := target(compile(t, "func Hold() int { test.Wait(); return 1 }\nfunc Echo(n int) int { return n }", wait))
	hold := must(host.Func0[int](on, "Hold"))
	go func() {
		_, err := hold(context.Background())
		done <- err
	}()
	<-entered
	return on, func() error { close(release); return <-done }
}

func TestInstanceServesOneCall(t *testing.T) {
	in, finish := held(t, func(p *host.Program) host.Target { return start(t, p) })
	_, err := call1[int](t, in, "Echo", 1)
	assert.ErrorIs(t, err, host.ErrBusy)
	require.NoError(t, finish())
	assert.Equal(t, 2, get1[int](t, in, "Echo", 2))
}

func TestCloseDuringACall(t *testing.T) {
	in, finish := held(t, func(p *host.Program) host.Target { return start(t, p) })
	in.(*host.Instance).Close()
	assert.ErrorIs(t, finish(), host.ErrClosed)

	pool, finish := held(t, func(p *host.Program) host.Target { return p.NewPool() })
	assert.Equal(t, 2, get1[int](t, pool, "Echo", 2), "a second instance serves it")
	pool.(*host.Pool).Close()
	assert.NoError(t, finish(), "a pool lets its calls finish")
}

func TestGoroutinesWaitForTheNextCall(t *testing.T) {
	in := start(t, compile(t, `
var numbers = make(chan int)
func init() { go func() { for i := 1; ; i++ { numbers <- i } }() }
func Next(int) int { return <-numbers }`))
	assert.Equal(t, []int{1, 2}, []int{get1[int](t, in, "Next", 0), get1[int](t, in, "Next", 0)})
}
