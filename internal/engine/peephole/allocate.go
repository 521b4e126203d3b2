package peephole

// allocator goes through the blocks once, each starting as its likeliest predecessor ended. When
// it is short of registers, it evicts the variable whose next use is the farthest.
type allocator struct {
	*lifted
	// usable holds the registers to give out. Others are only for the instructions that need them.
	usable locations

	usage      []usage
	blockUsage []blockUsage
	distances  arena[distance]
	liveSet    []variable
	byNextUse  []variable
	after      []after
	afterPin   []distance

	now assignment
	// where and next give the register of each variable, and its next use from the start of the block.
	where []register
	next  []distance
	// at is the distance of the current node.
	at        distance
	frequency float32
	// reserved holds the registers that the innermost loop has filled at its header.
	reserved locations

	spilling []spilling
	code     []instruction
	stores   []pendingStore
	results  []allocatedBlock
}

// allocatedBlock is a block with registers.
type allocatedBlock struct {
	entry, exit assignment
	// edge leads from its exit to the entry of a merge.
	body, edge stretch
}

// stretch is a part of the allocator's code, with its stores.
type stretch struct{ first, end, firstStore, endStore int32 }

func (a *allocator) emit(in instruction) { a.code = append(a.code, in) }

func (a *allocator) begin() stretch {
	return stretch{first: int32(len(a.code)), firstStore: int32(len(a.stores))}
}

func (a *allocator) finish(s stretch) stretch {
	s.end, s.endStore = int32(len(a.code)), int32(len(a.stores))
	return s
}

func (a *allocator) run(l *lifted) {
	a.lifted, a.usable = l, allocatable
	if l.module.Scarce {
		a.usable = scarcities[len(l.code)/16%len(scarcities)]
	}
	a.survey()
	a.afterPin, a.spilling, a.results = zeroed(a.afterPin, len(l.pins)), zeroed(a.spilling, l.count), zeroed(a.results, len(l.flow))
	a.now, a.where, a.code, a.stores = assignment{}, zeroed(a.where, l.count), emptied(a.code, len(l.nodes)), a.stores[:0]
	for v := range a.where {
		a.where[v] = none
	}
	for i := range int32(len(l.flow)) {
		b, result := &l.flow[i], &a.results[i]
		a.enter(i)
		a.at, a.frequency = 0, b.frequency
		start := a.begin()
		for j := b.first; j < b.end; j++ {
			n := &l.nodes[j]
			a.node(n, &a.after[j-b.first])
			a.at += n.length()
		}
		result.body, result.exit = a.finish(start), a.now
		for _, v := range a.liveSet {
			a.next[v] = dead
		}
		clear(a.next[:firstOrdinary])
		if len(b.succs) == 1 && b.succs[0] <= i {
			a.connect(i, b.succs[0])
		}
	}
}

func (a *allocator) node(n *node, then *after) {
	switch {
	case n.kind == deadNode:
	case n.op == opTrap:
		a.trap(n)
	case n.kind == copyNode || n.kind == narrowCopyNode:
		a.copy(n, then)
	default:
		a.operation(n, then)
	}
}

// trap finds wazero's context wherever it is.
func (a *allocator) trap(n *node) {
	in := n.instruction
	if in.rm = inRegister(a.where[executionContext]); in.rm.base == none {
		in.rm = a.slotOf(executionContext)
	}
	in.reads |= in.rm.registers()
	a.emit(in)
}

// passed notes that a variable has been read, and frees its register if that was the last time.
func (a *allocator) passed(v variable, next distance) {
	if a.next[v] = next; next == dead && a.where[v] != none {
		a.release(a.where[v])
	}
}

func (a *allocator) copy(n *node, then *after) {
	v := n.args[baseField]
	from := a.where[v]
	a.passed(v, then.args[baseField])
	to := from
	if from == none || a.where[v] != none || a.prefersOther(n.result, from) {
		to = a.take(n.result, 0)
	}
	if from == none {
		a.reload(to, v)
		from = to
	}
	if n.kind == narrowCopyNode {
		a.emit(described(instruction{op: opStore, reg: from, rm: inRegister(to)}))
	} else if to != from {
		a.emit(copyOf(to, from))
	}
	a.define(n.result, to, then.result)
}

// prefersOther reports whether a variable that could stay in a free register would soon be moved.
func (a *allocator) prefersOther(v variable, r register) bool {
	free := a.usable &^ a.now.taken
	home := a.homeOf(v)
	if a.usage[v].settled || a.usage[v].acrossCalls < 0.1*a.frequency {
		return home != r && free&home.set()&(passed|a.frame.saved) != 0
	}
	return r.set()&passed != 0 && a.lastingRegister(v, free) != none
}

// operands holds the register of each of a node's arguments.
type operands [numFields]register

func (a *allocator) operation(n *node, then *after) {
	var pinned assignment
	for _, p := range a.pinnedArgs(n) {
		pinned.put(p.variable, p.register, false)
	}
	a.orderOperands(n, then)
	in := n.instruction
	inSlot := a.readsSlot(n, then)
	registers, locked := operands{none, none, none}, pinned.taken
	for f, v := range n.args {
		if r := a.where[v]; pinned.taken&r.set() == 0 {
			registers[f], locked = r, locked|r.set()
		}
	}
	// The module's context may be an argument too, and is where the base comes from.
	for f, v := range n.args {
		if v != noVariable && registers[f] == none && field(f) != inSlot {
			registers[f] = a.fetch(v, locked, pinned.taken)
			locked |= registers[f].set()
		}
	}
	for f, v := range n.args {
		a.next[v] = then.args[f]
	}
	if pinned.taken|n.clobbers != 0 {
		a.placePins(n, &pinned, locked)
	}
	for f, v := range n.args {
		a.passed(v, then.args[f])
	}
	result := none
	if n.result != noVariable {
		result = a.resultRegister(n, registers, locked)
		if registers[n.target] = result; n.isZero() {
			registers[regField] = result
		}
	}
	in.setRegisters(registers)
	if inSlot != numFields {
		in.readFrom(inSlot, a.slotOf(n.args[inSlot]))
	}
	a.emitNode(n, &in)
	if result != none {
		a.define(n.result, result, then.result)
	}
	for i, p := range a.pinnedResults(n) {
		a.define(p.variable, p.register, a.afterPin[n.firstPin+int32(n.pinnedArgs)+int32(i)])
	}
}

// fetch brings a variable to a register that is not locked, unless it is in one that is not pinned.
func (a *allocator) fetch(v variable, locked, pinned locations) register {
	if r := a.where[v]; r != none && pinned&r.set() == 0 {
		return r
	}
	// After a call, the base comes cheaper if the context is fetched first, and a check will want that too.
	if v == memoryBase && a.where[moduleContext] == none && a.next[moduleContext]-a.at < callDistance {
		if r := a.freeRegister(moduleContext, locked); r != none {
			a.reload(r, moduleContext)
			a.assign(moduleContext, r, false)
		}
	}
	r := a.take(v, locked)
	if from := a.where[v]; from != none {
		a.moveTo(r, from)
	} else {
		a.reload(r, v)
		a.assign(v, r, false)
	}
	return r
}

// placePins fills the pinned registers, and moves what is live out of those that change.
func (a *allocator) placePins(n *node, pinned *assignment, locked locations) {
	for i, p := range a.pinnedArgs(n) {
		a.next[p.variable] = a.afterPin[n.firstPin+int32(i)]
	}
	changed := n.clobbers
	for r := range pinned.taken.each {
		if a.now.holds[r] != pinned.holds[r] {
			changed |= r.set()
		}
	}
	var rescued assignment
	for r := range (changed & a.now.taken).each {
		if v := a.now.holds[r]; a.next[v] == dead || n.kind == returnNode {
			continue
		}
		if to := a.refuge(n, r, locked|changed|rescued.taken); to != none {
			a.emit(copyOf(to, r))
			a.frame.saved |= to.set() & calleeSaved
			rescued.put(a.now.holds[r], to, a.now.isDirty(r))
		} else {
			a.spill(r)
		}
	}
	a.shuffle(pinned)
	a.frame.saved |= changed & calleeSaved
	for r := range changed.each {
		a.release(r)
	}
	for r := range rescued.taken.each {
		a.assign(rescued.holds[r], r, rescued.isDirty(r))
	}
	for _, p := range a.pinnedArgs(n) {
		a.passed(p.variable, a.next[p.variable])
	}
}

// refuge finds a free register for the variable in one that a node changes, if that is worth it.
func (a *allocator) refuge(n *node, r register, excluded locations) register {
	switch v := a.now.holds[r]; {
	case n.kind != callNode:
		return a.freeRegister(v, excluded)
	case a.now.isDirty(r) || a.next[v]-a.at < 2*callDistance:
		return a.lastingRegister(v, a.usable&^a.now.taken&^excluded)
	}
	return none
}

// resultRegister follows the release of the arguments that are read for the last time.
func (a *allocator) resultRegister(n *node, registers operands, locked locations) register {
	tied := registers[n.target]
	if n.args[n.target] == noVariable {
		return a.take(n.result, 0)
	}
	if a.now.taken&tied.set() == 0 {
		return tied
	}
	r := a.take(n.result, locked)
	a.emit(copyOf(r, tied))
	return r
}

func (a *allocator) emitNode(n *node, in *instruction) {
	if n.kind == entryNode {
		return
	}
	in.describe()
	if n.stackArgs == 0 {
		a.emit(*in)
		return
	}
	a.code = append(a.code, stepStack(-n.stackArgs), *in, stepStack(n.stackArgs))
}
