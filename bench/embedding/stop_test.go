package embedding

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/runtime"
)

// runaways never return.
const runaways = `
var sink int
var kept [][]*int

func Loop() { for { sink++ } }

func Nest() {
	grid := make([]float64, 1<<20)
	for { for i := range grid { grid[i] = grid[i]*0.5 + 1 } }
}

func fib(n int) int { if n < 2 { return n }; return fib(n-1) + fib(n-2) }

func Recursion() { sink = fib(200) }

func Garbage() {
	kept = make([][]*int, 1<<16)
	for i := 0; ; i++ { kept[i%len(kept)] = []*int{new(int), new(int)} }
}

func Sleep() { time.Sleep(time.Hour) }

func Channel() {
	go Sleep()
	<-make(chan int)
}

func Goroutines() {
	for range 100 { go Loop() }
	select {}
}`

// BenchmarkStop reports how long a call goes on after its context is cancelled.
// Its ns/op would be mostly the wait before that.
func BenchmarkStop(b *testing.B) {
	for i, tier := range []string{runtime.Auto: "auto", runtime.Interp: "interp", runtime.JIT: "jit"} {
		program := must(host.Compile("runaways.src", []byte(runaways), host.Configure(runtime.Config{Tier: runtime.Tier(i)})))
		for _, name := range []string{"Loop", "Nest", "Recursion", "Garbage", "Sleep", "Channel", "Goroutines"} {
			b.Run(tier+"/"+name, func(b *testing.B) {
				var delays []time.Duration
				for b.Loop() {
					delays = append(delays, timeToStop(b, program, name))
				}
				slices.Sort(delays)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "median-ms")
				b.ReportMetric(delays[len(delays)-1].Seconds()*1000, "worst-ms")
			})
		}
	}
}

func timeToStop(b *testing.B, program *host.Program, name string) time.Duration {
	const running = 20 * time.Millisecond
	instance := must(program.NewInstance(b.Context()))
	defer instance.Close()
	call := must(host.Func0[struct{}](instance, name))
	ctx, cancel := context.WithCancel(b.Context())
	cancelled := make(chan time.Time, 1)
	time.AfterFunc(running, func() {
		cancelled <- time.Now()
		cancel()
	})
	if _, err := call(ctx); !errors.Is(err, context.Canceled) {
		b.Fatalf("%s ended with %v", name, err)
	}
	return time.Since(<-cancelled)
}
