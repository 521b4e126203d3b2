package peephole

// wazero checks an access at an address a, whose offset and size add up to k, with
//
//	end = a + k; length = [context+16]; trap if length < end
//
// The engine tells wazero of less memory than there is, by the module's Guard. So where k is no
// more than that, the access stays in the instance's memory as long as a <= length:
//
//	trap if a > [context+16]
//
// That is one instruction with its branch, and needs no register. It holds for every such k, and
// memory never shrinks, so it need not be made again. An end within the guard needs no check.

// shortenCheck reports whether the comparison at an index is that of an address check.
func (c *combiner) shortenCheck(block, at int32) bool {
	comparison, next := &c.nodes[at], at+1
	for next < c.flow[block].end && c.nodes[next].kind == deadNode {
		next++
	}
	if next == c.flow[block].end {
		return false
	}
	trap, length := &c.nodes[next], c.definition(comparison.args[baseField])
	isLength := c.readsContext(length, memoryLengthOffset) && length.args[baseField] == moduleContext
	if !isLength || !comparison.wide || trap.op != opTrap || trap.when != below || trap.flagsLive {
		return false
	}
	checked := comparison.args[regField]
	if sum := c.definition(checked); sum.withImmediate(digitAdd) && sum.wide && sum.imm >= 0 && sum.imm <= c.module.Guard {
		checked = sum.args[baseField]
		if c.upperBound(checked, 0)+uint64(sum.imm) <= uint64(c.module.Guard) || c.wasChecked(checked, block) {
			comparison.kill()
			trap.kill()
			return true
		}
	}
	c.checkedIn[checked], c.links = int32(len(c.links)), append(c.links, link{block, c.checkedIn[checked]})
	comparison.op, comparison.rm = opCmpWithRM, fieldOfContext(memoryLengthOffset)
	comparison.args = [numFields]variable{regField: checked, baseField: moduleContext}
	trap.when = above
	return true
}

func fieldOfContext(offset int32) operand { return at(rbx, offset) }

func (c *combiner) wasChecked(address variable, block int32) bool {
	const mostTries = 4
	for i, tries := c.checkedIn[address], 0; i != 0 && tries < mostTries; i, tries = c.links[i].next, tries+1 {
		if c.dominates(c.links[i].block, block) {
			return true
		}
	}
	return false
}

// upperBound is unbounded for all but small values, such as the index of a byte in a table.
func (c *combiner) upperBound(v variable, depth int) uint64 {
	const unbounded, small, mostDepth = 1 << 40, 1 << 20, 4
	bound := uint64(unbounded)
	value, isConstant := c.constant(v)
	switch n := c.definition(v); {
	case isConstant:
		bound = uint64(value)
	case n.op == opZeroByte:
		bound = 0xff
	case depth == mostDepth || n.imm < 0 || n.imm >= small:
	case n.kind == narrowCopyNode:
		bound = c.upperBound(n.args[baseField], depth+1)
	case n.withImmediate(digitAnd):
		bound = uint64(n.imm)
	case n.withImmediate(digitAdd):
		bound = c.upperBound(n.args[baseField], depth+1) + uint64(n.imm)
	case n.op == opShift && n.reg == digitShl && n.imm < 8:
		bound = c.upperBound(n.args[baseField], depth+1) << n.imm
	}
	if bound >= small {
		return unbounded
	}
	return bound
}
