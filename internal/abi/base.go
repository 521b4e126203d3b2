package abi

import (
	"strconv"

	"github.com/runjit/runjit/internal/wasm"
)

// The names by which modules find each other. An instance is one base module,
// which owns memory and tables, and the units of compiled code that import them.
const (
	HostModule = "host"
	HostFunc   = "request"
	BaseModule = "base"
	Memory     = "memory"
	EnterFunc  = "enter"

	funcTableName = "funcs"
	unitTableName = "units"
	calleeName    = "callee"
)

// Indexes that are the same in the base and in every unit.
const (
	// FuncTable holds each function, or a stub for it, at its ID.
	FuncTable = 0
	// UnitTable holds each unit's trampoline, which has the type of TrampolineType.
	UnitTable = 1
	// CalleeGlobal tells a stub the ID of the function that it stands for.
	CalleeGlobal = 0
)

// GrowTables, given to the base's enter function in place of a unit, adds elements:
// as many to FuncTable as its second parameter says, and to UnitTable its last.
const GrowTables = -1

// UnitName is the module name under which later units import from a unit.
func UnitName(unit int) string { return "unit" + strconv.Itoa(unit) }

// TrampolineType returns the index in m of the type of a unit's trampoline:
//
//	(function i32, stack i64, fuel i32) (fuel i32)
//
// It calls one of the unit's functions on the slots at the stack pointer.
func TrampolineType(m *wasm.Module) uint32 {
	return m.Type([]wasm.Type{wasm.I32, wasm.I64, wasm.I32}, []wasm.Type{wasm.I32})
}

// Target says what suits an engine.
type Target struct {
	// AliasMemory gives each unit an empty memory in place of the base's, which the
	// engine grows over the same bytes. An own memory is quicker to reach.
	AliasMemory bool
	// ChecksAddresses is set if it compares addresses with the size of memory, and
	// does not rely on guard pages.
	ChecksAddresses bool
	// GrowingMemory is set if only the start of memory is committed, and the engine
	// traps beyond. A speculative access then tests its address against that part.
	GrowingMemory bool
	// FewRegisters has the generator work round the habits and faults of wazero on amd64.
	FewRegisters bool
	// NoRemainder has remainders worked out from quotients. On arm64, wazero 1.12
	// can overwrite its own half-made one when it is short of registers.
	NoRemainder bool
	// WidePopcount has ones counted in 64 bits. On arm64, wazero 1.12 counts the
	// whole register anyway.
	WidePopcount bool
	// PartialWrites has the operands copied of an instruction that writes its result
	// in parts. On arm64, wazero 1.12 takes each part for the whole.
	PartialWrites bool
	// NonzeroBitScans keeps zero from clz and ctz. On an amd64 without BMI, wazero
	// 1.12 branches on zero, and reloads registers on the other side only.
	NonzeroBitScans bool
	// WideArguments passes every I32 argument as an I64. wasmtime would store four
	// bytes of one that goes on the stack, and stall when it loads eight.
	WideArguments bool
}

// ImportBase makes m a unit, and returns the index of the host function.
func ImportBase(m *wasm.Module, target Target) uint32 {
	if target.AliasMemory {
		m.NewGrowingMemory()
	} else {
		m.ImportMemory(BaseModule, Memory)
	}
	m.ImportTable(BaseModule, funcTableName)
	m.ImportTable(BaseModule, unitTableName)
	m.ImportGlobal(BaseModule, calleeName, wasm.I32)
	return m.ImportFunc(HostModule, HostFunc, HostType(m))
}

// Base encodes the base module for a memory of this many pages. Its one function
// takes the number of a unit, followed by the parameters of that unit's trampoline.
func Base(pages uint32) []byte {
	var m wasm.Module
	m.NewMemory(pages)
	m.NewTable()
	m.NewTable()
	m.NewGlobal(wasm.I32)
	enter := m.NewFunc(EnterFunc, m.Type([]wasm.Type{wasm.I32, wasm.I32, wasm.I64, wasm.I32}, []wasm.Type{wasm.I32}))
	m.Define(enter, enterBody(TrampolineType(&m)))
	m.Export(Memory, wasm.MemoryKind, 0)
	m.Export(funcTableName, wasm.TableKind, FuncTable)
	m.Export(unitTableName, wasm.TableKind, UnitTable)
	m.Export(calleeName, wasm.GlobalKind, CalleeGlobal)
	m.Export(EnterFunc, wasm.FuncKind, enter)
	return m.Encode()
}

func enterBody(trampolineType uint32) *wasm.Code {
	const unit, function, stack, fuel = 0, 1, 2, 3
	c := wasm.NewCode(4)
	grow := c.Block()
	c.Get(unit)
	c.I32(GrowTables)
	c.Op(wasm.I32Eq)
	c.BrIf(grow)
	c.Get(function)
	c.Get(stack)
	c.Get(fuel)
	c.Get(unit)
	c.Op(wasm.CallIndirect, trampolineType, UnitTable)
	c.Op(wasm.Return)
	c.End()
	for table, count := range [...]wasm.Local{FuncTable: function, UnitTable: fuel} {
		c.Null()
		c.Get(count)
		c.Op(wasm.TableGrow, uint32(table))
	}
	c.Op(wasm.I32Or) // negative if either table could not grow
	return c
}
