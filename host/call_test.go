package host_test

import (
	"context"
	"errors"
	"math"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
)

type point struct {
	X, Y float64
	Tags []string
	Next *point
}

const crossing = `
type Point struct { X, Y float64; Tags []string; Next *Point }
func Zero() string { return "zero" }
func Negate(x int8) int8 { return -x }
func Repeat(s string, n uint16) string { return strings.Repeat(s, int(n)) }
func Choose(first bool, a, b float32) float32 { if first { return a }; return b }
func Sum(a int, b int32, c uint8, d float64) float64 { return float64(a) + float64(b) + float64(c) + d }
func Swap(p Point) Point { p.X, p.Y = p.Y, p.X; p.Tags[0] += "!"; return p }
func Count(words []string) map[string]int { m := map[string]int{}; for _, w := range words { m[w]++ }; return m }
func Total(m map[int][]float64) (sum float64) { for _, xs := range m { for _, x := range xs { sum += x } }; return }
func Later(t time.Time) time.Time { return t.Add(time.Hour) }
func Twice(f func(int) int) int { return f(f(1)) }
func Counter(n int) func() int { return func() int { n++; return n } }
func Half(n int) (int, error) { if n%2 != 0 { return 0, errors.New("odd") }; return n / 2, nil }
func Pass(err error) error { return err }
func Divide(a, b int) (int, int, error) { return a / b, a % b, nil }
func Join(sep string, parts ...string) string { return strings.Join(parts, sep) }
func Add(xs ...float64) (sum float64) { for _, x := range xs { sum += x }; return }
func Nothing(int) {}
var Limit = 10
var Origin Point
func Over(n int) bool { return n > Limit }
`

func TestValuesCross(t *testing.T) {
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		in, ctx := start(t, compile(t, crossing, config)), t.Context()
		zero, _ := host.Func0[string](in, "Zero")
		repeat, _ := host.Func2[string, uint16, string](in, "Repeat")
		choose, _ := host.Func3[bool, float32, float32, float32](in, "Choose")
		sum, _ := host.Func4[int, int32, uint8, float64, float64](in, "Sum")
		for range 5 { // past the switch of tiers
			assert.Equal(t, "zero", must(zero(ctx)))
			assert.Equal(t, "abab", must(repeat(ctx, "ab", 2)))
			assert.Equal(t, float32(2.5), must(choose(ctx, false, 1.5, 2.5)))
			assert.Equal(t, float64(1<<40-7+255)+0.5, must(sum(ctx, 1<<40, -7, 255, 0.5)))
			assert.Equal(t, int8(math.MinInt8), get1[int8](t, in, "Negate", int8(math.MinInt8)))
		}
		p := point{X: 1, Y: 2, Tags: []string{"a"}, Next: &point{X: 3}}
		assert.Equal(t, point{X: 2, Y: 1, Tags: []string{"a!"}, Next: &point{X: 3}}, get1[point](t, in, "Swap", p))
		assert.Equal(t, "a", p.Tags[0], "the script had a copy")
		assert.Equal(t, map[string]int{"a": 2, "b": 1}, get1[map[string]int](t, in, "Count", []string{"a", "b", "a"}))
		assert.Equal(t, 6.0, get1[float64](t, in, "Total", map[int][]float64{1: {1, 2}, 2: {3}}))
		noon := time.Date(2030, 1, 2, 12, 0, 0, 0, time.UTC)
		assert.True(t, noon.Add(time.Hour).Equal(get1[time.Time](t, in, "Later", noon)))
		assert.Equal(t, 9, get1[int](t, in, "Twice", func(x int) int { return 3 * x }))
		next := get1[func() int](t, in, "Counter", 5)
		assert.Equal(t, []int{6, 7}, []int{next(), next()})
		get1[none](t, in, "Nothing", 0)
	})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestLastErrorIsTheCalls(t *testing.T) {
	in := start(t, compile(t, crossing))
	assert.Equal(t, 2, get1[int](t, in, "Half", 4))
	_, err := call1[int](t, in, "Half", 3)
	assert.EqualError(t, err, "odd")
	_, err = call1[none](t, in, "Pass", context.Canceled)
	assert.Equal(t, context.Canceled, err, "a Go error comes back as itself")
	get1[none](t, in, "Pass", error(nil))
	assert.NoError(t, in.Err())
}

func TestSignatureIsCheckedOnce(t *testing.T) {
	in := start(t, compile(t, crossing))
	second := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"test.src has no function Missing": second(host.Func0[int](in, "Missing")),
		"test.src has no function Limit":   second(host.Func0[int](in, "Limit")),
		"Limit: that is a variable":        second(host.Func0[int](in, "Limit")),
		"zero; did you mean Zero?":         second(host.Func0[string](in, "zero")),
		"arguments must be 1, not 0":       second(host.Func0[int8](in, "Negate")),
		"argument 1: the Go type int does": second(host.Func1[int, int8](in, "Negate")),
		"result 1: the Go type string":     second(host.Func1[int8, string](in, "Negate")),
		"must be struct{}":                 second(host.Func1[int, int](in, "Nothing")),
		"it returns 2 values":              second(host.Func2[int, int, int](in, "Divide")),
		"has no field Y":                   second(host.Func1[struct{ X float64 }, point](in, "Swap")),
	} {
		assert.ErrorContains(t, err, want)
	}
}

func TestDynamicCall(t *testing.T) {
	in, ctx := start(t, compile(t, crossing)), t.Context()
	assert.Equal(t, []any{3, 1}, must(in.Call(ctx, "Divide", 7, 2.0)))
	assert.Equal(t, []any{"a-b"}, must(in.Call(ctx, "Join", "-", "a", "b")))
	assert.Equal(t, []any{""}, must(in.Call(ctx, "Join", "-")))
	assert.Equal(t, []any{3.5}, must(in.Call(ctx, "Add", 1, 2.5)))
	assert.Equal(t, []any{4}, must(in.Call(ctx, "Twice", func(x int) int { return 2 * x })))
	swapped := must(in.Call(ctx, "Swap", map[string]any{"X": 1, "Tags": []string{"a"}}))
	assert.Equal(t, map[string]any{"X": 0.0, "Y": 1.0, "Tags": []string{"a!"}, "Next": nil}, swapped[0])
	for _, args := range [][]any{{1}, {1, 2.5}, {1, "2"}} {
		_, err := in.Call(ctx, "Divide", args...)
		assert.Error(t, err, args)
	}
	_, err := in.Call(ctx, "Divide", 1, 2.5)
	assert.EqualError(t, err, "Divide: argument 2: the Go type float64 does not match the script's type int")
	_, err = in.Call(ctx, "Swap", map[string]any{"x": 1})
	assert.EqualError(t, err, `Swap: argument 1: the script's type main.Point has no exported field "x"`)
	assert.NoError(t, in.Err())
}

func TestGlobals(t *testing.T) {
	program, ctx := compile(t, crossing), t.Context()
	in, other := start(t, program), start(t, program)
	require.NoError(t, host.Set(ctx, in, "Limit", 3))
	assert.True(t, get1[bool](t, in, "Over", 4))
	assert.Equal(t, 10, must(host.Get[int](ctx, other, "Limit")))
	p := point{X: 1, Tags: []string{"t"}}
	require.NoError(t, host.Set(ctx, in, "Origin", p))
	assert.Equal(t, p, must(host.Get[point](ctx, in, "Origin")))
	assert.ErrorContains(t, host.Set(ctx, in, "Limit", "3"), "does not match")
	assert.ErrorContains(t, host.Set(ctx, in, "Over", 3), "no global variable Over")
}

func TestCompileErrors(t *testing.T) {
	_, err := host.CompileFS("rules", fstest.MapFS{
		"a.src": {Data: []byte("func F() int { return x }")},
		"b.src": {Data: []byte("\nvar s string = 1")},
	})
	var failure *host.CompileError
	require.ErrorAs(t, err, &failure)
	require.Len(t, failure.Problems, 2)
	assert.Equal(t, host.Problem{File: "rules/a.src", Line: 1, Column: 23, Message: "undefined: x"}, failure.Problems[0])
	assert.Contains(t, err.Error(), "\nrules/b.src:2:16: cannot use 1")

	assert.ErrorContains(t, start(t, compile(t, "func F() {}")).Run(t.Context()), "nothing to run")
}

func TestPanicLeavesInstanceUsable(t *testing.T) {
	const src = `func at(xs []int, i int) int {
	return xs[i]
}
func Pick(i int) int {
	return at([]int{7, 8}, i)
}`
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		in := start(t, compile(t, src, config))
		for range 5 {
			_, err := call1[int](t, in, "Pick", 2)
			var panicked *host.PanicError
			require.ErrorAs(t, err, &panicked)
			assert.EqualError(t, err, "panic: runtime error: index out of range [2] with length 2")
			assert.Equal(t, []host.Frame{{"main.at", "test.src", 2}, {"main.Pick", "test.src", 5}}, panicked.Stack)
			assert.Equal(t, 8, get1[int](t, in, "Pick", 1))
		}
	})
}

func TestKeptFunctionFailsLikeACall(t *testing.T) {
	in := start(t, compile(t, "func Divider(a int) func(int) (int, error) { return func(b int) (int, error) { return a / b, nil } }"))
	divide := get1[func(int) (int, error)](t, in, "Divider", 6)
	_, err := divide(0)
	assert.IsType(t, &host.PanicError{}, err)
	assert.Equal(t, 2, must(divide(3)))
	in.Close()
	_, err = divide(3)
	assert.ErrorIs(t, err, host.ErrClosed)
}

func TestEndingsThatSpendTheInstance(t *testing.T) {
	for src, want := range map[string]error{
		"os.Exit(4)":                          &host.ExitError{Code: 4},
		"<-make(chan int)":                    errors.New("fatal error: all goroutines are asleep - deadlock!"),
		`go func() { panic(1) }(); select {}`: errors.New("panic: 1"),
	} {
		in := start(t, compile(t, src))
		for range 2 {
			err := in.Run(t.Context())
			assert.ErrorContains(t, err, want.Error())
			if panicked := (*host.PanicError)(nil); errors.As(err, &panicked) {
				assert.True(t, panicked.Fatal)
			} else {
				assert.Equal(t, want, err)
			}
		}
		assert.Error(t, in.Err())
	}
}

func TestUnexportedMethodsBelongToTheirPackage(t *testing.T) {
	program, err := host.CompileFS("rules", fstest.MapFS{
		"main.src":    {Data: []byte("import \"rules/other\"\ntype T int\nfunc (T) seal() {}\nvar _ = T.seal\nfunc main() { _ = any(T(0)).(other.Sealed) }")},
		"other/a.src": {Data: []byte("package other\ntype Sealed interface{ seal() }")},
	})
	require.NoError(t, err)
	assert.EqualError(t, start(t, program).Run(t.Context()), "panic: interface conversion: main.T is not other.Sealed: missing method seal")
}
