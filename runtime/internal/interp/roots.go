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
			params, _ := s.codeOf(at.in).sizesOf(at.in)
			visit(parameters(unsafe.Add(at.fp, at.in.b), params))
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

// sizesOf counts the arguments and the results of a call.
func (c *code) sizesOf(call *instr) (params, results int) {
	var sig *graph.Signature
	switch call.op {
	case opCallIndirect:
		return int(call.site().params), int(call.site().results)
	case opCallHost:
		sig = &c.fn.program.module.Externs[call.k].Sig
	default:
		sig = &call.callee().Graph.Sig
	}
	return len(sig.Params), len(sig.Results)
}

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

func newRegisterSet(frame reg) registerSet { return make(registerSet, frame/slotSize/64+1) }

func (s registerSet) has(r reg) bool { return s[r/slotSize/64]>>(r/slotSize%64)&1 != 0 }

func (s registerSet) add(regs ...reg) {
	for _, r := range regs {
		s[r/slotSize/64] |= 1 << (r / slotSize % 64)
	}
}

func (s registerSet) remove(r reg) { s[r/slotSize/64] &^= 1 << (r / slotSize % 64) }

// findRoots leaves roots nil for a function that is too large, or that hides references.
func (c *code) findRoots() {
	numbers := c.details().numbers
	plain := numbers != nil
	for r := firstParam; r < c.frame; r += slotSize {
		if !plain || !numbers.has(r) {
			c.candidates = append(c.candidates, r)
		}
	}
	if !plain || len(c.instrs)*int(c.frame/slotSize) > maxLiveness {
		return
	}
	live := newRegisterSet(c.frame)
	words := len(live)
	sets := make([]uint64, words*len(c.instrs))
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
			c.addRead(&c.instrs[i], live)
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

func (c *code) eachSuccessor(i int, visit func(next int)) {
	in := &c.instrs[i]
	switch op := in.op; {
	case op >= opIfEq && op <= opIfFLe:
		visit(c.indexOf(in.jump(in.c)))
		visit(c.indexOf(in.jump(in.d)))
	case op == opJump, op == opMoveJump, op == opLoop, op == opConsts:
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
	in.eachField(operandsOf[in.op].written, func(r *reg) { live.remove(*r) })
	if !in.isCall() {
		return
	}
	for r := in.b; r < c.frame; r += slotSize {
		live.remove(r)
	}
	_, results := c.sizesOf(in)
	for i := range reg(results) {
		live.remove(in.a + i*slotSize)
	}
}

// addRead leaves out the operands that cannot be references.
func (c *code) addRead(in *instr, live registerSet) {
	in.eachField(operandsOf[in.op].refs&^in.passedOn(), func(r *reg) { live.add(*r) })
	switch {
	case in.isCall():
		params, _ := c.sizesOf(in)
		for i := carriedArguments; i < params; i++ {
			live.add(in.b + firstParam + reg(i*slotSize))
		}
	case in.op == opReturnN:
		for i := range in.b {
			live.add(in.a + i*slotSize)
		}
	}
}
