package frontend

import (
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// instance is a declared function or method with its type arguments.
type instance struct {
	obj *types.Func
	source.Func
	scope *gotype.Scope
	// sig has any receiver as its first parameter.
	sig *gotype.Type

	ir      *graph.Func
	extern  *graph.Extern
	asValue *graph.Func
}

type instanceKey struct {
	obj  *types.Func
	args *gotype.Type
}

func (p *program) instanceOf(obj *types.Func, args []*gotype.Type) *instance {
	key := instanceKey{obj: obj.Origin()}
	if len(args) > 0 {
		key.args = p.types.FuncOf(args, nil, false)
	}
	if fn := p.instances[key]; fn != nil {
		return fn
	}
	sig := key.obj.Signature()
	fn := &instance{obj: key.obj, Func: p.packages[obj.Pkg()].Func(key.obj), scope: p.types.NewScope(typeParamsOf(sig), args)}
	params := fn.scope.Tuple(sig.Params())
	if sig.Recv() != nil {
		params = slices.Insert(params, 0, fn.scope.Resolve(sig.Recv().Type()))
	}
	fn.sig = p.types.FuncOf(params, fn.scope.Tuple(sig.Results()), sig.Variadic())
	p.instances[key] = fn
	return fn
}

func typeParamsOf(sig *types.Signature) *types.TypeParamList {
	if sig.Recv() != nil {
		return sig.RecvTypeParams()
	}
	return sig.TypeParams()
}

// prelude returns a function of package runtime.
func (p *program) prelude(name string, args ...*gotype.Type) *instance {
	return p.instanceOf(p.preludeObject(name).(*types.Func), args)
}

func (p *program) preludeType(name string) *gotype.Type {
	return p.types.NewScope(nil, nil).Resolve(p.preludeObject(name).Type())
}

func (p *program) preludeObject(name string) types.Object {
	obj := p.preludeObjects[name]
	if obj == nil {
		obj = objectOf(p.runtime, name)
		p.preludeObjects[name] = obj
	}
	return obj
}

func objectOf(pkg *source.Package, name string) types.Object {
	obj, err := pkg.Lookup(name)
	if err != nil {
		panic(err)
	}
	if obj == nil {
		panic("package " + pkg.Types.Path() + " lacks " + name)
	}
	return obj
}

// libraryObject returns a name of a standard package, which it imports if need be.
func (p *program) libraryObject(path, name string) types.Object {
	pkg, err := p.library(path)
	if err != nil {
		panic(err)
	}
	p.register(pkg, nil)
	return objectOf(pkg, name)
}

func (p *program) libraryFunc(path, name string) *types.Func {
	return p.libraryObject(path, name).(*types.Func)
}

func (p *program) libraryType(path, name string) *gotype.Type {
	return p.types.NewScope(nil, nil).Resolve(p.libraryObject(path, name).Type())
}

// name is the function as a stack trace shows it.
func (fn *instance) name() string {
	prefix := gotype.PackagePath(fn.obj.Pkg()) + "."
	if fn.obj.Signature().Recv() == nil {
		return prefix + fn.obj.Name() + gotype.ArgsName(fn.scope.OuterArgs)
	}
	owner := fn.ownerName() + gotype.ArgsName(fn.scope.OuterArgs)
	if fn.sig.Params[0].Origin == nil {
		owner = "(*" + owner + ")"
	}
	return prefix + owner + "." + fn.obj.Name()
}

func (fn *instance) ownerName() string {
	owner := fn.sig.Params[0]
	if owner.Origin == nil {
		owner = owner.Element
	}
	return owner.Origin.Obj().Name()
}

func (fn *instance) flags() graph.FuncFlags {
	var flags graph.FuncFlags
	set := func(flag graph.FuncFlags, on bool) {
		if on {
			flags |= flag
		}
	}
	set(graph.Library, fn.Pkg.Library)
	set(graph.Inline, fn.HasDirective("inline"))
	set(graph.NoInline, fn.HasDirective("noinline"))
	set(graph.OutOfLine, fn.HasDirective("outofline"))
	set(graph.Unmetered, fn.HasDirective("unmetered"))
	set(graph.Hidden, fn.HasDirective("hidden") || fn.Decl.Body == nil)
	return flags
}

func (p *program) machineSignature(fn *instance) graph.Signature {
	return graph.Signature{Params: gotype.MachineTypes(fn.sig.Params...), Results: gotype.MachineTypes(fn.sig.Results...)}
}

// irOf returns fn's function, and sees to it that it gets a body.
func (p *program) irOf(fn *instance) *graph.Func {
	if fn.ir != nil {
		return fn.ir
	}
	p.expect(fn)
	fn.ir = p.newFunc(fn.name(), p.machineSignature(fn), fn.flags())
	if p.mayBeResumableRoot(fn) {
		p.handover.hold(fn.ir)
	}
	p.ahead.Want(fn.Func)
	p.later(func() {
		before := p.values
		if t := p.templateOf(fn); t != nil {
			p.link(fn, t)
		} else {
			p.lowerInstance(fn)
		}
		p.forecast.lowered(fn, p.values-before)
		if p.values+p.forecast.values > p.types.Scale*maxValues {
			panic(tooManyValues)
		}
	})
	return fn.ir
}

// fewStatements is the most that a short function usually has.
const fewStatements = 2

func (p *program) lowerInstance(fn *instance) {
	f := p.newFunction(fn.ir, fn.Pkg, fn.scope)
	f.begin(fn.Decl.Name.Pos())
	params := fn.ir.Entry().Params
	if fn.Decl.Body == nil {
		f.finishWith(f.callInstance(fn, f.split(params, fn.sig.Params)))
		return
	}
	lower := func(body *source.Body) {
		body.Info.Prefetch()
		f.info, f.scope = body.Info, p.bodyScope(fn, body)
		if !mayBeInlined(fn.ir) || len(body.Decl.Body.List) > fewStatements {
			p.handover.lend(fn.ir)
		}
		f.analyze(body.Decl, body.Usage)
		f.lowerBody(body.Decl, body.Signature, body.Decl.Body, nil)
	}
	p.ahead.Await(fn.Func)
	mayRecur := len(fn.scope.OuterArgs) > 0 || p.templates != nil || p.recording != nil
	if mayRecur {
		lower(fn.body())
	} else if err := fn.Borrow(lower); err != nil {
		panic(err)
	}
}

// bodyScope binds the type parameters that fn's body names, which are its own if it was checked late.
func (p *program) bodyScope(fn *instance, body *source.Body) *gotype.Scope {
	if params := typeParamsOf(body.Signature); params != typeParamsOf(fn.obj.Signature()) {
		return p.types.NewScope(params, fn.scope.OuterArgs)
	}
	return fn.scope
}

func (fn *instance) body() *source.Body {
	body, err := fn.Body()
	if err != nil {
		panic(err)
	}
	return body
}

func (p *program) externOf(fn *instance) *graph.Extern {
	if fn.extern == nil {
		name := fn.obj.Name()
		if fn.obj.Signature().Recv() != nil {
			name = fn.ownerName() + "." + name
		}
		fn.extern = p.module.NewExtern(fn.obj.Pkg().Path()+"."+name, p.machineSignature(fn))
		if fn.extern.Name == "runtime.throw" { // without it, no panic has a value
			p.module.PanicText = p.irOf(p.prelude("panicText"))
		}
		fn.extern.Pure = fn.HasDirective("pure")
		for _, param := range fn.sig.Params {
			if fn.Pkg != p.runtime || !param.IsInterface() { // a panic shows no more of a value than its type
				p.access.leave(param)
			}
		}
		if fn.Pkg.Host {
			p.hostFuncCrosses(fn)
		}
		p.wake(fn.sig)
		fn.extern.Desc = p.descs.OfSignature(fn.sig)
	}
	return fn.extern
}

func (p *program) newFunc(name string, sig graph.Signature, flags graph.FuncFlags) *graph.Func {
	if len(p.module.Funcs) > p.types.Scale*maxFuncs {
		panic(tooManyFuncs)
	}
	fn := p.module.NewFunc(p.uniqueName(name), sig)
	fn.Flags = flags
	return fn
}

// newWrapper starts a function that has no source.
func (p *program) newWrapper(name string, sig graph.Signature) *function {
	return p.newFunction(p.newFunc(name, sig, graph.Hidden|graph.Library), nil, nil)
}

type wrapperKey struct {
	purpose string
	typ     *gotype.Type
	method  *gotype.Method
}

// wrapper returns the one function for key, which build will fill in.
func (p *program) wrapper(key wrapperKey, name string, sig graph.Signature, build func(*function)) *graph.Func {
	if p.wrappers[key] == nil {
		f := p.newWrapper(name, sig)
		f.forwardsRecover = key.method != nil
		if key.hasFlatPrice() {
			f.ir.Flags |= graph.Unmetered
		}
		p.wrappers[key] = f.ir
		p.later(func() { build(f) })
	}
	return p.wrappers[key]
}
