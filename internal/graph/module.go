package graph

import (
	"sort"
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
	// MemorySizeAddr holds, as an unsigned I32, the size of memory less GuardBytes. A speculative
	// access below it does not trap.
	MemorySizeAddr = PlainCursors - 4
	// GuardBytes end the memory. No object lies there, and an engine may refuse an access.
	GuardBytes = 64 << 10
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
	// Spare counts the bytes below that which only keep addresses the same from one version to the next.
	Spare uint64
	// Reserve is room after StaticEnd for globals added while instances live.
	Reserve uint32

	// Tables are the globals whose Init changes as the module grows. An instance
	// loads them again when Revision has changed.
	Tables   []*Global
	Revision int

	// Metered is set if the functions count their steps.
	Metered bool
	// Alone is set if the module has the process to itself, and will not grow.
	Alone bool `pack:"-"`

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

	// Premises, if not nil, notes what the optimizer has relied on.
	Premises *Premises `pack:"-"`

	ledger      *ledger `pack:"-"`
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
	// PerType marks a table of four bytes for each type ID, which a later version may need longer.
	PerType bool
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
	f := &Func{Name: name, Module: m, Sig: sig}
	entry := f.NewBlock()
	for _, t := range sig.Params {
		entry.AddParam(t)
	}
	f.ID = enter(&m.Funcs, f, m.ledger.funcID(name))
	return f
}

// AddDesc gives d an ID and adds it.
func (m *Module) AddDesc(d *Desc) { d.ID = enter(&m.Descs, d, m.ledger.descID(d)) }

// enter puts an item in a list at an index, or last if that is zero, and returns where it is.
func enter[T any](list *[]*T, item *T, index int) int {
	if index == 0 {
		*list = append(*list, item)
		return len(*list) - 1
	}
	(*list)[index] = item
	return index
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
	needed := g.Size
	if g.PerType {
		needed -= 4 * uint32(m.vacantTypes())
	}
	earlier := m.ledger.place(g)
	g.Addr = m.reserve(earlier, max(g.Size, 1), max(needed, 1))
	m.Globals = append(m.Globals, g)
	return g
}

// Layout returns the one layout with this size and these references.
func (m *Module) Layout(size uint32, refs []byte) *Layout {
	for len(refs) > 0 && refs[len(refs)-1] == 0 {
		refs = refs[:len(refs)-1]
	}
	key := layoutKey(size, refs)
	if l := m.layoutByKey[key]; l != nil {
		return l
	}
	l := &Layout{ID: len(m.Layouts), Size: size, Refs: refs, Cursors: PlainCursors}
	if len(refs) > 0 {
		l.Cursors = m.reserve(m.ledger.cursorsOf(key), CursorBytes, CursorBytes)
	}
	m.Layouts = append(m.Layouts, l)
	m.layoutByKey[key] = l
	return l
}

func layoutKey(size uint32, refs []byte) string {
	return strconv.FormatUint(uint64(size), 10) + ":" + string(refs)
}

// reserve takes size bytes, of which some are needed and the rest spare, at addr unless that is zero.
func (m *Module) reserve(addr, size, needed uint32) uint32 {
	aligned := func(size uint32) uint64 { return (uint64(size) + 7) &^ 7 }
	if addr == 0 {
		addr = uint32(m.StaticEnd)
		m.StaticEnd += aligned(size)
		m.Spare += aligned(size)
	}
	m.Spare -= aligned(needed)
	return addr
}

// GlobalAt finds the last global that starts at or before an address, or returns nil.
func (m *Module) GlobalAt(address int64) (g *Global, offset int64) {
	next := sort.Search(len(m.Globals), func(i int) bool { return int64(m.Globals[i].Addr) > address })
	if next == 0 {
		return nil, 0
	}
	g = m.Globals[next-1]
	return g, address - int64(g.Addr)
}

// FirstBits reads size bytes of g's initial contents. Code may rest only on those of Func.StaticBits.
func (g *Global) FirstBits(offset int64, size uint32) (bits int64) {
	for i := range int64(size) {
		if offset+i < int64(len(g.Init)) {
			bits |= int64(g.Init[offset+i]) << (8 * i)
		}
	}
	return bits
}

// RecordKey is a constant string, and its address in static data.
type RecordKey struct {
	Text string
	Addr uint32
}
