package graph

// All copying of IR goes through a Copier. A copy is right for two reasons:
//
//   - Nothing is lost. Each twin gets all that its original has (operation,
//     attributes, position, a block's marks, an edge's weight), and these few
//     functions are the only ones that must know what that is.
//   - Definitions still dominate their uses. Twins use twins, and twin edges join
//     twin blocks, so a path through the copy mirrors one through the original.
//     A value that was not copied dominated the original, and so dominates a copy
//     that is entered from wherever the original could be. The caller sees to
//     that entry, and to the uses outside, which then have two definitions.
//
// An operation is copied together with the checks above it, so its twin needs no tie.
// A Copier never writes to what it copies, which other goroutines may be reading.

import (
	"cmp"
	"slices"
)

// Copier makes twins of blocks and values, in their own function or another.
type Copier struct {
	// Outside, if not nil, gives what stands for an operand that has no twin.
	Outside func(*Value) *Value
	// InlinedAt, if not nil, is the call that the copy replaces.
	InlinedAt *Pos

	to     *Func
	blocks map[*Block]*Block
	values map[*Value]*Value
	// These take the place of the two maps if a whole function is copied.
	byID       []*Value
	blocksByID []*Block
	positions  map[*Pos]*Pos
}

// NewCopier returns a copier of a few blocks into to. It takes time in proportion to them.
func NewCopier(to *Func) *Copier {
	return &Copier{to: to, values: map[*Value]*Value{}, blocks: map[*Block]*Block{}}
}

// NewFuncCopier returns a quicker copier, for much of the function from.
func NewFuncCopier(to, from *Func) *Copier {
	return &Copier{to: to, byID: make([]*Value, from.NumValues), blocksByID: make([]*Block, from.NumBlocks)}
}

// Bind has twin stand for v from here on. A nil twin undoes that.
func (c *Copier) Bind(v, twin *Value) {
	if c.values != nil {
		c.values[v] = twin
	} else {
		c.byID[v.ID] = twin
	}
}

// Value returns what stands for v in the copy.
func (c *Copier) Value(v *Value) *Value {
	for v.Op == OpMove {
		v = v.Args[0]
	}
	twin := c.values[v]
	if c.values == nil {
		twin = c.byID[v.ID]
	}
	switch {
	case twin != nil:
		return twin
	case c.Outside != nil:
		return c.Outside(v)
	}
	return v
}

// Values is Value for each of a list.
func (c *Copier) Values(values []*Value) []*Value {
	twins := c.to.arena.newOperands(len(values))
	for i, v := range values {
		twins[i] = c.Value(v)
	}
	return twins
}

// Block returns the latest twin of b, or b if it has none.
func (c *Copier) Block(b *Block) *Block {
	if c.blocks == nil {
		return cmp.Or(c.blocksByID[b.ID], b)
	}
	return cmp.Or(c.blocks[b], b)
}

// Edge returns the twin of e. Neither block may have been given a new ending.
func (c *Copier) Edge(e *Edge) *Edge {
	i := slices.Index(e.From.Succs, e)
	c.to.Meter.Charge(i / 512) // a switch may have thousands
	return c.Block(e.From).Succs[i]
}

// Pos returns the position in the copy.
func (c *Copier) Pos(pos *Pos) *Pos {
	if c.InlinedAt == nil {
		return pos
	}
	if c.positions == nil {
		c.positions = map[*Pos]*Pos{}
	}
	if c.positions[pos] == nil {
		c.positions[pos] = pos.InlinedAt(c.InlinedAt)
	}
	return c.positions[pos]
}

// Open makes a twin of b that has only its parameters.
func (c *Copier) Open(b *Block) *Block {
	twin := c.to.NewBlock()
	twin.Marks = b.Marks
	if c.blocks == nil {
		c.blocksByID[b.ID] = twin
	} else {
		c.blocks[b] = twin
	}
	twin.Preds, twin.Succs = c.to.arena.newEdges(len(b.Preds))[:0], c.to.arena.newEdges(len(b.Succs))[:0]
	for _, p := range b.Params {
		param := twin.AddParam(p.Type)
		param.Pos = p.Pos
		c.Bind(p, param)
	}
	return twin
}

// Append puts a twin of v at the end of a block. Its operands must have been copied, if they are to be.
func (c *Copier) Append(to *Block, v *Value) *Value {
	args := c.Values(v.Args)
	twin := c.twin(to, v)
	twin.Args = args
	return twin
}

func (c *Copier) twin(to *Block, v *Value) *Value {
	twin := to.Append(c.to.NewValue(v.Op, v.Type))
	twin.Attrs, twin.Pos = v.Attrs, c.Pos(v.Pos)
	twin.Tie = v.Tie.Copy()
	c.Bind(v, twin)
	return twin
}

// End ends the block to as b ends, with edges to the blocks that target gives for b's.
func (c *Copier) End(to, b *Block, target func(*Block) *Block) {
	to.Kind, to.Controls, to.Pos = b.Kind, c.Values(b.Controls), c.Pos(b.Pos)
	for _, e := range b.Succs {
		twin := to.AddSucc(target(e.To))
		twin.Args, twin.Weight, twin.Untaken = c.Values(e.Args), e.Weight, e.Untaken
	}
}

// Blocks copies blocks, in any order, with their edges to each other and to the rest.
func (c *Copier) Blocks(blocks []*Block) []*Block {
	twins := make([]*Block, len(blocks))
	for i, b := range blocks {
		twins[i] = c.Open(b)
		twins[i].Values = c.to.arena.newOperands(len(b.Values))[:0]
		for _, v := range b.Values {
			if v.Op != OpMove && v.Op != OpInvalid {
				c.twin(twins[i], v).Args = v.Args
			}
		}
	}
	for i, b := range blocks {
		c.to.Meter.Charge(1 + len(b.Values)/4)
		for _, twin := range twins[i].Values {
			twin.Args = c.Values(twin.Args)
		}
		c.End(twins[i], b, c.Block)
	}
	return twins
}

// Clone copies f, keeping every ID and the order of successors and predecessors.
// The meter, which may be nil, counts that work and becomes the clone's.
func (f *Func) Clone(meter *Meter) *Func {
	clone := *f.Load()
	clone.Vars, clone.Blocks, clone.Meter = slices.Clone(f.Vars), make([]*Block, 0, len(f.Blocks)), meter
	clone.Recipe, clone.arena = nil, nil
	if f.NumValues >= minArenaValues || meter != nil { // the compiler releases its clones
		clone.arena = new(arena)
	}
	c := NewFuncCopier(&clone, f)
	for i, twin := range c.Blocks(f.Blocks) {
		twin.ID = f.Blocks[i].ID
		for j, e := range f.Blocks[i].Preds {
			twin.Preds[j] = c.Edge(e)
		}
	}
	for id, twin := range c.byID {
		if twin != nil {
			twin.ID = id
		}
	}
	clone.NumValues, clone.NumBlocks = f.NumValues, f.NumBlocks
	return &clone
}
