package peephole

import (
	"errors"
	"math/bits"
	"slices"
)

// wazero's prologue is
//
//	push rbp; mov rbp, rsp; sub rsp, needed; cmp rsp, [rax+bottom]; ja ok
//	…grow the stack…; jmp body
//	ok: add rsp, needed
//	body: push each saved register; sub rsp, spills
//
// and each epilogue undoes it. Both are taken off, and written anew for the new frame.

// frameLayout describes the frame as wazero made it, and then the new one.
type frameLayout struct {
	// check and grow are the first two blocks. The body starts in a third, after so many instructions.
	grow, body   int32
	prologueSize int32
	epilogue     []instruction
	// margin is what the function needs of the stack beyond its frame.
	margin int32

	savedVectors []register
	// vectorSlots maps the old offsets of spilled vector registers to their new ones.
	vectorSlots map[int32]int32
	// size counts the bytes of the new slots.
	size  int32
	saved locations
	// keepsPointer is set if the function reaches its arguments or results through rbp. wazero
	// follows the chain of frame pointers only to adjust it, so other functions need not be in it.
	keepsPointer bool
	calls        bool
	// params holds the registers that are in use on entry.
	params locations
}

const (
	slotSize, vectorSize = 8, 16
	moveVector           = escape0F + 0x6f
	storeVector          = escape0F + 0x7f
)

var errFrame = errors.New("the frame is of an unknown form")

func onStack(offset int32) operand { return at(rsp, offset) }

func at(base register, offset int32) operand {
	return operand{kind: memory, base: base, index: none, disp: offset}
}

func (o operand) isSlot() bool {
	return o.kind == memory && o.base == rsp && o.index == none && o.disp >= 0
}

// stackStep returns what an instruction adds to the stack pointer.
func (in *instruction) stackStep() int32 {
	switch {
	case in.withImmediate(digitAdd) && in.rm.is(rsp):
		return int32(in.imm)
	case in.withImmediate(digitSub) && in.rm.is(rsp):
		return -int32(in.imm)
	}
	return 0
}

func (l *lifted) readFrame() error {
	fr := &l.frame
	clear(fr.vectorSlots)
	*fr = frameLayout{epilogue: fr.epilogue[:0], savedVectors: fr.savedVectors[:0], vectorSlots: fr.vectorSlots}
	check := &l.blocks[0]
	list := l.body(check)
	if len(list) != 5 || list[0].op != opPush || list[0].reg != rbp || list[2].stackStep() >= 0 || !l.checksStack(check) || check.when != above {
		return errFrame
	}
	fr.grow, fr.margin = check.next, -list[2].stackStep()
	ok := &l.blocks[check.taken]
	if ok.end-ok.first != 1 || ok.when != always || ok.next != l.blocks[fr.grow].next {
		return errFrame
	}
	fr.body = ok.next
	if l.blocks[fr.body].preds > 2 { // a loop starts at once
		fr.body = int32(len(l.blocks))
		l.blocks = append(l.blocks, block{offset: nowhere, when: always, taken: nowhere, next: ok.next})
	}
	list = l.body(&l.blocks[fr.body])
	fr.epilogue = append(fr.epilogue, instruction{op: opReturn}, instruction{op: opPop, reg: rbp}, copyOf(rsp, rbp))
	fr.prologueSize = int32(len(list) - len(fr.readSaves(list)))
	return nil
}

// readSaves reads the rest of the prologue, and adds what undoes it to the epilogue, last first.
func (fr *frameLayout) readSaves(list []instruction) (rest []instruction) {
	for len(list) > 0 {
		in, next := &list[0], &nothing // the block ends with the prologue if a loop follows
		if len(list) > 1 {
			next = &list[1]
		}
		switch step := in.stackStep(); {
		case in.op == opPush:
			fr.epilogue = append(fr.epilogue, instruction{op: opPop, reg: in.reg})
			fr.margin, list = fr.margin-slotSize, list[1:]
		case step == -vectorSize && next.op == storeVector && next.rm == onStack(0) && next.reg >= r8:
			fr.epilogue = append(fr.epilogue, stepStack(vectorSize), instruction{op: moveVector, reg: next.reg})
			fr.savedVectors = append(fr.savedVectors, next.reg)
			fr.margin, list = fr.margin-vectorSize, list[2:]
		case step < 0 && !next.isCall():
			fr.epilogue = append(fr.epilogue, stepStack(-step))
			fr.margin += step
			return list[1:]
		default:
			return list
		}
	}
	return list
}

// withoutFrame returns the instructions of a block, less those of the prologue or an epilogue.
func (l *lifted) withoutFrame(source int32) ([]instruction, bool, error) {
	list := l.body(&l.blocks[source])
	if source == l.frame.body {
		list = list[l.frame.prologueSize:]
	}
	if len(list) == 0 || list[len(list)-1].op != opReturn {
		return list, false, nil
	}
	if len(list) < len(l.frame.epilogue) {
		return nil, false, errFrame
	}
	for i := range l.frame.epilogue {
		want, in := &l.frame.epilogue[i], &list[len(list)-1-i]
		if step := want.stackStep(); step != in.stackStep() || step == 0 && (want.op != in.op || want.op != opReturn && want.reg != in.reg) {
			return nil, false, errFrame
		}
	}
	return list[:len(list)-len(l.frame.epilogue)], true, nil
}

// newSlot makes room in the new frame.
func (fr *frameLayout) newSlot(size int32) int32 {
	fr.size += size
	return fr.size - size
}

// moveVectorSlot gives a spill or a reload of a vector register its place in the new frame.
func (fr *frameLayout) moveVectorSlot(in *instruction) {
	offset, placed := fr.vectorSlots[in.rm.disp]
	if !placed {
		size := int32(slotSize)
		if in.op == moveVector || in.op == storeVector {
			size = vectorSize
		}
		if fr.vectorSlots == nil {
			fr.vectorSlots = map[int32]int32{}
		}
		offset = fr.newSlot(size)
		fr.vectorSlots[in.rm.disp] = offset
	}
	in.rm.disp = offset
}

// total counts the bytes from the return address down to the stack pointer.
func (fr *frameLayout) total() int32 {
	pushed := bits.OnesCount32(uint32(fr.saved))
	if fr.keepsPointer {
		pushed++
	}
	return fr.size + int32(vectorSize*len(fr.savedVectors)+slotSize*pushed)
}

// needsCheck reports false if the margin of the caller has room for the whole function.
func (fr *frameLayout) needsCheck() bool {
	const roomForLeaf = 32
	return fr.calls || fr.total() > roomForLeaf
}

// appendCheck writes a comparison that says belowOrEqual if the stack must grow.
func (fr *frameLayout) appendCheck(list []instruction) []instruction {
	needed := fr.total() + fr.margin
	compare := func(r register) instruction {
		return described(instruction{op: opCmpWithRM, wide: true, reg: r, rm: at(rax, stackBottomOffset)})
	}
	if fr.params&r11.set() == 0 {
		return append(list, addressOf(r11, onStack(-needed)), compare(r11))
	}
	return append(list, addressOf(rsp, onStack(-needed)), compare(rsp), addressOf(rsp, onStack(needed)))
}

func (fr *frameLayout) appendGrowth(list []instruction) []instruction {
	needed := described(instruction{op: opConstant64, wide: true, rm: at(rax, stackNeededOffset), imm: int64(fr.total() + fr.margin)})
	return append(list, needed, described(instruction{op: opIndirect, reg: digitCall, rm: at(rax, growStackOffset)}))
}

func (fr *frameLayout) appendPrologue(list []instruction) []instruction {
	if fr.keepsPointer {
		list = append(list, pushOrPop(opPush, rbp), copyOf(rbp, rsp))
	}
	for r := range fr.saved.each {
		list = append(list, pushOrPop(opPush, r))
	}
	if size := fr.size + int32(vectorSize*len(fr.savedVectors)); size > 0 {
		list = append(list, stepStack(-size))
	}
	return fr.appendVectorMoves(list, storeVector)
}

func (fr *frameLayout) appendEpilogue(list []instruction) []instruction {
	list = fr.appendVectorMoves(list, moveVector)
	if size := fr.size + int32(vectorSize*len(fr.savedVectors)); size > 0 {
		list = append(list, stepStack(size))
	}
	start := len(list)
	for r := range fr.saved.each {
		list = append(list, pushOrPop(opPop, r))
	}
	slices.Reverse(list[start:])
	if fr.keepsPointer {
		list = append(list, pushOrPop(opPop, rbp))
	}
	return list
}

func (fr *frameLayout) appendVectorMoves(list []instruction, op opcode) []instruction {
	for i, r := range fr.savedVectors {
		list = append(list, described(instruction{op: op, prefix: 0xf3, reg: r, rm: onStack(fr.size + int32(i)*vectorSize)}))
	}
	return list
}
