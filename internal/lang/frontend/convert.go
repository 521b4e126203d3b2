package frontend

import (
	"go/ast"
	"math"
	"reflect"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// assignable converts x as an assignment to a t does; t may be nil.
func (f *function) assignable(x value, t *gotype.Type) value {
	switch {
	case t == nil:
		return x
	case t.IsInterface() && !x.typ.IsInterface():
		return f.box(x, t)
	}
	return x.as(t)
}

func (f *function) conversion(call *ast.CallExpr) value {
	t, arg := f.typeOf(call), call.Args[0]
	tv := f.info.Of(arg)
	if tv.IsNil() || tv.Value != nil && (t.IsInteger() || t.IsFloat() || t.IsComplex()) {
		return f.exprAs(arg, t)
	}
	x := f.expr(arg)
	f.at(call.Lparen)
	f.refuseUnsafeConversion(x.typ, t)
	if f.usage.addresses != nil && (x.typ.Kind() == reflect.UnsafePointer) != (t.Kind() == reflect.UnsafePointer) && !t.IsInterface() {
		return f.convertAddress(call, x, t)
	}
	return f.convert(x, t)
}

func (f *function) convert(x value, t *gotype.Type) value {
	from := x.typ
	switch {
	case t.IsInterface() || from.Kind() == t.Kind():
		return f.assignable(x, t)
	case t.IsString() || from.IsString():
		return f.convertString(x, t).as(t)
	case from.Kind() == reflect.Slice:
		return f.sliceToArray(x, t)
	case from.IsDirect() && t.IsInteger():
		return f.toWord(x).as(t)
	case from.IsInteger() && t.IsDirect():
		return f.scalarValue(t, f.Convert(graph.OpBitcast, graph.Ref, f.wrap(x.scalar())))
	case from.IsInteger() && t.IsInteger():
		return f.convertInteger(x, t)
	case from.IsInteger():
		return f.integerToFloat(x, t)
	case t.IsInteger():
		return f.floatToInteger(x.scalar(), t)
	case t.IsFloat() || t.IsComplex():
		return f.resizeParts(x, t)
	}
	return x.as(t)
}

func (f *function) toInt(x value) value { return f.convertInteger(x, f.types.Basic(reflect.Int)) }

// toWord gives an integer, a boolean or a reference as a uint64.
func (f *function) toWord(x value) value {
	if x.typ.IsDirect() {
		x = f.scalarValue(f.types.Basic(reflect.Uint32), f.Convert(graph.OpBitcast, graph.I32, x.scalar()))
	}
	return f.convertInteger(x, f.types.Basic(reflect.Uint64))
}

func (f *function) convertInteger(x value, t *gotype.Type) value {
	v, from, to := x.scalar(), x.typ.Layout().Size, t.Layout().Size
	switch {
	case to == 8 && from == 8:
	case to == 8 && x.typ.IsSigned():
		v = f.Convert(graph.OpSext, graph.I64, v)
	case to == 8:
		v = f.widen(v)
	case from == 8:
		return f.normalize(f.wrap(v), t)
	case to <= from || x.typ.IsSigned() && t.IsUnsigned():
		return f.normalize(v, t)
	}
	return f.scalarValue(t, v)
}

func (f *function) integerToFloat(x value, t *gotype.Type) value {
	op := graph.OpIntToFloat
	if x.typ.IsUnsigned() && x.typ.Layout().Size >= 4 {
		op = graph.OpUintToFloat
	}
	return f.scalarValue(t, f.Convert(op, t.MachineType(), x.scalar()))
}

// floatToInteger gives what Go gives on amd64, out of range too.
func (f *function) floatToInteger(x *graph.Value, t *gotype.Type) value {
	truncate := func(to graph.Type, v *graph.Value) *graph.Value { return f.Convert(graph.OpFloatToInt, to, v) }
	switch size := t.Layout().Size; {
	case size == 8 && t.IsUnsigned():
		half := f.Float(x.Type, 1<<63)
		upper := f.OpConst(graph.OpOr, truncate(graph.I64, f.Op(graph.OpFSub, x, half)), math.MinInt64)
		return f.scalarValue(t, f.Select(f.Op(graph.OpFLt, x, half), truncate(graph.I64, x), upper))
	case size == 4 && t.IsUnsigned():
		return f.scalarValue(t, f.wrap(truncate(graph.I64, x)))
	}
	return f.normalize(truncate(t.MachineType(), x), t)
}

func (f *function) resize(x *graph.Value, to graph.Type) *graph.Value {
	if x.Type == to {
		return x
	}
	return f.Convert(graph.OpFloatResize, to, x)
}

// resizeParts converts a float or a complex number to another width.
func (f *function) resizeParts(x value, t *gotype.Type) value {
	resized := value{typ: t}
	for _, part := range x.parts {
		resized.parts = append(resized.parts, f.resize(part, t.MachineType()))
	}
	return resized
}

func (f *function) convertString(x value, t *gotype.Type) value {
	var name string
	switch from := x.typ; {
	case from.IsInteger():
		name, x = "runeToString", f.toInt(x)
	case from.IsString() && t.Elem().Kind() == reflect.Uint8:
		name = "stringToBytes"
	case from.IsString():
		name = "stringToRunes"
	case from.Elem().Kind() == reflect.Uint8:
		name = "bytesToString"
	default:
		name = "runesToString"
	}
	return f.callPrelude(name, nil, x)[0]
}

// sliceToArray converts a slice to an array or to a pointer to one.
func (f *function) sliceToArray(x value, t *gotype.Type) value {
	array := t
	if t.IsPointer() {
		array = t.Elem()
	}
	f.Check(graph.OpCheckSlice, graph.FaultArrayLength, f.Const(graph.I64, array.Underlying().Length), f.length(x))
	if t.IsPointer() {
		f.access.alias(elementSite(array.Elem()), pointeeSite(array))
		return f.canonical(f.scalarValue(t, x.parts[dataPart]), pointeeSite(array))
	}
	return f.load(place{typ: t, address: x.parts[dataPart], site: elementSite(t.Elem())})
}
