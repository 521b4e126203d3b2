// Declare is to the declarations of a package what Check is to a body. Each defined type is made empty
// at first, so that naming it needs nothing else. What lies under it is found when that is asked for,
// and to ask again meanwhile is to give up. Rules that look into types wait until all are whole.

package typed

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
)

// File holds declarations, and says what their qualified names mean.
type File struct {
	Decls []ast.Decl
	Qualifiers
}

type declarer struct {
	*checker
	entries map[string]*entry
	// listed has the types and the constants, blank ones too.
	listed []*entry
	// made has what each name declares.
	made []definition
	site
	// mentions counts the uses of type parameters so far.
	mentions int
	depth    int
	context  *types.Context
	pending
}

// site is where the present declaration lies.
type site struct {
	Qualifiers
	typeParams []*types.TypeParam
}

type definition struct {
	name   *ast.Ident
	object types.Object
	// isVisible is set if the package's scope gets it.
	isVisible bool
}

// entry is a package-level name. Only that of a type or a constant has an object.
type entry struct {
	name *ast.Ident
	site
	object          types.Object
	isBegun, isDone bool

	spec *ast.TypeSpec
	// bounds are those of its type parameters, unless they depend on each other.
	bounds []types.Type

	// typ and value are those of a constant.
	typ, value ast.Expr
	iota       int64
}

// Declare adds the constants, types, functions and methods of some files to a package, and their names to defs.
// It looks at no imports, variables or bodies. If it reports false, it has changed nothing.
func Declare(pkg *types.Package, files []File, defs map[*ast.Ident]types.Object) (ok bool) {
	count := 0
	for _, f := range files {
		count += len(f.Decls)
	}
	d := &declarer{checker: newChecker(), entries: map[string]*entry{}, made: make([]definition, 0, count)}
	defer d.finish()
	d.around, d.pkg = d, pkg
	need(pkg.Name() != "main")
	for _, f := range files {
		d.site = site{Qualifiers: f.Qualifiers}
		for _, decl := range f.Decls {
			d.list(decl)
		}
	}
	for _, e := range d.listed {
		d.complete(e)
	}
	for _, f := range files {
		for _, decl := range f.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok {
				d.site = site{Qualifiers: f.Qualifiers}
				d.funcDecl(fn)
			}
		}
	}
	d.verify()
	for _, def := range d.made {
		defs[def.name] = def.object
		if def.isVisible {
			pkg.Scope().Insert(def.object)
		}
	}
	return true
}

// notListed stands for a function or a variable, which no other declaration may name.
var notListed = new(entry)

func (d *declarer) list(decl ast.Decl) {
	group, isGroup := decl.(*ast.GenDecl)
	if !isGroup {
		if fn := as[*ast.FuncDecl](decl); fn.Recv == nil && fn.Name.Name != "init" {
			d.enter(fn.Name, notListed)
		}
		return
	}
	var given *ast.ValueSpec
	for i, spec := range group.Specs {
		switch spec := spec.(type) {
		case *ast.TypeSpec:
			d.listType(spec)
		case *ast.ValueSpec:
			if spec.Type != nil || spec.Values != nil {
				given = spec
			}
			for j, name := range spec.Names {
				e := notListed
				if group.Tok == token.CONST {
					need(given != nil && len(given.Values) == len(spec.Names))
					e = &entry{name: name, site: d.site, typ: given.Type, value: given.Values[j], iota: int64(i)}
				}
				d.enter(name, e)
			}
		}
	}
}

func (d *declarer) listType(spec *ast.TypeSpec) {
	e := &entry{name: spec.Name, site: d.site, spec: spec}
	d.enter(spec.Name, e)
	if spec.Assign.IsValid() {
		need(spec.TypeParams == nil)
		return
	}
	named := types.NewNamed(d.newTypeName(spec.Name), nil, nil)
	e.object, e.typeParams = named.Obj(), d.newTypeParams(namesIn(spec.TypeParams))
	named.SetTypeParams(e.typeParams)
}

func (d *declarer) newTypeName(name *ast.Ident) *types.TypeName {
	return types.NewTypeName(name.NamePos, d.pkg, name.Name, nil)
}

func (d *declarer) enter(name *ast.Ident, e *entry) {
	if e != notListed {
		d.listed = append(d.listed, e)
	}
	if name.Name != "_" {
		need(name.Name != "init" && d.entries[name.Name] == nil && d.pkg.Scope().Lookup(name.Name) == nil)
		d.entries[name.Name] = e
	}
}

// Lookup implements Surroundings. A defined type may still be empty.
func (d *declarer) Lookup(name string) types.Object {
	for _, param := range d.typeParams {
		if param.Obj().Name() == name {
			d.mentions++
			return param.Obj()
		}
	}
	e := d.entries[name]
	if e == nil {
		return d.pkg.Scope().Lookup(name)
	}
	if e.object == nil {
		d.complete(e)
	}
	return e.object
}

// objectOf returns what a plain or a qualified name refers to.
func (d *declarer) objectOf(e ast.Expr) (obj types.Object) {
	if selector, ok := e.(*ast.SelectorExpr); ok {
		qualifier := as[*ast.Ident](selector.X).Name
		need(d.Imports(qualifier) && d.Lookup(qualifier) == nil)
		obj = d.Imported(qualifier, selector.Sel.Name)
		need(obj != nil && obj.Exported())
		return obj
	}
	name := as[*ast.Ident](e).Name
	need(name != "_")
	if obj = d.Lookup(name); obj == nil {
		obj = types.Universe.Lookup(name)
		need(obj != nil && !d.Imports(name))
	}
	return obj
}

// entryOf returns nil for a type that was whole before.
func (d *declarer) entryOf(t *types.Named) *entry {
	if e := d.entries[t.Obj().Name()]; e != nil && e.object == t.Obj() {
		return e
	}
	return nil
}

func (d *declarer) complete(e *entry) {
	if e.isDone {
		return
	}
	const deepest = 1000
	need(e != notListed && !e.isBegun && d.depth < deepest)
	outer, mentions := d.site, d.mentions
	e.isBegun, d.site, d.depth = true, e.site, d.depth+1
	switch {
	case e.spec == nil:
		e.object = d.constDecl(e)
	case e.spec.Assign.IsValid():
		e.object = types.NewAlias(d.newTypeName(e.name), d.typ(e.spec.Type, nil)).Obj()
	default:
		d.typeDecl(e)
	}
	e.isDone, d.site, d.mentions, d.depth = true, outer, mentions, d.depth-1
	d.made = append(d.made, definition{e.name, e.object, e.name.Name != "_"})
}

func (d *declarer) typeDecl(e *entry) {
	named, mentions := e.object.Type().(*types.Named), d.mentions
	if bounds := d.constrain(e.spec.TypeParams); d.mentions == mentions {
		e.bounds = bounds
	}
	named.SetUnderlying(d.underlying(d.typ(e.spec.Type, named)))
	d.defined = append(d.defined, named)
}

// underlying gives up at a type parameter. It does at an instance too, which would miss the methods that are yet to come.
func (d *declarer) underlying(t types.Type) types.Type {
	switch t := types.Unalias(t).(type) {
	case *types.TypeParam:
		need(false)
	case *types.Named:
		need(t.TypeArgs().Len() == 0)
		if e := d.entryOf(t); e != nil {
			d.complete(e)
		}
	}
	return t.Underlying()
}

func (d *declarer) constDecl(e *entry) types.Object {
	var t types.Type
	if e.typ != nil {
		t = d.typ(e.typ, nil)
		need(is(d.underlying(t), types.IsConstType))
	}
	x := d.constant(e.value, constant.MakeInt64(e.iota))
	if t == nil {
		t = x.Type
	} else {
		d.assign(x, t)
	}
	return types.NewConst(e.name.NamePos, d.pkg, e.name.Name, t, d.Of(e.value).Value)
}

// constant checks an expression as it would be in a body. Iota may be nil.
func (d *declarer) constant(e ast.Expr, iota constant.Value) operand {
	d.prepare(e)
	d.begin(e.Pos(), e.End())
	d.iota = iota
	x := d.value(e)
	need(x.Value != nil)
	return x
}

// prepare completes all that an expression names, and gives up unless it has the form of a simple constant.
func (d *declarer) prepare(e ast.Expr) {
	switch e := e.(type) {
	case *ast.BasicLit:
	case *ast.ParenExpr:
		d.prepare(e.X)
	case *ast.UnaryExpr:
		d.prepare(e.X)
	case *ast.BinaryExpr:
		d.prepare(e.X)
		d.prepare(e.Y)
	case *ast.CallExpr:
		d.prepare(e.Fun)
		for _, arg := range e.Args {
			d.prepare(arg)
		}
	default:
		switch obj := d.objectOf(e).(type) {
		case *types.Const, *types.Builtin:
		default:
			need(is(d.underlying(as[*types.TypeName](obj).Type()), types.IsConstType))
		}
	}
}

// funcDecl follows the last of the types and the constants.
func (d *declarer) funcDecl(decl *ast.FuncDecl) {
	name := decl.Name.Name
	var owner *types.Named
	var receiver *types.Var
	var ownerParams, ownParams []*types.TypeParam
	if decl.Recv != nil {
		need(len(decl.Recv.List) == 1 && decl.Type.TypeParams == nil && name != "_")
		owner, receiver = d.receiver(decl.Recv.List[0])
		ownerParams = d.typeParams
	} else if decl.Type.TypeParams != nil {
		need(decl.Body != nil)
		ownParams = d.newTypeParams(namesIn(decl.Type.TypeParams))
		d.typeParams = ownParams
		d.constrain(decl.Type.TypeParams)
	}
	sig := d.signature(decl.Type, receiver, ownerParams, ownParams)
	fn := types.NewFunc(decl.Name.NamePos, d.pkg, name, sig)
	if owner != nil {
		addMethod(owner, fn)
	} else if name == "init" {
		need(decl.Body != nil && ownParams == nil && sig.Params().Len()+sig.Results().Len() == 0)
	}
	d.made = append(d.made, definition{decl.Name, fn, owner == nil && name != "_" && name != "init"})
}

// receiver also declares any type parameters.
func (d *declarer) receiver(field *ast.Field) (owner *types.Named, v *types.Var) {
	base := field.Type
	star, isPointer := base.(*ast.StarExpr)
	if isPointer {
		base = star.X
	}
	base, indices := SplitInstance(base)
	e := d.entries[as[*ast.Ident](base).Name]
	need(e != nil && e.spec != nil && len(indices) == len(e.bounds) && len(indices) == len(e.typeParams))
	owner = as[*types.Named](e.object.Type())
	var t types.Type = owner
	if indices != nil {
		names, args := make([]*ast.Ident, len(indices)), make([]types.Type, len(indices))
		for i, index := range indices {
			names[i] = as[*ast.Ident](index)
		}
		d.typeParams = d.newTypeParams(names)
		for i, param := range d.typeParams {
			args[i], d.bounded = param, append(d.bounded, bounded{param, e.bounds[i]})
		}
		t = d.instanceOf(owner, args)
	}
	if isPointer {
		t = d.pointerTo(t)
	}
	need(len(field.Names) <= 1)
	if len(field.Names) == 0 {
		return owner, d.variable(types.RecvVar, field.Pos(), "", t)
	}
	return owner, d.variable(types.RecvVar, field.Pos(), field.Names[0].Name, t)
}

func addMethod(owner *types.Named, method *types.Func) {
	switch t := owner.Underlying().(type) {
	case *types.Pointer, *types.Interface:
		need(false)
	case *types.Basic:
		need(t.Kind() != types.UnsafePointer)
	case *types.Struct:
		for i := range t.NumFields() {
			need(t.Field(i).Name() != method.Name())
		}
	}
	before := owner.NumMethods()
	owner.AddMethod(method)
	need(owner.NumMethods() > before)
}
