package graph

import (
	"sync"
	"unsafe"
)

// arena hands out the parts of a function from chunks. Graphs are most of the garbage that
// lowering, loading and compiling make. Part by part, they would share their spans of Go's
// heap with the small objects that a program keeps, and leave those mostly empty.
type arena struct {
	values    chunks[Value]
	blocks    chunks[Block]
	edges     chunks[Edge]
	operands  chunks[*Value]
	edgeLists chunks[*Edge]
	positions chunks[Pos]
	// isLent is set if it is a Workspace's.
	isLent bool
}

const (
	// chunkBytes leaves room for the header that Go gives an object of that size.
	chunkBytes = 2048 - 8
	// minArenaValues is the least size of a function that is worth its chunks.
	minArenaValues = 16
)

type chunks[T any] struct {
	// rest is what is left of the latest.
	rest []T
	// taken has the start of each that can be used again.
	taken []*T
}

// These hold the starts of zeroed chunks.
var spareValues, spareBlocks, spareEdges, spareOperands, spareEdgeLists, sparePositions sync.Pool

func chunkLength[T any]() int { return chunkBytes / int(unsafe.Sizeof(*new(T))) }

// take returns n zeroed elements, with no spare capacity.
func (c *chunks[T]) take(n int, spare *sync.Pool) []T {
	if n > len(c.rest) {
		if n > chunkLength[T]() {
			return make([]T, n)
		}
		c.refill(spare)
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *chunks[T]) refill(spare *sync.Pool) {
	if start, ok := spare.Get().(*T); ok {
		c.rest = unsafe.Slice(start, chunkLength[T]())
	} else {
		c.rest = make([]T, chunkLength[T]())
	}
	c.taken = append(c.taken, &c.rest[0])
}

func (c *chunks[T]) giveBack(spare *sync.Pool) {
	for _, start := range c.taken {
		clear(unsafe.Slice(start, chunkLength[T]()))
		spare.Put(start)
	}
	clear(c.taken)
	c.rest, c.taken = nil, c.taken[:0]
}

func (a *arena) giveBack() {
	a.values.giveBack(&spareValues)
	a.blocks.giveBack(&spareBlocks)
	a.edges.giveBack(&spareEdges)
	a.operands.giveBack(&spareOperands)
	a.edgeLists.giveBack(&spareEdgeLists)
	a.positions.giveBack(&sparePositions)
}

// Release lets later graphs have the memory of a clone. No part of its graph may be used again.
func (f *Func) Release() {
	if f.arena != nil {
		f.arena.giveBack()
	}
	f.Blocks, f.arena = nil, nil
}

// Workspace is memory in which function after function is built. The zero Workspace is
// ready, and it is safe for concurrent use.
type Workspace struct{ idle sync.Pool }

// Lend has f take its further parts from w.
func (w *Workspace) Lend(f *Func) {
	f.arena, _ = w.idle.Get().(*arena)
	if f.arena == nil {
		f.arena = &arena{isLent: true}
	}
}

// Reclaim takes back what was lent to f, if anything. No part of its graph may be used again.
func (w *Workspace) Reclaim(f *Func) {
	if a := f.arena; a != nil && a.isLent {
		a.giveBack()
		f.arena = nil
		w.idle.Put(a)
	}
}

// NewPos returns a copy of pos that lasts as long as the graph of f.
func (f *Func) NewPos(pos Pos) *Pos {
	if f.arena == nil || !f.arena.isLent {
		return new(pos)
	}
	made := &f.arena.positions.take(1, &sparePositions)[0]
	*made = pos
	return made
}

// usualValues is enough room for most blocks.
const usualValues = 16

// makeRoom lets the full block b take another value without leaving garbage, if its memory is lent.
func (a *arena) makeRoom(b *Block) {
	if a != nil && a.isLent {
		b.Values = append(a.newOperands(max(usualValues, 2*len(b.Values)))[:0], b.Values...)
	}
}

// The methods of a nil arena allocate each part by itself.

func (a *arena) newValue() *Value {
	if a == nil {
		return new(Value)
	}
	return &a.values.take(1, &spareValues)[0]
}

func (a *arena) newBlock() *Block {
	if a == nil {
		return new(Block)
	}
	b := &a.blocks.take(1, &spareBlocks)[0]
	if a.isLent { // room costs nothing there, and most blocks fit
		const usualEdges = 2
		edges := a.newEdges(2 * usualEdges)
		b.Succs, b.Preds = edges[:0:usualEdges], edges[usualEdges:usualEdges]
	}
	return b
}

func (a *arena) newEdge() *Edge {
	if a == nil {
		return new(Edge)
	}
	return &a.edges.take(1, &spareEdges)[0]
}

func (a *arena) newOperands(n int) []*Value {
	if a == nil || n == 0 {
		return make([]*Value, n)
	}
	return a.operands.take(n, &spareOperands)
}

func (a *arena) newEdges(n int) []*Edge {
	if a == nil || n == 0 {
		return make([]*Edge, n)
	}
	return a.edgeLists.take(n, &spareEdgeLists)
}
