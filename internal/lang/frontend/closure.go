package frontend

import (
	"go/ast"
	"go/types"
	"reflect"
	"strconv"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// closureType is the struct behind a closure: a function ID, then the captures.
func (p *program) closureType(captures []value) *gotype.Type {
	fields := []gotype.Field{{ID: "func", Type: p.types.Basic(reflect.Uint32)}}
	for _, x := range captures {
		fields = append(fields, gotype.Field{ID: "capture", Type: x.typ})
	}
	return p.types.StructOf(fields)
}

// closure makes a func value of type t that runs fn.
func (f *function) closure(t *gotype.Type, fn *graph.Func, captures []value) value {
	f.noteAction(t, fn)
	if len(captures) == 0 {
		image, id := make([]byte, 4), patch{op: graph.OpFuncID, Attrs: graph.Attrs{Callee: fn}}
		putScalar(image, gotype.WordScalar, int64(fn.ID))
		return f.scalarValue(t, f.Addr(f.readOnlyWith(image, []patch{id})))
	}
	object := place{typ: f.closureType(captures), captured: true}
	object.address = f.allocate(object.typ)
	f.Store(object.address, gotype.WordScalar, graph.WriteOnce, f.funcID(fn).scalar())
	for i, x := range captures {
		f.storeFresh(f.member(object, i+1), x)
	}
	return f.scalarValue(t, object.address)
}

// loadCaptures reads back, inside a closure's function, what closure stored.
func (f *function) loadCaptures(object *graph.Value, objectType *gotype.Type) []value {
	values := make([]value, len(objectType.Fields)-1)
	for i := range values {
		values[i] = f.load(f.member(place{typ: objectType, address: object, captured: true}, i+1))
	}
	return values
}

// capture gives what another function needs in order to use the variables: the
// address of those in memory, and the value of the rest, which never change.
func (f *function) capture(vars []*types.Var) []value {
	values := make([]value, len(vars))
	for i, v := range vars {
		if p := f.placeOfVar(v); p.address != nil {
			values[i] = f.scalarValue(p.typ.Pointer(), p.address)
		} else {
			values[i] = f.load(p)
		}
	}
	return values
}

// nextLiteral names the closures of a function as Go does.
func (f *function) nextLiteral(separator string) string {
	f.literals++
	return f.traceName.Name + separator + strconv.Itoa(f.literals)
}

func (f *function) funcLiteral(literal *ast.FuncLit) value {
	t, vars := f.typeOf(literal), f.usage.Body(literal).Captures
	inner, captures := f.nested(f.nextLiteral(".func"), t.ClosureSignature(), literal.Pos()), f.capture(vars)
	inner.lowerBody(literal, f.info.TypeOf(literal).(*types.Signature), literal.Body, func(body *function, object *graph.Value) {
		body.bindCaptures(vars, body.loadCaptures(object, f.closureType(captures)))
	})
	return f.closure(t, inner.ir, captures)
}

// funcValue makes a declared function a func value.
func (f *function) funcValue(fn *instance) value { return f.closure(fn.sig, f.valueFuncOf(fn), nil) }

// valueFuncOf returns the function behind fn as a func value.
func (p *program) valueFuncOf(fn *instance) *graph.Func {
	if fn.asValue == nil {
		w := p.newWrapper(fn.name()+"-value", fn.sig.ClosureSignature())
		w.forwardsRecover, fn.asValue = true, w.ir
		w.finishWith(w.callInstance(fn, w.split(w.ir.Entry().Params[1:], fn.sig.Params)))
		w.ir.Wraps = fn.ir
	}
	return fn.asValue
}

// methodValue lowers x.Method or Type.Method where it is not called.
func (f *function) methodValue(selector *ast.SelectorExpr, sel typed.Selection) value {
	t, owner := f.typeOf(selector), f.typeOf(selector.X)
	name := owner.String() + "." + selector.Sel.Name
	if sel.Kind() == types.MethodExpr {
		m := f.findMethod(selector, sel)
		return f.closure(t, f.wrapper(wrapperKey{"expr", owner, m}, name+"-value", t.ClosureSignature(), func(w *function) {
			args := w.split(w.ir.Entry().Params[1:], t.Params)
			w.delegate(m, args[0], args[1:])
			w.noteWrapped(m)
		}), nil)
	}
	m, receiver := f.selectMethod(selector, sel)
	objectType := f.closureType([]value{receiver})
	return f.closure(t, f.wrapper(wrapperKey{"bound", nil, m}, name+"-fm", t.ClosureSignature(), func(w *function) {
		params := w.ir.Entry().Params
		w.finishWith(w.callMethod(m, w.loadCaptures(params[0], objectType)[0], w.split(params[1:], t.Params)))
		w.noteWrapped(m)
	}), []value{receiver})
}

// noteWrapped follows a wrapper's call of m.
func (f *function) noteWrapped(m *gotype.Method) {
	if m.Decl != nil {
		f.ir.Wraps = f.instanceOf(m.Decl, m.Owner.Args).ir
	}
}

// callLater evaluates the operands of a go or a defer statement, and returns a
// func() that makes the call.
func (f *function) callLater(call *ast.CallExpr) value {
	action := f.types.FuncOf(nil, nil, false)
	f.hoistArguments(call)
	if f.info.Of(call.Fun).IsValue() && f.typeOf(call.Fun).Underlying() == action {
		return f.expr(call.Fun)
	}
	pending := f.prepareCall(call)
	w := f.newWrapper(f.traceName.Name+"-thunk", action.ClosureSignature())
	w.forwardsRecover = true
	pending.run(w, w.loadCaptures(w.ir.Entry().Params[0], f.closureType(pending.operands)))
	w.finish(nil)
	return f.closure(action, w.ir, pending.operands)
}
