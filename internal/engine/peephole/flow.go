package peephole

import (
	"errors"
	"slices"
)

// findFlow lists the blocks of the body, and finds their dominators and loops.
func (l *lifted) findFlow() error {
	l.splitEdges()
	l.listBlocks()
	for i := range l.flow {
		b := &l.flow[i]
		b.dominator, b.loop, b.outer = nowhere, nowhere, nowhere
		for _, pred := range b.preds {
			if int(pred) < i {
				b.dominator = l.commonDominator(b.dominator, pred)
			}
		}
	}
	for header := int32(len(l.flow)) - 1; header >= 0; header-- {
		for _, pred := range l.flow[header].preds {
			if pred < header {
				continue
			}
			if !l.dominates(header, pred) {
				return errors.New("a cycle has several entries")
			}
			l.flow[header].loop = header
			l.addToLoop(header, pred)
		}
	}
	return nil
}

// splitEdges puts an empty block on each edge from a branch to a merge.
func (l *lifted) splitEdges() {
	for i := 1; i < len(l.blocks); i++ {
		if b := &l.blocks[i]; b.when == always && b.targets == nil {
			continue
		}
		b, firstNew := l.blocks[i], len(l.blocks)
		for target := range b.successors {
			if l.blocks[*target].preds == 1 {
				continue
			}
			between := slices.IndexFunc(l.blocks[firstNew:], func(between block) bool { return between.next == *target })
			if between < 0 {
				between = len(l.blocks) - firstNew
				l.blocks = append(l.blocks, block{offset: nowhere, when: always, taken: nowhere, next: *target, preds: 1})
			}
			*target = int32(firstNew + between)
		}
		l.blocks[i] = b
	}
}

func (l *lifted) listBlocks() {
	// While the search lasts, an index says only that a block has been seen.
	l.flowIndexes = zeroed(l.flowIndexes, len(l.blocks))
	count := 0
	l.flow = l.flow[:cap(l.flow)]
	var visit func(source int32)
	visit = func(source int32) {
		l.flowIndexes[source] = 1
		b := &l.blocks[source]
		succs := l.edges.take(2 + len(b.targets))[:0]
		for target := range b.successors {
			if !slices.Contains(succs, *target) {
				succs = append(succs, *target)
			}
		}
		for _, succ := range slices.Backward(succs) {
			if l.flowIndexes[succ] == 0 {
				visit(succ)
			}
		}
		if count == len(l.flow) {
			l.flow = append(l.flow, liftedBlock{})
		}
		l.flow[count] = liftedBlock{source: source, when: b.when, succs: succs, liveIn: l.flow[count].liveIn}
		count++
	}
	visit(l.frame.body)
	l.flow = l.flow[:count]
	slices.Reverse(l.flow)
	for i := range l.flow {
		b := &l.flow[i]
		l.flowIndexes[b.source], b.preds = int32(i), l.edges.take(int(l.blocks[b.source].preds))[:0]
	}
	for i := range l.flow {
		succs := l.flow[i].succs
		for j := range succs {
			succs[j] = l.flowIndexes[succs[j]]
			l.flow[succs[j]].preds = append(l.flow[succs[j]].preds, int32(i))
		}
	}
}

func (l *lifted) commonDominator(x, y int32) int32 {
	for x != y && x != nowhere {
		x, y = min(x, y), l.flow[max(x, y)].dominator
	}
	return y
}

func (l *lifted) dominates(x, y int32) bool {
	for y > x {
		y = l.flow[y].dominator
	}
	return x == y
}

// addToLoop adds a block, and those between it and the header. Inner loops have been found.
func (l *lifted) addToLoop(header, member int32) {
	b := &l.flow[member]
	if b.loop == nowhere {
		b.loop = header
	} else {
		for member = b.loop; l.flow[member].outer != nowhere; {
			member = l.flow[member].outer
		}
		if member == header {
			return
		}
		b = &l.flow[member]
		b.outer = header
	}
	for _, pred := range b.preds {
		if pred < member {
			l.addToLoop(header, pred)
		}
	}
}

func (l *lifted) isHeader(i int32) bool { return l.flow[i].loop == i }

// leavesLoop reports whether an edge leaves the innermost loop of its start.
func (l *lifted) leavesLoop(from, to int32) bool {
	inner, loop := l.flow[from].loop, l.flow[to].loop
	for loop > inner {
		loop = l.flow[loop].outer
	}
	return loop != inner
}

// wasmgen lets the likelier side of a branch fall through. Little else is known here.
const (
	likelyOdds, usualOdds, exitOdds, coldOdds = 2, 1, 0.15, 0.002
	tripsPerLoop                              = 8
)

// odds weighs an edge against the others from its block.
func (l *lifted) odds(from int32, succ int) float32 {
	b := &l.flow[from]
	switch to := b.succs[succ]; {
	case l.flow[to].isCold && !b.isCold:
		return coldOdds
	case l.leavesLoop(from, to):
		return exitOdds
	case succ == 0 && b.when != always:
		return likelyOdds
	}
	return usualOdds
}

// chances gives each successor of a block with the probability of going there.
func (l *lifted) chances(from int32) func(yield func(int32, float32) bool) {
	return func(yield func(int32, float32) bool) {
		succs := l.flow[from].succs
		if len(succs) == 1 {
			yield(succs[0], 1)
			return
		}
		var total float32
		for i := range succs {
			total += l.odds(from, i)
		}
		for i, succ := range succs {
			if !yield(succ, l.odds(from, i)/total) {
				return
			}
		}
	}
}

// weighBlocks guesses how often each block runs in one call. Those that call the host or trap are marked cold.
func (l *lifted) weighBlocks() {
	for i := len(l.flow) - 1; i >= 0; i-- {
		b := &l.flow[i]
		staysWarm := slices.ContainsFunc(b.succs, func(succ int32) bool { return int(succ) <= i || !l.flow[succ].isCold })
		b.isCold = b.isCold || len(b.succs) > 0 && !staysWarm
	}
	const least, most = 1e-9, 1e9
	l.flow[0].frequency = 1
	for i := range int32(len(l.flow)) {
		b := &l.flow[i]
		if l.isHeader(i) {
			b.frequency *= tripsPerLoop
		}
		b.frequency = min(max(b.frequency, least), most)
		for succ, chance := range l.chances(i) {
			if succ > i {
				l.flow[succ].frequency += chance * b.frequency
			}
		}
	}
}
