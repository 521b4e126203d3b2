package extern

import "github.com/runjit/runjit/internal/graph"

// FlatCall is a call whose arguments are made of numbers, bools and strings,
// so that a list of moves passes them.
type FlatCall struct {
	Func *graph.Func
	// Args sets every slot of the parameters.
	Args []Move
	// Results is used if Plain is set: they hold no string, and are one Go value.
	Results []Move
	Plain   bool
	// Failure is the slot that is not zero if the call returned an error, or -1.
	Failure int
}

// Move copies between a slot and the bytes at Offset in the Go value at Operand.
type Move struct {
	Offset  uint32
	Slot    uint16
	Operand uint8
	Kind    MoveKind
}

// MoveKind is what a Move copies.
type MoveKind uint8

// The kinds of move.
const (
	Move64 MoveKind = iota
	Move32
	MoveU16
	MoveS16
	MoveU8
	MoveS8
	MoveString // fills two slots
	MoveZero   // for a field that Go's value lacks
)
