package graph

// Builder appends operations to a block.
type Builder struct {
	Block *Block
	Pos   *Pos
}

// Emit appends any operation.
func (b *Builder) Emit(op Op, t Type, attrs Attrs, args ...*Value) *Value {
	v := b.Block.Func.NewValue(op, t, args...)
	v.Attrs, v.Pos = attrs, b.Pos
	if len(b.Block.Values) == cap(b.Block.Values) {
		b.Block.Func.arena.makeRoom(b.Block)
	}
	return b.Block.Append(v)
}

// Const appends the constant whose bits are x.
func (b *Builder) Const(t Type, x int64) *Value {
	return b.Emit(OpConst, t, Attrs{Imm: Canonical(t, x)})
}

// Float appends a float constant.
func (b *Builder) Float(t Type, x float64) *Value { return b.Const(t, FloatBits(t, x)) }

// Op appends an arithmetic operation or a comparison.
func (b *Builder) Op(op Op, args ...*Value) *Value {
	if op.IsCompare() {
		return b.Emit(op, I32, Attrs{}, args...)
	}
	return b.Emit(op, args[0].Type, Attrs{}, args...)
}

// OpConst appends an integer operation whose second operand is a constant.
func (b *Builder) OpConst(op Op, x *Value, y int64) *Value { return b.Op(op, x, b.Const(x.Type, y)) }

// Convert appends a conversion of x to t.
func (b *Builder) Convert(op Op, t Type, x *Value) *Value { return b.Emit(op, t, Attrs{}, x) }

// Select appends a choice between two values.
func (b *Builder) Select(condition, x, y *Value) *Value {
	return b.Emit(OpSelect, x.Type, Attrs{}, condition, x, y)
}

// Get reads a variable.
func (b *Builder) Get(variable int) *Value {
	return b.Emit(OpGet, b.Block.Func.Vars[variable], Attrs{Imm: int64(variable)})
}

// Set writes a variable.
func (b *Builder) Set(variable int, x *Value) { b.Emit(OpSet, Void, Attrs{Imm: int64(variable)}, x) }

// Addr appends the address of a global.
func (b *Builder) Addr(g *Global) *Value { return b.Emit(OpAddr, Ref, Attrs{Global: g}) }

// Offset adds a constant to an address.
func (b *Builder) Offset(address *Value, bytes uint32) *Value {
	if bytes == 0 {
		return address
	}
	return b.Emit(OpOffset, address.Type, Attrs{Imm: int64(bytes)}, address)
}

// Index appends the address of an element.
func (b *Builder) Index(base, index *Value, size uint32) *Value {
	return b.Emit(OpIndex, base.Type, Attrs{Imm: int64(size)}, base, index)
}

// Load reads the scalar s of the object at address.
func (b *Builder) Load(address *Value, s Scalar, alias Alias) *Value {
	return b.Emit(OpLoad, s.Type, Attrs{Imm: int64(s.Offset), Width: s.Width, Alias: alias}, address)
}

// Store writes the scalar s of the object at address.
func (b *Builder) Store(address *Value, s Scalar, alias Alias, x *Value) {
	b.Emit(OpStore, Void, Attrs{Imm: int64(s.Offset), Width: s.Width, Alias: alias}, address, x)
}

// Check appends a check; fault matters to OpCheckIndex and OpCheckSlice only.
func (b *Builder) Check(op Op, fault Fault, args ...*Value) {
	b.Emit(op, Void, Attrs{Imm: int64(fault)}, args...)
}

// Call appends a direct call and returns its results.
func (b *Builder) Call(callee *Func, args ...*Value) []*Value {
	return b.Results(b.Emit(OpCall, Void, Attrs{Callee: callee}, args...))
}

// Results appends the results of the call that was just appended.
func (b *Builder) Results(call *Value) []*Value {
	types := call.Signature().Results
	results := b.Block.Func.arena.newOperands(len(types))
	for i, t := range types {
		results[i] = b.Emit(OpResult, t, Attrs{Imm: int64(i)}, call)
	}
	return results
}

// End ends the block; the caller adds its successors.
func (b *Builder) End(kind BlockKind, controls ...*Value) {
	b.Block.Kind, b.Block.Controls, b.Block.Pos = kind, nil, b.Pos
	if len(controls) > 0 {
		b.Block.Controls = append(b.Block.Func.arena.newOperands(len(controls))[:0], controls...)
	}
}

// Jump ends the block with a jump.
func (b *Builder) Jump(to *Block, args ...*Value) {
	b.End(Jump)
	b.Block.AddSucc(to, args...)
}

// If ends the block with a choice between two blocks without parameters.
func (b *Builder) If(condition *Value, then, otherwise *Block) {
	b.End(If, condition)
	b.Block.AddSucc(then)
	b.Block.AddSucc(otherwise)
}
