// Package wasmgen turns optimized functions into WebAssembly. Start at [Module].
//
// The engines that run the result hardly optimize, so the shape of the Wasm is
// the shape of the machine code. docs/codegen.md gives the shapes and their reasons.
package wasmgen

import (
	"errors"
	"fmt"
	"slices"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
)

// Batch is what to put in one Wasm module. All its functions are in SSA form and
// belong to one module of IR. They are not changed, unless they are Disposable.
//
// It is for runjit's own use.
type Batch struct {
	// Funcs stand for the module's functions with their IDs.
	Funcs []*graph.Func
	// Entries are functions that only the runtime calls, such as the rest of a
	// function from one of its loops.
	Entries []*graph.Func
	// After lists, in order, the units that are instantiated before this one.
	After []*Unit
	// Target fits the code to an engine. The zero Target suits any.
	Target abi.Target
	// Disposable lets the functions' bodies be spoilt, which saves copying them.
	Disposable bool
	// Mends makes an empty batch take out of the table what Unit.CarryOver has retired.
	Mends bool
}

// Unit is a compiled batch.
//
// It is for runjit's own use.
type Unit struct {
	// Wasm is the module, in binary form.
	Wasm []byte
	// Sites are numbered on from those of the units before.
	Sites []abi.Site
	// Frames gives the bytes of shadow stack that each function needs to start:
	// first the batch's Funcs, then its Entries, then the bodies of parallel loops.
	Frames []uint32
	// Slots is the size that the table of functions must have.
	Slots int
	// RedZone is the room that must be left past the end of each shadow stack.
	RedZone uint32

	// numSites outlasts Sites, which the caller may drop.
	numSites int

	program *graph.Module
	funcs   map[int]*summary
	// provisional holds the IDs of the functions that are called only through the table.
	provisional map[int]bool
	// retired lists the IDs of those whose code is for an earlier version of the program.
	retired []int
	// stubbed holds the Wasm types whose functions, below Slots, are all in the table.
	stubbed map[string]bool
	// stubs holds those whose stubs it exports.
	stubs map[string]bool
}

// Compile generates one Wasm module. An empty batch that comes after others gives
// a unit that only makes room for functions added to the module of IR since.
//
// It is for runjit's own use; other programs call [Module].
func Compile(batch Batch) (unit *Unit, err error) {
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case graph.Interruption:
			unit, err = nil, fault.Err
		default:
			unit, err = nil, fmt.Errorf("wasmgen: %v", fault)
		}
	}()
	all := slices.Concat(batch.Funcs, batch.Entries)
	var program *graph.Module
	switch {
	case len(all) > 0:
		program = all[0].Module
	case len(batch.After) > 0:
		program = batch.After[0].program
	default:
		return nil, errors.New("wasmgen: the batch is empty")
	}
	var funcs []*function
	for i := 0; i < len(all); i++ {
		f := all[i]
		if len(f.Vars) > 0 {
			return nil, fmt.Errorf("wasmgen: %s is not in SSA form", f.Name)
		}
		funcs = append(funcs, prepare(f, batch))
		funcs[i].entryOnly = i >= len(batch.Funcs)
		for v := range funcs[i].values() {
			if v.Op == graph.OpParallel && !slices.Contains(all, v.Callee) {
				all = append(all, v.Callee)
			}
		}
	}
	return newLinker(program, batch, funcs).link(batch.Mends), nil
}
