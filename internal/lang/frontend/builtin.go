package frontend

import (
	"go/ast"
	"go/token"
	"go/types"
	"reflect"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// prepareBuiltin evaluates the operands of a built-in function, those of
// package unsafe included.
func (f *function) prepareBuiltin(name string, call *ast.CallExpr) pendingCall {
	var result *gotype.Type
	if tv := f.info.Of(call); !tv.IsVoid() {
		result = f.scope.Resolve(tv.Type)
	}
	if !f.pkg.Library && f.unsafeName(call) != "" {
		return f.prepareUnsafe(name, call, result)
	}
	operands := f.builtinOperands(name, call, result)
	return pendingCall{operands, func(f *function, args []value) []value {
		if result == nil {
			f.builtinStatement(name, args)
			return nil
		}
		if call.Ellipsis.IsValid() {
			return []value{f.callPrelude("appendSlice", result.ElemTypes(), args[0], asBytes(args[1]))[0].as(result)}
		}
		return []value{f.builtinValue(name, args, result).as(result)}
	}}
}

func (f *function) builtinOperands(name string, call *ast.CallExpr, result *gotype.Type) []value {
	switch name {
	case "new":
		if f.info.Of(call.Args[0]).IsType() {
			return nil
		}
		return []value{f.exprAs(call.Args[0], result.Elem())}
	case "make":
		var sizes []value
		for _, arg := range call.Args[1:] {
			sizes = append(sizes, f.intValue(f.subscript(arg).Value))
		}
		return sizes
	case "recover":
		if f.body == nil { // in a global's initializer
			return []value{f.zero(f.types.Basic(reflect.UnsafePointer))}
		}
		return []value{f.load(f.placeOfVar(f.body.Owner.RecoverToken))}
	case "len", "cap":
		if t := f.typeOf(call.Args[0]); t.Kind() == reflect.Slice || t.IsString() {
			// The host need not give a shadow of what is only measured.
			p := f.placeOf(call.Args[0])
			f.guardPlace("pull", p, lengthOffset)
			p.site = site{}
			return []value{f.load(p)}
		}
	case "Sizeof":
		return []value{f.intConst(int64(f.typeOf(call.Args[0]).Layout().Size))}
	}
	wanted := make([]*gotype.Type, f.arity(call.Args))
	for i := range wanted {
		wanted[i] = f.builtinParameter(name, call, i, result)
	}
	return f.operands(call.Args, wanted)
}

// builtinParameter is the type to which argument i converts, or nil.
func (f *function) builtinParameter(name string, call *ast.CallExpr, i int, result *gotype.Type) *gotype.Type {
	switch name {
	case "append":
		switch {
		case i > 0 && !call.Ellipsis.IsValid():
			return result.Elem()
		case i == 0 || f.info.Of(call.Args[i]).IsNil():
			return result
		}
	case "delete":
		if i == 1 {
			first := f.info.TypeOf(call.Args[0])
			if tuple, ok := first.(*types.Tuple); ok {
				first = tuple.At(0).Type()
			}
			return f.scope.Resolve(first).Underlying().Key
		}
	case "complex":
		if result.Kind() == reflect.Complex64 {
			return f.types.Basic(reflect.Float32)
		}
		return f.types.Basic(reflect.Float64)
	case "min", "max":
		return result
	case "panic":
		return f.types.Any()
	}
	return nil
}

func (f *function) builtinStatement(name string, args []value) {
	switch name {
	case "panic":
		f.raise(f.panicFunc(), args...)
	case "close":
		f.callPrelude("chanClose", args[0].typ.ElemTypes(), args...)
	case "delete":
		f.callPrelude("mapDelete", args[0].typ.ElemTypes(), args...)
	case "clear":
		if args[0].typ.Kind() == reflect.Map {
			f.callPrelude("mapClear", args[0].typ.ElemTypes(), args...)
		} else {
			f.callPrelude("clearSlice", args[0].typ.ElemTypes(), args...)
		}
	default:
		f.printLine(args, name == "println")
	}
}

// panicFunc names the prelude's function for panic. The library never panics with nil.
func (f *function) panicFunc() string {
	if f.panicsWithNil && f.pkg != nil && !f.pkg.Library {
		return "panicEvenNil"
	}
	return "panicValue"
}

func (f *function) builtinValue(name string, args []value, result *gotype.Type) value {
	switch name {
	case "len", "cap":
		return f.lenOrCap(name, args[0])
	case "append":
		return f.appendValues(args[0], args[1:])
	case "copy":
		return f.callPrelude("copySlice", args[0].typ.ElemTypes(), args[0], asBytes(args[1]))[0]
	case "make":
		return f.makeValue(result, args)
	case "new":
		if len(args) == 0 {
			return f.scalarValue(result, f.allocate(result.Elem()))
		}
		return f.scalarValue(result, f.spill(args[0]).address)
	case "complex":
		return value{parts: f.flatten(args)}
	case "real":
		return value{parts: args[0].parts[:1]}
	case "imag":
		return value{parts: args[0].parts[1:]}
	case "min":
		return f.minOrMaxOf(token.LSS, args)
	case "max":
		return f.minOrMaxOf(token.GTR, args)
	case "recover":
		return f.callPrelude("recoverValue", nil, args...)[0]
	}
	return f.unsafeValue(name, args)
}

func (f *function) minOrMaxOf(op token.Token, args []value) value {
	best := args[0]
	for _, x := range args[1:] {
		best = f.minOrMax(op, best, x)
	}
	return best
}

// lenOrCap is len or cap.
func (f *function) lenOrCap(name string, x value) value {
	f.access.lookAt(x)
	switch t := x.typ; t.Kind() {
	case reflect.Pointer:
		return f.intConst(t.Elem().Underlying().Length)
	case reflect.Array:
		return f.intConst(t.Underlying().Length)
	case reflect.Map:
		return f.callPrelude("mapLen", t.ElemTypes(), x)[0]
	case reflect.Chan:
		if name == "len" {
			return f.callPrelude("chanLen", t.ElemTypes(), x)[0]
		}
		return f.callPrelude("chanCap", t.ElemTypes(), x)[0]
	}
	if name == "len" {
		return f.intValue(f.length(x))
	}
	return f.intValue(f.widen(x.parts[capacityPart]))
}

func (f *function) makeValue(t *gotype.Type, sizes []value) value {
	if len(sizes) == 0 {
		sizes = []value{f.intConst(0)}
	}
	length, capacity := sizes[0], sizes[len(sizes)-1]
	switch t.Kind() {
	case reflect.Map:
		return f.makeMap(t, length)
	case reflect.Chan:
		return f.callPrelude("chanMake", t.ElemTypes(), length)[0]
	}
	return f.callPrelude("makeSlice", t.ElemTypes(), length, capacity)[0]
}

// printLine is print or println.
func (f *function) printLine(args []value, spaced bool) {
	for i, x := range args {
		if spaced && i > 0 {
			f.printText(" ")
		}
		f.printValue(x)
	}
	if spaced {
		f.printText("\n")
	}
}

func (f *function) printText(text string) { f.callPrelude("printString", nil, f.stringValue(text)) }

func (f *function) printValue(x value) {
	address := func(v *graph.Value) {
		f.callPrelude("printPointer", nil, f.toWord(f.scalarValue(f.types.Basic(reflect.UnsafePointer), v)))
	}
	switch t := x.typ; {
	case t.IsString():
		f.callPrelude("printString", nil, x)
	case t.Kind() == reflect.Bool:
		f.callPrelude("printBool", nil, x)
	case t.IsSigned():
		f.callPrelude("printInt", nil, f.toInt(x))
	case t.IsUnsigned():
		f.callPrelude("printUint", nil, f.toWord(x))
	case t.IsFloat():
		f.callPrelude("printFloat", nil, f.resizeParts(x, f.types.Basic(reflect.Float64)), f.intConst(8*int64(t.Layout().Size)))
	case t.IsComplex():
		f.callPrelude("printComplex", nil, f.resizeParts(x, f.types.Basic(reflect.Complex128)), f.intConst(8*int64(t.Layout().Size)))
	case t.IsInterface():
		f.printText("(")
		address(f.Convert(graph.OpBitcast, graph.Ref, x.parts[0]))
		f.printText(",")
		address(x.parts[1])
		f.printText(")")
	case t.Kind() == reflect.Slice:
		f.printText("[")
		f.printValue(f.lenOrCap("len", x))
		f.printText("/")
		f.printValue(f.lenOrCap("cap", x))
		f.printText("]")
		address(x.parts[dataPart])
	case t.IsDirect():
		address(x.scalar())
	default:
		panic(gotype.Refusal("cannot print a value of type " + t.String()))
	}
}
