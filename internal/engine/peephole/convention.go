package peephole

import (
	"errors"
	"slices"

	"github.com/runjit/runjit/internal/wasm"
)

// Module says what a unit's machine code does not.
type Module struct {
	wasm.Outline
	// Guard counts the bytes after the memory, as wazero knows it, that belong to the instance too.
	Guard int64
	// Passed is told why a function keeps the registers that it had.
	Passed func(error)
	// Scarce withholds registers from some functions, for tests.
	Scarce bool
	// entries are those of the unit.
	entries []int
}

// The offsets of what the code reads from wazero's contexts.
const (
	stackBottomOffset  = 0x28
	stackNeededOffset  = 0x40
	growStackOffset    = 0x50
	memmoveOffset      = 0x478
	memoryBaseOffset   = 0x8
	memoryLengthOffset = 0x10
	firstImportOffset  = 0x18
	importSize         = 24
)

// passedInOrder takes the integer arguments and results, as far as it goes.
var passedInOrder = [...]register{rax, rbx, rcx, rdi, rsi, r8, r9, r10, r11}

const calleeSaved = allRegisters &^ passed &^ frame

// callee is what a call needs to know.
type callee struct {
	wasm.Signature
	// isMemmove is set for Go's own function, which takes no contexts and changes rdx.
	isMemmove bool
	isHost    bool
}

var memmove = callee{Signature: wasm.Signature{Params: []wasm.Type{wasm.I64, wasm.I64, wasm.I64}}, isMemmove: true}

var errCallee = errors.New("a call has no known signature")

// calleeOf finds what the last instruction of a list calls.
func (m *Module) calleeOf(list []instruction) (callee, error) {
	call, before := &list[len(list)-1], list[:len(list)-1]
	if call.op == opCall {
		index, found := slices.BinarySearch(m.entries, int(call.imm))
		if !found {
			return callee{}, errCallee
		}
		return callee{Signature: m.Types[m.Funcs[index]]}, nil
	}
	offset, found := loadedFrom(call.rm, before)
	index := (offset - firstImportOffset) / importSize
	switch {
	case !found:
	case offset == memmoveOffset:
		return memmove, nil
	case offset == 0:
		return m.calleeInTable(before)
	case offset >= firstImportOffset && (offset-firstImportOffset)%importSize == 0 && int(index) < len(m.Imports):
		return callee{Signature: m.Types[m.Imports[index]], isHost: index == 0}, nil
	}
	return callee{}, errCallee
}

// calleeInTable finds the type that the element of a table has just been checked for.
func (m *Module) calleeInTable(before []instruction) (callee, error) {
	const typeIDSize = 4
	check := lastIndex(before, func(in *instruction) bool { return in.op == opTrap || in.isCall() })
	if check < 1 || before[check].op != opTrap || before[check].imm != exitTypeMismatch {
		return callee{}, errCallee
	}
	expected := before[check-1].rm
	switch comparison := &before[check-1]; comparison.op {
	case opCmp:
		expected = inRegister(comparison.reg)
	case opCmpWithRM:
	default:
		return callee{}, errCallee
	}
	offset, found := loadedFrom(expected, before[:check-1])
	if !found || offset < 0 || offset%typeIDSize != 0 || int(offset/typeIDSize) >= len(m.Types) {
		return callee{}, errCallee
	}
	return callee{Signature: m.Types[offset/typeIDSize]}, nil
}

// loadedFrom follows an operand back through copies and spills, to the offset from which it was loaded.
func loadedFrom(o operand, before []instruction) (offset int32, found bool) {
	for i := len(before) - 1; o.kind == direct || o.isSlot(); i-- {
		if i < 0 {
			return 0, false
		}
		in := &before[i]
		switch to, from, moves := in.move(); {
		case o.isSlot():
			if in.op == opStore && in.rm == o {
				o = inRegister(in.reg)
			}
		case in.writes&o.base.set() == 0:
		case moves && o.is(to):
			o = from
		default:
			return 0, false
		}
	}
	return o.disp, o.kind == memory && o.index == none
}

// inRegisters lists those of some types that are passed in general registers, after so many others.
func inRegisters(types []wasm.Type, taken int) func(yield func(register, wasm.Type) bool) {
	return func(yield func(register, wasm.Type) bool) {
		for _, t := range types {
			if t != wasm.I32 && t != wasm.I64 {
				continue
			}
			if taken == len(passedInOrder) || !yield(passedInOrder[taken], t) {
				return
			}
			taken++
		}
	}
}
