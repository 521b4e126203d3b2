package graph

import "slices"

// Func is a function. Those in a Module are in variable form and are never
// changed once it runs: the optimizer works on a Clone.
type Func struct {
	// ID indexes Module.Funcs. A clone keeps its original's.
	ID     int
	Name   string
	Module *Module
	Sig    Signature
	Pos    *Pos
	Flags  FuncFlags
	// OtherFiles are those besides Pos's in which it has code, and Wraps is the
	// function that it makes a func value of. A script sees both in its stack.
	OtherFiles []string
	Wraps      *Func
	// Blocks starts with the entry, which has no predecessors and whose
	// parameters are the function's. Call Load before reading those of a module's function.
	Blocks []*Block `pack:"-"`
	// Vars are the mutable variables. SSA form has none.
	Vars []Type `pack:"-"`
	// Recipe, if not nil, makes the blocks and variables, which are then mostly absent.
	Recipe Recipe `pack:"-"`

	NumValues, NumBlocks int
	// Provisional marks an optimized copy that a better one may replace.
	Provisional bool
	// Meter counts the work done on a copy that is being compiled, and may be nil.
	Meter *Meter
	// Opaque, if not nil, picks the callees of such a copy whose bodies are not worth reading.
	Opaque func(callee *Func) bool `pack:"-"`

	// arena is nil but in a clone, and while a Workspace is lent.
	arena *arena `pack:"-"`
}

// FuncFlags are hints and properties of a function.
type FuncFlags uint8

// The flags.
const (
	Hidden    FuncFlags = 1 << iota // left out of stack traces
	Library                         // not written by the user
	Inline                          // a fast path meant to be inlined
	NoInline                        // a slow path
	OutOfLine                       // may be hot, but does enough to be worth its call
	Traced                          // notes its calls in compiled code too, since one may ask for the stack
	Unmetered                       // counts only the steps that it asks to
)

// Entry returns the block at which f starts.
func (f *Func) Entry() *Block { return f.Load().Blocks[0] }

// IsOpaque reports whether whoever optimizes f should leave a callee's body unread.
func (f *Func) IsOpaque(callee *Func) bool { return f.Opaque != nil && f.Opaque(callee) }

// NewBlock adds an open block to f.
func (f *Func) NewBlock() *Block {
	b := f.arena.newBlock()
	b.ID, b.Func = f.NumBlocks, f
	f.NumBlocks++
	f.Blocks = append(f.Blocks, b)
	return b
}

// NewValue makes a value that is in no block yet.
func (f *Func) NewValue(op Op, t Type, args ...*Value) *Value {
	v := f.arena.newValue()
	v.ID, v.Op, v.Type = f.NumValues, op, t
	if len(args) > 0 {
		v.Args = f.arena.newOperands(len(args))
		copy(v.Args, args)
	}
	f.NumValues++
	f.Meter.Charge(1)
	return v
}

// NewVar adds a mutable variable and returns its index.
func (f *Func) NewVar(t Type) int {
	f.Vars = append(f.Vars, t)
	return len(f.Vars) - 1
}

// Size counts the values and blocks of f.
func (f *Func) Size() int { return SizeOf(f.Load().Blocks) }

// SizeOf counts the blocks and their values.
func SizeOf(blocks []*Block) int {
	n := len(blocks)
	for _, b := range blocks {
		n += len(b.Values)
	}
	return n
}

// ReversePostorder lists the reachable blocks, each before its successors
// except along back edges.
func (f *Func) ReversePostorder() []*Block {
	return f.appendReversePostorder(make([]*Block, 0, len(f.Load().Blocks)), make([]bool, f.NumBlocks))
}

// appendReversePostorder fills the empty order, and marks the same blocks in seen.
func (f *Func) appendReversePostorder(order []*Block, seen []bool) []*Block {
	type visit struct {
		block *Block
		left  int
	}
	f.Meter.Charge(len(f.Blocks))
	stack := append(make([]visit, 0, 128), visit{f.Entry(), len(f.Entry().Succs)})
	seen[f.Entry().ID] = true
	for len(stack) > 0 {
		top := &stack[len(stack)-1]
		if top.left == 0 {
			order = append(order, top.block)
			stack = stack[:len(stack)-1]
			continue
		}
		// Last successor first, so that the first one follows its block.
		top.left--
		if next := top.block.Succs[top.left].To; !seen[next.ID] {
			seen[next.ID] = true
			stack = append(stack, visit{next, len(next.Succs)})
		}
	}
	slices.Reverse(order)
	return order
}

// Tidy drops unreachable blocks, moves and deleted values, and puts the
// blocks in reverse postorder. IDs stay as they are.
func (f *Func) Tidy() {
	reachable := make([]bool, f.Load().NumBlocks)
	var room [256]*Block // most tidying leaves the order as it is
	if order := f.appendReversePostorder(slices.Grow(room[:0], len(f.Blocks)), reachable); !slices.Equal(order, f.Blocks) {
		f.Blocks = append(make([]*Block, 0, len(order)), order...)
	}
	for _, b := range f.Blocks {
		f.Meter.Charge(len(b.Values) / 4)
		b.Preds = slices.DeleteFunc(b.Preds, func(e *Edge) bool { return !reachable[e.From.ID] })
		b.Values = slices.DeleteFunc(b.Values, func(v *Value) bool { return v.Op == OpMove || v.Op == OpInvalid })
		for _, v := range b.Values {
			ResolveAll(v.Args)
		}
		ResolveAll(b.Controls)
		for _, e := range b.Succs {
			ResolveAll(e.Args)
		}
	}
}

// Renumber gives the blocks and values of the tidy f the lowest IDs, in order.
func (f *Func) Renumber() {
	f.NumBlocks, f.NumValues = len(f.Blocks), 0
	for i, b := range f.Blocks {
		b.ID = i
		for _, values := range [][]*Value{b.Params, b.Values} {
			for _, v := range values {
				v.ID = f.NumValues
				f.NumValues++
			}
		}
	}
}

// UseCounts counts the uses of each value, by ID.
func (f *Func) UseCounts() []int32 {
	counts := make([]int32, f.NumValues)
	for _, b := range f.Blocks {
		b.EachUse(func(use **Value) { counts[(*use).ID]++ })
	}
	return counts
}
