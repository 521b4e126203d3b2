// Package wasm encodes WebAssembly modules.
package wasm

import "encoding/binary"

// Local is the index of a parameter or a local variable.
type Local uint32

// Label names an open block, loop or if.
type Label int

// Code is the body of a function as it is being written.
type Code struct {
	params int
	locals []Type
	bytes  []byte
	depth  int
}

// NewCode starts a function that has this many parameters.
func NewCode(params int) *Code { return &Code{params: params} }

// NewLocal adds a local, which starts at zero.
func (c *Code) NewLocal(t Type) Local {
	c.locals = append(c.locals, t)
	return Local(c.params + len(c.locals) - 1)
}

// Op appends an instruction and its immediates.
func (c *Code) Op(op Op, immediates ...uint32) {
	if op > 0xff {
		c.bytes = appendUint(append(c.bytes, byte(op>>8)), uint32(op&0xff))
	} else {
		c.bytes = append(c.bytes, byte(op))
	}
	for _, x := range immediates {
		c.bytes = appendUint(c.bytes, x)
	}
}

// Raw appends instructions that are already encoded.
func (c *Code) Raw(code []byte) { c.bytes = append(c.bytes, code...) }

// Access appends a load or a store, which promises no alignment.
func (c *Code) Access(op Op, offset uint32) { c.Op(op, 0, offset) }

// Get pushes a local.
func (c *Code) Get(l Local) { c.Op(opLocalGet, uint32(l)) }

// Set pops into a local.
func (c *Code) Set(l Local) { c.Op(opLocalSet, uint32(l)) }

// Tee copies the top of the stack to a local.
func (c *Code) Tee(l Local) { c.Op(opLocalTee, uint32(l)) }

// I32 pushes a constant.
func (c *Code) I32(x int32) { c.Const(I32, int64(x)) }

// I64 pushes a constant.
func (c *Code) I64(x int64) { c.Const(I64, x) }

// Const pushes the constant with these bits. A vector has them in both halves.
func (c *Code) Const(t Type, bits int64) {
	switch t {
	case I32:
		c.bytes = appendInt(append(c.bytes, byte(opI32Const)), int64(int32(bits)))
	case I64:
		c.bytes = appendInt(append(c.bytes, byte(opI64Const)), bits)
	case F32:
		c.bytes = binary.LittleEndian.AppendUint32(append(c.bytes, byte(opF32Const)), uint32(bits))
	case F64:
		c.bytes = binary.LittleEndian.AppendUint64(append(c.bytes, byte(opF64Const)), uint64(bits))
	case V128:
		c.Op(opV128Const)
		for range 2 {
			c.bytes = binary.LittleEndian.AppendUint64(c.bytes, uint64(bits))
		}
	}
}

// Null pushes a null function reference.
func (c *Code) Null() { c.Op(RefNull, funcRef) }

// Block opens a block; a branch to it goes to its End.
func (c *Code) Block() Label { return c.open(opBlock) }

// Loop opens a loop; a branch to it goes to its start.
func (c *Code) Loop() Label { return c.open(opLoop) }

// If pops a condition and opens the arm that runs when it is not zero.
func (c *Code) If() Label { return c.open(opIf) }

func (c *Code) open(op Op) Label {
	c.bytes = append(c.bytes, byte(op), emptyType)
	c.depth++
	return Label(c.depth)
}

// End closes the innermost block, loop or if.
func (c *Code) End() {
	c.Op(opEnd)
	c.depth--
}

// Br branches.
func (c *Code) Br(l Label) { c.Op(opBr, c.distance(l)) }

// BrIf pops a condition and branches if it is not zero.
func (c *Code) BrIf(l Label) { c.Op(opBrIf, c.distance(l)) }

// BrTable pops an index and branches to that label, or else to the last.
func (c *Code) BrTable(labels []Label) {
	c.Op(opBrTable, uint32(len(labels)-1))
	for _, l := range labels {
		c.bytes = appendUint(c.bytes, c.distance(l))
	}
}

func (c *Code) distance(l Label) uint32 { return uint32(c.depth - int(l)) }

func (c *Code) encodeLocals() []byte {
	var locals vector
	for start, i := 0, 1; i <= len(c.locals); i++ {
		if i == len(c.locals) || c.locals[i] != c.locals[start] {
			locals.add(append(appendUint(nil, uint32(i-start)), byte(c.locals[start])))
			start = i
		}
	}
	return locals.encode()
}

func appendUint(out []byte, x uint32) []byte { return binary.AppendUvarint(out, uint64(x)) }

func appendInt(out []byte, x int64) []byte {
	for x < -64 || x > 63 {
		out = append(out, byte(x)|0x80)
		x >>= 7
	}
	return append(out, byte(x)&0x7f)
}

func appendSized[T ~string | ~[]byte](out []byte, data T) []byte {
	return append(appendUint(out, uint32(len(data))), data...)
}
