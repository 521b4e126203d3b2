package jit_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/runtime"
)

const rows = `
var sums = []func(int) int{row, seldom}

func row(n int) (sum int) {
	for i := range n {
		sum += i
	}
	return sum
}

func seldom(n int) (sum int) {
	for i := range n {
		sum -= i
	}
	return sum
}

func Row(n int) int { return row(n) }

func Rows(n int) (sum int) {
	for i := range n {
		sum += sums[i/(n-1)](10)
	}
	return sum
}
`

func TestOnlyWhatStaysHotIsPromoted(t *testing.T) {
	eachEngine(t, func(t *testing.T, e runtime.Engine) {
		w := &watched{Engine: e}
		s := newScript(t, lower(t, rows), runtime.Config{Engine: w, SwitchAt: 1})
		debughook.Set(s.Program, debughook.Modes{PromoteAt: 20})
		const n = 1_000_000
		s.expect(s.instance(runtime.Options{}), "Rows", n, 45*(n-2))
		require.Contains(t, s.log(), "compiled main.row-value (quickly) (")
		require.Regexp(t, `compiled main.row-value \(\d`, s.log())
		require.Equal(t, 1, strings.Count(s.log(), "main.seldom-value"))
		require.Less(t, w.entries.Load(), int64(20), "new code is linked without leaving the old")
	})
}

func TestBriefLoopGetsNoEntryOfItsOwn(t *testing.T) {
	s := newScript(t, lower(t, rows), runtime.Config{})
	in := s.instance(runtime.Options{})
	for !strings.Contains(s.log(), "compiled") {
		s.expect(in, "Row", 100, 4950)
	}
	require.NotContains(t, s.log(), "from the loop")
}
