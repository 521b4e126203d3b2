package abi

// Stack is the shadow stack pointer and the two budgets that bound recursion,
// packed so that a prologue updates them with one addition and tests them with
// one mask. The shadow stack grows down.
//
//	63        32   30   29      16   15   14       0
//	  pointer     full  room used   full  calls made
//
// Each budget starts at its ceiling less what was granted, and so carries into
// its full bit when it is overdrawn.
type Stack uint64

const (
	// FrameAlign divides the size of every frame.
	FrameAlign = 16
	// MaxRoom is the most bytes that one grant can hold.
	MaxRoom = (roomFull>>roomShift - 1) * FrameAlign
	// MaxCalls is the most calls that one grant should hold. With the padding
	// of large frames, it keeps an engine's own stack from overflowing.
	MaxCalls = 1 << 14
	// RedZone is the least room past every grant, which stubs and functions that
	// call no others use without a test.
	RedZone = 1024
	// Overdrawn masks the bits that are set once a budget has run out.
	Overdrawn = roomFull | callsFull
	// PointerShift is the position of the pointer.
	PointerShift = 32

	callsFull = 1 << 15
	roomShift = 16
	roomFull  = 1 << 30
)

// AlignFrame rounds a size up to that of a frame.
func AlignFrame(size uint32) uint32 { return (size + FrameAlign - 1) &^ (FrameAlign - 1) }

// NewStack grants room bytes below pointer, and this many nested calls.
func NewStack(pointer, room uint32, calls int) Stack {
	return Stack(pointer)<<PointerShift | Stack((MaxRoom-room)/FrameAlign)<<roomShift | Stack(callsFull-1-calls)
}

// Push returns what to add to a Stack for a frame that counts as this many calls.
func Push(frame uint32, calls int) int64 {
	return -int64(frame)<<PointerShift + int64(frame/FrameAlign)<<roomShift + int64(calls)
}

// Pointer is the lowest address in use.
func (s Stack) Pointer() uint32 { return uint32(s >> PointerShift) }

// CallsLeft is what remains of the granted calls.
func (s Stack) CallsLeft() int { return callsFull - 1 - int(uint16(s)) }
