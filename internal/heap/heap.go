package heap

import (
	"encoding/binary"
	"errors"
	"slices"
	"sync"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
)

// ErrReserve says that a module grew past the room that it reserved.
var ErrReserve = errors.New("no room is left for more globals")

// Mutator is the program that uses a heap.
type Mutator interface {
	// MarkRoots calls the heap's Mark methods on all but globals and pins.
	MarkRoots(h *Heap)
	// Interrupted returns an error to abandon a long collection, after which
	// the heap can only be closed.
	Interrupted() error
}

// Config describes a heap.
type Config struct {
	Module  *graph.Module
	Mutator Mutator
	// Keeper may be nil.
	Keeper extern.Keeper
	// Limit bounds globals, objects and charges together, in bytes. With the
	// holes between objects they may take twice as much.
	Limit uint64
	// Stress collects at every allocation and overwrites what died.
	Stress bool
	// Sweep, if not nil, is shown what has survived each collection.
	Sweep func(isLive func(ref uint32) bool)
	// KeepWatched keeps alive the objects of finalizers, cleanups and weak pointers.
	KeepWatched bool
	// Grown is nil if all of memory is committed. Otherwise none is yet, and Grown
	// is given the committed part whenever that has grown.
	Grown func(committed []byte)
}

// Heap manages one linear memory. All that it must be able to trust is kept
// on the Go side: a script that scribbles over memory harms only itself.
type Heap struct {
	Config
	// memory is the committed part. The page table has all of it.
	memory []byte
	pages  pageTable
	// globals counts those of the module that have been loaded, and staticEnd is where they end.
	globals   int
	staticEnd uint64
	revision  int

	spans []*span
	spare []*span
	bins  map[uint32]*bin // by the address of their cursor

	sparse sparseSpans

	// used counts against the limit: globals, charges, the objects that survived
	// the last collection, and those handed out since.
	used    uint64
	charged uint64
	// peak is the most that used was before it fell, since TakePeak.
	peak uint64
	// staticBytes is what the globals took at the start, and spanBytes what the spans take.
	staticBytes, spanBytes uint64
	// credit is how many more bytes may be handed out before a collection.
	credit int64
	// callCredit is what each call takes of that.
	callCredit int64

	// origin is the snapshot that the heap was last restored to, if any. Rearranged
	// is set once it has done more than add to that. PageMap is a buffer of its image.
	origin     *Snapshot
	rearranged bool
	pageMap    []byte

	counts  counts
	marker  marker
	trimmer trimmer
	handles handleTable
	pinLock sync.Mutex
	pins    map[uint32]int
}

// New makes a heap in zeroed memory of the size that Reservation gives, and
// loads the module's globals.
func New(memory []byte, config Config) (*Heap, error) {
	start := roundUp(config.Module.StaticEnd+uint64(config.Module.Reserve), pageSize)
	static := config.Module.StaticBytes()
	if static > config.Limit || start+pageSize+guard > uint64(len(memory)) {
		return nil, extern.ErrMemory
	}
	h := &Heap{Config: config, memory: memory, bins: map[uint32]*bin{}, used: static, staticBytes: static}
	h.pages.init(memory, uint32(start/pageSize), h.commit)
	if config.Grown != nil {
		h.memory = memory[:0]
	}
	if !h.commit(start) {
		return nil, extern.ErrMemory
	}
	if config.Module.StaticEnd > hugeFrom*pageSize {
		preferHugePages(memory)
	}
	h.pace(0)
	binary.LittleEndian.PutUint32(memory[graph.MemorySizeAddr:], uint32(len(memory)-guard))
	return h, h.LoadGlobals()
}

// LoadGlobals gives their first values to the globals added since it last ran.
func (h *Heap) LoadGlobals() error {
	if h.staticEnd == h.Module.StaticEnd && h.revision == h.Module.Revision {
		return nil
	}
	return h.loadGlobals()
}

func (h *Heap) loadGlobals() error {
	if h.Module.StaticEnd > uint64(h.pages.first)*pageSize {
		return ErrReserve
	}
	for _, g := range slices.Concat(h.Module.Globals[h.globals:], h.Module.Tables) {
		copy(h.memory[g.Addr:][:g.Size], g.Init)
	}
	h.globals, h.staticEnd, h.revision = len(h.Module.Globals), h.Module.StaticEnd, h.Module.Revision
	return nil
}

// Alloc makes count zeroed objects side by side, and leaves the cursor of their
// class ready for more. It may collect.
func (h *Heap) Alloc(layout *graph.Layout, count uint64) (uint32, error) {
	if layout.Size != 0 && count > maxBytes {
		return 0, extern.ErrMemory
	}
	bytes := uint64(layout.Size) * count
	if bytes > MaxSmall {
		return h.allocLarge(layout, bytes)
	}
	class := ClassOf(uint32(bytes))
	cursor, size := h.memory[CursorAddr(layout, class):][:8], ClassSizes[class]
	next, end := binary.LittleEndian.Uint32(cursor), binary.LittleEndian.Uint32(cursor[4:])
	if next == 0 || uint64(next)+uint64(size) > uint64(min(end, uint32(len(h.memory)))) {
		var err error
		if next, end, err = h.refill(h.bin(layout, class)); err != nil {
			return 0, err
		}
		binary.LittleEndian.PutUint32(cursor[4:], end)
	}
	binary.LittleEndian.PutUint32(cursor, next+size)
	return next, nil
}

// Afford returns ErrMemory unless this many more bytes fit the limit. It may collect.
func (h *Heap) Afford(bytes uint64) error {
	if h.Fits(bytes) {
		return nil
	}
	if bytes <= h.Limit {
		if err := h.Collect(); err != nil || h.Fits(bytes) {
			return err
		}
		if _, err := h.reclaim(); err != nil || h.Fits(bytes) {
			return err
		}
	}
	return extern.ErrMemory
}

// Fits reports whether this many more bytes can be charged without a collection.
func (h *Heap) Fits(bytes uint64) bool { return bytes <= h.room() && h.hasFootprint(2*bytes) }

// room is what is left of the limit. A collection can find more in use than the
// limit allows, if a stale reference leads to what the one before counted as dead.
func (h *Heap) room() uint64 { return h.Limit - min(h.used, h.Limit) }

// hasFootprint reports whether the host's process may grow by this many bytes.
func (h *Heap) hasFootprint(bytes uint64) bool { return bytes <= h.spareFootprint() }

// spareFootprint is what is left of twice the limit. Charges count double, since
// Go's collector lets its heap grow to twice what is live.
func (h *Heap) spareFootprint() uint64 {
	return 2*min(h.Limit, 1<<62) - h.staticBytes - h.spanBytes - 2*h.charged
}

// Charge counts bytes that the host holds for the script against the limit.
// It may collect.
func (h *Heap) Charge(bytes uint64) error {
	if err := h.Afford(bytes); err != nil {
		return err
	}
	h.used += bytes
	h.charged += bytes
	return nil
}

// Refund takes back a charge.
func (h *Heap) Refund(bytes uint64) {
	h.peak = max(h.peak, h.used)
	h.used -= bytes
	h.charged -= bytes
}

// Used returns the bytes that count against the limit.
func (h *Heap) Used() uint64 { return h.used }

// TakePeak returns the most that Used has been since the last call.
func (h *Heap) TakePeak() uint64 {
	peak := max(h.peak, h.used)
	h.peak = 0
	return peak
}

// Pin keeps an object alive until Unpin. Any goroutine may call either.
func (h *Heap) Pin(ref uint32) {
	h.pinLock.Lock()
	defer h.pinLock.Unlock()
	if h.pins == nil {
		h.pins = map[uint32]int{}
	}
	h.pins[ref]++
}

// Unpin undoes one Pin.
func (h *Heap) Unpin(ref uint32) {
	h.pinLock.Lock()
	defer h.pinLock.Unlock()
	if h.pins[ref]--; h.pins[ref] <= 0 {
		delete(h.pins, ref)
	}
}

// Close releases every handle. The memory is the caller's to free.
func (h *Heap) Close() {
	if h.Keeper != nil {
		h.Keeper.Forget()
	}
	h.dropHandles(func(uint32) bool { return true })
	h.sparse = sparseSpans{}
	h.memory, h.pages, h.spans, h.spare, h.bins, h.marker = nil, pageTable{}, nil, nil, nil, marker{}
}
