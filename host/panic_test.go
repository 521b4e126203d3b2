package host_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/internal/driver"
)

const failures = `
type failure struct{ text string }
func (f *failure) Error() string { return strings.ToUpper(f.text) }
func fail(n int) { panic(&failure{fmt.Sprint("no ", n)}) }
func again() { panic(recover()) }
func pass(depth int) {
	defer again()
	if depth == 0 { fail(0) }
	pass(depth - 1)
}
`

func panicOf(t *testing.T, in *host.Instance, name string) (p *host.PanicError) {
	t.Helper()
	_, err := in.Call(t.Context(), name)
	require.ErrorAs(t, err, &p)
	return p
}

func TestReportListsEarlierPanicsAsGoDoes(t *testing.T) {
	cases := []struct{ body, want string }{
		{"defer fail(3); defer fail(2); fail(1)", "panic: NO 1\n\tpanic: NO 2\n\tpanic: NO 3"},
		{"defer func() { recover(); fail(2) }(); fail(1)", "panic: NO 1 [recovered]\n\tpanic: NO 2"},
		{"defer again(); var m map[int]int; m[0] = 1", "panic: assignment to entry in nil map [recovered, repanicked]"},
		{"defer fail(1); pass(30)", "panic: NO 0 [recovered, repanicked]\n\tpanic: NO 1"},
		{"defer func() { defer fail(3); fail(2) }(); fail(1)", "panic: NO 1\n\tpanic: NO 2\n\tpanic: NO 3"},
		{"defer func() { defer func() { recover() }(); defer fail(3); fail(2) }(); fail(1)", "panic: NO 1"},
		{"defer fail(3); defer func() { recover() }(); defer fail(2); fail(1)", "panic: NO 3"},
		{"defer fail(1); runtime.Goexit()", "panic: NO 1"},
	}
	src := failures
	for i, c := range cases {
		src += fmt.Sprintf("func F%d() { %s }\n", i, c.body)
	}
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		in := start(t, compile(t, src, config), driver.Stress)
		for i, c := range cases {
			assert.Equal(t, c.want, panicOf(t, in, fmt.Sprint("F", i)).Report, c.body)
		}
	})
}

func TestStackKeepsTheOriginOfAnEarlierPanic(t *testing.T) {
	const src = failures + `func Once() { pass(0) }
func Deep() { pass(20_000) }
func Many() { for i := range 10_000 { defer fail(i) } }`
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		in := start(t, compile(t, src, config))
		want := []host.Frame{{"main.again", "test.src", 5}, {"main.fail", "test.src", 4}, {"main.pass", "test.src", 8}, {"main.Once", "test.src", 11}}
		assert.Equal(t, want, panicOf(t, in, "Once").Stack)
		assert.Contains(t, panicOf(t, in, "Deep").Stack, want[1])

		many := panicOf(t, in, "Many")
		assert.Equal(t, "panic: NO 0", many.Message)
		assert.Equal(t, 17, strings.Count(many.Report, "panic: "))
	})
}
