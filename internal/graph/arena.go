package graph

import "unsafe"

// arena hands out the parts of a clone from chunks. Clones are most of the garbage
// that loading and compiling make. Part by part, they would share their spans of Go's
// heap with the small objects that a program keeps, and leave those mostly empty.
type arena struct {
	values    []Value
	blocks    []Block
	edges     []Edge
	operands  []*Value
	edgeLists []*Edge
}

const (
	// chunkBytes leaves room for the header that Go gives an object of that size.
	chunkBytes = 2048 - 8
	// minArenaValues is the least size of a function that is worth its chunks.
	minArenaValues = 16
)

// take returns n zeroed elements, with no spare capacity, from what is left of a chunk.
func take[T any](chunk *[]T, n int) []T {
	if n > len(*chunk) {
		var element T
		*chunk = make([]T, max(n, chunkBytes/int(unsafe.Sizeof(element))))
	}
	taken := (*chunk)[:n:n]
	*chunk = (*chunk)[n:]
	return taken
}

// The methods of a nil arena allocate each part by itself.

func (a *arena) newValue() *Value {
	if a == nil {
		return new(Value)
	}
	return &take(&a.values, 1)[0]
}

func (a *arena) newBlock() *Block {
	if a == nil {
		return new(Block)
	}
	return &take(&a.blocks, 1)[0]
}

func (a *arena) newEdge() *Edge {
	if a == nil {
		return new(Edge)
	}
	return &take(&a.edges, 1)[0]
}

func (a *arena) newOperands(n int) []*Value {
	if a == nil || n == 0 {
		return make([]*Value, n)
	}
	return take(&a.operands, n)
}

func (a *arena) newEdges(n int) []*Edge {
	if a == nil || n == 0 {
		return make([]*Edge, n)
	}
	return take(&a.edgeLists, n)
}
