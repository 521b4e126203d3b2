package frontend

import (
	"go/ast"
	"go/types"
	"reflect"
	"strings"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// Only the library can reach what this file lowers: internal/intrinsic, and
// package unsafe with our own sizes and no checks.

// isSizeof reports whether e is the library's unsafe.Sizeof, which the checker
// folds by a 64-bit layout that is not ours.
func (f *function) isSizeof(e ast.Expr) bool {
	call, ok := e.(*ast.CallExpr)
	return ok && f.pkg.Library && f.named(call.Fun) == types.Unsafe.Scope().Lookup("Sizeof")
}

func (f *function) unsafeValue(name string, args []value) value {
	first := args[0].parts[0]
	if len(args) == 1 {
		if name == "SliceData" && !f.isIn("runtime") {
			f.access.alias(elementSite(args[0].typ.Elem()), pointeeSite(args[0].typ.Elem()))
		}
		if name == "Sizeof" || name == "SliceData" || name == "StringData" {
			return value{parts: []*graph.Value{first}}
		}
		panic(gotype.Refusal("unsafe." + name + " is not supported"))
	}
	n := f.toInt(args[1]).scalar()
	switch name {
	case "Add":
		return value{parts: []*graph.Value{f.Index(first, n, 1)}}
	case "String":
		f.guardRun("pull", first, f.wrap(n), f.types.Basic(reflect.Uint8))
		return value{parts: []*graph.Value{first, f.wrap(n)}}
	}
	return value{parts: []*graph.Value{first, f.wrap(n), f.wrap(n)}}
}

// intrinsicOps are the intrinsics that are one operation.
var intrinsicOps = map[string]graph.Op{
	"Sqrt": graph.OpFSqrt, "Abs": graph.OpFAbs, "Floor": graph.OpFFloor, "Ceil": graph.OpFCeil,
	"Trunc": graph.OpFTrunc, "RoundToEven": graph.OpFNearest, "Copysign": graph.OpFCopysign,
	"Float64bits": graph.OpBitcast, "Float64frombits": graph.OpBitcast,
	"Float32bits": graph.OpBitcast, "Float32frombits": graph.OpBitcast,
	"LeadingZeros64": graph.OpClz, "LeadingZeros32": graph.OpClz,
	"TrailingZeros64": graph.OpCtz, "TrailingZeros32": graph.OpCtz,
	"OnesCount64": graph.OpPopcnt, "OnesCount32": graph.OpPopcnt,
	"RotateLeft64": graph.OpRotl, "RotateLeft32": graph.OpRotl,
}

func (f *function) intrinsic(fn *instance, args []value) []value {
	name := fn.obj.Name()
	if len(fn.sig.Results) == 0 {
		f.intrinsicStatement(name, args)
		return nil
	}
	result := fn.sig.Results[0]
	if op, ok := intrinsicOps[name]; ok {
		return []value{f.scalarValue(result, f.Emit(op, result.MachineType(), graph.Attrs{}, f.flatten(args)...))}
	}
	if len(fn.scope.OuterArgs) > 0 {
		return []value{f.genericIntrinsic(name, fn.scope.OuterArgs[0], args).as(result)}
	}
	return []value{f.scalarValue(result, f.intrinsicScalar(name, args, result))}
}

func (f *function) genericIntrinsic(name string, t *gotype.Type, args []value) value {
	switch name {
	case "NewArray":
		return f.scalarValue(nil, f.allocateArray(t, args[0].scalar()))
	case "Slice":
		return value{parts: []*graph.Value{args[0].scalar(), f.wrap(args[1].scalar()), f.wrap(args[2].scalar())}}
	case "At":
		return f.scalarValue(nil, f.element(args[0].scalar(), args[1].scalar(), t).address)
	case "NativeSize":
		return f.intConst(t.Layout().NativeSize)
	case "HasPointers":
		return f.boolConst(t.Layout().NativeRefs)
	case "HasInterfaces":
		return f.boolConst(t.HasInterfaces())
	case "Hash":
		return f.hash(f.placeOfValue(args[0]), args[1])
	}
	panic("unknown intrinsic " + name)
}

var headerAlias = graph.Alias{Type: gotype.HeaderClass}

func (f *function) intrinsicScalar(name string, args []value, result *gotype.Type) *graph.Value {
	switch name {
	case "Load8", "Load16", "Load32", "Load64":
		address := f.Index(args[0].scalar(), args[1].scalar(), 1)
		f.guardWord("pull", address, result)
		return f.Load(address, result.Layout().Parts[0].Scalar, graph.Alias{})
	case "TypeID":
		return args[0].parts[0]
	case "Data":
		return args[0].parts[1]
	case "Comparable":
		return f.isComparable(args[0].parts[0])
	case "ReplayKey":
		return f.Load(f.Const(graph.I32, graph.ReplayAddr), graph.Scalar{Type: graph.I64}, graph.ReadOnly)
	case "Metered":
		return f.boolConst(f.module.Metered).scalar()
	case "Goroutine":
		return f.Load(f.Const(graph.I32, graph.GoroutineAddr), gotype.WordScalar, headerAlias)
	case "Woken":
		return f.Const(graph.Ref, graph.WokenAddr)
	case "Shadows":
		return f.Const(graph.Ref, graph.ShadowsAddr)
	case "Local":
		return f.Load(f.Const(graph.I32, graph.LocalAddr), gotype.RefScalar, headerAlias)
	case "FuncID":
		return f.Load(args[0].scalar(), gotype.WordScalar, graph.WriteOnce)
	case "Try":
		action := args[0].typ
		return f.try(f.wrapper(wrapperKey{purpose: "try"}, "try", action.ClosureSignature(), func(w *function) {
			w.finishWith(w.callClosure(f.scalarValue(action, w.ir.Entry().Params[0]), nil))
		}), args[0].parts).scalar()
	}
	panic("unknown intrinsic " + name)
}

func (f *function) intrinsicStatement(name string, args []value) {
	fence := func() { f.Emit(graph.OpFence, graph.Void, graph.Attrs{}) }
	switch {
	case strings.HasPrefix(name, "Store"):
		address := f.Index(args[0].scalar(), args[1].scalar(), 1)
		f.Store(address, args[2].typ.Layout().Parts[0].Scalar, graph.Alias{}, args[2].scalar())
		f.guardWord("push", address, args[2].typ)
	case name == "Pull" || name == "Push":
		if f.sharing != nil {
			f.Call(f.irOf(f.prelude(strings.ToLower(name))), args[0].scalar(), f.wrap(args[1].scalar()))
		}
	case name == "Move":
		t := args[0].typ.Elem()
		bytes := f.bytesOf(t, args[2])
		f.guardRun("pull", args[1].scalar(), bytes, t)
		f.move(args[0].scalar(), args[1].scalar(), t, bytes)
		f.wroteRun(args[0].scalar(), bytes, t)
	case name == "Clear":
		t := args[0].typ.Elem()
		zero := f.zero(f.types.Basic(reflect.Uint8)).scalar()
		bytes := f.bytesOf(t, args[1])
		f.Emit(graph.OpFill, graph.Void, graph.Attrs{Alias: t.BulkAlias()}, args[0].scalar(), zero, bytes)
		f.wroteRun(args[0].scalar(), bytes, t)
	case name == "Keep":
		f.Emit(graph.OpKeep, graph.Void, graph.Attrs{}, args[0].scalar())
	case name == "Spend":
		if f.module.Metered {
			f.Spend(args[0].scalar())
		}
	case name == "Fence":
		fence()
	case name == "NoSwitch":
		fence()
		f.Store(f.Const(graph.I32, graph.NoSwitchAddr), gotype.WordScalar, headerAlias, args[0].scalar())
		fence()
	case name == "SetLocal":
		f.Store(f.Const(graph.I32, graph.LocalAddr), gotype.RefScalar, headerAlias, args[0].scalar())
	case name == "Unreachable":
		f.unreachable()
	default:
		panic("unknown intrinsic " + name)
	}
}

func (f *function) wroteRun(address, bytes *graph.Value, t *gotype.Type) {
	f.access.write(elementSite(t))
	f.guardRun("push", address, bytes, t)
}

func (f *function) bytesOf(t *gotype.Type, count value) *graph.Value {
	return f.OpConst(graph.OpMul, f.wrap(count.scalar()), int64(t.Layout().Size))
}
