package analysis

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// Bits is a set of small numbers.
type Bits []uint64

// Has reports whether i is in the set.
func (s Bits) Has(i int) bool { return s[i/64]&(1<<(i%64)) != 0 }

// Add puts i in the set.
func (s Bits) Add(i int) { s[i/64] |= 1 << (i % 64) }

// All yields the members in order.
func (s Bits) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(64*i + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// BlockSets holds one set per block.
type BlockSets struct {
	words int
	bits  Bits
}

// NewBlockSets makes empty sets of numbers below size.
func NewBlockSets(f *graph.Func, size int) BlockSets {
	words := (size + 63) / 64
	return BlockSets{words, make(Bits, words*f.NumBlocks)}
}

// Of returns b's set.
func (s BlockSets) Of(b *graph.Block) Bits { return s.bits[b.ID*s.words:][:s.words] }

// Dataflow is a problem in which a block turns the set x into Gen | x&^Kill.
// Nothing flows in from outside the function.
type Dataflow struct {
	Backward bool
	// AllPaths makes sets meet by intersection, not union.
	AllPaths  bool
	Gen, Kill BlockSets
	// Mask, if it has been made, limits what may flow into each block.
	Mask BlockSets
}

// Solve returns the sets at the start and the end of each block of the tidy f.
func (d Dataflow) Solve(f *graph.Func) (start, end BlockSets) {
	before, after := NewBlockSets(f, 64*d.Gen.words), NewBlockSets(f, 64*d.Gen.words)
	if d.AllPaths {
		for i := range after.bits {
			after.bits[i] = ^uint64(0)
		}
	}
	work, queued := slices.Clone(f.Blocks), make([]bool, f.NumBlocks)
	if d.Backward {
		slices.Reverse(work)
	}
	for _, b := range work {
		queued[b.ID] = true
	}
	for ; len(work) > 0; work = work[1:] {
		b := work[0]
		queued[b.ID] = false
		d.meet(b, before.Of(b), after)
		if !d.transfer(b, before.Of(b), after.Of(b)) {
			continue
		}
		for next := range neighbours(b, d.Backward) {
			if !queued[next.ID] {
				queued[next.ID], work = true, append(work, next)
			}
		}
	}
	if d.Backward {
		return after, before
	}
	return before, after
}

// neighbours yields b's successors, or its predecessors.
func neighbours(b *graph.Block, backward bool) iter.Seq[*graph.Block] {
	return func(yield func(*graph.Block) bool) {
		edges := b.Succs
		if backward {
			edges = b.Preds
		}
		for _, e := range edges {
			other := e.To
			if backward {
				other = e.From
			}
			if !yield(other) {
				return
			}
		}
	}
}

func (d Dataflow) meet(b *graph.Block, into Bits, after BlockSets) {
	first := true
	for source := range neighbours(b, !d.Backward) {
		for i, word := range after.Of(source) {
			switch {
			case first:
				into[i] = word
			case d.AllPaths:
				into[i] &= word
			default:
				into[i] |= word
			}
		}
		first = false
	}
	for i, word := range d.Mask.Of(b) {
		into[i] &= word
	}
}

func (d Dataflow) transfer(b *graph.Block, before, after Bits) (changed bool) {
	gen, kill := d.Gen.Of(b), d.Kill.Of(b)
	for i := range after {
		if word := gen[i] | before[i]&^kill[i]; word != after[i] {
			after[i], changed = word, true
		}
	}
	return changed
}
