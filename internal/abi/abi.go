// Package abi is the contract between generated code and the runtime.
//
// A compiled function has the Wasm type
//
//	(stack i64, fuel i32, arguments...) (fuel i32, results...)
//
// It hands back the fuel that is left, or Panicking. It reaches the runtime
// through one import, whose first parameter is a Request:
//
//	host(request i32, stack i64, x i64, y i64) i32
//
// The caller of a function keeps the references among its arguments alive.
package abi

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

const (
	// Fuel is roughly the number of operations between two polls.
	Fuel = 1 << 18
	// Reserve is added to the fuel of a metered program.
	Reserve = 1 << 30
	// Panicking stands in for the fuel while a panic unwinds.
	Panicking = -1
	// SlotSize is the room for one argument or result that crosses to or from the runtime.
	SlotSize = 8
	// Slack is how far past a valid address memory can still be read.
	Slack = 4096
	// Guard counts the bytes at the end of memory that an engine may hold back, so that
	// it need check only where an access starts.
	Guard = graph.GuardBytes
)

// Kind is what a request asks of the runtime.
type Kind uint8

// The kinds of request. Those that call take their arguments from eight-byte
// slots at the stack pointer, and leave their results there. In a metered program
// a poll shows the fuel as y, and a fault in place of the stack.
//
// Once the script has stopped, each but Spend is answered with Panicking, and Allocate with nil.
const (
	Poll       Kind = iota // returns new fuel
	Spin                   // is Poll for a loop that burns a copy of the fuel; returns a new copy
	Spend                  // x steps besides those missing from fuel y; returns fuel; has no stack
	Allocate               // x objects of the site's layout; returns the address
	CallExtern             // the site's extern, with fuel y; returns fuel or Panicking
	CallFunc               // the function with ID x, with fuel y; returns fuel or Panicking
	Parallel               // the site's body over the range in its first two slots; returns fuel
	Copy                   // y bytes to the low half of x from its high half; returns fuel
	Fill                   // y bytes at the low half of x with its high half; returns fuel
	Fault                  // starts a panic with the site's fault and the operands x and y; has no stack
	Unwind                 // adds the site to the panic's trace; has no stack
	Traced                 // is not asked: a traced function writes it at the start of its frame before a call

	kindBits = 4
)

// Site is a place in compiled code that makes a request.
type Site struct {
	Pos    *graph.Pos
	Fault  graph.Fault
	Extern *graph.Extern
	Layout *graph.Layout
	Body   Body
	Frame  *Frame
	// Provisional is the ID of the function that polls here, if it is provisional.
	Provisional int
	// Uncounted is how many calls are in progress at an extern's, beyond those in the Stack.
	Uncounted int
	// FrameSize is that of the shadow frame from which a call is made.
	FrameSize uint32
	// Debt is the steps at a fault or an unwinding that have not been taken from the fuel.
	Debt int64
}

// Frame says which parts of a shadow frame are in use at a loop's poll.
type Frame struct {
	// Live lists the offsets of the references, in order.
	Live                           []uint32
	ObjectsStart, ObjectsEnd, Size uint32
}

// Body is the function that a parallel loop calls on each piece of its range.
type Body struct{ Unit, Function, Params int }

// Request is a kind and the number of a site, counted across a program's units.
type Request uint32

// NewRequest packs a request.
func NewRequest(kind Kind, site int) Request { return Request(site)<<kindBits | Request(kind) }

// Kind says what is asked.
func (r Request) Kind() Kind { return Kind(r & (1<<kindBits - 1)) }

// Site says who asks.
func (r Request) Site() int { return int(r >> kindBits) }

// HostType returns the index in m of the type of the host import.
func HostType(m *wasm.Module) uint32 {
	return m.Type([]wasm.Type{wasm.I32, wasm.I64, wasm.I64, wasm.I64}, []wasm.Type{wasm.I32})
}
