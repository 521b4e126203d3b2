package frontend

import (
	"go/ast"
	"go/token"
	"reflect"
	"strconv"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// arithmeticOps gives each operator's operation on signed, unsigned and float values.
var arithmeticOps = map[token.Token]struct{ signed, unsigned, float graph.Op }{
	token.ADD: {graph.OpAdd, graph.OpAdd, graph.OpFAdd},
	token.SUB: {graph.OpSub, graph.OpSub, graph.OpFSub},
	token.MUL: {graph.OpMul, graph.OpMul, graph.OpFMul},
	token.QUO: {graph.OpDivS, graph.OpDivU, graph.OpFDiv},
	token.REM: {signed: graph.OpRemS, unsigned: graph.OpRemU},
	token.AND: {signed: graph.OpAnd, unsigned: graph.OpAnd},
	token.OR:  {signed: graph.OpOr, unsigned: graph.OpOr},
	token.XOR: {signed: graph.OpXor, unsigned: graph.OpXor},
	token.SHL: {signed: graph.OpShl, unsigned: graph.OpShl},
	token.SHR: {signed: graph.OpShrS, unsigned: graph.OpShrU},
}

func (f *function) arithmetic(op token.Token, x, y value) value {
	switch t := x.typ; {
	case t.IsString():
		return f.concatenate([]value{x, y}).as(t)
	case t.IsComplex():
		return f.complexArithmetic(op, x, y)
	case t.IsFloat():
		return f.scalarValue(t, f.Op(arithmeticOps[op].float, x.scalar(), y.scalar()))
	}
	return f.integerArithmetic(op, x, y)
}

func (f *function) integerArithmetic(op token.Token, x, y value) value {
	t, right := x.typ, y.scalar()
	if op == token.AND_NOT {
		op, right = token.AND, f.OpConst(graph.OpXor, right, -1)
	}
	machineOp := arithmeticOps[op].signed
	if t.IsUnsigned() {
		machineOp = arithmeticOps[op].unsigned
	}
	var result *graph.Value
	if op == token.SHL || op == token.SHR {
		result = f.shift(machineOp, x.scalar(), y)
	} else {
		if (op == token.QUO || op == token.REM) && (right.Op != graph.OpConst || right.Imm == 0) {
			f.Check(graph.OpCheckDivisor, 0, right)
		}
		result = f.Op(machineOp, x.scalar(), right)
	}
	switch machineOp {
	case graph.OpAdd, graph.OpSub, graph.OpMul, graph.OpDivS, graph.OpShl:
		return f.normalize(result, t)
	}
	return f.scalarValue(t, result)
}

// normalize wraps v to the range of an integer type narrower than I32.
func (f *function) normalize(v *graph.Value, t *gotype.Type) value {
	switch t.Kind() {
	case reflect.Int8:
		v = f.Convert(graph.OpSext8, graph.I32, v)
	case reflect.Int16:
		v = f.Convert(graph.OpSext16, graph.I32, v)
	case reflect.Uint8:
		v = f.OpConst(graph.OpAnd, v, 0xff)
	case reflect.Uint16:
		v = f.OpConst(graph.OpAnd, v, 0xffff)
	}
	return f.scalarValue(t, v)
}

// shift gives Go's result for a count past the width, which the IR wraps.
func (f *function) shift(op graph.Op, x *graph.Value, by value) *graph.Value {
	count, width := by.scalar(), int64(x.Type.Bits())
	known := count.Op == graph.OpConst && count.Imm >= 0
	if by.typ.IsSigned() && !known {
		f.Check(graph.OpCheckShift, 0, count)
	}
	if known && count.Imm < width {
		return f.OpConst(op, x, count.Imm)
	}
	inRange := f.OpConst(graph.OpLtU, count, width)
	if count.Type == graph.I64 && x.Type == graph.I32 {
		count = f.wrap(count)
	} else if count.Type != x.Type {
		count = f.widen(count)
	}
	if op == graph.OpShrS {
		return f.Op(op, x, f.Select(inRange, count, f.Const(x.Type, width-1)))
	}
	return f.Select(inRange, f.Op(op, x, count), f.Const(x.Type, 0))
}

// complexArithmetic multiplies and divides in float64, as Go does.
func (f *function) complexArithmetic(op token.Token, x, y value) value {
	if op == token.ADD || op == token.SUB {
		machineOp := arithmeticOps[op].float
		return value{typ: x.typ, parts: []*graph.Value{f.Op(machineOp, x.parts[0], y.parts[0]), f.Op(machineOp, x.parts[1], y.parts[1])}}
	}
	wide := f.types.Basic(reflect.Complex128)
	a, b := f.resizeParts(x, wide), f.resizeParts(y, wide)
	if op == token.QUO {
		return f.resizeParts(f.callPrelude("complexDiv", nil, a, b)[0], x.typ)
	}
	product := func(i, j int) *graph.Value { return f.Op(graph.OpFMul, a.parts[i], b.parts[j]) }
	a.parts = []*graph.Value{f.Op(graph.OpFSub, product(0, 0), product(1, 1)), f.Op(graph.OpFAdd, product(0, 1), product(1, 0))}
	return f.resizeParts(a, x.typ)
}

// terms lowers the operands of a sum of strings.
func (f *function) terms(e ast.Expr, list []value) []value {
	if sum, ok := ast.Unparen(e).(*ast.BinaryExpr); ok && f.info.Of(sum).Value == nil {
		return f.terms(sum.Y, f.terms(sum.X, list))
	}
	return append(list, f.expr(e))
}

// concatenate joins strings four at a time, as a tree, so that each byte of a
// long sum is copied only a few times.
func (f *function) concatenate(terms []value) value {
	for len(terms) > 1 {
		var joined []value
		for len(terms) > 1 {
			n := min(len(terms), 4)
			joined, terms = append(joined, f.callPrelude("concat"+strconv.Itoa(n), nil, terms[:n]...)[0]), terms[n:]
		}
		terms = append(joined, terms...)
	}
	return terms[0]
}

// minOrMax is min, for token.LSS, or max of two values.
func (f *function) minOrMax(op token.Token, x, y value) value {
	switch {
	case x.typ.IsFloat() && op == token.LSS:
		return f.scalarValue(x.typ, f.Op(graph.OpFMin, x.scalar(), y.scalar()))
	case x.typ.IsFloat():
		return f.scalarValue(x.typ, f.Op(graph.OpFMax, x.scalar(), y.scalar()))
	}
	better, result := f.compare(op, y, x), value{typ: x.typ}
	for i := range x.parts {
		result.parts = append(result.parts, f.Select(better, y.parts[i], x.parts[i]))
	}
	return result
}
