package host_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
)

// stoppable wraps each body in a function that tries to recover.
func stoppable(prelude string, bodies map[string]string) string {
	src := prelude + "\nvar sink any\nfunc Fine() int { return 1 }\n"
	for name, body := range bodies {
		src += "func " + name + "() { defer func() { recover() }(); " + body + " }\n"
	}
	return src
}

// requireStopped checks that a call fails with want, and all later ones too.
func requireStopped(ctx context.Context, t *testing.T, in *host.Instance, name string, want error) {
	t.Helper()
	_, err := in.Call(ctx, name)
	require.ErrorIs(t, err, want, name)
	_, err = in.Call(t.Context(), "Fine")
	require.ErrorIs(t, err, want, "after %s", name)
	require.ErrorIs(t, in.Err(), want)
}

func TestContextStopsAnyCall(t *testing.T) {
	bodies := map[string]string{
		"Loop":      "test.Started(); for {}",
		"Nested":    "test.Started(); n := 0; for { for i := range 3 { n += i } }",
		"Counted":   "test.Started(); x := 1.0; for i := 0; i < 1<<60; i++ { x *= 1.1 }; sink = x",
		"Recursion": "test.Started(); sink = fib(90)",
		"Sleep":     "test.Started(); time.Sleep(time.Hour)",
		"Channel":   "go func() { test.Started(); time.Sleep(time.Hour) }(); <-make(chan int)",
		"Spinners":  "go func() { for {} }(); test.Started(); select {}",
		"Callback":  "test.Started(); sort.Slice([]int{1, 2}, func(i, j int) bool { for {} })",
		"Deferred":  "defer func() { for {} }(); test.Started(); panic(1)",
	}
	src := stoppable("func fib(n int) int { if n < 2 { return n }; return fib(n-1) + fib(n-2) }", bodies)
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		var cancel context.CancelFunc
		started := host.Symbols{"Started": func() { time.AfterFunc(2*time.Millisecond, cancel) }}
		program := compile(t, src, config, host.Package("test", started))
		for name := range bodies {
			var ctx context.Context
			ctx, cancel = context.WithCancel(t.Context())
			requireStopped(ctx, t, start(t, program), name, context.Canceled)
			cancel()
		}
	})
}

func TestContextStopsInitialization(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, err := compile(t, "func init() { for {} }").NewInstance(ctx)
	assert.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestMemoryLimit(t *testing.T) {
	bodies := map[string]string{
		"Make":       "sink = make([]byte, 1<<30)",
		"Append":     "var s []int; for { s = append(s, 1); sink = &s }",
		"List":       "type node struct{ next *node; pad [200]int }; var n *node; for { n = &node{next: n}; sink = n }",
		"Map":        "m := map[int][64]int{}; for i := 0; ; i++ { m[i] = [64]int{} }",
		"Concat":     `s := "x"; for { s += s; sink = s }`,
		"Goroutines": "c := make(chan int); for { go func() { <-c }() }",
		"Repeat":     `sink = strings.Repeat("x", 1<<40)`,
		"Buffer":     "var b bytes.Buffer; piece := make([]byte, 1<<16); for { b.Write(piece) }",
		"BigInt":     "sink = new(big.Int).Lsh(big.NewInt(1), 1<<34)",
		"Width":      `sink = fmt.Sprintf(strings.Repeat("%999999[1]d", 10000), 1)`,
	}
	src := stoppable("func Garbage() int { for range 2000 { sink = make([]byte, 1<<14) }; return 1 }", bodies)
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		program := compile(t, src, config)
		for name := range bodies {
			requireStopped(t.Context(), t, start(t, program, host.MaxMemory(4<<20)), name, host.ErrMemory)
		}
		_, err := start(t, program, host.MaxMemory(4<<20)).Call(t.Context(), "Garbage")
		assert.NoError(t, err, "only what is alive counts")
	})
}

// Each node leads to all later ones, so one stale reference would keep them all.
func TestAQueueHoldsOnlyWhatIsInIt(t *testing.T) {
	const src = `
type node struct { next *node; pad [7]int }
type queue struct{ head, tail *node }
var first *node

func (q *queue) turn() { q.tail.next = &node{}; q.head, q.tail = q.head.next, q.tail.next }
func (q *queue) turnOften() { for range 300_000 { q.turn() } }

func InALoop() {
	first = &node{}
	tail := first
	for i := 0; i < 300_000; i++ {
		tail.next, first = &node{}, nil
		tail = tail.next
	}
	first = tail
}

func InACallee() {
	only := &node{}
	(&queue{only, only}).turnOften()
}`
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		for _, name := range []string{"InALoop", "InACallee"} {
			_, err := start(t, compile(t, src, config), host.MaxMemory(8<<20)).Call(t.Context(), name)
			assert.NoError(t, err, name)
		}
	})
}

func TestMemoryLimitCoversGlobalsAndArguments(t *testing.T) {
	_, err := compile(t, "var big [8 << 20]byte").NewInstance(t.Context(), host.MaxMemory(4<<20))
	assert.ErrorIs(t, err, host.ErrMemory)
	_, err = call1[none](t, start(t, compile(t, "func F([]byte) {}"), host.MaxMemory(4<<20)), "F", make([]byte, 8<<20))
	assert.ErrorIs(t, err, host.ErrMemory)
}

func TestDepthLimit(t *testing.T) {
	bodies := map[string]string{
		"Direct":   "sink = Down(1 << 40)",
		"Closure":  "var f func(); f = func() { f(); sink = nil }; f()",
		"Library":  "sink = fmt.Sprint(selfish{})",
		"ViaHost":  "var f func(); f = func() { test.Call(f) }; f()",
		"Deferred": "var f func(); f = func() { defer f() }; f()",
	}
	src := stoppable(`func Down(n int) int { if n == 0 { return 0 }; return Down(n-1)*3%7 + 1 }
type selfish struct{}
func (s selfish) String() string { return fmt.Sprint(s) }`, bodies)
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		program := compile(t, src, config, host.Package("test", host.Symbols{"Call": func(f func()) { f() }}))
		for name := range bodies {
			requireStopped(t.Context(), t, start(t, program), name, host.ErrDepth)
		}
		want := 0
		for range 100_000 {
			want = want*3%7 + 1
		}
		assert.Equal(t, want, get1[int](t, start(t, program), "Down", 100_000))
		_, err := call1[int](t, start(t, program, host.MaxDepth(100)), "Down", 1000)
		assert.ErrorIs(t, err, host.ErrDepth)
	})
}

func TestNothingUnlessGranted(t *testing.T) {
	dir := t.TempDir()
	inside, outside := filepath.Join(dir, "inside"), filepath.Join(dir, "outside.txt")
	require.NoError(t, os.Mkdir(inside, 0o755))
	require.NoError(t, os.WriteFile(outside, []byte("private"), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(inside, "a.txt"), []byte("shared"), 0o644))
	t.Setenv("COLOUR", "red")
	t.Chdir(inside)
	program := compile(t, `
func Read(name string) (string, error) { text, err := os.ReadFile(name); return string(text), err }
func Look(key string) string {
	input, _ := io.ReadAll(os.Stdin)
	fmt.Print("out"); print("err")
	return fmt.Sprint(os.Args, os.Getenv(key), string(input))
}`)

	bare := start(t, program)
	assert.Equal(t, "[]", get1[string](t, bare, "Look", "COLOUR"))
	_, err := call1[string](t, bare, "Read", "a.txt")
	assert.Error(t, err)

	var stdout, stderr strings.Builder
	granted := start(t, program, host.Dir(inside), host.Args("p", "x"), host.Env("COLOUR=blue"),
		host.Stdin(strings.NewReader("!")), host.Stdout(&stdout), host.Stderr(&stderr))
	assert.Equal(t, "[p x]blue!", get1[string](t, granted, "Look", "COLOUR"))
	assert.Equal(t, []string{"out", "err"}, []string{stdout.String(), stderr.String()})
	assert.Equal(t, "shared", get1[string](t, granted, "Read", "a.txt"))
	for _, name := range []string{outside, "../outside.txt"} {
		_, err = call1[string](t, granted, "Read", name)
		assert.Error(t, err, name)
	}

	_, err = program.NewInstance(t.Context(), host.Dir(filepath.Join(dir, "missing")))
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestGenericsThatExpandWithoutEndAreRefused(t *testing.T) {
	doubling := "f40[int]()\nfunc f0[T any]() { var x T; println(any(x) == nil) }\n"
	for i := range 40 {
		doubling += fmt.Sprintf("func f%d[T any]() { f%d[struct{ a, b T }]() }\n", i+1, i)
	}
	for _, src := range []string{"func f[T any]() { f[[]T]() }\nf[int]()", doubling} {
		_, err := host.Compile("test.src", []byte(src))
		var refusal *host.CompileError
		require.ErrorAs(t, err, &refusal)
		assert.Regexp(t, "instantiation cycle|too large|too long", err.Error())
	}
}
