package peephole

// distance says how soon a variable will be read, in instructions. An unlikely use counts as a late one.
type distance = float32

const (
	// dead stands for a variable that is not live, so that a cleared table says so of all.
	dead distance = 0
	far  distance = 1e6
	// A call is as good as many instructions, since most registers do not outlast it.
	callDistance distance = 50
	// nearness sets how fast the worth of a use falls with its distance.
	nearness = 12
)

// worth is like the chance that keeping a variable in its register saves a load.
func worth(d distance) float32 { return nearness / (nearness + d) }

// usage is what the allocator knows of a variable ahead of time. It is weighed by the frequencies of blocks.
type usage struct {
	defined, read, acrossCalls float32
	// home is the register that it should get, and feeds the variable that takes over its register.
	home          register
	homeWeight    float32
	feeds         variable
	lastDefinedIn int32
	// settled is set once it has had a register, which is then its home.
	settled bool
}

// blockUsage lists distances in the order of a block's liveIn, and then of the permanent variables.
type blockUsage struct {
	// first is that of the first use in the block, or dead. next looks beyond the block too.
	first, next []distance
	length      distance
	// pressure is the most variables that are live at once, and calls how often calls run.
	// Those of a header are for the paths of its whole loop that are not cold.
	pressure int
	calls    float32
}

func (n *node) length() distance {
	if n.kind == callNode {
		return callDistance
	}
	return 1
}

// survey finds the usage of all variables and blocks.
func (a *allocator) survey() {
	a.findLiveIn(nil)
	a.usage, a.blockUsage, a.next = zeroed(a.usage, a.count), zeroed(a.blockUsage, len(a.flow)), zeroed(a.next, a.count)
	a.distances.reset()
	for v := range a.usage {
		a.usage[v].home = none
	}
	for i := range a.flow {
		a.flow[i].liveIn = append(a.flow[i].liveIn, executionContext, moduleContext, memoryBase)
	}
	rounds := 1
	for i := int32(len(a.flow)) - 1; i >= 0; i-- {
		a.surveyBlock(i)
		a.addToLoopUsage(i)
		if a.isHeader(i) {
			rounds = 3
		}
	}
	for range rounds {
		for i := int32(len(a.flow)) - 1; i >= 0; i-- {
			a.findDistancesOnEntry(i)
		}
	}
}

func (a *allocator) surveyBlock(i int32) {
	b, u := &a.flow[i], &a.blockUsage[i]
	for j := b.first; j < b.end; j++ {
		u.length += a.nodes[j].length()
	}
	live := a.liveSet[:0]
	for _, succ := range b.succs {
		for _, v := range a.flow[succ].liveIn {
			if a.next[v] == dead {
				a.next[v], live = far, append(live, v)
			}
		}
	}
	at, count := u.length, len(live)
	define := func(v variable) {
		if a.next[v] != dead {
			a.next[v], count = dead, count-1
		}
		use := &a.usage[v]
		use.defined, use.lastDefinedIn = use.defined+b.frequency, max(use.lastDefinedIn, i)
		if use.homeWeight < 0.05*b.frequency {
			use.home = none
		}
	}
	read := func(v variable) {
		if a.next[v] == dead {
			live, count = append(live, v), count+1
		}
		a.next[v] = at + 1
		a.usage[v].read += b.frequency
	}
	for j := b.end - 1; j >= b.first; j-- {
		n := &a.nodes[j]
		at -= n.length()
		if n.result != noVariable {
			define(n.result)
			if from := n.handsOver(); from != noVariable && a.next[from] == dead {
				a.usage[from].feeds = n.result
			}
		}
		for _, p := range a.pinnedResults(n) {
			define(p.variable)
		}
		if n.kind == callNode {
			u.calls += b.frequency
			live = a.crossCall(live, b.frequency)
		}
		for _, v := range n.args {
			if v != noVariable {
				read(v)
			}
		}
		for _, p := range a.pinnedArgs(n) {
			read(p.variable)
			if use := &a.usage[p.variable]; b.frequency >= use.homeWeight {
				use.home, use.homeWeight = p.register, b.frequency
			}
		}
		u.pressure = max(u.pressure, count)
	}
	u.first, u.next = a.distances.take(len(b.liveIn)), a.distances.take(len(b.liveIn))
	for j, v := range b.liveIn {
		if u.next[j] = far; a.next[v] != far && a.next[v] != dead {
			u.first[j], u.next[j] = a.next[v], a.next[v]
		}
	}
	for _, v := range live {
		a.next[v] = dead
	}
	a.liveSet = live
}

// handsOver returns the argument whose register the result would like.
func (n *node) handsOver() variable {
	if n.kind == copyNode || n.kind == narrowCopyNode {
		return n.args[baseField]
	}
	return n.args[n.target]
}

// crossCall notes a call for the variables that are live after it, and drops the others from the list.
func (a *allocator) crossCall(list []variable, frequency float32) []variable {
	live := list[:0]
	for _, v := range list {
		// A variable that is defined again and again may be listed twice.
		if a.next[v] > dead {
			a.usage[v].acrossCalls += frequency
			a.next[v], live = -a.next[v], append(live, v)
		}
	}
	for _, v := range live {
		a.next[v] = -a.next[v]
	}
	return live
}

// addToLoopUsage follows the survey of the blocks after this one.
func (a *allocator) addToLoopUsage(i int32) {
	b := &a.flow[i]
	loop := b.loop
	if loop == i {
		loop = b.outer
	}
	if loop != nowhere && !b.isCold {
		whole, part := &a.blockUsage[loop], &a.blockUsage[i]
		whole.pressure, whole.calls = max(whole.pressure, part.pressure), whole.calls+part.calls
	}
}

func (a *allocator) findDistancesOnEntry(i int32) {
	b, u := &a.flow[i], &a.blockUsage[i]
	a.findDistancesOnExit(i)
	for j, v := range b.liveIn {
		if u.first[j] == dead && a.next[v] != dead {
			u.next[j] = a.next[v]
		}
	}
	for _, v := range a.liveSet {
		a.next[v] = dead
	}
}

// findDistancesOnExit sets next, from the start of a block, for the variables that are live at its end. It lists them in liveSet.
func (a *allocator) findDistancesOnExit(i int32) {
	live, length := a.liveSet[:0], a.blockUsage[i].length
	if succs := a.flow[i].succs; len(succs) == 1 {
		next := a.blockUsage[succs[0]].next
		for j, v := range a.flow[succs[0]].liveIn {
			a.next[v], live = next[j]+length, append(live, v)
		}
		a.liveSet = live
		return
	}
	for succ, chance := range a.chances(i) {
		next := a.blockUsage[succ].next
		for j, v := range a.flow[succ].liveIn {
			if a.next[v] == dead {
				live = append(live, v)
			}
			a.next[v] += max(chance*worth(next[j]), 1/far)
		}
	}
	for _, v := range live {
		a.next[v] = max(nearness/a.next[v]-nearness, 1) + length
	}
	a.liveSet = live
}

// after holds the distances of a node's variables once it has run.
type after struct {
	args   [numFields]distance
	result distance
}

// lookAhead finds those for the nodes of a block, and leaves next as it is at the block's start.
func (a *allocator) lookAhead(i int32) {
	b, at := &a.flow[i], a.blockUsage[i].length
	a.findDistancesOnExit(i)
	for v := executionContext; v < firstOrdinary && len(b.succs) == 0; v++ {
		a.next[v] = far
	}
	a.after = zeroed(a.after, b.end-b.first)
	for j := b.end - 1; j >= b.first; j-- {
		n, then := &a.nodes[j], &a.after[j-b.first]
		at -= n.length()
		then.result, a.next[n.result] = a.next[n.result], dead
		results := n.firstPin + int32(n.pinnedArgs)
		for k, p := range a.pinnedResults(n) {
			a.afterPin[results+int32(k)], a.next[p.variable] = a.next[p.variable], dead
		}
		for k, v := range n.args {
			then.args[k] = a.next[v]
		}
		for k, p := range a.pinnedArgs(n) {
			a.afterPin[n.firstPin+int32(k)] = a.next[p.variable]
		}
		for _, v := range n.args {
			a.next[v] = at + 1
		}
		for _, p := range a.pinnedArgs(n) {
			a.next[p.variable] = at + 1
		}
		a.next[noVariable] = dead
	}
}
