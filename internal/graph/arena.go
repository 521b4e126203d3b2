package graph

import "unsafe"

// arena hands out the parts of a function from chunks. Graphs are most of the garbage that
// lowering, loading and compiling make. Part by part, they would share their spans of Go's
// heap with the small objects that a program keeps, and leave those mostly empty.
type arena struct {
	values    chunks[Value]
	blocks    chunks[Block]
	edges     chunks[Edge]
	operands  chunks[*Value]
	edgeLists chunks[*Edge]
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
	// spare is nil unless they are used again, and taken lists them if they are.
	spare *[][]T
	taken [][]T
}

// take returns n zeroed elements, with no spare capacity.
func (c *chunks[T]) take(n int) []T {
	if n > len(c.rest) {
		c.refill(n)
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *chunks[T]) refill(n int) {
	var element T
	length := chunkBytes / int(unsafe.Sizeof(element))
	if c.spare == nil || n > length {
		c.rest = make([]T, max(n, length))
		return
	}
	if last := len(*c.spare) - 1; last >= 0 {
		c.rest, *c.spare = (*c.spare)[last], (*c.spare)[:last]
	} else {
		c.rest = make([]T, length)
	}
	c.taken = append(c.taken, c.rest)
}

func (c *chunks[T]) giveBack() {
	for _, chunk := range c.taken {
		clear(chunk)
	}
	*c.spare = append(*c.spare, c.taken...)
	c.rest, c.taken = nil, c.taken[:0]
}

// Workspace is memory in which one goroutine builds function after function. The zero Workspace is ready.
type Workspace struct {
	idle      []*arena
	values    [][]Value
	blocks    [][]Block
	edges     [][]Edge
	operands  [][]*Value
	edgeLists [][]*Edge
}

// Lend has f take its further parts from w.
func (w *Workspace) Lend(f *Func) {
	if last := len(w.idle) - 1; last >= 0 {
		f.arena, w.idle = w.idle[last], w.idle[:last]
		return
	}
	a := new(arena)
	a.values.spare, a.blocks.spare, a.edges.spare = &w.values, &w.blocks, &w.edges
	a.operands.spare, a.edgeLists.spare = &w.operands, &w.edgeLists
	f.arena = a
}

// Reclaim takes back what was lent to f, if anything. No part of its graph may be used again.
func (w *Workspace) Reclaim(f *Func) {
	a := f.arena
	if a == nil || !a.isLent() {
		return
	}
	a.values.giveBack()
	a.blocks.giveBack()
	a.edges.giveBack()
	a.operands.giveBack()
	a.edgeLists.giveBack()
	f.arena, w.idle = nil, append(w.idle, a)
}

func (a *arena) isLent() bool { return a.values.spare != nil }

// The methods of a nil arena allocate each part by itself.

func (a *arena) newValue() *Value {
	if a == nil {
		return new(Value)
	}
	return &a.values.take(1)[0]
}

func (a *arena) newBlock() *Block {
	if a == nil {
		return new(Block)
	}
	b := &a.blocks.take(1)[0]
	if a.isLent() { // room costs nothing there, and most blocks fit
		const usualValues, usualEdges = 16, 2
		b.Values, b.Succs, b.Preds = a.newOperands(usualValues)[:0], a.newEdges(usualEdges)[:0], a.newEdges(usualEdges)[:0]
	}
	return b
}

func (a *arena) newEdge() *Edge {
	if a == nil {
		return new(Edge)
	}
	return &a.edges.take(1)[0]
}

func (a *arena) newOperands(n int) []*Value {
	if a == nil || n == 0 {
		return make([]*Value, n)
	}
	return a.operands.take(n)
}

func (a *arena) newEdges(n int) []*Edge {
	if a == nil || n == 0 {
		return make([]*Edge, n)
	}
	return a.edgeLists.take(n)
}
