package graph

import (
	"strconv"
	"sync"
)

// The fixed start of linear memory. Nil is address zero.
const (
	// LocalAddr holds a Ref that belongs to the running goroutine. The
	// scheduler swaps it, and a new goroutine starts with nil.
	LocalAddr = 8
	// NoSwitchAddr holds an I32 that, while it is not zero, keeps the
	// scheduler from preempting. It too belongs to the running goroutine.
	NoSwitchAddr = 12
	// WokenAddr holds four I32: a count, and that many IDs of goroutines. The
	// scheduler readies and clears them before it next chooses one to run.
	WokenAddr = PlainCursors - 24
	// ShadowsAddr holds two I32: the address below which all shadows of the host's
	// objects lie, and that of their bitmap. Both are zero until there is one.
	ShadowsAddr = PlainCursors - 32
	// ReplayAddr holds an I64 that never changes, and is zero unless the instance is deterministic.
	ReplayAddr = PlainCursors - 64
	// GoroutineAddr holds the ID of the running goroutine, an I32.
	GoroutineAddr = PlainCursors - 8
	// MemorySizeAddr holds, as an unsigned I32, the size of memory. A speculative access
	// below it does not trap.
	MemorySizeAddr = PlainCursors - 4
	// PlainCursors are the cursors shared by all layouts without references.
	// The bytes between NoSwitchAddr and MemorySizeAddr are the runtime's.
	PlainCursors = 1024
	// CursorBytes is the room that one layout's allocation cursors take.
	CursorBytes = 512
	// StaticStart is where globals begin.
	StaticStart = PlainCursors + CursorBytes
)

// Module is a program.
type Module struct {
	// Funcs is indexed by Func.ID. Entry 0 is nil, so that no ID is zero.
	Funcs   []*Func
	Externs []*Extern
	Globals []*Global
	Layouts []*Layout
	// Descs is indexed by Desc.ID. Entry 0 is nil: the type of a nil interface.
	Descs []*Desc
	// MadeTypes, if not nil, is a slice of handles to the Descs that an instance has
	// made. Their values are allocated as Words, each of which may be a reference.
	MadeTypes *Global
	Words     *Layout

	// StaticEnd is the first address past the globals.
	StaticEnd uint64
	// Reserve is room after StaticEnd for globals added while instances live.
	Reserve uint32

	// Tables are the globals whose Init changes as the module grows. An instance
	// loads them again when Revision has changed.
	Tables   []*Global
	Revision int

	// Metered is set if the functions count their steps.
	Metered bool

	// Init sets up the globals and Main is the program; either may be nil.
	Init, Main *Func
	// PanicText, if not nil, turns an interface value into the string that
	// an uncaught panic prints: (I32 type, Ref data) (Ref bytes, I32 length).
	PanicText *Func
	// Watches, if not nil, leads the collector to finalizers and weak pointers.
	Watches *Global
	// RecordKeys, if not nil, are the only keys whose entries the code can
	// observe in any map from strings to interfaces.
	RecordKeys []RecordKey
	// PlainAddresses is set if the code can see addresses as numbers, which those
	// that are printed must then equal.
	PlainAddresses bool

	// Exports are the names that a host can reach.
	Exports map[string]Export
	// Helpers are functions of the library that the host calls to pass values.
	Helpers map[string]*Func

	// Summaries is where the optimizer keeps what it learns of each *Func.
	Summaries sync.Map `pack:"-"`

	loading     loading `pack:"-"`
	layoutByKey map[string]*Layout
}

// Export is a function or a global with its source type. Desc is nil in
// modules that were not lowered from Go.
type Export struct {
	Func   *Func
	Global *Global
	Desc   *Desc
}

// Extern is a function that the host provides.
type Extern struct {
	ID   int    // indexes Module.Externs
	Name string // as "path/filepath.Join" or "math/big.Int.Add"
	Sig  Signature
	// Desc is the source signature, with any receiver as the first parameter.
	Desc *Desc
	// Pure promises a result that depends on the scalar arguments alone, with
	// no memory access and no panic.
	Pure bool
}

// Global is static data.
type Global struct {
	Name string
	Addr uint32
	Size uint32
	// Layout repeats over the global, which is then a root. It is nil if the
	// global holds no references to the heap.
	Layout *Layout
	// Init gives the first bytes; the rest are zero.
	Init []byte
	// ReadOnly promises that the contents stay Init.
	ReadOnly bool
}

// Layout is what the collector knows of an object.
type Layout struct {
	ID   int // indexes Module.Layouts
	Size uint32
	// Refs has bit i%8 of byte i/8 set if the four bytes at 4*i are a Ref.
	// Trailing zero bytes are cut, so it is empty when there are none.
	Refs []byte
	// Cursors is the address of the allocator's cursors for this layout.
	Cursors uint32
}

// NewModule returns an empty module.
func NewModule() *Module {
	return &Module{
		Funcs:       []*Func{nil},
		Descs:       []*Desc{nil},
		StaticEnd:   StaticStart,
		Exports:     map[string]Export{},
		Helpers:     map[string]*Func{},
		layoutByKey: map[string]*Layout{},
	}
}

// NewFunc adds a function whose entry block is open.
func (m *Module) NewFunc(name string, sig Signature) *Func {
	f := &Func{ID: len(m.Funcs), Name: name, Module: m, Sig: sig}
	entry := f.NewBlock()
	for _, t := range sig.Params {
		entry.AddParam(t)
	}
	m.Funcs = append(m.Funcs, f)
	return f
}

// NewExtern adds a host function.
func (m *Module) NewExtern(name string, sig Signature) *Extern {
	e := &Extern{ID: len(m.Externs), Name: name, Sig: sig}
	m.Externs = append(m.Externs, e)
	return e
}

// Place gives g an address and adds it. Code may refer to g before that.
// A module whose StaticEnd outgrows memory cannot be instantiated.
func (m *Module) Place(g *Global) *Global {
	g.Addr = m.reserve(max(g.Size, 1))
	m.Globals = append(m.Globals, g)
	return g
}

// Layout returns the one layout with this size and these references.
func (m *Module) Layout(size uint32, refs []byte) *Layout {
	for len(refs) > 0 && refs[len(refs)-1] == 0 {
		refs = refs[:len(refs)-1]
	}
	key := strconv.FormatUint(uint64(size), 10) + ":" + string(refs)
	if l := m.layoutByKey[key]; l != nil {
		return l
	}
	l := &Layout{ID: len(m.Layouts), Size: size, Refs: refs, Cursors: PlainCursors}
	if len(refs) > 0 {
		l.Cursors = m.reserve(CursorBytes)
	}
	m.Layouts = append(m.Layouts, l)
	m.layoutByKey[key] = l
	return l
}

func (m *Module) reserve(size uint32) uint32 {
	addr := m.StaticEnd
	m.StaticEnd += (uint64(size) + 7) &^ 7
	return uint32(addr)
}

// RecordKey is a constant string, and its address in static data.
type RecordKey struct {
	Text string
	Addr uint32
}
