// Package peephole tightens the amd64 code that wazero 1.12 has made.
//
// wazero puts forty bytes of trap after each address check and jumps over them, copies
// a register before most arithmetic, spills much, and writes every branch in its long
// form. This package moves the traps to the end of the unit, shortens the checks, gives
// out the general registers again, and lays the blocks out along the likely path.
//
// It knows exactly the instructions that wazero writes for runjit's Wasm. Anything
// else is an error, and the caller keeps the code that it had.
package peephole

import (
	"errors"
	"fmt"
	"slices"
)

// Unit is the machine code of one Wasm module.
type Unit struct {
	Code []byte
	// Entries holds the offset of each function, in ascending order.
	Entries []int
}

// Tighten returns code that does what u does. With no module, it leaves the registers and the checks as they are.
func Tighten(u Unit, module *Module) (Unit, error) {
	if !slices.IsSorted(u.Entries) {
		return Unit{}, errors.New("the functions are out of order")
	}
	w := takeWorkspace()
	defer w.giveBack()
	f, out := &w.function, &w.assembler
	out.begin(len(u.Code) / 2)
	for i, start := range u.Entries {
		end := len(u.Code)
		if i+1 < len(u.Entries) {
			end = u.Entries[i+1]
		}
		if err := f.read(u.Code[start:end], start); err != nil {
			return Unit{}, fmt.Errorf("function %d: %w", i, err)
		}
		f.threadJumps()
		if module != nil {
			module.entries = u.Entries
			if err := w.lifted.reallocate(f, module, i); err != nil {
				module.Passed(fmt.Errorf("function %d: %w", i, err))
			}
			f.threadJumps()
		}
		f.simplify()
		f.dropDead()
		out.function(f)
	}
	return out.link(u.Entries)
}
