package graph

import (
	"fmt"
	"strconv"
)

// Fault names the run-time error of a failed check.
type Fault uint8

// The faults. Those from FaultIndex on report the check's two operands.
const (
	FaultNil Fault = iota
	FaultDivide
	FaultShift
	FaultIndex       // s[x] with length y
	FaultSliceLen    // s[:x] with length y
	FaultSliceCap    // s[:x] with capacity y
	FaultSliceLow    // s[x:y]
	FaultSlice3Len   // s[::x] with length y
	FaultSlice3Cap   // s[::x] with capacity y
	FaultSlice3High  // s[:x:y]
	FaultSlice3Low   // s[x:y:]
	FaultArrayLength // a slice of length y to an array of length x
	NumFaults

	// FaultUnsigned is added when x has an unsigned source type.
	FaultUnsigned Fault = 0x80
)

// Fault returns the error that the check v raises.
func (v *Value) Fault() Fault {
	switch v.Op {
	case OpCheckNil:
		return FaultNil
	case OpCheckDivisor:
		return FaultDivide
	case OpCheckShift:
		return FaultShift
	}
	return Fault(v.Imm)
}

// boundsForms gives each message for any x, and for a negative one.
var boundsForms = [NumFaults][2]string{
	FaultIndex:      {"[%s] with length %d", "[%s]"},
	FaultSliceLen:   {"[:%s] with length %d", "[:%s]"},
	FaultSliceCap:   {"[:%s] with capacity %d", "[:%s]"},
	FaultSliceLow:   {"[%s:%d]", "[%s:]"},
	FaultSlice3Len:  {"[::%s] with length %d", "[::%s]"},
	FaultSlice3Cap:  {"[::%s] with capacity %d", "[::%s]"},
	FaultSlice3High: {"[:%s:%d]", "[:%s:]"},
	FaultSlice3Low:  {"[%s:%d:]", "[%s::]"},
}

// Message is Go's text for the fault, given the check's operands.
func (f Fault) Message(x, y int64) string {
	const prefix = "runtime error: "
	kind := f &^ FaultUnsigned
	subject := "slice bounds"
	switch {
	case kind == FaultNil || kind >= NumFaults:
		return prefix + "invalid memory address or nil pointer dereference"
	case kind == FaultDivide:
		return prefix + "integer divide by zero"
	case kind == FaultShift:
		return prefix + "negative shift amount"
	case kind == FaultArrayLength:
		return fmt.Sprintf(prefix+"cannot convert slice with length %d to array or pointer to array with length %d", y, x)
	case kind == FaultIndex:
		subject = "index"
	}
	head := prefix + subject + " out of range "
	if x < 0 && f&FaultUnsigned == 0 {
		return head + fmt.Sprintf(boundsForms[kind][1], strconv.FormatInt(x, 10))
	}
	return head + fmt.Sprintf(boundsForms[kind][0], strconv.FormatUint(uint64(x), 10), y)
}
