// A plugin's request begins as a sketch: its writer, its request and their headers are
// empty, and serve only a few operations (see the library's net/http/sketch.src). Before
// any other use of one, the code made here has the library fill them in.
//
//	r.Header.Set("A", r.Host)           r.Header.Set("A", fillHead(r).Host)
//	log.Print(r)                  =>    log.Print(fillRequest(r))
//	next.ServeHTTP(w, r)                next.ServeHTTP(w, r)
//
// That is enough because a sketch is only ever in the variables that are tracked here:
// any use that could copy it elsewhere fills it first, unless it is an argument of a
// function that tracks its parameter in turn. Every function with a handler's signature
// does, so those may be called blindly, and so does every function outside the library.
//
// The writer is passed on only by a function's last action. So if it reaches the next
// handler as a sketch, nothing of the plugin's remains to run.

package frontend

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

const httpPath = "net/http"

// A filler is the library's function that makes a value ready for a use.
type filler string

const (
	noFiller      filler = ""
	writerFiller  filler = "fillWriter"
	requestFiller filler = "fillRequest"
	headerFiller  filler = "fillHeader"
	// headFiller brings only the request's numbers and strings, and leaves it a sketch.
	headFiller filler = "fillHead"
)

// These methods keep nothing of their receivers, and work on a sketch.
var (
	sketchHeaderMethods  = []string{"Get", "Set", "Add", "Del"}
	sketchRequestMethods = []string{"UserAgent", "Referer", "BasicAuth", "SetBasicAuth"}
	sketchURLMethods     = []string{"Query", "String", "RequestURI", "EscapedPath", "Hostname", "Port", "IsAbs"}
)

// sketchUses finds what each use of a tracked variable needs, in one function's own body.
type sketchUses struct {
	*function
	tracked map[*types.Var]filler
	parents map[ast.Node]ast.Node
	block   *ast.BlockStmt
}

// trackSketches follows the declaration of a function's parameters.
func (f *function) trackSketches(sig *types.Signature, block *ast.BlockStmt) {
	if f.pkg.Library && sig.Params().Len() != 2 || !f.pkg.Library && f.access == nil {
		return
	}
	s := sketchUses{function: f, block: block}
	for v := range sig.Params().Variables() {
		fill := f.fillerOf(f.typeOfVar(v))
		isDeclared := f.localOf(v) != nil
		switch {
		case fill == noFiller || !isDeclared:
		case f.pkg.Library && !f.isHandlerSignature(f.scope.Tuple(sig.Params()), sig.Results().Len()):
		case s.isConfined(v):
			s.track(v, fill)
		default:
			f.fillSketch(v, fill)
		}
	}
	if s.tracked == nil {
		return
	}
	if f.usage.fills == nil {
		f.usage.fills = map[*ast.Ident]filler{}
	}
	s.parents = map[ast.Node]ast.Node{}
	ast.PreorderStack(block, nil, s.visit)
}

func (f *function) fillerBefore(name *ast.Ident) filler {
	if f.usage == nil {
		return noFiller
	}
	return f.usage.fills[name]
}

// fillForUse must come before every read of a variable by its name.
func (f *function) fillForUse(name *ast.Ident) {
	if fill := f.fillerBefore(name); fill != noFiller {
		f.fillSketch(f.info.Use(name).(*types.Var), fill)
	}
}

func (f *function) fillSketch(v *types.Var, fill filler) {
	f.callInstance(f.instanceOf(f.libraryFunc(httpPath, string(fill)), nil), []value{f.load(f.placeOfVar(v))})
}

// fillerOf returns that of a writer or a request.
func (f *function) fillerOf(t *gotype.Type) filler {
	switch {
	case f.isHTTPType(t, "ResponseWriter"):
		return writerFiller
	case t.Origin == nil && t.IsPointer() && f.isHTTPType(t.Elem(), "Request"):
		return requestFiller
	}
	return noFiller
}

func (f *function) isHTTPType(t *gotype.Type, name string) bool {
	return t.Origin != nil && t.Origin.Obj().Name() == name && f.isHTTPObject(t.Origin.Obj())
}

func (f *function) isHTTPObject(obj types.Object) bool {
	pkg := f.packages[obj.Pkg()]
	return pkg != nil && pkg.Library && !pkg.Host && pkg.Types.Path() == httpPath
}

func (f *function) isHandlerSignature(params []*gotype.Type, results int) bool {
	return len(params) == 2 && results == 0 && f.fillerOf(params[0]) == writerFiller && f.fillerOf(params[1]) == requestFiller
}

// isConfined reports whether every use of v names it, in this function's own body.
func (s *sketchUses) isConfined(v *types.Var) bool {
	use := s.usage.Variables[v]
	return use != nil && !use.Captured && !use.InMemory
}

func (s *sketchUses) track(v *types.Var, fill filler) {
	if s.tracked == nil {
		s.tracked = map[*types.Var]filler{}
	}
	s.tracked[v] = fill
}

func (s *sketchUses) visit(node ast.Node, stack []ast.Node) bool {
	if len(stack) > 0 {
		s.parents[node] = stack[len(stack)-1]
	}
	if name, isName := node.(*ast.Ident); isName {
		if v, _ := s.info.Use(name).(*types.Var); s.tracked[v] != noFiller {
			s.usage.fills[name] = s.needOf(name, s.tracked[v])
		}
	}
	_, isLiteral := node.(*ast.FuncLit)
	return !isLiteral
}

// needOf returns what must come before a use, of a variable whose filler is whole.
func (s *sketchUses) needOf(name *ast.Ident, whole filler) filler {
	var isServed bool
	switch whole {
	case headerFiller:
		isServed = s.servesHeader(name)
	case writerFiller:
		isServed = s.servesHeader(s.methodCall(name, "Header")) || s.isPassedOn(name, whole)
	default:
		if s.needsOnlyHead(name) {
			return headFiller
		}
		isServed = s.servesHeader(s.selection(name, "Header")) || s.isPassedOn(name, whole)
		isServed = isServed || s.methodCall(name, sketchRequestMethods...) != nil
	}
	if isServed {
		return noFiller
	}
	return whole
}

// selection returns the expression that selects one of these names from e, or nil.
func (s *sketchUses) selection(e ast.Expr, names ...string) ast.Expr {
	if selector, ok := s.parents[e].(*ast.SelectorExpr); ok && slices.Contains(names, selector.Sel.Name) {
		return selector
	}
	return nil
}

// methodCall returns the call, made at once, of one of these methods of e, or nil.
func (s *sketchUses) methodCall(e ast.Expr, names ...string) ast.Expr {
	method := s.selection(e, names...)
	if call := s.callAround(method); call != nil && call.Fun == method {
		return call
	}
	return nil
}

// callAround returns the call of which e is an operand, unless that is made later.
func (s *sketchUses) callAround(e ast.Expr) *ast.CallExpr {
	call, _ := s.parents[e].(*ast.CallExpr)
	switch s.parents[call].(type) {
	case *ast.GoStmt, *ast.DeferStmt:
		return nil
	}
	return call
}

// servesHeader reports whether a sketch will do for a header. If that defines a variable, it is tracked.
func (s *sketchUses) servesHeader(header ast.Expr) bool {
	assign, ok := s.parents[header].(*ast.AssignStmt)
	if !ok || assign.Tok != token.DEFINE || len(assign.Lhs) != 1 {
		return s.methodCall(header, sketchHeaderMethods...) != nil
	}
	v := s.defined(assign.Lhs[0])
	if !s.isConfined(v) {
		return false
	}
	s.track(v, headerFiller)
	return true
}

func (s *sketchUses) needsOnlyHead(request ast.Expr) bool {
	if url := s.selection(request, "URL"); url != nil {
		return s.selectsScalar(url) || s.methodCall(url, sketchURLMethods...) != nil
	}
	if tls := s.selection(request, "TLS"); tls != nil {
		comparison, ok := s.parents[tls].(*ast.BinaryExpr)
		return ok && s.info.Of(comparison.Y).IsNil()
	}
	return s.selectsScalar(request)
}

// selectsScalar reports whether a number, a bool or a string in e is read or assigned, and no more.
func (s *sketchUses) selectsScalar(e ast.Expr) bool {
	selector, ok := s.parents[e].(*ast.SelectorExpr)
	if !ok {
		return false
	}
	switch parent := s.parents[selector].(type) {
	case *ast.ParenExpr:
		return false
	case *ast.UnaryExpr:
		if parent.Op == token.AND {
			return false
		}
	}
	_, isScalar := s.info.TypeOf(selector).(*types.Basic)
	return isScalar
}

// isPassedOn reports whether a variable is an argument that may stay a sketch.
func (s *sketchUses) isPassedOn(name ast.Expr, whole filler) bool {
	call := s.callAround(name)
	if call == nil || !s.info.Of(call.Fun).IsValue() {
		return false
	}
	callee, _ := s.named(call.Fun).(*types.Func)
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		callee, _ = s.info.Use(selector.Sel).(*types.Func)
	}
	if callee != nil && callee.Name() == "passOn" && s.isHTTPObject(callee) {
		return true
	}
	sig := s.typeOf(call.Fun).Underlying()
	if !s.isHandlerSignature(sig.Params, len(sig.Results)) && !s.isScriptsOwn(callee) {
		return false
	}
	hasSameType := !sig.Variadic && s.fillerOf(sig.Params[slices.Index(call.Args, name)]) == whole
	return hasSameType && (whole != writerFiller || s.isLastAction(call))
}

// isScriptsOwn reports whether a call of fn is sure to run a body that is not the library's.
func (s *sketchUses) isScriptsOwn(fn *types.Func) bool {
	if fn == nil || s.pkg.Library {
		return false
	}
	if receiver := fn.Signature().Recv(); receiver != nil && types.IsInterface(receiver.Type()) {
		return false
	}
	pkg := s.packages[fn.Pkg()]
	return pkg != nil && !pkg.Library && pkg.Func(fn.Origin()).Decl.Body != nil
}

func (s *sketchUses) isLastAction(call *ast.CallExpr) bool {
	statement, ok := s.parents[call].(*ast.ExprStmt)
	return ok && s.body.DeferFrame == nil && len(s.body.Results) == 0 && s.returnsAfter(statement)
}

// returnsAfter reports whether the function returns once a statement is done.
func (s *sketchUses) returnsAfter(statement ast.Stmt) bool {
	var list []ast.Stmt
	var whole ast.Node
	switch parent := s.parents[statement].(type) {
	case nil:
		return statement == s.block
	case *ast.IfStmt:
		return statement != parent.Init && s.returnsAfter(parent)
	case *ast.BlockStmt:
		list, whole = parent.List, parent
	case *ast.CaseClause:
		list, whole = parent.Body, s.parents[s.parents[parent]]
	default:
		return false
	}
	if rest := list[slices.Index(list, statement)+1:]; len(rest) > 0 {
		_, returns := rest[0].(*ast.ReturnStmt)
		return returns
	}
	return s.returnsAfter(whole.(ast.Stmt))
}
