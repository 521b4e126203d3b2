package frontend

import (
	"encoding/binary"
	"go/ast"
	"go/token"
	"math/bits"
	"reflect"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

func isComparison(op token.Token) bool { return op.Precedence() == token.EQL.Precedence() }

func (f *function) comparison(e *ast.BinaryExpr) *graph.Value {
	left, right := e.X, e.Y
	if f.info.Of(left).IsNil() {
		left, right = right, left
	}
	var x value
	if f.info.Of(left).Value != nil && !f.typeOf(right).IsInterface() {
		x = f.exprAs(left, f.typeOf(right))
	} else {
		x = f.borrow(left)
	}
	return f.compareWith(e.Op, x, right)
}

// compareWith compares x with an expression.
func (f *function) compareWith(op token.Token, x value, e ast.Expr) *graph.Value {
	switch tv := f.info.Of(e); {
	case tv.IsNil():
		f.access.lookAt(x)
		return f.OpConst(equalityOps[op], x.parts[0], 0)
	case tv.Value != nil && !x.typ.IsInterface():
		return f.compare(op, x, f.constant(tv.Value, x.typ))
	}
	return f.compare(op, x, f.borrow(e))
}

var equalityOps = map[token.Token]graph.Op{token.EQL: graph.OpEq, token.NEQ: graph.OpNe}

func (f *function) compare(op token.Token, x, y value) *graph.Value {
	t := x.typ
	switch {
	case op == token.GTR:
		return f.compare(token.LSS, y, x)
	case op == token.GEQ:
		return f.compare(token.LEQ, y, x)
	case op == token.EQL:
		return f.equal(x, y)
	case op == token.NEQ:
		return f.negate(f.equal(x, y))
	case t.IsString() && op == token.LEQ:
		return f.negate(f.compare(token.LSS, y, x))
	case t.IsString():
		return f.callPrelude("stringLess", nil, x, y)[0].scalar()
	}
	less, orEqual := graph.OpLtS, graph.OpLeS
	if t.IsFloat() {
		less, orEqual = graph.OpFLt, graph.OpFLe
	} else if t.IsUnsigned() {
		less, orEqual = graph.OpLtU, graph.OpLeU
	}
	if op == token.LEQ {
		less = orEqual
	}
	return f.Op(less, x.scalar(), y.scalar())
}

func (f *function) negate(test *graph.Value) *graph.Value {
	switch test.Op {
	case graph.OpEq:
		return f.Op(graph.OpNe, test.Args...)
	case graph.OpFEq:
		return f.Op(graph.OpFNe, test.Args...)
	}
	return f.not(test)
}

func (f *function) equal(x, y value) *graph.Value {
	if y.typ.IsInterface() {
		x, y = y, x
	}
	switch t := y.typ; {
	case t.IsInterface():
		return f.both(f.Op(graph.OpEq, x.parts[0], y.parts[0]), func() *graph.Value {
			return f.Call(f.interfaceComparer(), x.parts[0], x.parts[1], y.parts[1])[0]
		})
	case x.typ.IsInterface():
		return f.both(f.holds(x, t), func() *graph.Value { return f.equal(f.asserted(x, t), y) })
	case t.Layout().Indirect:
		return f.Call(f.comparer(t), x.scalar(), y.scalar())[0]
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Array:
		return f.equalMembers(x, y.as(x.typ))
	case t.IsString():
		if x.parts[lengthPart].IsInt(0) || y.parts[lengthPart].IsInt(0) {
			return f.Op(graph.OpEq, x.parts[lengthPart], y.parts[lengthPart])
		}
		if text := shortConstant(y); text != nil {
			return f.equalText(x, text)
		}
		if text := shortConstant(x); text != nil {
			return f.equalText(y, text)
		}
		return f.callPrelude("stringEqual", nil, x, y)[0].scalar()
	case t.IsComplex():
		return f.Op(graph.OpAnd, f.Op(graph.OpFEq, x.parts[0], y.parts[0]), f.Op(graph.OpFEq, x.parts[1], y.parts[1]))
	case t.IsFloat():
		return f.Op(graph.OpFEq, x.scalar(), y.scalar())
	}
	return f.Op(graph.OpEq, x.scalar(), y.scalar())
}

// shortConstant returns the bytes of a constant string that two loads cover, or nil.
func shortConstant(s value) []byte {
	data, length := s.parts[0], s.parts[lengthPart]
	if data.Op != graph.OpAddr || !data.Global.ReadOnly || length.Op != graph.OpConst ||
		length.Imm > int64(min(len(data.Global.Init), 16)) {
		return nil
	}
	return data.Global.Init[:length.Imm]
}

// pieceScalars are the loads of 1, 2, 4 and 8 bytes.
var pieceScalars = []graph.Scalar{
	{Type: graph.I32, Width: graph.U8}, {Type: graph.I32, Width: graph.U16}, {Type: graph.I32}, {Type: graph.I64},
}

// equalText compares the end and the start of s, which may overlap, with numbers.
func (f *function) equalText(s value, text []byte) *graph.Value {
	log := min(bits.Len(uint(len(text)))-1, 3)
	piece := func(offset int) *graph.Value {
		var word [8]byte
		copy(word[:1<<log], text[offset:])
		scalar := pieceScalars[log]
		scalar.Offset = uint32(offset)
		return f.OpConst(graph.OpEq, f.Load(s.parts[0], scalar, graph.Alias{}), int64(binary.LittleEndian.Uint64(word[:])))
	}
	return f.both(f.OpConst(graph.OpEq, s.parts[lengthPart], int64(len(text))), func() *graph.Value {
		if last := len(text) - 1<<log; last > 0 {
			return f.Op(graph.OpAnd, piece(last), piece(0))
		}
		return piece(0)
	})
}

// both is first && second.
func (f *function) both(first *graph.Value, second func() *graph.Value) *graph.Value {
	return f.orZero(first, f.types.Basic(reflect.Bool), func() value { return f.boolValue(second()) }).scalar()
}

// equalMembers stops at the first difference, since a later member may panic.
func (f *function) equalMembers(x, y value) *graph.Value {
	result, done := f.temporary(f.types.Basic(reflect.Bool)), f.ir.NewBlock()
	f.store(result, f.boolConst(false))
	wholes := []place{f.placeOfValue(x), f.placeOfValue(y)}
	if x.typ.IsHostStruct() {
		f.access.leave(x.typ)
		a, b := f.load(f.member(wholes[0], 0)), f.load(f.member(wholes[1], 0))
		f.proceedIf(f.callPrelude("equalHidden", nil, a, b)[0].scalar(), done)
	}
	f.eachCompared(wholes, func(members []place) {
		f.proceedIf(f.equal(f.load(members[0]), f.load(members[1])), done)
	})
	f.store(result, f.boolConst(true))
	f.enter(done)
	return f.load(result).scalar()
}

// eachCompared visits, side by side, the members of structs or arrays of one
// type that == looks at.
func (f *function) eachCompared(wholes []place, visit func(members []place)) {
	u := wholes[0].typ.Underlying()
	pick := func(member func(place) place) {
		members := make([]place, len(wholes))
		for i, whole := range wholes {
			members[i] = member(whole)
		}
		if members[0].typ.Layout().Size > 0 {
			visit(members)
		}
	}
	if l := u.Layout(); u.Basis == reflect.Array && l.Indirect {
		f.countedLoop(nil, f.intConst(u.Length), func(i value) {
			pick(func(whole place) place { return f.element(f.addressOf(whole), i.scalar(), u.Element) })
		})
		return
	}
	for i := range max(len(u.Fields), int(min(u.Length, graph.MaxScalars))) {
		isHandle := i == 0 && u.IsHostStruct()
		if u.Basis == reflect.Array || u.Fields[i].Name != "_" && !isHandle {
			pick(func(whole place) place { return f.member(whole, i) })
		}
	}
}

var comparerSignature = graph.Signature{Params: []graph.Type{graph.Ref, graph.Ref}, Results: []graph.Type{graph.I32}}

// comparer returns a function that compares the values of t behind two data words.
func (p *program) comparer(t *gotype.Type) *graph.Func {
	if t.IsDirect() {
		t = p.types.Basic(reflect.UnsafePointer)
	}
	return p.wrapper(wrapperKey{purpose: "equal", typ: t}, "equal."+t.String(), comparerSignature, func(f *function) {
		params, equal := f.ir.Entry().Params, f.equal
		if t.Layout().Indirect {
			equal = f.equalMembers
		}
		f.finish([]*graph.Value{equal(f.unbox(params[0], t), f.unbox(params[1], t))})
	})
}

// interfaceComparer returns a function that compares two data words of one type.
func (p *program) interfaceComparer() *graph.Func {
	sig := graph.Signature{Params: []graph.Type{graph.I32, graph.Ref, graph.Ref}, Results: comparerSignature.Results}
	return p.wrapper(wrapperKey{purpose: "equal"}, "equal.interface", sig, func(f *function) {
		params := f.ir.Entry().Params
		f.unless(params[0], func() { f.ret(f.boolConst(true).parts) })
		f.delegateMade("equalMade")
		comparer := f.comparableEntry("equal", params[0], "panicUncomparable", p.comparer)
		f.finish(f.callIndirect(comparer, &comparerSignature, params[1:]))
	})
}

// isComparable tests whether a type ID is zero, or that of a type which == accepts.
func (f *function) isComparable(typeID *graph.Value) *graph.Value {
	test := func(f *function, typeID *graph.Value) *graph.Value {
		return f.not(f.lookup(tableKey{name: "uncomparable"}, typeID, func(t *gotype.Type) int {
			if t.IsComparable() {
				return 0
			}
			return 1
		}))
	}
	if !f.reflection.mayMakeTypes {
		return test(f, typeID)
	}
	sig := graph.Signature{Params: []graph.Type{graph.I32}, Results: []graph.Type{graph.I32}}
	return f.Call(f.wrapper(wrapperKey{purpose: "comparable"}, "comparable.interface", sig, func(w *function) {
		w.delegateMade("comparableMade")
		w.finish([]*graph.Value{test(w, w.ir.Entry().Params[0])})
	}), typeID)[0]
}

// comparableEntry looks up a function that only comparable types have.
func (f *function) comparableEntry(name string, typeID *graph.Value, complaint string, build func(*gotype.Type) *graph.Func) *graph.Value {
	id := f.lookup(tableKey{name: name}, typeID, func(t *gotype.Type) int {
		if !t.IsComparable() {
			return 0
		}
		return build(t).ID
	})
	f.unless(id, func() { f.raise(complaint, f.scalarValue(f.types.Basic(reflect.Uint32), typeID)) })
	return id
}
