// These make the types that declarations spell out. They look under a defined type only through underlying.

package typed

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
)

// typ takes the type that e defines, if there is one.
func (d *declarer) typ(e ast.Expr, defined *types.Named) types.Type {
	switch e := e.(type) {
	case *ast.Ident, *ast.SelectorExpr:
		t := as[*types.TypeName](d.objectOf(e)).Type()
		need(!isGeneric(t))
		return t
	case *ast.StarExpr:
		return d.pointerTo(d.valueType(e.X))
	case *ast.ArrayType:
		if e.Len == nil {
			return types.NewSlice(d.valueType(e.Elt))
		}
		length := arrayLength(d.constant(e.Len, nil))
		return types.NewArray(d.valueType(e.Elt), length)
	case *ast.MapType:
		key := d.valueType(e.Key)
		d.keys = append(d.keys, key)
		return types.NewMap(key, d.valueType(e.Value))
	case *ast.ChanType:
		return types.NewChan(directions[e.Dir], d.valueType(e.Value))
	case *ast.FuncType:
		return d.signature(e, nil, nil, nil)
	case *ast.StructType:
		return d.structType(e.Fields)
	case *ast.InterfaceType:
		return d.interfaceType(e.Methods, defined)
	case *ast.ParenExpr:
		need(defined == nil)
		return d.typ(e.X, nil)
	}
	return d.instanceType(e)
}

// valueType is typ where a mere constraint will not do.
func (d *declarer) valueType(e ast.Expr) types.Type {
	t := d.typ(e, nil)
	switch t.(type) {
	case *types.Named, *types.Alias, *types.Interface:
		d.ofValues = append(d.ofValues, t)
	}
	return t
}

// SplitInstance parts G[A, B] into G and its arguments. It returns none unless e has some.
func SplitInstance(e ast.Expr) (base ast.Expr, indices []ast.Expr) {
	switch e := e.(type) {
	case *ast.IndexExpr:
		return e.X, []ast.Expr{e.Index}
	case *ast.IndexListExpr:
		return e.X, e.Indices
	}
	return e, nil
}

func (d *declarer) instanceType(e ast.Expr) types.Type {
	base, indices := SplitInstance(e)
	origin := as[*types.Named](as[*types.TypeName](d.objectOf(base)).Type())
	need(len(indices) > 0 && origin.TypeParams().Len() == len(indices))
	args := make([]types.Type, len(indices))
	for i, index := range indices {
		mentions := d.mentions
		args[i] = d.valueType(index)
		_, isParam := args[i].(*types.TypeParam)
		need(isParam || d.mentions == mentions || d.entryOf(origin) == nil) // or else instances might grow without end
	}
	t := d.instanceOf(origin, args)
	d.instances = append(d.instances, t)
	return t
}

// instanceOf takes the arguments on trust.
func (d *declarer) instanceOf(origin *types.Named, args []types.Type) *types.Named {
	if d.context == nil {
		d.context = types.NewContext()
	}
	t, err := types.Instantiate(d.context, origin, args, false)
	need(err == nil)
	return t.(*types.Named)
}

func (d *declarer) variable(kind types.VarKind, at token.Pos, name string, t types.Type) *types.Var {
	v := types.NewVar(at, d.pkg, name, t)
	v.SetKind(kind)
	return v
}

func (d *declarer) signature(e *ast.FuncType, receiver *types.Var, ownerParams, ownParams []*types.TypeParam) *types.Signature {
	params, isVariadic := d.variables(e.Params, types.ParamVar)
	results, _ := d.variables(e.Results, types.ResultVar)
	names := make([]string, 0, 16)
	if receiver != nil {
		names = append(names, receiver.Name())
	}
	for _, list := range [...][]*types.TypeParam{ownerParams, ownParams} {
		for _, param := range list {
			names = append(names, param.Obj().Name())
		}
	}
	needDistinct(appendNames(appendNames(names, params), results))
	return types.NewSignatureType(receiver, ownerParams, ownParams, types.NewTuple(params...), types.NewTuple(results...), isVariadic)
}

func appendNames[Object types.Object](names []string, objects []Object) []string {
	for _, obj := range objects {
		names = append(names, obj.Name())
	}
	return names
}

// needDistinct passes over names that are missing or blank.
func needDistinct(names []string) {
	const most = 1000 // since each pair is compared
	need(len(names) <= most)
	for i, name := range names {
		need(name == "" || name == "_" || !slices.Contains(names[:i], name))
	}
}

func (d *declarer) variables(list *ast.FieldList, kind types.VarKind) (vars []*types.Var, isVariadic bool) {
	if list == nil {
		return nil, false
	}
	vars = make([]*types.Var, 0, list.NumFields())
	for _, field := range list.List {
		need(!isVariadic && (field.Names == nil) == (list.List[0].Names == nil))
		spelt := field.Type
		if dots, ok := spelt.(*ast.Ellipsis); ok {
			need(kind == types.ParamVar && len(field.Names) <= 1)
			spelt, isVariadic = dots.Elt, true
		}
		t := d.valueType(spelt)
		if isVariadic {
			t = types.NewSlice(t)
		}
		if field.Names == nil {
			vars = append(vars, d.variable(kind, spelt.Pos(), "", t))
		}
		for _, name := range field.Names {
			vars = append(vars, d.variable(kind, name.NamePos, name.Name, t))
		}
	}
	return vars, isVariadic
}

func (d *declarer) structType(list *ast.FieldList) types.Type {
	fields := make([]*types.Var, 0, list.NumFields())
	var tags []string
	for _, field := range list.List {
		t, names := d.valueType(field.Type), field.Names
		if names == nil {
			names = []*ast.Ident{embeddedName(field.Type)}
			d.embedded = append(d.embedded, t)
		}
		for _, name := range names {
			if field.Tag != nil {
				tag, err := strconv.Unquote(field.Tag.Value)
				need(err == nil)
				tags = append(append(tags, make([]string, len(fields)-len(tags))...), tag)
			}
			fields = append(fields, types.NewField(name.NamePos, d.pkg, name.Name, t, field.Names == nil))
		}
	}
	needDistinct(appendNames(make([]string, 0, 16), fields))
	return types.NewStruct(fields, tags)
}

func embeddedName(e ast.Expr) *ast.Ident {
	if star, ok := e.(*ast.StarExpr); ok {
		e = star.X
	}
	e, _ = SplitInstance(e)
	return nameIn(e)
}

func (d *declarer) interfaceType(list *ast.FieldList, defined *types.Named) types.Type {
	var methods []*types.Func
	var embedded []types.Type
	for _, field := range list.List {
		if field.Names == nil {
			embedded = append(embedded, d.interfaceElement(field.Type))
			continue
		}
		name := field.Names[0]
		need(name.Name != "_")
		var receiver *types.Var // which is the interface itself, if left out
		if defined != nil {
			receiver = d.variable(types.RecvVar, name.NamePos, "", defined)
		}
		sig := d.signature(as[*ast.FuncType](field.Type), receiver, nil, nil)
		methods = append(methods, types.NewFunc(name.NamePos, d.pkg, name.Name, sig))
	}
	needDistinct(appendNames(make([]string, 0, 16), methods))
	t := types.NewInterfaceType(methods, embedded)
	d.interfaces = append(d.interfaces, t)
	return t
}

// interfaceElement sees to it that all is whole that the interface's type set depends on.
func (d *declarer) interfaceElement(e ast.Expr) types.Type {
	if isUnion(e) {
		return types.NewUnion(d.terms(e, nil))
	}
	t := d.typ(e, nil)
	need(isInterface(d.underlying(t)) || d.isPlainTerm(t))
	return t
}

func isUnion(e ast.Expr) bool {
	switch e.(type) {
	case *ast.UnaryExpr, *ast.BinaryExpr:
		return true
	}
	return false
}

// isPlainTerm reports whether it shows at the surface of t if that can be compared.
func (d *declarer) isPlainTerm(t types.Type) bool {
	switch d.underlying(t).(type) {
	case *types.Basic, *types.Slice, *types.Map, *types.Pointer:
		return true
	}
	return false
}

// terms appends those of a union, which must all differ in their underlying types.
func (d *declarer) terms(e ast.Expr, list []*types.Term) []*types.Term {
	const most = 50
	if pair, ok := e.(*ast.BinaryExpr); ok {
		need(pair.Op == token.OR)
		return d.terms(pair.Y, d.terms(pair.X, list))
	}
	tilde, hasTilde := e.(*ast.UnaryExpr)
	if hasTilde {
		need(tilde.Op == token.TILDE)
		e = tilde.X
	}
	t := d.typ(e, nil)
	need(len(list) < most && d.isPlainTerm(t) && (!hasTilde || t == t.Underlying()))
	for _, earlier := range list {
		need(!identical(earlier.Type().Underlying(), t.Underlying()))
	}
	return append(list, types.NewTerm(hasTilde, t))
}

func namesIn(list *ast.FieldList) (names []*ast.Ident) {
	if list != nil {
		for _, field := range list.List {
			names = append(names, field.Names...)
		}
	}
	return names
}

// newTypeParams leaves them without constraints.
func (d *declarer) newTypeParams(names []*ast.Ident) (params []*types.TypeParam) {
	var spelt []string
	for _, name := range names {
		params, spelt = append(params, types.NewTypeParam(d.newTypeName(name), nil)), append(spelt, name.Name)
	}
	needDistinct(spelt)
	return params
}

// constrain returns the constraints of the present type parameters, which get them once all is whole. List may be nil.
func (d *declarer) constrain(list *ast.FieldList) (bounds []types.Type) {
	if list == nil {
		return nil
	}
	for _, field := range list.List {
		bound := d.constraint(field.Type)
		for range field.Names {
			d.bounded = append(d.bounded, bounded{d.typeParams[len(bounds)], bound})
			bounds = append(bounds, bound)
		}
	}
	return bounds
}

func (d *declarer) constraint(e ast.Expr) types.Type {
	if !isUnion(e) {
		t := d.typ(e, nil)
		_, isParam := t.(*types.TypeParam)
		need(!isParam)
		return t
	}
	t := types.NewInterfaceType(nil, []types.Type{d.interfaceElement(e)})
	t.MarkImplicit()
	d.interfaces = append(d.interfaces, t)
	return t
}
