package peephole

import (
	"errors"
	"fmt"

	"github.com/runjit/runjit/internal/wasm"
)

// A location is a register, the spare one through which two are exchanged, or a stack slot.
const (
	firstRegisterLocation = firstOrdinary
	spareLocation         = firstRegisterLocation + 16
	firstSlotLocation     = spareLocation + 1
	// slotStep divides the offset of every slot.
	slotStep = 4
)

// location gives none for the registers of the frame, which stay as they are.
func (r register) location() variable {
	if r.set()&^frame == 0 {
		return noVariable
	}
	return firstRegisterLocation + variable(r)
}

// locationOf gives none for memory that is not a slot.
func (l *lifted) locationOf(o operand) variable {
	switch {
	case o.kind == direct:
		return o.base.location()
	case o.isSlot() && o.disp%slotStep == 0:
		slot := firstSlotLocation + variable(o.disp/slotStep)
		l.count = max(l.count, slot+1)
		return slot
	}
	return noVariable
}

// lift makes nodes over locations.
func (l *lifted) lift(signature wasm.Signature) error {
	l.nodes, l.pins, l.count = emptied(l.nodes, len(l.instructions)+1), l.pins[:0], firstSlotLocation
	l.liftEntry(signature)
	for i := range l.flow {
		b := &l.flow[i]
		if i > 0 {
			b.first = int32(len(l.nodes))
		}
		if err := l.liftBlock(b, signature); err != nil {
			return err
		}
		b.end = int32(len(l.nodes))
	}
	l.findLiveFlags()
	return nil
}

func (l *lifted) newNode(kind nodeKind, in instruction) *node {
	l.nodes = append(l.nodes, node{instruction: in, kind: kind, firstPin: int32(len(l.pins))})
	return &l.nodes[len(l.nodes)-1]
}

func (l *lifted) pinArgs(n *node, registers ...register) {
	for _, r := range registers {
		l.pins, n.pinnedArgs = append(l.pins, pin{r.location(), r}), n.pinnedArgs+1
	}
}

func (l *lifted) pinResults(n *node, registers ...register) {
	for _, r := range registers {
		l.pins, n.pinnedResults = append(l.pins, pin{r.location(), r}), n.pinnedResults+1
		n.clobbers |= r.set()
	}
}

func (l *lifted) liftEntry(signature wasm.Signature) {
	const contexts = 2
	n := l.newNode(entryNode, nothing)
	l.pinResults(n, passedInOrder[:contexts]...)
	l.receive(n, signature.Params, contexts)
	l.frame.params = l.nodes[0].clobbers
}

// receive pins the parameters or results that come in registers. Those of 32 bits are
// narrowed at once, so that wazero's many later copies of them are all one value.
func (l *lifted) receive(n *node, types []wasm.Type, taken int) {
	for r := range inRegisters(types, taken) {
		l.pinResults(n, r)
	}
	for r, t := range inRegisters(types, taken) {
		if t == wasm.I32 {
			l.liftCopy(narrowCopyNode, r.location(), r.location())
		}
	}
}

func (l *lifted) liftCopy(kind nodeKind, to, from variable) {
	n := l.newNode(kind, instruction{op: opLoad, rm: inRegister(none), pure: true})
	n.result, n.args[baseField] = to, from
}

func (l *lifted) liftBlock(b *liftedBlock, signature wasm.Signature) error {
	list, returns, err := l.withoutFrame(b.source)
	for i := 0; i < len(list) && err == nil; i++ {
		in := &list[i]
		switch step := in.stackStep(); {
		case in.op == opDropped:
		case step < 0 && i+2 < len(list) && list[i+1].isCall() && list[i+2].stackStep() == -step:
			err = l.liftCall(b, list[:i+2], -step)
			i += 2
		case in.isCall():
			err = l.liftCall(b, list[:i+1], 0)
		case in.op == opTrap:
			l.newNode(plainNode, instruction{op: opTrap, when: in.when, imm: in.imm, reg: none, rm: inRegister(none), reads: in.reads & flags})
			b.isCold = b.isCold || in.when == always
		default:
			err = l.liftInstruction(in)
			b.isCold = b.isCold || in.op == opUndefined
		}
	}
	if returns {
		n := l.newNode(returnNode, described(instruction{op: opReturn, reg: none, rm: inRegister(none)}))
		for r := range inRegisters(signature.Results, 0) {
			l.pinArgs(n, r)
		}
	}
	return err
}

// liftCall lifts the last instruction of a list.
func (l *lifted) liftCall(b *liftedBlock, list []instruction, stackArgs int32) error {
	callee, err := l.module.calleeOf(list)
	call := &list[len(list)-1]
	if err != nil || call.rm.registers()&frame != 0 {
		return errCallee
	}
	n := l.newNode(callNode, *call)
	n.args[baseField], n.args[indexField] = call.rm.base.location(), call.rm.index.location()
	n.clobbers, n.stackArgs = passed, stackArgs
	contexts := 2
	if callee.isMemmove {
		n.clobbers, contexts = n.clobbers|rdx.set(), 0
	}
	l.pinArgs(n, passedInOrder[:contexts]...)
	for r := range inRegisters(callee.Params, contexts) {
		l.pinArgs(n, r)
	}
	l.receive(n, callee.Results, 0)
	b.isCold, l.frame.calls = b.isCold || callee.isHost, true
	return nil
}

func (l *lifted) liftInstruction(in *instruction) error {
	if l.liftMove(in) {
		return nil
	}
	f, _ := in.exactForm()
	if in.op&^15 == opSetIf {
		f &^= readsRM // wazero never relies on the bytes that this keeps
	} else if in.op == opPopulation || in.op == opLowestBit || in.op == opHighestBit {
		f &^= readsReg // nor on what a scan of zero leaves
	}
	n := l.newNode(plainNode, *in)
	if f&readsReg != 0 {
		n.args[regField] = in.reg.location()
	}
	if in.rm.kind == memory || f&readsRM != 0 {
		n.args[baseField], n.args[indexField] = in.rm.base.location(), in.rm.index.location()
	}
	if f&writesReg != 0 {
		n.result, n.target = in.reg.location(), regField
	} else if f&writesRM != 0 && in.rm.kind == direct {
		n.result, n.target = in.rm.base.location(), baseField
	}
	l.liftImplicit(n)
	return l.liftFrameAccess(n, f)
}

// liftMove reports whether an instruction only moves values between locations.
func (l *lifted) liftMove(in *instruction) bool {
	if in.op != opLoad && in.op != opStore && in.op != opExchange || in.prefix != 0 {
		return false
	}
	reg, rm := in.reg.location(), l.locationOf(in.rm)
	if reg == noVariable || rm == noVariable {
		return false
	}
	kind := narrowCopyNode
	if in.wide {
		kind = copyNode
	}
	switch in.op {
	case opLoad:
		l.liftCopy(kind, reg, rm)
	case opStore:
		l.liftCopy(kind, rm, reg)
	default:
		l.liftCopy(kind, spareLocation, reg)
		l.liftCopy(kind, reg, rm)
		l.liftCopy(kind, rm, spareLocation)
	}
	return true
}

// liftImplicit pins the registers that an instruction does not name.
func (l *lifted) liftImplicit(n *node) {
	const firstDivision = 6
	switch {
	case n.op == opXor && n.rm.is(n.reg):
		n.args = [numFields]variable{}
	case n.op == opShiftByCL:
		l.pinArgs(n, rcx)
	case n.op == opSpreadSign:
		l.pinArgs(n, rax)
		l.pinResults(n, rdx)
	case n.op == opUnary && n.reg >= firstDivision:
		l.pinArgs(n, rax, rdx)
		l.pinResults(n, rax, rdx)
	case n.op == opUnary && n.reg > digitNeg:
		l.pinArgs(n, rax)
		l.pinResults(n, rax, rdx)
	}
}

// liftFrameAccess refuses any use of rsp and rbp but to reach memory whose meaning is known.
func (l *lifted) liftFrameAccess(n *node, f form) error {
	named := n.writes
	if f&readsReg != 0 {
		named |= n.reg.set()
	}
	if n.op == opLea || n.rm.kind == direct && f&readsRM != 0 {
		named |= n.rm.registers()
	}
	switch {
	case named&frame != 0 || n.op == opExchange || n.rm.kind == memory && n.rm.registers()&frame != 0 && n.rm.index != none:
		return fmt.Errorf("an instruction %#x is out of place", n.op)
	case n.rm.kind != memory:
	case n.rm.base == rbp:
		l.frame.keepsPointer = true
	case n.rm.isSlot() && !n.movesVector():
		return errors.New("a slot is not just stored and loaded")
	case n.rm.isSlot():
		l.frame.moveVectorSlot(&n.instruction)
	}
	return nil
}

func (in *instruction) movesVector() bool {
	const moveFloat, storeFloat = escape0F + 0x10, escape0F + 0x11
	return in.op == moveVector || in.op == storeVector || (in.op == moveFloat || in.op == storeFloat) && in.prefix >= 0xf2
}

// findLiveFlags takes one round, since wazero keeps no flags around a loop.
func (l *lifted) findLiveFlags() {
	liveIn := zeroed(l.flowIndexes, len(l.flow))
	for i := len(l.flow) - 1; i >= 0; i-- {
		b := &l.flow[i]
		for _, succ := range b.succs {
			b.passesFlags = b.passesFlags || liveIn[succ] != 0
		}
		live := b.when != always || b.passesFlags
		for j := b.end - 1; j >= b.first; j-- {
			n := &l.nodes[j]
			n.flagsLive = live
			if !live && n.withImmediate(digitOr) && n.imm == 0 {
				n.becomeCopy()
			}
			live = live && n.writes&flags == 0 || n.readsFlags(live)
		}
		if live {
			liveIn[i] = 1
		}
	}
}

// readsFlags leaves out the shifts that only may keep them, unless they are live after.
func (n *node) readsFlags(liveAfter bool) bool {
	return n.reads&flags != 0 && n.kind != returnNode && (liveAfter || n.op != opShift && n.op != opShiftByCL)
}

// becomeCopy makes a copy of an instruction whose result is its argument in baseField.
func (n *node) becomeCopy() {
	n.kind = narrowCopyNode
	if n.wide {
		n.kind = copyNode
	}
	n.instruction, n.target = instruction{op: opLoad, rm: inRegister(none), pure: true}, regField
}
