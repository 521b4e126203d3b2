package embedding

import (
	"context"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/runtime"
)

var orders = [4]Order{{"gold", 19.5, 3, false}, {"basic", 4.25, 40, true}, {"gold", 100, 1, true}, {"silver", 0.5, 7, false}}

// verify runs the rule on one of the orders.
func verify(tb testing.TB, rule func(Order) float64, i int) {
	if o := orders[i%len(orders)]; rule(o) != price(o) {
		tb.Fatalf("wrong price for %v", o)
	}
}

// warmUp gives an engine the calls and the time in which to compile.
func warmUp(b *testing.B, rule func(Order) float64) {
	for i := range 200_000 {
		verify(b, rule, i)
	}
}

func TestEnginesAgree(t *testing.T) {
	for _, e := range engines {
		r := e.compile()()
		for i := range orders {
			verify(t, r.price, i)
		}
		r.close()
	}
}

// BenchmarkHotRule is one call with a struct of four fields.
func BenchmarkHotRule(b *testing.B) {
	measure := func(b *testing.B, rule func(Order) float64) {
		warmUp(b, rule)
		b.ReportAllocs()
		for i := 0; b.Loop(); i++ {
			verify(b, rule, i)
		}
	}
	for _, e := range engines {
		b.Run(e.name, func(b *testing.B) {
			r := e.compile()()
			defer r.close()
			measure(b, r.price)
		})
	}
	b.Run("runjit-pool", func(b *testing.B) {
		pool := runjitProgram().NewPool()
		defer pool.Close()
		price, ctx := must(host.Func1[Order, float64](pool, "Price")), b.Context()
		measure(b, func(o Order) float64 { return must(price(ctx, o)) })
	})
}

// BenchmarkNewInstance is an instance of a compiled rule, its first call and its closing.
func BenchmarkNewInstance(b *testing.B) {
	for _, e := range engines {
		b.Run(e.name, func(b *testing.B) {
			instantiate := e.compile()
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				r := instantiate()
				verify(b, r.price, i)
				r.close()
			}
		})
	}
}

// BenchmarkColdStart is BenchmarkNewInstance from source.
func BenchmarkColdStart(b *testing.B) {
	for _, e := range engines {
		b.Run(e.name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				r := e.compile()()
				verify(b, r.price, i)
				r.close()
			}
		})
	}
}

// BenchmarkHostFunction is one call from compiled code to Go.
func BenchmarkHostFunction(b *testing.B) {
	increment := func(x int64) int64 { return x + 1 }
	for _, c := range []struct {
		name  string
		count func(*testing.B) func(n int64) int64
	}{
		{"wazero-bare", bareCounter},
		{"runjit-wrapped", func(b *testing.B) func(int64) int64 { return scriptCounter(b, host.Wrap1(increment)) }},
		{"runjit-reflected", func(b *testing.B) func(int64) int64 { return scriptCounter(b, increment) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			count := c.count(b)
			count(1)
			b.ReportAllocs()
			b.ResetTimer()
			if got := count(int64(b.N)); got != int64(b.N) {
				b.Fatalf("counted %d of %d calls", got, b.N)
			}
		})
	}
}

const countScript = "func Count(n int64) (x int64) { for { if x = lib.Next(x); x >= n { return x } } }"

func scriptCounter(b *testing.B, next any) func(int64) int64 {
	program := must(host.Compile("count.src", []byte(countScript),
		host.Package("lib", host.Symbols{"Next": next}), host.Configure(runtime.Config{Tier: runtime.JIT})))
	instance := must(program.NewInstance(b.Context()))
	b.Cleanup(func() { instance.Close() })
	count := must(host.Func1[int64, int64](instance, "Count"))
	return func(n int64) int64 { return must(count(b.Context(), n)) }
}

// countModule is countScript in Wasm.
const countModule = "\x00asm\x01\x00\x00\x00" +
	"\x01\x06\x01\x60\x01\x7e\x01\x7e" + // type 0: (i64) i64
	"\x02\x0c\x01\x03lib\x04Next\x00\x00" + // function 0 is imported
	"\x03\x02\x01\x00" + // function 1 has type 0
	"\x07\x09\x01\x05Count\x00\x01" + // and is exported
	"\x0a\x16\x01\x14\x01\x01\x7e" + // its code, with a local x
	"\x03\x40\x20\x01\x10\x00\x22\x01" + // loop { x = Next(x)
	"\x20\x00\x53\x0d\x00\x0b" + // again if x < n }
	"\x20\x01\x0b" // return x

func bareCounter(b *testing.B) func(int64) int64 {
	ctx, i64 := context.Background(), []api.ValueType{api.ValueTypeI64}
	engine := wazero.NewRuntime(ctx)
	b.Cleanup(func() { engine.Close(ctx) })
	next := api.GoFunc(func(_ context.Context, stack []uint64) { stack[0]++ })
	must(engine.NewHostModuleBuilder("lib").NewFunctionBuilder().WithGoFunction(next, i64, i64).Export("Next").Instantiate(ctx))
	count := must(engine.Instantiate(ctx, []byte(countModule))).ExportedFunction("Count")
	return func(n int64) int64 { return int64(must(count.Call(ctx, uint64(n)))[0]) }
}
