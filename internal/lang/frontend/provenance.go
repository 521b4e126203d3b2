package frontend

// An unsafe.Pointer has no type, so whether a cast of it is exact depends on where
// it came from. Within a function that is followed through expressions and local
// variables. Beyond, addresses gather in pools, which casts.go settles for the
// whole program: one pool for each name of a field, one for addresses that have
// become integers, and one for all the rest.

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

type originKind uint8

const (
	// typedOrigin is a place in a value of a known type.
	typedOrigin originKind = iota
	// unknownOrigin is a variable of any type, from reflection or an interface's data word.
	unknownOrigin
	// internalOrigin is the inside of a map, a channel, a func or a type, which is not as Go's.
	internalOrigin
	// lostOrigin is the result of arithmetic that means something else in our layout.
	lostOrigin
)

// origin is what an address may point at.
type origin struct {
	kind originKind
	// The address is offset bytes into a whole, by Go's layout.
	whole  *gotype.Type
	offset int64
	// declared is the type of the variable that starts there, if that is known.
	declared *gotype.Type
	// isElement is set if the whole is an element of an array.
	isElement bool
}

func originOf(t *gotype.Type, isElement bool) origin {
	return origin{whole: t, declared: t, isElement: isElement}
}

func (o origin) isFlat() bool { return o.kind == typedOrigin && o.whole.IsFlat() }

// pool is the name of a field, or one of these.
type pool string

const (
	commonPool  pool = "(pointers)"
	integerPool pool = "(integers)"
)

// provenance is all that an expression may point at.
type provenance struct {
	origins []origin
	pools   []pool
	// shifted is set if arithmetic has moved what came from the pools.
	shifted bool
	// varies is set if a variable on the way is assigned more than once.
	varies bool
}

func (p provenance) isAddress() bool { return len(p.origins)+len(p.pools) > 0 }

// only returns the origin of p, if it has just one and that has a type.
func (p provenance) only() (origin, bool) {
	if len(p.origins) != 1 || len(p.pools) > 0 {
		return origin{}, false
	}
	return p.origins[0], p.origins[0].kind == typedOrigin
}

// merge adds more to p, and reports whether that changed it.
func (p *provenance) merge(more provenance) bool {
	old := *p
	p.origins, p.pools = union(p.origins, more.origins), union(p.pools, more.pools)
	p.shifted, p.varies = p.shifted || more.shifted, p.varies || more.varies
	return len(p.origins) > len(old.origins) || len(p.pools) > len(old.pools) || p.shifted != old.shifted || p.varies != old.varies
}

func union[T comparable](set, more []T) []T {
	set = slices.Clip(set)
	for _, x := range more {
		if !slices.Contains(set, x) {
			set = append(set, x)
		}
	}
	return set
}

// addresses is what is known of the addresses in one declaration.
type addresses struct {
	parents map[ast.Node]ast.Node
	uses    map[*types.Var][]*ast.Ident
	// locals has the variables that are followed.
	locals map[*types.Var]*addressVariable
}

type addressVariable struct {
	provenance
	// values are what is assigned to it; nil stands for an operator such as +=.
	values []ast.Expr
}

func holdsAddress(t *gotype.Type) bool {
	return t.Kind() == reflect.UnsafePointer || t.Kind() == reflect.Uintptr
}

// isUnsafePointer avoids resolving t, since every expression is asked.
func (f *function) isUnsafePointer(t types.Type) bool {
	if t == nil {
		return false
	}
	if _, isParameter := types.Unalias(t).(*types.TypeParam); isParameter {
		resolved := f.scope.Resolve(t)
		return resolved != nil && resolved.Kind() == reflect.UnsafePointer
	}
	return t.Underlying() == types.Typ[types.UnsafePointer]
}

// followAddresses analyses a declaration that has unsafe pointers.
func (f *function) followAddresses(root ast.Node) {
	a := &addresses{parents: map[ast.Node]ast.Node{}, uses: map[*types.Var][]*ast.Ident{}, locals: map[*types.Var]*addressVariable{}}
	f.usage.addresses = a
	var carriers []ast.Expr
	var declared []*ast.Ident
	ast.PreorderStack(root, nil, func(node ast.Node, stack []ast.Node) bool {
		if len(stack) > 0 {
			a.parents[node] = stack[len(stack)-1]
		}
		e, _ := node.(ast.Expr)
		if name, ok := e.(*ast.Ident); ok && f.defined(name) != nil {
			declared = append(declared, name)
		} else if v, ok := f.info.Use(name).(*types.Var); ok {
			a.uses[v] = append(a.uses[v], name)
		}
		tv := f.info.Of(e)
		if tv.Value != nil || tv.IsType() {
			return false
		}
		isCarrier := tv.IsValue() && !tv.IsNil() && (f.isUnsafePointer(tv.Type) || tv.Type.Underlying() == types.Typ[types.Uintptr])
		if isCarrier {
			carriers = append(carriers, e)
		}
		return true
	})
	f.followLocals(declared)
	for _, e := range carriers {
		f.noteDestination(e)
	}
}

// context returns e with its parentheses, and the node around that.
func (a *addresses) context(e ast.Expr) (ast.Expr, ast.Node) {
	for {
		paren, ok := a.parents[e].(*ast.ParenExpr)
		if !ok {
			return e, a.parents[e]
		}
		e = paren
	}
}

// sides returns those of an assignment or a declaration, or of a range that assigns.
func sides(node ast.Node) (left, right []ast.Expr) {
	switch node := node.(type) {
	case *ast.AssignStmt:
		return node.Lhs, node.Rhs
	case *ast.ValueSpec:
		for _, name := range node.Names {
			left = append(left, name)
		}
		return left, node.Values
	case *ast.RangeStmt:
		return []ast.Expr{node.Key, node.Value}, []ast.Expr{node.X}
	}
	return nil, nil
}

// assignments lists what the variable that name declares is given, and reports whether that is all.
func (f *function) assignments(name *ast.Ident) (values []ast.Expr, complete bool) {
	a, v := f.usage.addresses, f.defined(name)
	if left, _ := sides(a.parents[name]); left == nil || f.usage.Variables[v] == nil || f.usage.Variables[v].InMemory {
		return nil, false
	}
	for _, use := range append([]*ast.Ident{name}, a.uses[v]...) {
		e, parent := a.context(use)
		left, right := sides(parent)
		statement, _ := parent.(*ast.AssignStmt)
		_, isIncDec := parent.(*ast.IncDecStmt)
		switch i := slices.Index(left, e); {
		case isIncDec, i >= 0 && statement != nil && statement.Tok != token.ASSIGN && statement.Tok != token.DEFINE:
			values = append(values, nil)
		case i < 0:
		case len(right) == 0:
			values = append(values, use) // its zero, which adds no origin
		case len(left) != len(right):
			return nil, false
		default:
			values = append(values, right[i])
		}
	}
	return values, true
}

func (f *function) followLocals(declared []*ast.Ident) {
	var followed []*addressVariable
	for _, name := range declared {
		v := f.defined(name)
		if f.usage.Variables[v] == nil || !holdsAddress(f.typeOfVar(v)) {
			continue
		}
		if values, complete := f.assignments(name); complete {
			local := &addressVariable{provenance{varies: len(values) > 1}, values}
			f.usage.addresses.locals[v], followed = local, append(followed, local)
		}
	}
	for changed := true; changed; {
		f.interrupt.Check()
		changed = false
		for _, local := range followed {
			for _, e := range local.values {
				more := local.stirred()
				if e != nil {
					more = f.provenanceOf(e)
				}
				changed = local.merge(more) || changed
			}
		}
	}
}

// followed returns the local variable that e names, if it is one of those.
func (f *function) followed(e ast.Expr) *addressVariable {
	name, ok := ast.Unparen(e).(*ast.Ident)
	if !ok {
		return nil
	}
	v, _ := f.info.ObjectOf(name).(*types.Var)
	return f.usage.addresses.locals[v]
}

// poolOf is where the addresses gather that the variable or expression e holds.
func (f *function) poolOf(e ast.Expr) pool {
	if f.typeOf(e).Kind() == reflect.Uintptr {
		return integerPool
	}
	if selector, ok := ast.Unparen(e).(*ast.SelectorExpr); ok && f.info.Selection(selector) != nil {
		return pool(selector.Sel.Name)
	}
	return commonPool
}

// noteDestination adds the value of e to the pool that it goes to, if any.
func (f *function) noteDestination(e ast.Expr) {
	to, isPointer := integerPool, f.typeOf(e).Kind() == reflect.UnsafePointer
	if isPointer {
		to = commonPool
	}
	fromCommon := provenance{pools: []pool{commonPool}}
	switch parent := f.usage.addresses.parents[e].(type) {
	case *ast.ParenExpr:
		return
	case *ast.BinaryExpr:
		if isComparison(parent.Op) || movesAddress(parent.Op) {
			return
		}
	case *ast.UnaryExpr:
		if parent.Op == token.AND && isPointer {
			f.pour(fromCommon, f.poolOf(e), e.Pos())
		}
	case *ast.CallExpr:
		isCast := f.info.Of(parent.Fun).IsType() && (f.typeOf(parent).IsPointer() || holdsAddress(f.typeOf(parent)))
		if isCast || f.unsafeName(parent) == "Add" && parent.Args[0] == e {
			return
		}
		if isPointer && f.callsReflect(parent, "NewAt", "SliceAt", "SetPointer") {
			f.casts.add(cast{from: f.provenanceOf(e), isReflected: true, pos: f.pkg.Fset.Position(e.Pos())})
		}
	case *ast.KeyValueExpr, *ast.CompositeLit:
		if name := f.fieldGiven(e); name != "" && isPointer {
			to = pool(name)
		}
	case *ast.AssignStmt, *ast.ValueSpec, *ast.RangeStmt:
		left, right := sides(parent)
		switch i := slices.Index(right, e); {
		case i < 0 && len(left) != len(right) && isPointer:
			f.pour(fromCommon, f.poolOf(e), e.Pos())
			return
		case i < 0:
			return
		case len(left) != len(right):
		case isBlank(left[i]) || f.followed(left[i]) != nil:
			return
		case holdsAddress(f.typeOf(left[i])):
			to = f.poolOf(left[i])
		}
	}
	f.pour(f.provenanceOf(e), to, e.Pos())
}

// fieldGiven names the field whose value e is in a struct literal, if it is one.
func (f *function) fieldGiven(e ast.Expr) string {
	parent := f.usage.addresses.parents[e]
	if pair, ok := parent.(*ast.KeyValueExpr); ok {
		parent = f.usage.addresses.parents[pair]
	}
	literal := parent.(*ast.CompositeLit)
	t := f.typeOf(literal)
	if t.IsPointer() {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return ""
	}
	for _, element := range f.elements(literal, t) {
		if element.expr == e && holdsAddress(element.typ) {
			return t.Underlying().Fields[element.index].Name
		}
	}
	return ""
}

// unsafeName returns the function of package unsafe that e calls, if any.
func (f *function) unsafeName(e ast.Expr) string {
	if call, ok := ast.Unparen(e).(*ast.CallExpr); ok {
		if builtin, ok := f.named(ast.Unparen(call.Fun)).(*types.Builtin); ok && builtin.Pkg() == types.Unsafe {
			return builtin.Name()
		}
	}
	return ""
}

// converted returns the operand of e, if e is a conversion of something other than nil.
func (f *function) converted(e ast.Expr) ast.Expr {
	if call, ok := ast.Unparen(e).(*ast.CallExpr); ok && f.info.Of(call.Fun).IsType() && !f.info.Of(call.Args[0]).IsNil() {
		return call.Args[0]
	}
	return nil
}

// provenanceOf takes a pointer of any type, or an integer.
func (f *function) provenanceOf(e ast.Expr) provenance {
	e = ast.Unparen(e)
	if tv := f.info.Of(e); tv.Value != nil || tv.IsNil() {
		return provenance{}
	}
	t, operand := f.typeOf(e), f.converted(e)
	binary, isBinary := e.(*ast.BinaryExpr)
	switch {
	case t.IsPointer():
		return provenance{origins: []origin{f.pointeeOf(e)}}
	case !holdsAddress(t):
		return provenance{}
	case f.followed(e) != nil:
		return f.followed(e).provenance
	case operand != nil:
		p := f.provenanceOf(operand)
		if !p.isAddress() && t.Kind() == reflect.UnsafePointer && f.typeOf(operand).IsInteger() {
			return provenance{pools: []pool{integerPool}, shifted: f.isComputed(operand)}
		}
		return p
	case f.unsafeName(e) == "Add" && len(e.(*ast.CallExpr).Args) == 2:
		args := e.(*ast.CallExpr).Args
		return f.stepFrom(f.provenanceOf(args[0]), token.ADD, args[1]).result
	case isBinary:
		return f.stepOf(binary).result
	case f.callsReflect(e, "Pointer", "UnsafeAddr", "UnsafePointer"):
		return provenance{origins: []origin{{kind: unknownOrigin}}}
	case t.Kind() == reflect.Uintptr:
		return provenance{}
	}
	return provenance{pools: []pool{f.poolOf(e)}}
}

// isComputed reports whether the integer e is the result of arithmetic in this function.
func (f *function) isComputed(e ast.Expr) bool {
	seen := map[*addressVariable]bool{}
	var computed func(ast.Expr) bool
	computed = func(e ast.Expr) bool {
		if _, isBinary := ast.Unparen(e).(*ast.BinaryExpr); isBinary || e == nil {
			return true
		}
		local := f.followed(e)
		if local == nil || seen[local] {
			return false
		}
		seen[local] = true
		return slices.ContainsFunc(local.values, computed)
	}
	return computed(e)
}

// callsReflect reports whether e calls one of these functions or methods of package reflect.
func (f *function) callsReflect(e ast.Expr, names ...string) bool {
	call, ok := e.(*ast.CallExpr)
	return ok && f.namesReflect(call.Fun, names...)
}

func (f *function) namesReflect(e ast.Expr, names ...string) bool {
	name, _ := ast.Unparen(e).(*ast.Ident)
	if selector, ok := ast.Unparen(e).(*ast.SelectorExpr); ok {
		name = selector.Sel
	}
	object := f.info.Use(name)
	return object != nil && object.Pkg() != nil && object.Pkg().Path() == "reflect" && slices.Contains(names, object.Name())
}

// pointeeOf tells what it can from the shape of e, a typed pointer.
func (f *function) pointeeOf(e ast.Expr) origin {
	t := f.typeOf(e).Elem()
	address, ok := ast.Unparen(e).(*ast.UnaryExpr)
	if !ok || address.Op != token.AND {
		return originOf(t, f.unsafeName(e) != "")
	}
	_, isElement := ast.Unparen(address.X).(*ast.IndexExpr)
	o := originOf(t, isElement)
	if t.Kind() == reflect.Array && t.IsFlat() {
		return o
	}
	for x := address.X; ; {
		selector, ok := ast.Unparen(x).(*ast.SelectorExpr)
		if !ok || f.info.Selection(selector) == nil {
			return o
		}
		whole, offset, isEmbedded := f.nativeField(selector)
		o.whole, o.offset, x = whole, o.offset+offset, selector.X
		if isEmbedded || f.typeOf(x).IsPointer() {
			return o
		}
	}
}

// nativeField gives a field's offset in the outermost struct that holds it by
// value, and reports whether an embedded pointer leads to that struct.
func (f *function) nativeField(e *ast.SelectorExpr) (whole *gotype.Type, offset int64, isEmbedded bool) {
	t := f.typeOf(e.X)
	whole = t
	for depth, index := range f.info.Selection(e).Index() {
		if t.IsPointer() {
			t = t.Elem()
			whole, offset, isEmbedded = t, 0, depth > 0
		}
		offset += t.NativeFieldOffset(index)
		t = t.Underlying().Fields[index].Type
	}
	return whole, offset, isEmbedded
}

// knownInteger evaluates a constant, a size in generic code, or a variable that only ever holds one.
func (f *function) knownInteger(e ast.Expr) (n int64, ok bool) {
	if c := f.info.Of(e).Value; c != nil {
		return f.constantBits(nil, constant.ToInt(c), f.types.Basic(reflect.Int64))[0], true
	}
	switch local := f.followed(e); {
	case local != nil && len(local.values) == 1 && f.followed(local.values[0]) != local:
		return f.knownInteger(local.values[0])
	case isMeasure(f.unsafeName(e)):
		return f.measure(f.unsafeName(e), ast.Unparen(e).(*ast.CallExpr).Args[0]), true
	case f.converted(e) != nil && f.typeOf(e).Layout().Size == 8:
		return f.knownInteger(f.converted(e))
	}
	return 0, false
}
