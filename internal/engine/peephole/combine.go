package peephole

import "math"

// combiner improves nodes in SSA form.
type combiner struct {
	*lifted
	// checkedIn holds, by value, the start of a list of the blocks that have checked it as an address.
	checkedIn []int32
	links     []link
	// used and usedWide say of each value whether it is read, and whether its upper half is.
	used, usedWide []bool
	work           []variable
}

func (c *combiner) run(l *lifted) {
	c.lifted = l
	c.checkedIn, c.links = zeroed(c.checkedIn, l.count), append(c.links[:0], link{})
	for i := range int32(len(l.flow)) {
		b := &l.flow[i]
		// The flags have not changed since this node.
		flagsSince := b.first
		for j := b.first; j < b.end; j++ {
			n := &l.nodes[j]
			switch {
			case n.kind != plainNode:
			case n.rm.kind == memory:
				c.foldAddress(n)
				c.foldStoredConstant(n)
			case n.op == opCmp && c.shortenCheck(i, j):
			case n.op == opAdd && !n.flagsLive:
				c.foldShift(n, b)
			case n.testsValue():
				c.reuseCondition(b, j, flagsSince)
			}
			if n.writes&flags != 0 {
				flagsSince = j
			}
		}
	}
	c.markUsed()
}

func (l *lifted) definition(v variable) *node {
	if n := l.numbering.definition(v); n != nil {
		return n
	}
	return &unknownNode
}

// unknownNode stands for the definition of a parameter or a phi, and is never changed.
var unknownNode = node{kind: deadNode, instruction: nothing}

func (l *lifted) constant(v variable) (int64, bool) {
	switch n := l.definition(v); {
	case n.isZero():
		return 0, true
	case n.op != opConstant && n.op != opConstant64:
		return 0, false
	case n.wide:
		return n.imm, true
	default:
		return int64(uint32(n.imm)), true
	}
}

func fitsDisplacement(n int64) bool { return n >= math.MinInt32 && n <= math.MaxInt32 }

// foldAddress takes the addition of the memory's base into the operand, and then a constant index.
func (c *combiner) foldAddress(n *node) {
	if sum := c.definition(n.args[baseField]); n.rm.index == none && sum.op == opAdd && sum.wide && sum.rm.kind == direct {
		x, y := sum.args[baseField], sum.args[regField]
		if y == memoryBase {
			x, y = y, x
		}
		if x == memoryBase {
			n.args[baseField], n.args[indexField], n.rm.index, n.rm.scale = x, y, rax, 0
		}
	}
	index, known := c.constant(n.args[indexField])
	if disp := index<<n.rm.scale + int64(n.rm.disp); known && fitsDisplacement(index) && fitsDisplacement(disp) {
		n.args[indexField], n.rm.index, n.rm.scale, n.rm.disp = noVariable, none, 0, int32(disp)
	}
}

func (c *combiner) foldStoredConstant(n *node) {
	if n.op != opStore || n.prefix != 0 {
		return
	}
	if value, known := c.constant(n.args[regField]); known && (!n.wide || fitsDisplacement(value)) {
		n.op, n.reg, n.imm, n.args[regField] = opConstant64, 0, int64(int32(value)), noVariable
	}
}

// foldShift makes one lea of an addition and a short shift in its block.
func (c *combiner) foldShift(n *node, b *liftedBlock) {
	for _, order := range [...][2]field{{baseField, regField}, {regField, baseField}} {
		shifted, other := n.args[order[0]], n.args[order[1]]
		shift := c.definition(shifted)
		if shift.op == opShift && shift.reg == digitShl && shift.wide == n.wide && shift.imm >= 1 && shift.imm <= 3 && shifted >= valueOfNode(b.first) {
			n.instruction = instruction{op: opLea, wide: n.wide, rm: operand{kind: memory, base: rax, index: rax, scale: uint8(shift.imm)}, pure: true}
			n.args, n.target = [numFields]variable{baseField: other, indexField: shift.args[baseField]}, regField
			return
		}
	}
}

// testsValue reports whether n compares the value in baseField with zero.
func (n *node) testsValue() bool {
	return n.withImmediate(digitCmp) && n.imm == 0 || n.op == opTest && n.args[regField] == n.args[baseField]
}

// reuseCondition drops the test of a value that was set from the flags, if they still hold.
func (c *combiner) reuseCondition(b *liftedBlock, at, flagsSince int32) {
	extension := c.definition(c.nodes[at].args[baseField])
	if extension.op != opZeroByte || extension.rm.kind != direct {
		return
	}
	set := c.definition(extension.args[baseField])
	if set.op&^15 != opSetIf || extension.args[baseField] <= valueOfNode(flagsSince) {
		return
	}
	end := at + 1
	for ; end < b.end && c.nodes[end-1].flagsLive; end++ {
		if n := &c.nodes[end]; n.reads&flags != 0 && n.op != opMoveIf+opcode(equal) && n.op != opMoveIf+opcode(notEqual) {
			return
		}
		if c.nodes[end].writes&flags != 0 {
			break
		}
	}
	branches := end == b.end && c.nodes[end-1].flagsLive
	if branches && (b.when != equal && b.when != notEqual || b.passesFlags) {
		return
	}
	restate := func(when condition) condition { return condition(set.op&15) ^ when ^ notEqual }
	for i := at + 1; i < end; i++ {
		if n := &c.nodes[i]; n.op&^15 == opMoveIf {
			n.op = opMoveIf + opcode(restate(condition(n.op&15)))
		}
	}
	if branches {
		b.when = restate(b.when)
	}
	c.nodes[at].kill()
}

// markUsed finds the values that something with an effect depends on.
func (c *combiner) markUsed() {
	c.used, c.usedWide, c.work = zeroed(c.used, c.count), zeroed(c.usedWide, c.count), c.work[:0]
	for i := range c.nodes {
		if n := &c.nodes[i]; n.hasEffect() {
			c.markArgs(n)
		}
	}
	for len(c.work) > 0 {
		v := c.work[len(c.work)-1]
		c.work = c.work[:len(c.work)-1]
		if v >= c.numbering.firstPhi {
			for _, arg := range c.numbering.argsOfPhi(v) {
				c.mark(arg, true)
			}
		} else if n := c.definition(v); !n.hasEffect() {
			c.markArgs(n)
		}
	}
}

func (n *node) hasEffect() bool {
	return n.kind != deadNode && (!n.pure || n.pinnedResults > 0 || n.flagsLive && n.writes&flags != 0)
}

func (c *combiner) markArgs(n *node) {
	isAddress := n.rm.kind == memory && n.op != opLea
	extends := n.op == opZeroByte || n.op == opZeroWord || n.op == opSignByte || n.op == opSignWord || n.op == opSignHalf
	c.mark(n.args[regField], n.wide)
	c.mark(n.args[baseField], isAddress || n.wide && !extends || n.op == opIndirect || n.op == opShiftByCL)
	c.mark(n.args[indexField], isAddress || n.wide)
	for _, p := range c.pinnedArgs(n) {
		c.mark(p.variable, n.kind != plainNode || n.wide && n.op != opShiftByCL)
	}
}

func (c *combiner) mark(v variable, wide bool) {
	if v < firstOrdinary {
		return
	}
	c.usedWide[v] = c.usedWide[v] || wide
	if !c.used[v] {
		c.used[v], c.work = true, append(c.work, v)
	}
}
