package peephole

import (
	"errors"
	"slices"
)

// numbering turns locations into values. It goes through the blocks until nothing changes, and
// takes it for granted at first that a loop changes no location. So a register and the slot that
// wazero keeps equal to it get the same phi, and a value that is only moved about gets none.
//
// After the permanent values come one for each node, one for each pin, and one for each location
// that is live at a merge.
type numbering struct {
	*lifted
	firstPin, firstPhi variable
	// narrow says which values have zeros in their upper halves.
	narrow []bool
	// held gives the value in each location.
	held    []variable
	entries []blockEntry
	// phiBlocks gives the block of each phi.
	phiBlocks []int32
	values    arena[variable]
	changed   bool
}

// blockEntry lists values in the order of a block's liveIn.
type blockEntry struct {
	values []variable
	// A merge has a row of arguments for each location, with one from each predecessor.
	args     []variable
	firstPhi variable
}

func (e *blockEntry) argsOf(i int) []variable {
	preds := len(e.args) / len(e.values)
	return e.args[i*preds:][:preds]
}

func (e *blockEntry) isPhi(i int) bool { return e.args != nil && e.values[i] == e.firstPhi+variable(i) }

func (s *numbering) argsOfPhi(v variable) []variable {
	e := &s.entries[s.phiBlocks[v-s.firstPhi]]
	return e.argsOf(int(v - e.firstPhi))
}

func valueOfNode(i int32) variable { return firstOrdinary + variable(i) }

// definition returns nil for a value that is not a node's result.
func (s *numbering) definition(v variable) *node {
	if v < firstOrdinary || v >= s.firstPin {
		return nil
	}
	return &s.nodes[v-firstOrdinary]
}

var errUndefined = errors.New("a location is read before it is written")

func (s *numbering) run(l *lifted) error {
	const mostRounds = 40
	s.lifted = l
	l.findLiveIn(nil)
	if len(l.flow[0].liveIn) > 0 {
		return errUndefined
	}
	s.prepare()
	// Without a loop there is nothing to guess.
	s.changed = slices.ContainsFunc(l.flow, func(b liftedBlock) bool { return b.loop != nowhere })
	for round := 0; s.changed; round++ {
		if round == mostRounds {
			return errors.New("the values do not settle")
		}
		s.changed = false
		for i := range int32(len(l.flow)) {
			s.enter(i)
			for j := l.flow[i].first; j < l.flow[i].end; j++ {
				s.step(j)
			}
			s.leave(i)
		}
	}
	return s.rename()
}

func (s *numbering) prepare() {
	s.held, s.entries = zeroed(s.held, s.count), zeroed(s.entries, len(s.flow))
	s.values.reset()
	s.phiBlocks = s.phiBlocks[:0]
	s.firstPin = valueOfNode(int32(len(s.nodes)))
	s.firstPhi = s.firstPin + variable(len(s.pins))
	s.count = s.firstPhi
	for i := range s.flow {
		b, e := &s.flow[i], &s.entries[i]
		e.values = s.values.take(len(b.liveIn))
		if len(b.preds) > 1 && len(b.liveIn) > 0 {
			e.args, e.firstPhi = s.values.take(len(b.liveIn)*len(b.preds)), s.count
			s.count += variable(len(b.liveIn))
			for range b.liveIn {
				s.phiBlocks = append(s.phiBlocks, int32(i))
			}
		}
	}
	s.narrow = zeroed(s.narrow, s.count)
	for i := range int32(len(s.nodes)) {
		s.narrow[valueOfNode(i)] = s.nodes[i].givesNarrow()
	}
}

func (n *node) givesNarrow() bool {
	switch {
	case n.kind == narrowCopyNode, n.op == opZeroByte, n.op == opZeroWord, n.isZero():
		return true
	case n.op == opConstant || n.op == opConstant64:
		return !n.wide || n.imm == int64(uint32(n.imm))
	case n.op == opShift && n.reg == digitShr && n.wide:
		return n.imm&63 >= 32
	}
	return n.kind == plainNode && !n.wide && (zeroExtends(&n.instruction) || n.op == opMultiply || n.op == opSignByte || n.op == opSignWord)
}

func (n *node) isZero() bool {
	return n.op == opXor && n.args[baseField] == noVariable && n.rm.kind == direct
}

func (s *numbering) enter(block int32) {
	b, e := &s.flow[block], &s.entries[block]
	for i := range e.values {
		if e.args != nil {
			s.merge(block, i)
		}
		s.held[b.liveIn[i]] = e.values[i]
	}
}

// merge finds the value of one location at the start of a block.
func (s *numbering) merge(block int32, i int) {
	e, preds := &s.entries[block], s.flow[block].preds
	args := e.argsOf(i)
	v, differs, narrow := args[0], false, true
	for j, arg := range args {
		// A back edge that brings what the header had has not changed the location.
		if preds[j] >= block && (arg == noVariable || arg == e.values[i]) {
			continue
		}
		differs, narrow = differs || arg != v, narrow && s.narrow[arg]
	}
	if differs {
		twin := 0
		for twin < i && (!e.isPhi(twin) || !slices.Equal(e.argsOf(twin), args)) {
			twin++
		}
		v = e.firstPhi + variable(twin)
		if twin == i && s.narrow[v] != narrow {
			s.narrow[v], s.changed = narrow, true
		}
	}
	if e.values[i] != v {
		e.values[i], s.changed = v, true
	}
}

func (s *numbering) leave(block int32) {
	for _, succ := range s.flow[block].succs {
		b, e := &s.flow[succ], &s.entries[succ]
		if e.args == nil {
			for i, location := range b.liveIn {
				e.values[i] = s.held[location]
			}
			continue
		}
		pred, _ := slices.BinarySearch(b.preds, block)
		for i, location := range b.liveIn {
			if arg := &e.args[i*len(b.preds)+pred]; *arg != s.held[location] {
				*arg, s.changed = s.held[location], true
			}
		}
	}
}

// step notes what a node leaves in the locations, and reports whether it only passes a value on.
func (s *numbering) step(i int32) (passesOn bool) {
	n := &s.nodes[i]
	from := s.held[n.args[baseField]]
	switch {
	case n.kind == copyNode, n.kind == narrowCopyNode && s.narrow[from]:
		s.held[n.result] = from
		return true
	case from == moduleContext && s.readsContext(n, memoryBaseOffset) && n.wide:
		s.held[n.result] = memoryBase
		return true
	case n.clobbers != 0:
		for r := range n.clobbers.each {
			s.held[r.location()] = noVariable
		}
		for j, p := range s.pinnedResults(n) {
			s.held[p.location()] = s.firstPin + variable(n.firstPin) + variable(n.pinnedArgs) + variable(j)
		}
		if n.kind == entryNode {
			s.held[rax.location()], s.held[rbx.location()] = executionContext, moduleContext
		}
	case n.result != noVariable:
		s.held[n.result] = valueOfNode(i)
	}
	return false
}

// readsContext reports whether n would load a field of the memory, given the module's context.
func (l *lifted) readsContext(n *node, offset int32) bool {
	return n.op == opLoad && n.rm.kind == memory && n.rm.index == none && n.rm.disp == offset && l.module.OwnsMemory
}

// rename is the last round, which puts values in place of locations.
func (s *numbering) rename() error {
	defined := true
	valueIn := func(location variable) variable {
		defined = defined && (location == noVariable || s.held[location] != noVariable)
		return s.held[location]
	}
	for i := range int32(len(s.flow)) {
		s.enter(i)
		for j := s.flow[i].first; j < s.flow[i].end; j++ {
			n := &s.nodes[j]
			args := [numFields]variable{valueIn(n.args[regField]), valueIn(n.args[baseField]), valueIn(n.args[indexField])}
			pins := s.pinnedArgs(n)
			for k := range pins {
				pins[k].variable = valueIn(pins[k].variable)
				defined = defined && pins[k].variable != memoryBase // which a shuffle could not load
			}
			if s.step(j) {
				n.kill()
				continue
			}
			n.args, n.result, pins = args, s.held[n.result], s.pinnedResults(n)
			for k := range pins {
				pins[k].variable = s.held[pins[k].variable]
			}
		}
		s.leave(i)
	}
	if !defined || slices.ContainsFunc(s.entries, func(e blockEntry) bool { return slices.Contains(e.args, noVariable) }) {
		return errUndefined
	}
	return nil
}

func (n *node) kill() {
	*n = node{kind: deadNode, instruction: nothing, flagsLive: n.flagsLive}
}
