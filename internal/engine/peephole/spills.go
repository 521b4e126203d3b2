package peephole

// A variable that does not always have a register is stored either wherever it loses one, or after
// each definition, whichever happens less. Both kinds of store are noted until that is known.

// spilling is what is known of the slot of a variable.
type spilling struct {
	// evicted weighs the stores that are made when it loses a register.
	evicted float32
	// slot is one more than the offset, or zero while nothing reads the slot.
	slot int32
}

// pendingStore is one that may come before the instruction at an index.
type pendingStore struct {
	at int32
	variable
	register
	atDefinition bool
}

// slotOf returns the slot of a variable, which is about to be read.
func (a *allocator) slotOf(v variable) operand {
	s := &a.spilling[v]
	if s.slot == 0 {
		s.slot = a.frame.newSlot(slotSize) + 1
	}
	return onStack(s.slot - 1)
}

// spill makes sure that the variable in a register is in its slot too.
func (a *allocator) spill(r register) {
	if v := a.now.holds[r]; a.now.isDirty(r) {
		a.stores = append(a.stores, pendingStore{int32(len(a.code)), v, r, false})
		a.spilling[v].evicted += a.frequency
		a.now.dirty &^= r.set()
	}
}

// define follows the instruction that leaves a new value of a variable in a register.
func (a *allocator) define(v variable, r register, next distance) {
	if a.next[v] = next; next == dead {
		a.frame.saved |= r.set() & calleeSaved
		return
	}
	a.assign(v, r, true)
	a.stores = append(a.stores, pendingStore{int32(len(a.code)), v, r, true})
	if u := &a.usage[v]; !u.settled {
		u.home, u.settled = r, true
	}
}

func (a *allocator) isMade(s pendingStore) bool {
	spilling := a.spilling[s.variable]
	return spilling.slot != 0 && s.atDefinition == (a.usage[s.variable].defined < spilling.evicted)
}

func (a *allocator) reload(r register, v variable) {
	if v == memoryBase {
		a.reloadBase(r, a.where[moduleContext])
	} else {
		a.emit(load(r, a.slotOf(v)))
	}
}

// reloadBase is given the register of the module's context, or none.
func (a *allocator) reloadBase(r, context register) {
	if context == none {
		a.reload(r, moduleContext)
		context = r
	}
	a.emit(load(r, at(context, memoryBaseOffset)))
}
