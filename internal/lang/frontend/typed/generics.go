package typed

import (
	"go/ast"
	"go/types"
	"slices"
)

// isGeneric reports whether t still lacks its type arguments.
func isGeneric(t types.Type) bool {
	switch t := t.(type) {
	case *types.Signature:
		return t.TypeParams().Len() > 0
	case *types.Named:
		return t.TypeParams().Len() > t.TypeArgs().Len()
	case *types.Alias:
		return t.TypeParams().Len() > t.TypeArgs().Len()
	}
	return false
}

// instantiate takes a generic function or type with all of its arguments.
func (c *checker) instantiate(generic operand, list []ast.Expr) Operand {
	need(isGeneric(generic.Type))
	args := make([]types.Type, len(list))
	for i, e := range list {
		args[i] = c.typeOf(e)
	}
	return Operand{Type: c.instance(generic, args), mode: generic.mode}
}

func (c *checker) instance(generic operand, args []types.Type) types.Type {
	t, err := types.Instantiate(nil, generic.Type, args, true)
	need(err == nil)
	c.record(nameIn(generic.expr).NamePos).detail = appendIndexed(&c.details, &detail{typeArgs: args})
	return t
}

// inference finds type arguments where there is no choice: each is the same wherever it shows.
type inference struct {
	params *types.TypeParamList
	args   []types.Type
}

// infer instantiates a generic function for a call. The caller goes on to check the arguments against that.
func (c *checker) infer(callee operand, args []operand, isPacked bool) *types.Signature {
	sig := callee.Type.(*types.Signature)
	in := inference{sig.TypeParams(), make([]types.Type, sig.TypeParams().Len())}
	for i, x := range args {
		if !isUntyped(x.Type) {
			in.bind(parameterType(sig, i, isPacked), x.Type)
		}
	}
	for i, arg := range in.args {
		if shape := soleTerm(in.params.At(i)); shape != nil && arg != nil {
			in.bind(shape, arg)
		}
	}
	need(!slices.Contains(in.args, nil))
	sig = c.instance(callee, in.args).(*types.Signature)
	c.record(anchor(callee.expr)).typ = sig
	return sig
}

// soleTerm returns the []E of a constraint such as ~[]E, or nil.
func soleTerm(param *types.TypeParam) types.Type {
	if union := soleUnion(param); union != nil && union.Len() == 1 {
		return union.Term(0).Type()
	}
	return nil
}

// soleUnion returns nil unless a union is all that a constraint embeds.
func soleUnion(param *types.TypeParam) *types.Union {
	constraint := param.Underlying().(*types.Interface)
	if constraint.NumEmbeddeds() != 1 {
		return nil
	}
	union, _ := constraint.EmbeddedType(0).(*types.Union)
	return union
}

// bind takes from t the arguments that make pattern like it.
func (in inference) bind(pattern, t types.Type) {
	switch pattern := pattern.(type) {
	case *types.TypeParam:
		i := pattern.Index()
		need(i < len(in.args) && in.params.At(i) == pattern)
		need(in.args[i] == nil || identical(in.args[i], t))
		in.args[i] = t
	case *types.Pointer:
		in.bind(pattern.Elem(), as[*types.Pointer](under(t)).Elem())
	case *types.Slice:
		in.bind(pattern.Elem(), as[*types.Slice](under(t)).Elem())
	case *types.Map:
		m := as[*types.Map](under(t))
		in.bind(pattern.Key(), m.Key())
		in.bind(pattern.Elem(), m.Elem())
	case *types.Signature:
		sig := as[*types.Signature](under(t))
		in.bindEach(pattern.Params(), sig.Params())
		in.bindEach(pattern.Results(), sig.Results())
	case *types.Named:
		for i := range pattern.TypeArgs().Len() {
			named := as[*types.Named](types.Unalias(t))
			need(named.Origin() == pattern.Origin() && !isInterface(named)) // interfaces are matched by their methods
			in.bind(pattern.TypeArgs().At(i), named.TypeArgs().At(i))
		}
	case *types.Basic:
	default:
		need(types.Identical(pattern, anyType))
	}
}

func (in inference) bindEach(patterns, tuple *types.Tuple) {
	need(patterns.Len() == tuple.Len())
	for i := range tuple.Len() {
		in.bind(patterns.At(i).Type(), tuple.At(i).Type())
	}
}
