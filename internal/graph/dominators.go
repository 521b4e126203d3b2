package graph

// Dominators is the dominator tree of a function's reachable blocks, by the
// algorithm of Cooper, Harvey and Kennedy (2001).
type Dominators struct {
	// Order lists the reachable blocks in reverse postorder.
	Order []*Block
	nodes []domNode
	// children holds those of each block in a run.
	children []*Block
}

type domNode struct {
	parent *Block
	rank   int32 // place in Order, from 1; 0 if unreachable
	// The subtree takes the preorder numbers from first up to first+size.
	first, size             int32
	firstChild, numChildren int32
}

// NewDominators computes the tree for f as it is now.
func NewDominators(f *Func) *Dominators {
	d := &Dominators{Order: f.ReversePostorder(), nodes: make([]domNode, f.NumBlocks)}
	for i, b := range d.Order {
		d.nodes[b.ID].rank = int32(i + 1)
	}
	for changed := true; changed; {
		changed = false
		for _, b := range d.Order[1:] {
			f.Meter.Charge(len(b.Preds) - 1)
			if parent := d.meetOfPreds(b); parent != d.nodes[b.ID].parent {
				d.nodes[b.ID].parent, changed = parent, true
			}
		}
	}
	d.number()
	return d
}

func (d *Dominators) meetOfPreds(b *Block) *Block {
	var meet *Block
	for _, e := range b.Preds {
		switch node := &d.nodes[e.From.ID]; {
		case node.parent == nil && node.rank != 1:
		case meet == nil:
			meet = e.From
		default:
			meet = d.Common(meet, e.From)
		}
	}
	return meet
}

func (d *Dominators) number() {
	for i := len(d.Order) - 1; i >= 0; i-- {
		node := &d.nodes[d.Order[i].ID]
		node.size++
		if node.parent != nil {
			d.nodes[node.parent.ID].size += node.size
			d.nodes[node.parent.ID].numChildren++
		}
	}
	d.children = make([]*Block, len(d.Order)-1)
	next := int32(0)
	for _, b := range d.Order {
		node := &d.nodes[b.ID]
		node.firstChild, node.numChildren, next = next, 0, next+node.numChildren
	}
	for _, b := range d.Order[1:] {
		node := &d.nodes[b.ID]
		parent := &d.nodes[node.parent.ID]
		node.first = parent.first + 1
		at := parent.firstChild + parent.numChildren
		if parent.numChildren > 0 {
			sibling := &d.nodes[d.children[at-1].ID]
			node.first = sibling.first + sibling.size
		}
		d.children[at] = b
		parent.numChildren++
	}
}

// Parent returns b's immediate dominator, or nil for the entry.
func (d *Dominators) Parent(b *Block) *Block { return d.nodes[b.ID].parent }

// Children lists the blocks that b immediately dominates, in reverse postorder.
func (d *Dominators) Children(b *Block) []*Block {
	node := &d.nodes[b.ID]
	return d.children[node.firstChild:][:node.numChildren:node.numChildren]
}

// Rank is b's index in Order, or -1 if b is unreachable.
func (d *Dominators) Rank(b *Block) int { return int(d.nodes[b.ID].rank) - 1 }

// Dominates reports whether every path to b passes a, which may be b.
func (d *Dominators) Dominates(a, b *Block) bool {
	outer, inner := &d.nodes[a.ID], &d.nodes[b.ID]
	return inner.rank != 0 && outer.first <= inner.first && inner.first < outer.first+outer.size
}

// Common returns the nearest block that dominates both a and b.
func (d *Dominators) Common(a, b *Block) *Block {
	for a != b {
		if d.nodes[a.ID].rank > d.nodes[b.ID].rank {
			a = d.nodes[a.ID].parent
		} else {
			b = d.nodes[b.ID].parent
		}
	}
	return a
}
