package peephole

import (
	"errors"
	"fmt"
	"slices"
)

// function is one function, taken apart. Its slices are used again for the next.
type function struct {
	code         []byte
	instructions []instruction
	blocks       []block
	tables       []table
	// sequence lists blocks that are to be laid out before the others.
	sequence []int32
	// poolStart is the offset of the constants, which follow the code.
	poolStart int

	// labels holds, by offset, whether a jump leads there, and then one more than the number of its block.
	labels []int32
	// offsets gives that of each instruction.
	offsets []int32
	// runs each end in a jump, and are then cut into blocks.
	runs []block
}

// block is instructions that run from first to last, unless one traps.
// It goes to taken if the condition holds, and otherwise to next.
type block struct {
	offset, first, end int32
	when               condition
	// These are offsets while the function is read, and then numbers of blocks.
	taken, next int32
	// targets lists those of a jump through a table.
	targets []int32

	preds  int32
	liveIn locations
	// narrow holds the registers whose upper halves are zero, on entry.
	narrow locations
}

const nowhere = -1

// table lies at an offset, and holds the distance from there to each target.
type table struct {
	offset  int32
	targets []int32
}

const tableEntrySize = 8

func (f *function) body(b *block) []instruction { return f.instructions[b.first:b.end] }

func (b *block) successors(yield func(*int32) bool) {
	if b.next != nowhere && !yield(&b.next) || b.taken != nowhere && !yield(&b.taken) {
		return
	}
	for i := range b.targets {
		if !yield(&b.targets[i]) {
			return
		}
	}
}

// reserve empties the slices, with room for a usual function of so many bytes.
func (f *function) reserve(bytes int) {
	const perInstruction, perBlock = 7, 56
	f.instructions, f.offsets = emptied(f.instructions, bytes/perInstruction), emptied(f.offsets, bytes/perInstruction)
	f.blocks, f.runs = emptied(f.blocks, bytes/perBlock), emptied(f.runs, bytes/perBlock)
}

// read takes apart the code that lies at an offset in its unit.
func (f *function) read(code []byte, start int) error {
	f.code, f.poolStart = code, len(code)
	f.reserve(len(code))
	f.tables, f.sequence = f.tables[:0], f.sequence[:0]
	f.labels = append(f.labels[:0], make([]int32, len(code))...)
	r := reader{function: f, start: start}
	if err := r.sweep(); err != nil {
		return err
	}
	return r.cutBlocks()
}

// reader goes through the code once.
type reader struct {
	*function
	start int
	// reach is the last offset that is known to hold code.
	reach   int
	codeEnd int
}

func (r *reader) sweep() error {
	at := 0
	for at <= r.reach {
		run := block{offset: int32(at), first: int32(len(r.instructions)), when: always, taken: nowhere, next: nowhere}
		next, err := r.readRun(&run)
		if err != nil {
			return err
		}
		run.end, at = int32(len(r.instructions)), next
		for target := range run.successors {
			if *target < 0 || int(*target) >= len(r.code) {
				return fmt.Errorf("a jump before offset %d leaves the function", at)
			}
			r.labels[*target], r.reach = 1, max(r.reach, int(*target))
		}
		r.runs = append(r.runs, run)
	}
	r.codeEnd = at
	return nil
}

// readRun reads up to the first instruction that may not go on to the next, other than by a trap.
func (r *reader) readRun(run *block) (next int, _ error) {
	for at := int(run.offset); ; at = next {
		r.instructions, r.offsets = append(r.instructions, instruction{}), append(r.offsets, int32(at))
		in, ok := &r.instructions[len(r.instructions)-1], false
		if next, ok = decode(r.code, at, in); !ok {
			return 0, fmt.Errorf("unknown instruction % x", r.code[at:min(next, len(r.code))])
		}
		target := int32(next) + int32(in.imm)
		switch {
		case in.op&^15 == opBranch:
			when := condition(in.op & 15)
			if r.readCheck(in, when, next, int(target)) {
				next = int(target)
				continue
			}
			run.when, run.taken, run.next = when, target, int32(next)
			in.drop()
			return next, nil
		case in.op == opJump:
			run.next = target
			in.drop()
			return next, nil
		case in.op == opCall:
			in.imm = int64(r.start) + int64(target)
		case in.op == opIndirect && in.reg == digitJump:
			return r.readTable(run, next)
		case in.op == opReturn, in.op == opUndefined:
			return next, nil
		default:
			if length := readExit(r.code[at:], in); length > 0 {
				return at + length, nil
			}
		}
	}
}

// readCheck turns a branch into a conditional trap, if all that it jumps over is an exit.
func (r *reader) readCheck(in *instruction, when condition, at, target int) bool {
	var trap instruction
	if target <= at || target-at > 4*maxLength {
		return false
	}
	if _, ok := decode(r.code, at, &trap); !ok || at+readExit(r.code[at:], &trap) != target {
		return false
	}
	trap.when = when.opposite()
	trap.reads |= flags
	switch trap.imm {
	case exitOutOfBounds, exitTableBounds, exitNullCallee, exitTypeMismatch:
		// wazero copies its context for each of these checks, and has no other use for the copy.
		trap.writes = trap.rm.registers()
	}
	*in = trap
	return true
}

// readTable reads the table that follows an indirect jump. Its index was clamped just before:
//
//	mov last, n; cmp index, last; cmovae index, last; lea t, table; add t, [t+8*index]; jmp t
func (r *reader) readTable(run *block, at int) (next int, _ error) {
	const sequence = 6
	list := r.instructions[run.first:]
	list = list[max(len(list)-2*sequence, 0):] // leaves room for spills
	clamp := lastIndex(list, func(in *instruction) bool { return in.op == opMoveIf+opcode(aboveOrEqual) })
	if clamp < 0 || list[clamp].rm.kind != direct {
		return 0, errors.New("an indirect jump has no table")
	}
	last := list[clamp].rm.base
	setter := lastIndex(list[:clamp], func(in *instruction) bool { return in.writes&last.set() != 0 })
	if setter < 0 || list[setter].op != opConstant {
		return 0, errors.New("a jump table has no known length")
	}
	next = at + tableEntrySize*int(list[setter].imm+1)
	if next <= at || next > len(r.code) {
		return 0, errors.New("a jump table leaves the function")
	}
	for entry := at; entry < next; entry += tableEntrySize {
		run.targets = append(run.targets, int32(int64(at)+signed(r.code[entry:], tableEntrySize)))
	}
	r.tables = append(r.tables, table{int32(at), run.targets})
	return next, nil
}

func lastIndex(list []instruction, matches func(*instruction) bool) int {
	i := len(list) - 1
	for i >= 0 && !matches(&list[i]) {
		i--
	}
	return i
}

// cutBlocks cuts the runs at the labels, and turns offsets into numbers of blocks.
func (r *reader) cutBlocks() error {
	const unresolved = 1
	add := func(b block) {
		r.blocks = append(r.blocks, b)
		r.labels[b.offset] = int32(len(r.blocks)) + unresolved
	}
	for _, run := range r.runs {
		for i := run.first + 1; i < run.end; i++ {
			if offset := r.offsets[i]; r.labels[offset] != 0 {
				add(block{offset: run.offset, first: run.first, end: i, when: always, taken: nowhere, next: offset})
				run.offset, run.first = offset, i
			}
		}
		add(run)
	}
	for i := range r.blocks {
		for target := range r.blocks[i].successors {
			if r.labels[*target] == unresolved {
				return fmt.Errorf("a jump to offset %d meets no instruction", *target)
			}
			*target = r.labels[*target] - unresolved - 1
		}
	}
	return r.findPool()
}

// findPool finds the first constant that an instruction refers to.
func (r *reader) findPool() error {
	for i := range r.instructions {
		in := &r.instructions[i]
		if in.rm.kind != relative || r.tableAt(in.rm.disp) >= 0 {
			continue
		}
		if int(in.rm.disp) < r.codeEnd || int(in.rm.disp) >= len(r.code) || in.immediateSize() > 0 {
			return fmt.Errorf("an instruction refers to offset %d", in.rm.disp)
		}
		r.poolStart = min(r.poolStart, int(in.rm.disp))
	}
	return nil
}

func (f *function) tableAt(offset int32) int {
	i, found := slices.BinarySearchFunc(f.tables, offset, func(t table, offset int32) int { return int(t.offset - offset) })
	if !found {
		return -1
	}
	return i
}
