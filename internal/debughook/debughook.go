// Package debughook lets runjit's own tests run a program in modes that bring
// out faults, and that package runtime does not offer to its users.
package debughook

import "github.com/runjit/runjit/internal/graph"

// Modes change when things happen, never what a program computes. The zero
// Modes change nothing.
type Modes struct {
	// Fuel, if not nil, is given the usual fuel from one poll to the next, and
	// returns how much to grant. Compiled code that is granted less than its next
	// trip costs polls again at once, so the answer must at times pass 1,024.
	Fuel func(usual int) int
	// CollectAtPolls and SwitchAtPolls collect, and end the goroutine's turn, at
	// every poll at which another goroutine could run.
	CollectAtPolls, SwitchAtPolls bool

	// PromoteAt, if not zero, has a tier that waits for its code make provisional
	// code first, and replace a function's at this many of its polls.
	PromoteAt int
	// Interpreted, if not nil, picks functions that are compiled only where they are inlined.
	Interpreted func(*graph.Func) bool
	// Optimized, if not nil, may change each optimized function before its code is generated.
	Optimized func(*graph.Func)
}

// Set gives modes to a *runtime.Program, none of whose instances may be running
// or compiling. Package runtime sets it when it is imported.
var Set func(program any, modes Modes)

// LeftLoose is told why the peephole pass could not take a unit, which then runs as wazero
// made it. That only costs time, so tests set this, before they compile, to notice it.
var LeftLoose = func(error) {}

// ScarceRegisters has the peephole pass give out few registers in some functions, so that
// small ones spill too. Tests set it before they compile.
var ScarceRegisters bool
