package graph

import "slices"

// Loop is a natural loop: a header and the blocks that reach its back edges.
type Loop struct {
	Header   *Block
	Parent   *Loop
	Children []*Loop
	// Blocks includes those of inner loops, in reverse postorder. NewNesting leaves it nil.
	Blocks []*Block
	// Depth is 1 for an outermost loop.
	Depth int

	forest *Loops
	// around is the loop itself or one further out: a short cut to the outermost that is known.
	around *Loop
}

// Loops is the nesting of a function's natural loops.
type Loops struct {
	// All lists every loop, each before the loops around it.
	All []*Loop
	// Irreducible is set if some cycle has two entries, and so is no Loop.
	Irreducible bool

	innermost []*Loop
}

// NewLoops finds the loops of the function that dom describes.
func NewLoops(dom *Dominators) *Loops {
	forest := NewNesting(dom)
	for _, b := range dom.Order {
		b.Func.Meter.Charge(forest.Depth(b) / 16)
		for loop := forest.Of(b); loop != nil; loop = loop.Parent {
			loop.Blocks = append(loop.Blocks, b)
		}
	}
	return forest
}

// NewNesting is NewLoops without the lists of blocks, which grow with the square of the depth. It suits a function of any size.
func NewNesting(dom *Dominators) *Loops {
	forest := &Loops{innermost: make([]*Loop, len(dom.nodes))}
	for _, header := range slices.Backward(dom.Order) {
		var latches []*Block
		for _, e := range header.Preds {
			if dom.Dominates(header, e.From) {
				latches = append(latches, e.From)
			} else if dom.Rank(e.From) >= dom.Rank(header) {
				forest.Irreducible = true
			}
		}
		if len(latches) > 0 {
			forest.discover(dom, header, latches)
		}
	}
	for _, b := range dom.Order {
		if loop := forest.Of(b); loop != nil && loop.Header == b {
			loop.Depth, loop.around = 1, loop
			if loop.Parent != nil {
				loop.around = loop.Parent.around
				loop.Depth += loop.Parent.Depth
				loop.Parent.Children = append(loop.Parent.Children, loop)
			}
		}
	}
	return forest
}

// discover walks back from the latches, adopting the inner loops on the way.
func (forest *Loops) discover(dom *Dominators, header *Block, work []*Block) {
	loop := &Loop{Header: header, forest: forest}
	loop.around, forest.All = loop, append(forest.All, loop)
	forest.innermost[header.ID] = loop
	for len(work) > 0 {
		b := work[len(work)-1]
		work = work[:len(work)-1]
		switch inner := forest.innermost[b.ID].Outermost(); {
		case inner == loop || dom.Rank(b) < 0:
			continue
		case inner == nil:
			forest.innermost[b.ID] = loop
		default:
			inner.Parent, inner.around, b = loop, loop, inner.Header
		}
		for _, e := range b.Preds {
			work = append(work, e.From)
		}
	}
}

// Outermost returns the loop itself if none is around it, and nil for nil.
func (loop *Loop) Outermost() *Loop {
	for loop != nil && loop.around != loop {
		if further := loop.around.around; further != loop.around { // never so in a finished forest, which is only read
			loop.around = further
		}
		loop = loop.around
	}
	return loop
}

// Of returns the innermost loop around b, or nil. A block made after the
// forest is in no loop.
func (forest *Loops) Of(b *Block) *Loop {
	if b.ID >= len(forest.innermost) {
		return nil
	}
	return forest.innermost[b.ID]
}

// Depth counts the loops around b.
func (forest *Loops) Depth(b *Block) int {
	if loop := forest.Of(b); loop != nil {
		return loop.Depth
	}
	return 0
}

// Contains reports whether b is in the loop or in one inside it.
func (loop *Loop) Contains(b *Block) bool {
	inner := loop.forest.Of(b)
	for inner != nil && inner.Depth > loop.Depth {
		inner = inner.Parent
	}
	return inner == loop
}

// BackEdges lists the edges from the loop to its header.
func (loop *Loop) BackEdges() []*Edge {
	return slices.DeleteFunc(slices.Clone(loop.Header.Preds), func(e *Edge) bool { return !loop.Contains(e.From) })
}

// Entries lists the edges into the loop.
func (loop *Loop) Entries() []*Edge {
	return slices.DeleteFunc(slices.Clone(loop.Header.Preds), func(e *Edge) bool { return loop.Contains(e.From) })
}

// Exits lists the edges that leave the loop.
func (loop *Loop) Exits() []*Edge {
	var exits []*Edge
	for _, b := range loop.Blocks {
		for _, e := range b.Succs {
			if !loop.Contains(e.To) {
				exits = append(exits, e)
			}
		}
	}
	return exits
}

// Knows reports whether b was made before the forest.
func (forest *Loops) Knows(b *Block) bool { return b.ID < len(forest.innermost) }
