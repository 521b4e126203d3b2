package typed

import (
	"go/ast"
	"go/constant"
	"go/types"
)

// typeOf checks the spelling of a type.
func (c *checker) typeOf(e ast.Expr) types.Type {
	x := c.expr(e)
	need(x.IsType() && !isGeneric(x.Type))
	return x.Type
}

var emptyStruct = types.NewStruct(nil, nil)

var directions = [...]types.ChanDir{ast.SEND: types.SendOnly, ast.RECV: types.RecvOnly, ast.SEND | ast.RECV: types.SendRecv}

func arrayLength(size operand) int64 {
	need(size.Value != nil && is(size.Type, types.IsInteger))
	length, _ := constant.Int64Val(represent(size.Value, intType))
	need(length >= 0)
	return length
}

// typeLiteral leaves structs with fields to go/types.
func (c *checker) typeLiteral(e ast.Expr) types.Type {
	switch e := e.(type) {
	case *ast.ArrayType:
		if e.Len == nil {
			return types.NewSlice(c.typeOf(e.Elt))
		}
		length := arrayLength(c.value(e.Len))
		return types.NewArray(c.typeOf(e.Elt), length)
	case *ast.MapType:
		key := c.typeOf(e.Key)
		need(types.Comparable(key))
		return types.NewMap(key, c.typeOf(e.Value))
	case *ast.ChanType:
		return types.NewChan(directions[e.Dir], c.typeOf(e.Value))
	case *ast.FuncType:
		need(e.TypeParams == nil)
		names := constantSet{}
		params, results := c.parameters(e.Params, types.ParamVar, names), c.parameters(e.Results, types.ResultVar, names)
		return types.NewSignatureType(nil, nil, nil, params, results, false)
	case *ast.StructType:
		need(len(e.Fields.List) == 0)
		return emptyStruct
	}
	return c.interfaceLiteral(as[*ast.InterfaceType](e).Methods.List)
}

// interfaceLiteral takes one that embeds nothing.
func (c *checker) interfaceLiteral(list []*ast.Field) types.Type {
	if len(list) == 0 {
		return anyType.Underlying()
	}
	methods := make([]*types.Func, len(list))
	for i, field := range list {
		need(len(field.Names) == 1 && field.Names[0].Name != "_")
		name := field.Names[0]
		methods[i] = types.NewFunc(name.NamePos, c.pkg, name.Name, as[*types.Signature](c.typeOf(field.Type)))
		c.define(name.NamePos, methods[i])
	}
	needDistinct(appendNames(nil, methods))
	return types.NewInterfaceType(methods, nil).Complete()
}

// parameters checks a list that is not variadic, and adds its names to those of the signature.
func (c *checker) parameters(list *ast.FieldList, kind types.VarKind, names constantSet) *types.Tuple {
	if list == nil {
		return nil
	}
	var vars []*types.Var
	for _, field := range list.List {
		t := c.typeOf(field.Type)
		need(field.Tag == nil && (field.Names == nil) == (list.List[0].Names == nil))
		if field.Names == nil {
			vars = append(vars, types.NewVar(field.Pos(), c.pkg, "", t))
		}
		for _, name := range field.Names {
			need(name.Name == "_" || !names[name.Name])
			names[name.Name], vars = true, append(vars, c.newVar(name, t))
			c.define(name.NamePos, vars[len(vars)-1])
		}
	}
	for _, v := range vars {
		v.SetKind(kind)
	}
	return types.NewTuple(vars...)
}

// compositeLiteral takes the type of an element, if the literal is one.
func (c *checker) compositeLiteral(e *ast.CompositeLit, implied types.Type) Operand {
	if array, ok := e.Type.(*ast.ArrayType); ok {
		if dots, ok := array.Len.(*ast.Ellipsis); ok && dots.Elt == nil {
			element := c.typeOf(array.Elt)
			t := types.NewArray(element, c.elements(e.Elts, element))
			c.note(array, Operand{Type: t, mode: typeExpr})
			return valueOf(t)
		}
	}
	t, made := implied, under(implied)
	if e.Type != nil {
		t = c.typeOf(e.Type)
		made = under(t)
	} else if pointer, ok := made.(*types.Pointer); ok {
		made = under(pointer.Elem())
	}
	switch made := made.(type) {
	case *types.Slice:
		c.elements(e.Elts, made.Elem())
	case *types.Array:
		need(c.elements(e.Elts, made.Elem()) <= made.Len())
	case *types.Map:
		c.entries(e.Elts, made)
	default:
		c.fields(e.Elts, as[*types.Struct](made))
	}
	return valueOf(t)
}

// element checks one that may leave out its type t.
func (c *checker) element(e ast.Expr, t types.Type) {
	if literal, ok := e.(*ast.CompositeLit); ok && literal.Type == nil {
		c.note(e, c.compositeLiteral(literal, t))
	} else {
		c.assign(c.value(e), t)
	}
}

// elements returns the length of an array or a slice. Its indices must rise.
func (c *checker) elements(list []ast.Expr, t types.Type) (length int64) {
	const longest = 1 << 32
	for _, e := range list {
		if pair, ok := e.(*ast.KeyValueExpr); ok {
			index := c.integer(pair.Key)
			need(index >= length && index < longest)
			e, length = pair.Value, index
		}
		c.element(e, t)
		length++
	}
	return length
}

func (c *checker) entries(list []ast.Expr, t *types.Map) {
	var keys constantSet
	for _, e := range list {
		pair := as[*ast.KeyValueExpr](e)
		c.element(pair.Key, t.Key())
		keys.add(c.Of(pair.Key).Value)
		c.element(pair.Value, t.Elem())
	}
}

func (c *checker) fields(list []ast.Expr, t *types.Struct) {
	if len(list) == 0 {
		return
	}
	_, hasKeys := list[0].(*ast.KeyValueExpr)
	need(hasKeys || len(list) == t.NumFields())
	isGiven := make([]bool, t.NumFields())
	for i, e := range list {
		if hasKeys {
			pair := as[*ast.KeyValueExpr](e)
			key := as[*ast.Ident](pair.Key)
			i, e = fieldIndex(t, key.Name), pair.Value
			c.record(key.NamePos).object = t.Field(i)
		}
		field := t.Field(i)
		need(!isGiven[i] && (field.Pkg() == c.pkg || field.Exported()))
		isGiven[i] = true
		c.assign(c.value(e), field.Type())
	}
}

func fieldIndex(t *types.Struct, name string) int {
	for i := range t.NumFields() {
		if t.Field(i).Name() == name && name != "_" {
			return i
		}
	}
	panic(givingUp{})
}
