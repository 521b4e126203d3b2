package ir

import (
	"github.com/runjit/runjit/internal/graph"
)

// Func is a function under construction. Its methods append operations to the
// current block, which at first is the entry.
type Func struct {
	module  *Module
	graph   *graph.Func
	extern  *graph.Extern
	builder graph.Builder
}

// Value is the result of an operation. It may be used wherever that operation
// has run on every path; a Var carries values further.
type Value struct{ graph *graph.Value }

// Type returns the value's type.
func (v Value) Type() Type {
	if v.graph == nil {
		return 0
	}
	return Type(v.graph.Type)
}

// Var is a mutable variable of one function. It starts at zero.
type Var struct {
	owner *Func
	index int64
}

// Block is a straight run of operations that ends in Jump, If or Return.
type Block struct{ graph *graph.Block }

// open reports whether f may be changed.
func (f *Func) open() bool {
	return f != nil && f.module.open() && f.require(f.graph != nil, "an extern has no body")
}

func (f *Func) require(ok bool, fault string) bool {
	if !ok && f.graph == nil {
		f.module.fail(nil, "%s: %s", f.extern.Name, fault)
	} else if !ok {
		f.module.fail(f.builder.Pos, "%s: %s", f.graph.Name, fault)
	}
	return ok
}

// operands unwraps the values for the next operation, if it can be appended.
func (f *Func) operands(values []Value) ([]*graph.Value, bool) {
	if !f.open() || !f.require(f.builder.Block.Kind == graph.Open, "the block has ended") {
		return nil, false
	}
	args := make([]*graph.Value, len(values))
	for i, v := range values {
		if !f.require(v.graph != nil && v.graph.Block.Func == f.graph, "an operand is not a value of this function") {
			return nil, false
		}
		args[i] = v.graph
	}
	return args, true
}

// emit appends an operation. Its type is t, or if that is zero, what the operands imply.
func (f *Func) emit(op graph.Op, t Type, attrs graph.Attrs, operands ...Value) Value {
	args, ok := f.operands(operands)
	if !ok {
		return Value{}
	}
	v := f.builder.Emit(op, graph.Type(t), attrs, args...)
	if t == 0 {
		v.Type = graph.ResultType(f.graph, v)
	}
	return Value{v}
}

func (f *Func) accepts(t Type) bool {
	return f.open() && f.require(t.valid(), t.String()+" is not a type")
}

// At gives the operations that follow a place in the host's source, for errors
// and stack traces.
func (f *Func) At(file string, line, column int) {
	if f.open() {
		f.builder.Pos = &graph.Pos{File: file, Line: int32(line), Column: int32(column), Func: f.graph}
	}
}

// Param returns the function's parameter i, counted from zero.
func (f *Func) Param(i int) Value {
	if !f.open() || !f.require(0 <= i && i < len(f.graph.Sig.Params), "no such parameter") {
		return Value{}
	}
	return Value{f.graph.Entry().Params[i]}
}

// Int returns a constant of type I32 or I64, or with 0 the nil Ref.
func (f *Func) Int(t Type, x int64) Value {
	if !f.accepts(t) || !f.require(!graph.Type(t).IsFloat(), "Int needs an integer type") {
		return Value{}
	}
	return f.emit(graph.OpConst, t, graph.Attrs{Imm: graph.Canonical(graph.Type(t), x)})
}

// Float returns a constant of type F32 or F64.
func (f *Func) Float(t Type, x float64) Value {
	if !f.accepts(t) || !f.require(graph.Type(t).IsFloat(), "Float needs a float type") {
		return Value{}
	}
	return f.emit(graph.OpConst, t, graph.Attrs{Imm: graph.FloatBits(graph.Type(t), x)})
}

// Op appends an arithmetic operation, a comparison, "select" or a check, by
// its name in the text form: "add", "fsqrt", "lts", "checkindex". An integer
// division is given its check for zero.
func (f *Func) Op(name string, operands ...Value) Value {
	op, known := graph.OpNamed(name)
	known = known && (op == graph.OpSelect || op.IsCheck() || op.Info().Shape != graph.Special && op.Info().Shape != graph.Conversion)
	if !f.open() || !f.require(known, "Op does not know "+name) {
		return Value{}
	}
	var attrs graph.Attrs
	switch {
	case op == graph.OpCheckIndex || op == graph.OpCheckSlice:
		attrs.Imm = int64(graph.DefaultFault(op))
	case op.Info().Effects&graph.Guarded != 0 && len(operands) == 2:
		f.emit(graph.OpCheckDivisor, 0, graph.Attrs{}, operands[1])
	}
	return f.emit(op, 0, attrs, operands...)
}

// Convert appends a conversion of x to type t, by its name in the text form:
// "sext", "inttofloat", "bitcast".
func (f *Func) Convert(name string, t Type, x Value) Value {
	op, known := graph.OpNamed(name)
	if !f.accepts(t) || !f.require(known && op.Info().Shape == graph.Conversion, "Convert does not know "+name) {
		return Value{}
	}
	return f.emit(op, t, graph.Attrs{}, x)
}

// NewVar adds a variable.
func (f *Func) NewVar(t Type) Var {
	if !f.accepts(t) {
		return Var{}
	}
	return Var{f, int64(f.graph.NewVar(graph.Type(t)))}
}

// Get reads a variable.
func (f *Func) Get(v Var) Value { return f.useVar(graph.OpGet, v) }

// Set writes a variable.
func (f *Func) Set(v Var, x Value) { f.useVar(graph.OpSet, v, x) }

func (f *Func) useVar(op graph.Op, v Var, operands ...Value) Value {
	if !f.open() || !f.require(v.owner == f, "the variable is not this function's") {
		return Value{}
	}
	return f.emit(op, 0, graph.Attrs{Imm: v.index}, operands...)
}

// Addr returns the address of a global.
func (f *Func) Addr(g Global) Value {
	if !f.open() || !f.require(g.module == f.module, "the global is not this module's") {
		return Value{}
	}
	return f.emit(graph.OpAddr, Ref, graph.Attrs{Global: g.graph})
}

// NewArray allocates count zeroed values of type t; count is an I64.
func (f *Func) NewArray(t Type, count Value) Value {
	if !f.accepts(t) {
		return Value{}
	}
	return f.emit(graph.OpAllocArray, Ref, graph.Attrs{Layout: f.module.layoutOf(t)}, count)
}

// Index returns the address of element i, an I64, of an array of type t. It
// checks no bounds: use "checkindex" first.
func (f *Func) Index(t Type, array, i Value) Value {
	if !f.accepts(t) {
		return Value{}
	}
	return f.emit(graph.OpIndex, 0, graph.Attrs{Imm: int64(graph.Type(t).Size())}, array, i)
}

// Load reads a value of type t.
func (f *Func) Load(t Type, address Value) Value {
	if !f.accepts(t) {
		return Value{}
	}
	return f.emit(graph.OpLoad, t, graph.Attrs{}, address)
}

// Store writes x.
func (f *Func) Store(address, x Value) { f.emit(graph.OpStore, 0, graph.Attrs{}, address, x) }

// Call calls a function or an extern of the same module. It returns as many
// values as the callee has results, even after a misuse.
func (f *Func) Call(callee *Func, args ...Value) []Value {
	op, attrs, count := graph.OpCall, graph.Attrs{}, graph.MaxArity
	if callee != nil && callee.extern != nil {
		op, attrs.Extern, count = graph.OpCallHost, callee.extern, len(callee.extern.Sig.Results)
	} else if callee != nil && callee.graph != nil {
		attrs.Callee, count = callee.graph, len(callee.graph.Sig.Results)
	}
	results := make([]Value, count)
	if !f.open() || !f.require(callee != nil && callee.module == f.module, "the callee is not this module's") {
		return results
	}
	if call := f.emit(op, 0, attrs, args...); call.graph != nil {
		for i, v := range f.builder.Results(call.graph) {
			results[i] = Value{v}
		}
	}
	return results
}

// NewBlock adds an empty block. The current block stays as it is.
func (f *Func) NewBlock() Block {
	if !f.open() {
		return Block{}
	}
	return Block{f.graph.NewBlock()}
}

func (f *Func) owns(b Block) bool {
	return f.open() && f.require(b.graph != nil && b.graph.Func == f.graph, "the block is not this function's")
}

// Enter makes b the current block.
func (f *Func) Enter(b Block) {
	if f.owns(b) {
		f.builder.Block = b.graph
	}
}

// Jump ends the current block.
func (f *Func) Jump(to Block) {
	if _, ok := f.operands(nil); ok && f.owns(to) {
		f.builder.Jump(to.graph)
	}
}

// If ends the current block with a choice.
func (f *Func) If(condition Value, then, otherwise Block) {
	if args, ok := f.operands([]Value{condition}); ok && f.owns(then) && f.owns(otherwise) {
		f.builder.If(args[0], then.graph, otherwise.graph)
	}
}

// Return ends the current block, and the call.
func (f *Func) Return(results ...Value) {
	if args, ok := f.operands(results); ok {
		f.builder.End(graph.Return, args...)
	}
}
