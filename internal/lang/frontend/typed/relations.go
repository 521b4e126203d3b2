package typed

import (
	"go/token"
	"go/types"
)

// under is the underlying type, but a type parameter is left as it is. Few operations are known on one.
func under(t types.Type) types.Type {
	switch t := t.(type) {
	case *types.Alias:
		return under(types.Unalias(t))
	case *types.Named:
		return t.Underlying()
	}
	return t
}

// is reports whether t is basic, and has any of some properties.
func is(t types.Type, properties types.BasicInfo) bool {
	basic, ok := under(t).(*types.Basic)
	return ok && basic.Info()&properties != 0
}

func isUntyped(t types.Type) bool {
	basic, ok := t.(*types.Basic)
	return ok && basic.Info()&types.IsUntyped != 0
}

func isInterface(t types.Type) bool {
	_, ok := under(t).(*types.Interface)
	return ok
}

func isBytes(t types.Type) bool {
	slice, ok := under(t).(*types.Slice)
	return ok && identical(slice.Elem(), types.Typ[types.Byte])
}

// isText reports whether t is a type parameter for a string or a []byte.
func isText(t types.Type) bool {
	param, ok := t.(*types.TypeParam)
	if !ok {
		return false
	}
	union := soleUnion(param)
	if union == nil || union.Len() != 2 {
		return false
	}
	first, second := union.Term(0).Type(), union.Term(1).Type()
	return is(first, types.IsString) && isBytes(second) || isBytes(first) && is(second, types.IsString)
}

func hasNil(t types.Type) bool {
	switch t := under(t).(type) {
	case *types.Pointer, *types.Slice, *types.Map, *types.Chan, *types.Signature, *types.Interface:
		return true
	case *types.Basic:
		return t.Kind() == types.UnsafePointer
	}
	return false
}

// arrayIn returns the array that t is or points at, or nil.
func arrayIn(t types.Type) *types.Array {
	if pointer, ok := under(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	array, _ := under(t).(*types.Array)
	return array
}

func identical(a, b types.Type) bool { return a == b || types.Identical(a, b) }

func (c *checker) pointerTo(t types.Type) *types.Pointer {
	pointer := c.pointers[t]
	if pointer == nil {
		pointer = types.NewPointer(t)
		c.pointers[t] = pointer
	}
	return pointer
}

// canonical lets the many spellings of one pointer type share what is remembered.
func (c *checker) canonical(t types.Type) types.Type {
	if pointer, ok := t.(*types.Pointer); ok {
		return c.pointerTo(pointer.Elem())
	}
	return t
}

// isAssignable is for two types that are not untyped.
func (c *checker) isAssignable(from, to types.Type) bool {
	if from == to {
		return true
	}
	iface, toInterface := under(to).(*types.Interface)
	if !toInterface {
		return types.Identical(from, to) || types.AssignableTo(from, to)
	}
	if iface.Empty() {
		return true
	}
	key := [2]types.Type{c.canonical(from), to}
	answer, isKnown := c.implementers[key]
	if !isKnown {
		answer = types.AssignableTo(from, to)
		c.implementers[key] = answer
	}
	return answer
}

// member is a name as one package selects it from a type.
type member struct {
	owner         types.Type
	name          string
	from          *types.Package
	isAddressable bool
}

// selected is what a member turned out to be.
type selected struct {
	*detail
	// whole and name index the facts of the selectors that pick it, in one round.
	round       int
	whole, name uint16
}

func (c *checker) member(x operand, name string) *selected {
	key := member{c.canonical(x.Type), name, c.pkg, x.mode == variable}
	found := c.members[key]
	if found == nil {
		obj, index, indirect := types.LookupFieldOrMethod(x.Type, key.isAddressable, c.pkg, name)
		need(obj != nil && (obj.Pkg() == c.pkg || token.IsExported(name)))
		found = &selected{detail: &detail{kind: types.FieldVal, object: obj, index: index, indirect: indirect}}
		if _, isMethod := obj.(*types.Func); isMethod {
			found.kind = types.MethodVal
		}
		c.members[key] = found
	}
	return found
}
