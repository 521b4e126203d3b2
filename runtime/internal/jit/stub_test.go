package jit_test

import (
	"strings"
	"testing"

	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend"
	"github.com/runjit/runjit/runtime"
)

// A metered caller can reach a stub with no fuel. The stub then polls, and other goroutines call other stubs.
func TestStubKeepsItsCalleeAcrossAPoll(t *testing.T) {
	text := `
import "runtime"

var steps = []func(int) int{interpretedUp, interpretedDown}

func interpretedUp(n int) int   { return n + 1 }
func interpretedDown(n int) int { return n - 1 }

func walk(step func(int) int, n int, square *int) {
	at, noise := 0, 0
	for i := range n {
		at = step(at)
		if i%5 == 0 { // so that steps are taken between the calls
			` + strings.Repeat("noise = noise*31 ^ i>>3; ", 40) + `
			at = step(at + noise&0)
			continue
		}
		at = step(at)
	}
	*square = at*at + noise&0
}

func Walk(n int) int {
	var up, down int
	go walk(steps[0], n, &up)
	walk(steps[1], n, &down)
	for up == 0 {
		runtime.Gosched()
	}
	return up + down
}
`
	eachEngine(t, func(t *testing.T, e runtime.Engine) {
		module := lowerWith(t, frontend.Options{Metered: true}, text)
		s, polls := newScript(t, module, runtime.Config{Engine: e, Tier: runtime.JIT}), 0
		debughook.Set(s.Program, debughook.Modes{
			SwitchAtPolls: true,
			Fuel:          func(int) int { polls++; return 1100 + 7*(polls%199) },
			Interpreted:   func(f *graph.Func) bool { return strings.Contains(f.Name, "interpreted") },
		})
		const n = 2000
		s.expect(s.instance(runtime.Options{}), "Walk", n, 2*(2*n)*(2*n))
	})
}
