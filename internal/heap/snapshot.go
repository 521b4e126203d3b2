// A snapshot is a heap as it was at one moment. Memory never moves, so any heap of
// the same module and limit can be made that heap again: its bytes are copied back,
// and its records are the same as long as it has not collected.
//
// To keep them so, a restored heap allocates only from pages past the snapshot's,
// until its next collection finds the holes. Going back is then to forget the newer
// spans and handles, however large the snapshot is. After a collection all records
// are made anew, which costs less than that collection did.

package heap

import (
	"encoding/binary"
	"errors"
	"os"
	"slices"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
)

// keptWiped is how much of a call's memory is cleared in place, and so stays resident for the next.
const keptWiped = 1 << 20

var errCannotWipe = errors.New("this system cannot wipe all of a memory")

// Snapshot never changes, and any number of heaps may use it at once.
type Snapshot struct {
	image image
	// end is the first page past those in use.
	end uint32
	// spans belong to bins of the snapshot's own, which cursors identifies.
	spans   []*span
	cursors map[*bin]uint32
	handles []handle

	used, charged, spanBytes uint64
	credit                   int64
	counts                   counts
}

// Handles visits the values behind the handles that have not been collected.
func (h *Heap) Handles(yield func(any) bool) {
	for _, e := range h.handles.entries {
		if e.ref != 0 && !yield(e.value) {
			return
		}
	}
}

// Snapshot must follow a collection, with nothing pinned. The values behind the
// handles are not copied. Own says that the memory of every heap that will use the
// snapshot comes from Obtain.
func (h *Heap) Snapshot(own bool) *Snapshot {
	s := &Snapshot{
		end: h.pages.first, cursors: map[*bin]uint32{}, handles: slices.Clone(h.handles.entries),
		used: h.used, charged: h.charged, spanBytes: h.spanBytes, credit: h.credit, counts: h.counts,
	}
	bins := map[*bin]*bin{}
	for cursor, b := range h.bins {
		bins[b] = b.blank()
		s.cursors[bins[b]] = cursor
	}
	for _, top := range h.spans {
		s.spans = append(s.spans, top.clone(func(b *bin) *bin { return bins[b] }))
		s.end = max(s.end, top.start/pageSize+top.pages)
	}
	s.end = uint32(roundUp(uint64(s.end)*pageSize, uint64(max(pageSize, os.Getpagesize()))) / pageSize)
	s.image = newImage(h.memory[:s.end*pageSize], own, h.inUse)
	return s
}

// inUse reports whether the page at an address holds globals or a span.
func (h *Heap) inUse(addr int) bool {
	page := addr / pageSize
	return page < int(h.pages.first) || page < len(h.pages.owners) && h.pages.owners[page] != nil
}

func (b *bin) blank() *bin { return &bin{size: b.size, pages: b.pages, refs: b.refs} }

// clone copies a span and those under it, for the bins that binFor gives.
func (s *span) clone(binFor func(*bin) *bin) *span {
	c := *s
	if s.bin != nil {
		c.bin = binFor(s.bin)
	}
	if s.under != nil {
		c.under, c.blocked = s.under.clone(binFor), new(*s.blocked)
	}
	return &c
}

// Size is the memory that the snapshot takes, in bytes.
func (s *Snapshot) Size() uint64 { return s.image.size() }

// Close frees the snapshot, to which no heap may be restored any more.
func (s *Snapshot) Close() { s.image.close() }

// OnlyGrewSince reports whether the heap was last restored to s, and has only added to it.
func (h *Heap) OnlyGrewSince(s *Snapshot) bool { return h.origin == s && !h.rearranged }

// Restore makes the heap what it was at the snapshot, and wipes all that was
// allocated since. Held is what stays charged besides.
//
// Pinned objects stay as they are. They must be large, and there must be none unless
// the heap OnlyGrewSince. Wild says that the script can write outside its objects.
// After an error the heap can only be closed.
func (h *Heap) Restore(s *Snapshot, held uint64, wild bool) error {
	if uint64(s.end) >= uint64(h.pages.last) || !h.commit(uint64(s.end)*pageSize) {
		return extern.ErrMemory
	}
	h.used, h.spanBytes = s.used+held, s.spanBytes
	if h.OnlyGrewSince(s) {
		h.dropNewer(s)
	} else {
		h.rebuild(s)
	}
	h.charged, h.credit, h.counts = s.charged+held, s.credit, s.counts
	h.trimmer = trimmer{}
	h.pages.findGapsFrom(s.end)
	memory := h.memory[:s.end*pageSize]
	var err error
	if h.origin == s {
		s.image.restore(memory, &h.pageMap)
	} else {
		err = s.image.load(memory)
	}
	h.origin, h.rearranged = s, false
	binary.LittleEndian.PutUint32(memory[graph.MemorySizeAddr:], uint32(len(h.pages.memory)-guard))
	if wild && !h.pages.discardFrom(s.end) {
		return errCannotWipe
	}
	h.pages.wipe(s.end)
	return err
}

// dropNewer forgets the handles and the spans that the snapshot does not have, but for pinned ones.
func (h *Heap) dropNewer(s *Snapshot) {
	h.handles.truncate(len(s.handles))
	newer := h.spans[len(s.spans):]
	h.spans = h.spans[:len(s.spans)]
	for _, added := range newer {
		if added.bin != nil || !h.isPinned(added.start) {
			h.pages.free(added)
			h.spare = append(h.spare, added)
			continue
		}
		added.place, h.spans = len(h.spans), append(h.spans, added)
		h.used += uint64(added.size)
		h.spanBytes += uint64(added.pages) * pageSize
	}
}

func (h *Heap) isPinned(ref uint32) bool {
	h.pinLock.Lock()
	defer h.pinLock.Unlock()
	return h.pins[ref] > 0
}

// rebuild replaces all of the heap's records with the snapshot's.
func (h *Heap) rebuild(s *Snapshot) {
	h.handles.truncate(0)
	h.handles.entries = append(h.handles.entries, s.handles...)
	h.spans, h.spare, h.sparse, h.bins = nil, nil, sparseSpans{}, map[uint32]*bin{}
	h.marker.small, h.marker.arrays = nil, nil
	h.pages.cover(s.end)
	clear(h.pages.owners)
	for page := range s.end {
		h.pages.dirty[page] = true
	}
	if s.image.isMapped() {
		h.pages.mapped = s.end
	}
	binFor := func(b *bin) *bin {
		cursor := s.cursors[b]
		if h.bins[cursor] == nil {
			h.bins[cursor] = b.blank()
		}
		return h.bins[cursor]
	}
	for _, saved := range s.spans {
		top := saved.clone(binFor)
		h.own(top)
		h.spans = append(h.spans, top)
	}
}

// truncate releases the handles from index n on, and leaves no entry for reuse.
func (t *handleTable) truncate(n int) {
	for _, e := range t.entries[n:] {
		if r, ok := e.value.(extern.Releaser); ok {
			r.Release()
		}
	}
	clear(t.entries[n:])
	t.entries, t.unused = t.entries[:n], t.unused[:0]
}

// discardFrom gives all pages from start on back to the system, and reports whether they now read as zero.
func (t *pageTable) discardFrom(start uint32) bool {
	if !discard(t.memory[start*pageSize:]) {
		return false
	}
	clear(t.dirty[start:])
	return true
}

// wipe zeroes the free pages from start on, which the gaps list, and forgets those at the top.
func (t *pageTable) wipe(start uint32) {
	t.trim(keptWiped)
	for _, g := range t.gaps {
		for page := g.start; page < min(g.start+g.pages, uint32(len(t.dirty))); page++ {
			if t.dirty[page] {
				zero(t.memory[page*pageSize:][:pageSize])
				t.dirty[page] = false
			}
		}
	}
	top := max(start, t.gaps[len(t.gaps)-1].start)
	t.owners, t.dirty = t.owners[:top], t.dirty[:top]
}
