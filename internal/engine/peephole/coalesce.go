package peephole

import (
	"cmp"
	"slices"
)

// coalescer leaves SSA form. Each phi becomes a variable that its predecessors copy to, and
// the two sides of a copy become one variable unless both are live somewhere.
type coalescer struct {
	*lifted
	// variables maps values to variables, and then variables to those that they have joined.
	variables []variable
	copies    []weighedCopy
	pending   []weighedCopy
	copied    []bool
	// ranges holds, by variable, where it is live, the last place first.
	ranges [][]interval
	// liveUntil holds the end of the interval that is open, or zero.
	liveUntil []int32
	merged    []interval
}

type weighedCopy struct {
	to, from  variable
	frequency float32
}

type interval struct{ start, end int32 }

func (c *coalescer) run(l *lifted) {
	c.lifted = l
	c.dropPhis()
	if len(c.copies) == 0 {
		return
	}
	c.findRanges()
	c.variables = zeroed(c.variables, l.count)
	slices.SortStableFunc(c.copies, func(a, b weighedCopy) int { return cmp.Compare(b.frequency, a.frequency) })
	for _, move := range c.copies {
		c.join(c.find(move.to), c.find(move.from))
	}
	for i := range l.nodes {
		n := &l.nodes[i]
		l.renameNode(n, c.find)
		if n.kind == copyNode && n.result == n.args[baseField] {
			n.kill()
		}
	}
}

func (l *lifted) renameNode(n *node, rename func(variable) variable) {
	for i, v := range n.args {
		if v >= firstOrdinary {
			n.args[i] = rename(v)
		}
	}
	if n.result >= firstOrdinary {
		n.result = rename(n.result)
	}
	for i := range int32(n.pinnedArgs + n.pinnedResults) {
		if p := &l.pins[n.firstPin+i]; p.variable >= firstOrdinary {
			p.variable = rename(p.variable)
		}
	}
}

// dropPhis keeps the nodes that are needed, numbers their variables densely, and adds the copies.
func (c *coalescer) dropPhis() {
	c.variables, c.copies, c.count = zeroed(c.variables, c.count), c.copies[:0], firstOrdinary
	old, used := c.nodes, c.combining.used
	c.nodes, c.spareNodes = emptied(c.spareNodes, len(old)/2), old
	variableOf := c.variableOf
	for i := range int32(len(c.flow)) {
		b := &c.flow[i]
		first := int32(len(c.nodes))
		for j := b.first; j < b.end; j++ {
			switch n := &old[j]; {
			case !used[n.result] && !n.hasEffect():
			case n.kind == narrowCopyNode && !c.combining.usedWide[n.result]:
				c.variables[n.result] = variableOf(n.args[baseField])
			default:
				c.renameNode(n, variableOf)
				c.nodes = append(c.nodes, *n)
			}
		}
		if len(b.succs) == 1 {
			c.copyToPhis(i, b.succs[0])
		}
		b.first, b.end = first, int32(len(c.nodes))
	}
}

func (c *coalescer) variableOf(value variable) variable {
	if value < firstOrdinary {
		return value
	}
	if c.variables[value] == noVariable {
		c.variables[value] = c.count
		c.count++
	}
	return c.variables[value]
}

// copyToPhis orders the copies of an edge so that none overwrites what a later one reads.
func (c *coalescer) copyToPhis(from, to int32) {
	e := &c.numbering.entries[to]
	if e.args == nil {
		return
	}
	pred, _ := slices.BinarySearch(c.flow[to].preds, from)
	pending := c.pending[:0]
	for i, phi := range e.values {
		if arg := e.argsOf(i)[pred]; e.isPhi(i) && c.combining.used[phi] && arg != phi {
			pending = append(pending, weighedCopy{c.variableOf(phi), c.variableOf(arg), c.flow[from].frequency})
		}
	}
	c.pending = pending
	for len(pending) > 0 {
		ready := slices.IndexFunc(pending, func(move weighedCopy) bool {
			return !slices.ContainsFunc(pending, func(other weighedCopy) bool { return other.from == move.to })
		})
		if ready >= 0 {
			c.addCopy(pending[ready])
			pending = slices.Delete(pending, ready, ready+1)
			continue
		}
		saved := weighedCopy{c.count, pending[0].to, pending[0].frequency}
		c.count++
		c.addCopy(saved)
		for i := range pending {
			if pending[i].from == saved.from {
				pending[i].from = saved.to
			}
		}
	}
}

func (c *coalescer) addCopy(move weighedCopy) {
	c.liftCopy(copyNode, move.to, move.from)
	if move.from >= firstOrdinary {
		c.copies = append(c.copies, move)
	}
}

// findRanges finds where the variables of the copies are live. A node reads at an even place, and writes at the next.
func (c *coalescer) findRanges() {
	c.copied, c.liveUntil = zeroed(c.copied, c.count), zeroed(c.liveUntil, c.count)
	c.ranges = slices.Grow(c.ranges[:0], int(c.count))[:c.count]
	for _, move := range c.copies {
		c.copied[move.to], c.copied[move.from] = true, true
		c.ranges[move.to], c.ranges[move.from] = c.ranges[move.to][:0], c.ranges[move.from][:0]
	}
	c.findLiveIn(c.copied)
	for i := int32(len(c.flow)) - 1; i >= 0; i-- {
		// Each block has a place of its own, so that an empty one counts.
		b := &c.flow[i]
		placeOf := func(node int32) int32 { return 2 * (node + i + 1) }
		for _, succ := range b.succs {
			for _, v := range c.flow[succ].liveIn {
				c.liveUntil[v] = placeOf(b.end)
			}
		}
		for j := b.end - 1; j >= b.first; j-- {
			n, written := &c.nodes[j], placeOf(j)+1
			c.startRange(n.result, written)
			for _, p := range c.pinnedResults(n) {
				c.startRange(p.variable, written)
			}
			for _, v := range n.args {
				c.endRange(v, written)
			}
			for _, p := range c.pinnedArgs(n) {
				c.endRange(p.variable, written)
			}
		}
		for _, v := range b.liveIn {
			c.startRange(v, placeOf(b.first-1))
		}
	}
}

func (c *coalescer) endRange(v variable, end int32) {
	if c.copied[v] && c.liveUntil[v] == 0 {
		c.liveUntil[v] = end
	}
}

func (c *coalescer) startRange(v variable, start int32) {
	if c.copied[v] {
		c.ranges[v] = appendInterval(c.ranges[v], interval{start, max(c.liveUntil[v], start+1)})
		c.liveUntil[v] = 0
	}
}

func appendInterval(list []interval, earlier interval) []interval {
	if last := len(list) - 1; last >= 0 && list[last].start == earlier.end {
		list[last].start = earlier.start
		return list
	}
	return append(list, earlier)
}

func (c *coalescer) find(v variable) variable {
	root := v
	for c.variables[root] != noVariable {
		root = c.variables[root]
	}
	for v != root {
		v, c.variables[v] = c.variables[v], root
	}
	return root
}

// join makes one variable of two, unless their ranges overlap.
func (c *coalescer) join(x, y variable) {
	if x == y {
		return
	}
	xs, ys := c.ranges[x], c.ranges[y]
	c.merged = c.merged[:0]
	for len(xs) > 0 && len(ys) > 0 {
		if xs[0].start < ys[0].start {
			xs, ys = ys, xs
		}
		if ys[0].end > xs[0].start {
			return
		}
		c.merged, xs = appendInterval(c.merged, xs[0]), xs[1:]
	}
	c.merged = append(append(c.merged, xs...), ys...)
	c.ranges[x], c.variables[y] = append(c.ranges[x][:0], c.merged...), x
}
