package gotype

import (
	"go/types"
	"reflect"
	"slices"
)

// Scope turns the checker's types into ours, inside one instance of a
// generic function or type.
type Scope struct {
	table *Table
	// known is nil until it has an entry.
	known map[types.Type]*Type
	// bound gives the type parameters in scope.
	bound []binding
	// OuterArgs are the type arguments of the function around, on which its
	// local types depend.
	OuterArgs []*Type
}

type binding struct {
	param *types.TypeParam
	arg   *Type
}

// NewScope binds type parameters, of which there may be none, to args.
func (tt *Table) NewScope(params *types.TypeParamList, args []*Type) *Scope {
	if params.Len()+len(args) == 0 {
		return tt.plain
	}
	return tt.ownScope(params, args)
}

// ownScope is NewScope for a scope that will be changed.
func (tt *Table) ownScope(params *types.TypeParamList, args []*Type) *Scope {
	s := &Scope{table: tt, bound: make([]binding, params.Len()), OuterArgs: args}
	for i := range s.bound {
		s.bound[i] = binding{params.At(i), args[i]}
	}
	return s
}

var basicKinds = [...]reflect.Kind{
	types.Bool: reflect.Bool, types.String: reflect.String, types.UnsafePointer: reflect.UnsafePointer,
	types.Int: reflect.Int, types.Int8: reflect.Int8, types.Int16: reflect.Int16,
	types.Int32: reflect.Int32, types.Int64: reflect.Int64,
	types.Uint: reflect.Uint, types.Uint8: reflect.Uint8, types.Uint16: reflect.Uint16,
	types.Uint32: reflect.Uint32, types.Uint64: reflect.Uint64, types.Uintptr: reflect.Uintptr,
	types.Float32: reflect.Float32, types.Float64: reflect.Float64,
	types.Complex64: reflect.Complex64, types.Complex128: reflect.Complex128,
	types.UntypedBool: reflect.Bool, types.UntypedInt: reflect.Int, types.UntypedRune: reflect.Int32,
	types.UntypedFloat: reflect.Float64, types.UntypedComplex: reflect.Complex128,
	types.UntypedString: reflect.String, types.UntypedNil: reflect.UnsafePointer,
}

// Resolve returns t with the scope's type arguments put in.
func (s *Scope) Resolve(t types.Type) *Type {
	switch t := t.(type) {
	case *types.Basic:
		return s.table.Basic(basicKinds[t.Kind()])
	case *types.Named:
		return s.resolveNamed(t)
	case *types.TypeParam:
		return s.argumentFor(t)
	case *types.Alias:
		return s.Resolve(types.Unalias(t))
	case *types.Pointer:
		if isName(t.Elem()) {
			return s.Resolve(t.Elem()).Pointer()
		}
	case *types.Slice:
		if isName(t.Elem()) {
			return s.Resolve(t.Elem()).Slice()
		}
	}
	return s.remember(t)
}

// isName reports whether t is found at once. A pointer to it, or a slice of it, is then not worth remembering.
func isName(t types.Type) bool {
	switch t := t.(type) {
	case *types.Basic, *types.TypeParam:
		return true
	case *types.Named:
		return t.TypeArgs() == nil
	}
	return false
}

// argumentFor returns nil for a parameter that is not in scope.
func (s *Scope) argumentFor(param *types.TypeParam) *Type {
	if i := param.Index(); i >= 0 && i < len(s.bound) && s.bound[i].param == param {
		return s.bound[i].arg
	}
	for _, b := range s.bound {
		if b.param == param {
			return b.arg
		}
	}
	return nil
}

func (s *Scope) resolveNamed(t *types.Named) *Type {
	resolved := s.table.plainNamed[t]
	switch {
	case resolved != nil:
	case t.TypeArgs() != nil || isLocal(t):
		resolved = s.remember(t)
	default:
		resolved = s.table.intern(s.describeNamed(t))
		s.table.plainNamed[t] = resolved
	}
	return resolved
}

func isLocal(t *types.Named) bool {
	obj := t.Obj()
	return obj.Pkg() != nil && obj.Parent() != obj.Pkg().Scope()
}

func (s *Scope) remember(t types.Type) *Type {
	resolved := s.known[t]
	if resolved == nil {
		s.table.descend()
		resolved = s.table.intern(s.describe(t))
		s.table.ascend()
		if s.known == nil {
			s.known = map[types.Type]*Type{}
		}
		s.known[t] = resolved
	}
	return resolved
}

func (s *Scope) describe(t types.Type) Type {
	switch t := t.(type) {
	case *types.Named:
		return s.describeNamed(t)
	case *types.Pointer:
		return Type{Basis: reflect.Pointer, Element: s.Resolve(t.Elem())}
	case *types.Slice:
		return Type{Basis: reflect.Slice, Element: s.Resolve(t.Elem())}
	case *types.Array:
		return Type{Basis: reflect.Array, Element: s.Resolve(t.Elem()), Length: t.Len()}
	case *types.Map:
		return Type{Basis: reflect.Map, Key: s.Resolve(t.Key()), Element: s.Resolve(t.Elem())}
	case *types.Chan:
		return Type{Basis: reflect.Chan, Element: s.Resolve(t.Elem()), dir: t.Dir()}
	case *types.Signature:
		return Type{Basis: reflect.Func, Params: s.Tuple(t.Params()), Results: s.Tuple(t.Results()), Variadic: t.Variadic()}
	case *types.Struct:
		fields := make([]Field, t.NumFields())
		for i := range fields {
			v := t.Field(i)
			fields[i] = Field{Name: v.Name(), ID: v.Id(), Pkg: v.Pkg(), Type: s.Resolve(v.Type()), tag: t.Tag(i), embedded: v.Embedded()}
		}
		return Type{Basis: reflect.Struct, Fields: fields}
	case *types.Interface:
		methods := slices.Grow([]InterfaceMethod(nil), t.NumMethods())
		for m := range t.Methods() {
			methods = append(methods, InterfaceMethod{name: m.Name(), id: m.Id(), pkg: m.Pkg(), sig: s.Resolve(m.Type())})
		}
		return Type{Basis: reflect.Interface, Methods: methods}
	}
	panic("unexpected type " + t.String())
}

func (s *Scope) describeNamed(t *types.Named) Type {
	origin, args := t.Origin(), s.List(t.TypeArgs())
	isInGeneric := s != s.table.plain && isLocal(origin)
	if !isInGeneric && len(args) == 0 {
		return Type{Origin: origin, Args: args, scope: s.table.plain}
	}
	inner := s.table.ownScope(origin.TypeParams(), args)
	inner.OuterArgs = nil
	if isInGeneric {
		inner.bound, inner.OuterArgs = append(inner.bound, s.bound...), s.OuterArgs
		args = slices.Concat(s.OuterArgs, args)
	}
	return Type{Origin: origin, Args: args, scope: inner}
}

// Tuple resolves the type of each variable.
func (s *Scope) Tuple(t *types.Tuple) []*Type {
	list := make([]*Type, t.Len())
	for i := range list {
		list[i] = s.Resolve(t.At(i).Type())
	}
	return list
}

// List resolves each type.
func (s *Scope) List(t *types.TypeList) []*Type {
	list := make([]*Type, t.Len())
	for i := range list {
		list[i] = s.Resolve(t.At(i))
	}
	return list
}

// Each is List for a slice.
func (s *Scope) Each(list []types.Type) []*Type {
	resolved := make([]*Type, len(list))
	for i, t := range list {
		resolved[i] = s.Resolve(t)
	}
	return resolved
}
