package jit_test

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/graph"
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

func TestLoopEntryServesAFunctionThatIsSeldomCalled(t *testing.T) {
	s := newScript(t, lower(t, rows), runtime.Config{SwitchAt: 5})
	debughook.Set(s.Program, debughook.Modes{PromoteAt: 1 << 20})
	in := s.instance(runtime.Options{})
	call := func(times int) {
		for range times {
			s.expect(in, "Rows", 20, 45*18)
		}
	}
	call(20)
	require.Contains(t, s.log(), "compiled main.Rows from the loop")
	require.NotRegexp(t, `compiled main.Rows (\(|with)`, s.log())
	call(3000)
	require.Regexp(t, `compiled main.Rows (\(|with)`, s.log())
}

func TestBodiesThatHaveNotRunAreNotRead(t *testing.T) {
	const text = `
func never(n int) int { return neverEither(n) + neverEither(n+1) }

func neverEither(n int) int { return n * n }

func Sum(n int) (sum int) {
	for i := range n {
		if sum += i; sum < 0 {
			sum = never(sum)
		}
	}
	return sum
}
`
	module := lower(t, text)
	var read atomic.Int32
	for _, f := range module.Funcs[1:] {
		if strings.HasPrefix(f.Name, "main.never") {
			body := f.Body().Clone(nil)
			f.Blocks, f.Vars, f.Recipe = nil, nil, watchedRecipe{body, &read}
		}
	}
	s := newScript(t, module, runtime.Config{SwitchAt: 1})
	debughook.Set(s.Program, debughook.Modes{PromoteAt: 2})
	const n = 1_000_000
	s.expect(s.instance(runtime.Options{}), "Sum", n, n*(n-1)/2)
	require.Regexp(t, `(?s)main.Sum \(quickly\).*compiled main.Sum \(\d`, s.log())
	require.Zero(t, read.Load())
}

// watchedRecipe counts the copies that are made of a body.
type watchedRecipe struct {
	body *graph.Func
	read *atomic.Int32
}

func (r watchedRecipe) Build(*graph.Func) *graph.Func {
	r.read.Add(1)
	return r.body.Clone(nil)
}
