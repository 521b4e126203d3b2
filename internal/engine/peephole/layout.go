package peephole

import "slices"

// threadJumps leads each jump past the blocks that only jump on, and counts the jumps to each block.
func (f *function) threadJumps() {
	const mostHops = 8 // an empty loop has no end
	for i := range f.blocks {
		f.blocks[i].preds = 0
		for target := range f.blocks[i].successors {
			for hops := 0; hops < mostHops && f.onlyJumps(&f.blocks[*target]); hops++ {
				*target = f.blocks[*target].next
			}
		}
	}
	f.blocks[0].preds = 1
	for work := []int32{0}; len(work) > 0; {
		b := &f.blocks[work[len(work)-1]]
		work = work[:len(work)-1]
		for target := range b.successors {
			if f.blocks[*target].preds++; f.blocks[*target].preds == 1 {
				work = append(work, *target)
			}
		}
	}
	// What cannot be reached must not pass its knowledge on.
	for i := range f.blocks {
		if b := &f.blocks[i]; b.preds == 0 {
			*b = block{when: always, taken: nowhere, next: nowhere}
		}
	}
}

func (f *function) onlyJumps(b *block) bool {
	return b.when == always && b.next != nowhere && (b.first == b.end || b.end-b.first == 1 && f.instructions[b.first].op == opDropped)
}

// order lists the blocks that can be reached, so that the likelier side of a branch falls through.
// That is the side that fell through before, since wasmgen puts it first.
func (f *function) order() []int32 {
	order, placed := make([]int32, 0, len(f.blocks)), make([]bool, len(f.blocks))
	for start := range int32(len(f.blocks)) {
		f.sequence = append(f.sequence, start)
	}
	for _, start := range f.sequence {
		for at := start; at != nowhere && !placed[at] && f.blocks[at].preds > 0; {
			order, placed[at] = append(order, at), true
			b := &f.blocks[at]
			if b.when != always && (placed[b.next] || f.checksStack(b)) {
				b.invert()
			}
			at = b.next
		}
	}
	return order
}

func (b *block) invert() { b.when, b.taken, b.next = b.when.opposite(), b.next, b.taken }

// checksStack reports whether a block is a prologue, which jumps if the stack is large enough.
func (f *function) checksStack(b *block) bool {
	return b.offset == 0 && slices.ContainsFunc(f.body(b), func(in instruction) bool { return in.op == opCmpWithRM && in.reg == rsp })
}
