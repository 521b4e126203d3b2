package interp

// One stale reference to a node of a linked queue keeps every later node alive. So
// the collector sees only the registers that a frame will read again, and of those
// only the ones that may hold a reference. They are found when it first asks.

import (
	"slices"
	"unsafe"

	"github.com/runjit/runjit/internal/graph"
)

// Roots visits the references of every frame.
func (s *Stack) Roots(visit func(slots []uint64)) {
	var refs []uint64
	for _, p := range s.paused {
		at := p.position
		switch {
		case at.in == nil:
			continue
		case p.lent != nil:
			visit(p.lent)
			at = at.caller()
		case at.in.isCall():
			visit(unsafe.Slice(u64(at.fp, at.in.b), at.in.arguments()))
		}
		for callsLent := p.lent != nil; at.in != &boundary[0]; at, callsLent = at.caller(), false {
			refs = append(refs[:0], 0) // so that every frame counts toward the collector's pace
			for _, r := range s.codeOf(at.in).rootsAt(at.in) {
				// The callee's frame starts at b, and a lent one keeps what it held when its loop moved.
				if !callsLent || r < at.in.b {
					refs = append(refs, *u64(at.fp, r))
				}
			}
			visit(refs)
		}
	}
}

func (in *instr) isCall() bool { return in.op >= opCall && in.op <= opCallHost }

func (in *instr) arguments() int { return int(in.counts[1]) }

func (in *instr) mayCollect() bool {
	return in.isCall() || in.op == opLoop || in.op == opAlloc || in.op == opAllocArray
}

func (c *code) rootsAt(in *instr) []reg {
	c.rootsOnce.Do(c.findRoots)
	if c.roots == nil {
		return c.candidates
	}
	return c.roots[c.indexOf(in)]
}

func (c *code) indexOf(in *instr) int {
	return int((uintptr(unsafe.Pointer(in)) - uintptr(unsafe.Pointer(&c.instrs[0]))) / instrSize)
}

// registerSet has a bit for each register of a frame.
type registerSet []uint64

func (s registerSet) has(r reg) bool { return s[r/slotSize/64]>>(r/slotSize%64)&1 != 0 }

func (s registerSet) add(regs ...reg) {
	for _, r := range regs {
		s[r/slotSize/64] |= 1 << (r / slotSize % 64)
	}
}

func (s registerSet) remove(r reg) { s[r/slotSize/64] &^= 1 << (r / slotSize % 64) }

// findRoots leaves roots nil for a function that is too large, or that hides references.
func (c *code) findRoots() {
	words := int(c.frame/slotSize)/64 + 1
	numbers, plain := c.numberRegisters(words)
	for r := reg(0); r < c.frame; r += slotSize {
		if !plain || !numbers.has(r) {
			c.candidates = append(c.candidates, r)
		}
	}
	if !plain || len(c.instrs)*int(c.frame/slotSize) > maxLiveness {
		return
	}
	sets, live := make([]uint64, words*len(c.instrs)), make(registerSet, words)
	before := func(i int) registerSet { return sets[i*words:][:words] }
	after := func(i int) {
		clear(live)
		c.eachSuccessor(i, func(next int) {
			for w, bits := range before(next) {
				live[w] |= bits
			}
		})
	}
	for changed := true; changed; {
		changed = false
		for i := range slices.Backward(c.instrs) {
			after(i)
			c.forgetWritten(&c.instrs[i], live)
			c.instrs[i].addRead(live)
			changed = changed || !slices.Equal(live, before(i))
			copy(before(i), live)
		}
	}
	c.roots = make([][]reg, len(c.instrs))
	for i := range c.instrs {
		if in := &c.instrs[i]; in.mayCollect() {
			after(i)
			c.forgetWritten(in, live)
			for _, r := range c.candidates {
				if live.has(r) {
					c.roots[i] = append(c.roots[i], r)
				}
			}
		}
	}
}

// numberRegisters finds those that never hold a reference. The function is not plain
// if it makes references of numbers, or keeps one that no instruction reads.
func (c *code) numberRegisters(words int) (numbers registerSet, plain bool) {
	c.source.WithBody(func(body *graph.Func) { numbers, plain = c.numberRegistersIn(body, words) })
	return numbers, plain
}

func (c *code) numberRegistersIn(source *graph.Func, words int) (numbers registerSet, plain bool) {
	numbers = make(registerSet, words)
	for i, t := range source.Vars {
		if t != graph.Ref {
			numbers.add(c.vars[i])
		}
	}
	for _, n := range c.nests {
		for _, load := range n.loads {
			numbers.add(load.a)
		}
	}
	uses := source.UseCounts()
	for _, b := range source.Blocks {
		for _, v := range b.Values {
			if v.Op == graph.OpCheckNil {
				uses[v.Args[0].ID]-- // an interface's type is checked as if it were a reference
			}
		}
		for _, v := range slices.Concat(b.Params, b.Values) {
			if v.Op == graph.OpKeep || v.Op == graph.OpBitcast && v.Type == graph.Ref && uses[v.ID] > 0 {
				return nil, false
			}
			if home := c.homes[v.ID]; (home != 0 || v.Op == graph.OpParam) && v.Type != graph.Ref {
				numbers.add(home)
			}
		}
	}
	return numbers, true
}

func (c *code) eachSuccessor(i int, visit func(next int)) {
	in := &c.instrs[i]
	switch op := in.op; {
	case op >= opIfEq && op <= opIfFLe:
		visit(c.indexOf(in.jump(in.c)))
		visit(c.indexOf(in.jump(in.d)))
	case op == opJump, op == opLoop, op == opConsts:
		visit(c.indexOf(in.jump(in.c)))
	case op == opSwitch:
		for arm := range int(in.b) {
			visit(i + 1 + arm)
		}
	case op < opReturn0:
		visit(i + 1)
	}
}

func (c *code) forgetWritten(in *instr, live registerSet) {
	switch op := in.op; {
	case in.isCall():
		for r := in.b; r < c.frame; r += slotSize {
			live.remove(r)
		}
		if !in.guards {
			live.remove(in.a)
		}
	case op == opMove2:
		live.remove(in.a)
		live.remove(in.c)
	case op == opLoadPair:
		live.remove(in.a)
		live.remove(in.d)
	case op <= opLoadS16 && op != opConsts, op >= opLoadElement64 && op <= opLoadIndexed8, op == opAlloc, op == opAllocArray:
		live.remove(in.a)
	}
}

// addRead leaves out the operands that cannot be references, where that is simpler.
func (in *instr) addRead(live registerSet) {
	switch op := in.op; {
	case in.isCall():
		live.add([]reg{in.c, in.d}[:min(in.arguments(), 2)]...)
		for i := 2; i < in.arguments(); i++ {
			live.add(in.b + reg(i*slotSize))
		}
	case op == opMove, op >= opIndex && op <= opLoadS16, op >= opLoadElement64 && op <= opLoadIndexed8:
		live.add(in.b)
	case op == opMove2:
		live.add(in.b, in.d)
	case op == opSelect:
		live.add(in.c, in.d)
	case op == opAdd32, op >= opEq && op <= opLeS32, op == opCopy:
		live.add(in.b, in.c)
	case op == opFill:
		live.add(in.b)
	case op >= opStore64 && op <= opStoreIndexed8, op == opIfEq, op == opIfLtU, op == opReturn2:
		live.add(in.a, in.b)
	case op == opCheckNonzero:
		live.add(in.c)
	case op == opIfEqConst, op == opReturn1:
		live.add(in.a)
	case op == opReturnN:
		for i := range in.b {
			live.add(in.a + i*slotSize)
		}
	}
}
