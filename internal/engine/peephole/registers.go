package peephole

import "math/bits"

// allocatable holds all but rsp and rbp.
const allocatable = allRegisters &^ frame

// scarcities each hold enough for any instruction.
var scarcities = [...]locations{allocatable, 1<<rax | 1<<rcx | 1<<rdx | 1<<rsi | 1<<r12, 1<<rbx | 1<<rdi | 1<<r8 | 1<<r9 | 1<<r12 | 1<<r13}

func (s locations) each(yield func(register) bool) {
	for s &= allRegisters; s != 0 && yield(s.lowest()); s &= s - 1 {
	}
}

func (s locations) lowest() register { return register(bits.TrailingZeros32(uint32(s))) }

// assignment says what the registers hold. A live variable is in one of them, or else in its slot.
type assignment struct {
	holds [16]variable
	// dirty holds the registers whose variables are not in their slots as well.
	taken, dirty locations
}

func (s *assignment) find(v variable) register {
	for r := range s.taken.each {
		if s.holds[r] == v {
			return r
		}
	}
	return none
}

func (s *assignment) put(v variable, r register, dirty bool) {
	s.holds[r], s.taken, s.dirty = v, s.taken|r.set(), s.dirty&^r.set()
	if dirty {
		s.dirty |= r.set()
	}
}

func (s *assignment) empty(r register) {
	s.holds[r], s.taken, s.dirty = noVariable, s.taken&^r.set(), s.dirty&^r.set()
}

func (s *assignment) isDirty(r register) bool { return s.dirty&r.set() != 0 }

func (a *allocator) assign(v variable, r register, dirty bool) {
	a.now.put(v, r, dirty)
	a.where[v] = r
	a.frame.saved |= r.set() & calleeSaved
}

func (a *allocator) release(r register) {
	if a.now.taken&r.set() != 0 {
		a.where[a.now.holds[r]] = none
		a.now.empty(r)
	}
}

// resume makes an assignment the current one.
func (a *allocator) resume(s *assignment) {
	for r := range a.now.taken.each {
		a.where[a.now.holds[r]] = none
	}
	a.now = *s
	for r := range s.taken.each {
		a.where[s.holds[r]] = r
	}
}

// moveTo puts the variable of a register in another.
func (a *allocator) moveTo(to, from register) {
	v, dirty := a.now.holds[from], a.now.isDirty(from)
	a.emit(copyOf(to, from))
	a.release(from)
	a.assign(v, to, dirty)
}

// take empties a register for a variable, and returns it.
func (a *allocator) take(v variable, excluded locations) register {
	if r := a.freeRegister(v, excluded); r != none {
		return r
	}
	victim := none
	var farthest distance
	for r := range (a.now.taken &^ excluded).each {
		d := a.next[a.now.holds[r]] - a.at
		if !a.now.isDirty(r) {
			d *= 1.5
		}
		if victim == none || d > farthest {
			victim, farthest = r, d
		}
	}
	// Saving one more of the caller's registers costs a store and a load in each call.
	if unsaved := a.usable &^ a.now.taken &^ excluded; unsaved != 0 && (victim == none || a.frequency*worth(farthest) > 0.15 || a.frequency > 2) {
		return unsaved.lowest()
	}
	a.spill(victim)
	a.release(victim)
	return victim
}

// freeRegister returns none unless there is one that costs nothing, or that keeps v across enough calls.
func (a *allocator) freeRegister(v variable, excluded locations) register {
	free := a.usable &^ a.now.taken &^ excluded
	cheap := free & (passed | a.frame.saved)
	home := a.homeOf(v)
	if a.usage[v].settled && cheap&home.set() != 0 {
		return home
	}
	if r := a.lastingRegister(v, free); r != none {
		return r
	}
	for _, choice := range [...]locations{home.set(), passed &^ a.reserved, ^a.reserved, passed, allRegisters} {
		if cheap&choice != 0 {
			return (cheap & choice).lowest()
		}
	}
	return none
}

// lastingRegister returns one of the free registers that calls keep, if v is worth it.
func (a *allocator) lastingRegister(v variable, free locations) register {
	const costOfSaving = 2.5
	u := &a.usage[v]
	gain := min(u.acrossCalls, u.read) + min(u.acrossCalls, u.defined)
	if free &= calleeSaved; free == 0 || v == executionContext || gain < 0.1*a.frequency {
		return none
	}
	// rdx comes last, since divisions and memmove take it.
	for _, choice := range [...]locations{a.frame.saved &^ a.reserved &^ rdx.set(), a.frame.saved &^ a.reserved} {
		if free&choice != 0 {
			return (free & choice).lowest()
		}
	}
	if free &^= a.frame.saved; free == 0 || gain < costOfSaving {
		return none
	}
	return register(bits.Len32(uint32(free)) - 1)
}

func (a *allocator) homeOf(v variable) register {
	const mostSteps = 4
	for range mostSteps {
		if u := &a.usage[v]; u.home != none || u.feeds == noVariable {
			break
		}
		v = a.usage[v].feeds
	}
	return a.usage[v].home
}

// shuffle copies variables to the registers that should hold them, from where they are now.
// It leaves the assignment as it was. A variable that is loaded must be in its slot.
func (a *allocator) shuffle(wanted *assignment) {
	var from [16]register
	var moves, loads locations
	for r := range wanted.taken.each {
		if from[r] = a.where[wanted.holds[r]]; from[r] == none {
			loads |= r.set()
		} else if from[r] != r {
			moves |= r.set()
		}
	}
	for moves != 0 {
		var read locations
		for r := range moves.each {
			read |= from[r].set()
		}
		if ready := moves &^ read; ready != 0 {
			for r := range ready.each {
				a.emit(copyOf(r, from[r]))
			}
			moves &^= ready
			continue
		}
		// Only cycles are left, in which each register is read once.
		r := moves.lowest()
		a.emit(exchange(r, from[r]))
		moves &^= r.set()
		for other := range moves.each {
			if from[other] == r {
				from[other] = from[r]
			}
			if from[other] == other {
				moves &^= other.set()
			}
		}
	}
	for r := range loads.each {
		if v := wanted.holds[r]; v != memoryBase {
			a.reload(r, v)
		}
	}
	for r := range loads.each {
		if wanted.holds[r] == memoryBase {
			a.reloadBase(r, wanted.find(moduleContext))
		}
	}
}
