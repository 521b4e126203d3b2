package frontend

import (
	"go/ast"
	"go/types"
	"strings"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// pendingCall is a call whose operands are evaluated. A go or a defer
// statement runs it in another function, on copies of them.
type pendingCall struct {
	operands []value
	run      func(f *function, operands []value) []value
}

func (f *function) callExpr(call *ast.CallExpr) []value {
	if f.info.Of(call.Fun).IsType() {
		return f.scratch.values.one(f.conversion(call))
	}
	pending := f.prepareCall(call)
	f.at(call.Lparen)
	return pending.run(f, pending.operands)
}

func (f *function) prepareCall(call *ast.CallExpr) pendingCall {
	callee := ast.Unparen(call.Fun)
	if builtin, ok := f.named(callee).(*types.Builtin); ok {
		return f.prepareBuiltin(builtin.Name(), call)
	}
	if fn := f.staticCallee(callee); fn != nil {
		return pendingCall{f.arguments(call, fn.sig), func(f *function, args []value) []value { return f.callInstance(fn, args) }}
	}
	if selector, ok := callee.(*ast.SelectorExpr); ok {
		if sel := f.info.Selection(selector); sel != nil && sel.Kind() == types.MethodVal {
			m, receiver := f.selectMethod(selector, sel)
			return pendingCall{
				f.scratch.values.prepend(receiver, f.arguments(call, m.Signature())),
				func(f *function, operands []value) []value { return f.callMethod(m, operands[0], operands[1:]) },
			}
		}
	}
	closure := f.expr(callee)
	return pendingCall{
		f.scratch.values.prepend(closure, f.arguments(call, closure.typ)),
		func(f *function, operands []value) []value { return f.callClosure(operands[0], operands[1:]) },
	}
}

// nameIn returns the identifier of a plain or a qualified name, or nil.
func (f *function) nameIn(e ast.Expr) *ast.Ident {
	if selector, ok := e.(*ast.SelectorExpr); ok && f.info.Selection(selector) == nil {
		return selector.Sel
	}
	name, _ := e.(*ast.Ident)
	return name
}

func (f *function) named(e ast.Expr) types.Object { return f.info.Use(f.nameIn(e)) }

// staticCallee returns the declared function that e names, or nil.
func (f *function) staticCallee(e ast.Expr) *instance {
	switch instantiation := e.(type) {
	case *ast.IndexExpr:
		e = ast.Unparen(instantiation.X)
	case *ast.IndexListExpr:
		e = ast.Unparen(instantiation.X)
	}
	obj, ok := f.named(e).(*types.Func)
	if !ok {
		return nil
	}
	return f.instanceOf(obj, f.scope.Each(f.info.TypeArgs(f.nameIn(e))))
}

func (f *function) arguments(call *ast.CallExpr, sig *gotype.Type) []value {
	u, spread := sig.Underlying(), call.Ellipsis.IsValid()
	wanted := f.scratch.types.take(f.arity(call.Args))
	for i := range wanted {
		wanted[i] = sig.ArgumentType(i, spread)
	}
	args := f.operands(call.Args, wanted)
	if u.Variadic && !spread {
		last := len(u.Params) - 1
		return append(args[:last:last], f.packSlice(u.Params[last], args[last:]))
	}
	return args
}

func (f *function) callPrelude(name string, typeArgs []*gotype.Type, args ...value) []value {
	fn := f.prelude(name, typeArgs...)
	if fn.Decl.Body == nil {
		return f.callExtern(fn, args)
	}
	results := f.Call(f.irOf(fn), f.flatten(args)...)
	f.noteMapCall(fn)
	return f.split(results, fn.sig.Results)
}

func (f *function) callInstance(fn *instance, args []value) []value {
	switch path, name := fn.obj.Pkg().Path(), fn.obj.Name(); {
	case fn.Pkg.Library && path == "internal/intrinsic":
		return f.intrinsic(fn, args)
	case isReflect(fn.Pkg) && fn.HasDirective("intrinsic"):
		return f.reflectIntrinsic(fn, args)
	case fn.Pkg.Library && path == "internal/prelude":
		// This package lends the prelude's own functions to the rest of the library.
		results := f.callPrelude(strings.ToLower(name[:1])+name[1:], fn.scope.OuterArgs, args...)
		return f.split(f.flatten(results), fn.sig.Results)
	case fn.Decl.Body == nil:
		return f.callExtern(fn, args)
	}
	f.guardAtomic(fn, args)
	callee, flat := f.irOf(fn), f.flatten(args)
	if f.forwardsRecover && fn.mayRecover() {
		f.forwardRecover(f.funcID(callee).scalar())
	}
	return f.split(f.Call(callee, flat...), fn.sig.Results)
}

func (f *function) callExtern(fn *instance, args []value) []value {
	if !fn.Pkg.Library { // only the library and the host declare externs
		return f.callInstance(f.instanceOf(f.definitionOf(fn.obj).(*types.Func), nil), args)
	}
	call := f.Emit(graph.OpCallHost, graph.Void, graph.Attrs{Extern: f.externOf(fn)}, f.flatten(args)...)
	return f.split(f.Results(call), fn.sig.Results)
}

func (f *function) callClosure(closure value, args []value) []value {
	f.checkNil(closure.scalar())
	return f.callDynamic(f.Load(closure.scalar(), gotype.WordScalar, graph.WriteOnce), closure.scalar(), closure.typ, args)
}

// callDynamic calls a function that takes a closure or a data word first.
func (f *function) callDynamic(id, context *graph.Value, sig *gotype.Type, args []value) []value {
	flat := f.scratch.parts.prepend(context, f.flatten(args))
	if f.forwardsRecover {
		f.forwardRecover(id)
	}
	return f.split(f.callIndirect(id, sig.SharedClosureSignature(), flat), sig.Underlying().Results)
}

func (f *function) callIndirect(id *graph.Value, sig *graph.Signature, args []*graph.Value) []*graph.Value {
	return f.Results(f.Emit(graph.OpCallIndirect, graph.Void, graph.Attrs{Sig: sig}, f.scratch.parts.prepend(id, args)...))
}

func (f *function) findMethod(selector *ast.SelectorExpr, sel typed.Selection) *gotype.Method {
	return f.typeOf(selector.X).FindMethod(sel.Obj(), f.scope)
}

// selectMethod evaluates the receiver of x.Method.
func (f *function) selectMethod(selector *ast.SelectorExpr, sel typed.Selection) (*gotype.Method, value) {
	m, operand := f.findMethod(selector, sel), f.placeOf(selector.X)
	f.at(selector.Sel.Pos())
	return m, f.receiver(operand, m)
}

// receiver gives what m takes as its receiver, when it is selected on p.
func (f *function) receiver(p place, m *gotype.Method) value {
	p = f.followFields(p, m.Path)
	switch {
	case m.Decl == nil:
		x := f.load(p)
		f.checkNil(f.Convert(graph.OpBitcast, graph.Ref, x.parts[0]))
		return x
	case !m.ByPointer:
		return f.load(f.throughPointer(p))
	case p.typ.IsPointer():
		return f.load(p)
	}
	return f.pointerTo(p, p.typ.Pointer())
}

// callMethod calls m on a receiver that, if it is an interface, is not nil.
func (f *function) callMethod(m *gotype.Method, receiver value, args []value) []value {
	if m.Decl == nil {
		return f.callDynamic(f.methodID(receiver, m), receiver.parts[1], m.Signature(), args)
	}
	return f.callInstance(f.instanceOf(m.Decl, m.Owner.Args), f.scratch.values.prepend(receiver, args))
}

// delegate ends a wrapper by calling m, selected on x.
func (f *function) delegate(m *gotype.Method, x value, args []value) {
	f.finishWith(f.callMethod(m, f.receiver(f.placeOfValue(x), m), args))
}
