package peephole

import (
	"cmp"
	"math/bits"
	"slices"
)

// enter chooses what the registers hold at the start of a block, and connects the edges that are done.
func (a *allocator) enter(i int32) {
	b, entry := &a.flow[i], &a.results[i].entry
	a.lookAhead(i)
	a.frequency = b.frequency
	if b.loop == nowhere {
		a.reserved = 0
	} else if b.loop != i {
		a.reserved = a.results[b.loop].entry.taken
	}
	forward, _ := slices.BinarySearch(b.preds, i)
	if preds := b.preds[:forward]; forward > 0 {
		likeliest := slices.MaxFunc(preds, func(x, y int32) int { return cmp.Compare(a.flow[x].frequency, a.flow[y].frequency) })
		*entry = a.results[likeliest].exit
		for r := range entry.taken.each {
			if a.next[entry.holds[r]] == dead {
				entry.empty(r)
			}
		}
		if forward > 1 {
			a.merge(entry, preds)
		}
		if a.isHeader(i) {
			a.enterLoop(i, entry)
		}
		if len(b.preds) > 1 {
			for _, pred := range preds {
				a.connect(pred, i)
			}
		}
	}
	a.resume(entry)
}

// merge takes out the variables that other predecessors would load for little gain.
func (a *allocator) merge(entry *assignment, preds []int32) {
	for r := range entry.taken.each {
		v := entry.holds[r]
		var having, lacking, dirty float32
		for _, pred := range preds {
			exit, frequency := &a.results[pred].exit, a.flow[pred].frequency
			switch there := exit.find(v); {
			case there == none:
				lacking += frequency
			case exit.isDirty(there):
				having, dirty = having+frequency, dirty+frequency
			default:
				having += frequency
			}
		}
		if lacking > worth(a.next[v])*(having+lacking)+dirty/2 {
			entry.empty(r)
		} else {
			entry.put(v, r, dirty > 0.1*having)
		}
	}
}

// enterLoop gives the registers to the variables that the loop reads most. Any other
// that lost its register in the loop would be loaded again for each trip.
func (a *allocator) enterLoop(header int32, entry *assignment) {
	b, u := &a.flow[header], &a.blockUsage[header]
	const busy = 0.12
	makesCalls := u.calls > 0.25*b.frequency
	a.byNextUse = append(a.byNextUse[:0], b.liveIn...)
	slices.SortStableFunc(a.byNextUse, func(x, y variable) int { return cmp.Compare(a.next[x], a.next[y]) })
	room := bits.OnesCount32(uint32(a.usable))
	excess, wanted := u.pressure+1-room, a.byNextUse
	for ; len(wanted) > 0; wanted, excess = wanted[:len(wanted)-1], excess-1 {
		v := wanted[len(wanted)-1]
		if worth(a.next[v]) >= busy && len(wanted) <= room-2 && (excess <= 0 || worth(a.next[v]) >= 2*busy) {
			break
		}
		if r := entry.find(v); r != none && (excess > 0 || len(wanted) > room-2 || u.calls > 0.05*b.frequency) {
			entry.empty(r)
		}
	}
	a.resume(entry)
	a.reserved = 0
	if makesCalls {
		a.keepAcrossCalls(wanted)
	}
	for _, v := range wanted {
		if a.where[v] != none || makesCalls && a.next[v] > callDistance {
			continue
		}
		if free := a.usable &^ a.now.taken; free != 0 {
			r := a.freeRegister(v, 0)
			if r == none {
				r = free.lowest()
			}
			a.assign(v, r, false)
		}
	}
	for r := range a.now.taken.each {
		// A variable that changes would otherwise be stored on the back edge.
		v := a.now.holds[r]
		a.now.put(v, r, v != memoryBase && (a.now.isDirty(r) || a.isDefinedIn(header, v)))
		a.usage[v].home, a.usage[v].settled = r, true
	}
	*entry, a.reserved = a.now, a.now.taken
}

// keepAcrossCalls moves the variables that a loop reads most to the registers that its calls keep.
func (a *allocator) keepAcrossCalls(wanted []variable) {
	for _, v := range wanted {
		from := a.where[v]
		if from.set()&calleeSaved != 0 || a.usage[v].acrossCalls < 0.25*a.frequency {
			continue
		}
		dirty := a.now.isDirty(from)
		if to := a.lastingRegister(v, a.usable&^a.now.taken); to != none {
			a.release(from)
			a.assign(v, to, dirty)
		} else if a.next[v] > callDistance {
			a.release(from)
		}
	}
}

// isDefinedIn may be wrong either way, at the cost of a store.
func (a *allocator) isDefinedIn(header int32, v variable) bool {
	return a.usage[v].lastDefinedIn >= header
}

// connect writes what leads from the end of a block to the start of a merge. The distances are those of the merge, unless it is done.
func (a *allocator) connect(from, to int32) {
	entry, liveIn := &a.results[to].entry, a.flow[to].liveIn
	a.resume(&a.results[from].exit)
	a.frequency = a.flow[from].frequency
	start := a.begin()
	for r := range a.now.dirty.each {
		v := a.now.holds[r]
		if there := entry.find(v); !entry.isDirty(there) && (there != none || slices.Contains(liveIn, v)) {
			a.spill(r)
		}
	}
	a.shuffle(entry)
	a.results[from].edge = a.finish(start)
}
