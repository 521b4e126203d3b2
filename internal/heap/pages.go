package heap

const (
	pageShift = 13
	pageSize  = 1 << pageShift
	// maxSpanPages is the length of the longest span of small objects.
	maxSpanPages = 8
	// hugeFrom is the page from which a heap is worth huge pages.
	hugeFrom = 2 << 20 / pageSize
	// discardPages is the unit that is returned to the system: a multiple of
	// any system's page, and enough to pay for the call.
	discardPages = 256 << 10 / pageSize
)

// pageTable hands out runs of pages, lowest first, so that the heap stays
// compact and its top can go back to the system.
type pageTable struct {
	memory      []byte
	first, last uint32
	// mapped counts the first pages, if they are a snapshot's, and so cannot be discarded to get zeros.
	mapped uint32
	// commit makes memory usable up to an address, or reports that it cannot.
	commit func(end uint64) bool
	// owners and dirty are indexed by page, up to the highest ever used.
	owners []*span
	dirty  []bool
	// gaps lists the free runs in order. The final one reaches last.
	gaps []gap
	// skip[n] counts the leading gaps that are known to be shorter than n+1 pages.
	skip [maxSpanPages + 1]int
}

type gap struct{ start, pages uint32 }

func (t *pageTable) init(memory []byte, first uint32, commit func(uint64) bool) {
	t.commit = commit
	// The page before the guard stays free, so that no access to an object is near the end.
	t.memory, t.first, t.last = memory, first, uint32((len(memory)-guard)/pageSize-1)
	t.findGaps()
}

// take gives s its pages, zeroed, or reports that there are none to be had.
func (t *pageTable) take(s *span) bool {
	known := min(s.pages, uint32(len(t.skip)))
	skip := &t.skip[known-1]
	for *skip < len(t.gaps) && t.gaps[*skip].pages < known {
		*skip++
	}
	for i := *skip; i < len(t.gaps); i++ {
		if g := &t.gaps[i]; g.pages >= s.pages {
			if !t.commit(uint64(g.start+s.pages) * pageSize) {
				return false
			}
			t.assign(s, g.start)
			g.start, g.pages = g.start+s.pages, g.pages-s.pages
			return true
		}
	}
	return false
}

// cover makes the table reach a page.
func (t *pageTable) cover(end uint32) {
	if more := int(end) - len(t.owners); more > 0 {
		t.owners = append(t.owners, make([]*span, more)...)
		t.dirty = append(t.dirty, make([]bool, more)...)
	}
}

func (t *pageTable) assign(s *span, start uint32) {
	end := start + s.pages
	if len(t.owners) <= hugeFrom && end > hugeFrom {
		preferHugePages(t.memory[hugeFrom*pageSize:])
	}
	t.cover(end)
	s.start = start * pageSize
	for page := start; page < end; page++ {
		if t.dirty[page] {
			clear(t.memory[page*pageSize:][:pageSize])
		}
		t.owners[page], t.dirty[page] = s, true
	}
}

// free takes back the pages of s. They are handed out again after findGaps.
func (t *pageTable) free(s *span) { clear(t.owners[s.start/pageSize:][:s.pages]) }

func (t *pageTable) findGaps() { t.findGapsFrom(t.first) }

func (t *pageTable) findGapsFrom(start uint32) {
	t.gaps, t.skip = t.gaps[:0], [len(t.skip)]int{}
	for page := start; int(page) < len(t.owners); {
		s := t.owners[page]
		if s == nil {
			page++
			continue
		}
		if page > start {
			t.gaps = append(t.gaps, gap{start, page - start})
		}
		page += s.pages
		start = page
	}
	t.gaps = append(t.gaps, gap{start, t.last - start})
}

// trim returns free pages to the system, but for the lowest keep bytes of them.
func (t *pageTable) trim(keep uint64) {
	spared := uint32(min(keep, maxBytes) / pageSize)
	for _, g := range t.gaps {
		kept := min(spared, g.pages)
		spared -= kept
		start := uint32(roundUp(uint64(max(g.start+kept, t.mapped)), discardPages))
		end := min(g.start+g.pages, uint32(len(t.dirty))) / discardPages * discardPages
		for start < end && !t.dirty[start] {
			start++
		}
		if start -= start % discardPages; start < end && discard(t.memory[start*pageSize:end*pageSize]) {
			clear(t.dirty[start:end])
		}
	}
}
