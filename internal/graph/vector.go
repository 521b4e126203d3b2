package graph

// VectorInstr is one SIMD instruction without effects. Only optimized code
// holds any, so they are described by their Wasm encoding. Instances are
// interned: equal instructions are equal pointers.
type VectorInstr struct {
	Name   string
	Params []Type
	Result Type
	// Code follows the operands in the Wasm function: prefix, opcode, immediates.
	Code []byte
}
