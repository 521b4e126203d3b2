// Package runtime runs modules of IR. It interprets them at once, and moves
// what is hot to compiled code.
package runtime

import (
	"io"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/runtime/internal/machine"
)

// Tier says when functions are compiled.
type Tier uint8

// The tiers.
const (
	Auto   Tier = iota // when they are hot, in the background
	Interp             // never
	JIT                // before they first run
)

// Config says how a Program is run. The zero Config is the default.
type Config struct {
	Tier Tier
	// Disable names optimizations to leave out.
	Disable []string
	// Threads is how many cores one loop may use. Zero means one.
	Threads int
	// Stats, if not nil, is told what was compiled, when and at what cost.
	Stats io.Writer
	// SwitchAt, if not zero, makes Auto compile a function or a loop at this
	// call or trip and wait for the code, so that tests can repeat a switch.
	SwitchAt int
	// Verify checks the IR after each pass, and makes a function that fails to
	// compile an error under every tier.
	Verify bool
}

// Program is a module that is ready to run. It is safe for concurrent use,
// and its instances share compiled code and hotness.
type Program struct {
	shared *machine.Program
}

// NewProgram prepares a module that verifies. Resolve supplies its externs,
// other than the runtime's own, and may be nil if there are none.
func NewProgram(m *graph.Module, resolve extern.Resolver, _ Config) (*Program, error) {
	shared, err := machine.NewProgram(m, resolve, nil, interp.Thresholds{})
	if err != nil {
		return nil, err
	}
	return &Program{shared: shared}, nil
}

// Extend takes in what was added to the module since the program was made or
// last extended. No instance may be running. New globals must fit in the
// module's Reserve.
func (p *Program) Extend() error { return p.shared.Extend() }
