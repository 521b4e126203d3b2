package usage

import (
	"go/ast"
	"go/types"
)

// Kind is as much of a type as the analysis asks about.
type Kind uint8

// The kinds.
const (
	Other Kind = iota
	Array
	Func
	Integer
	UnsafePointer
)

func (a *analyzer) kindOf(t types.Type) Kind {
	switch t := t.(type) {
	case *types.Basic:
		if t.Kind() == types.UnsafePointer {
			return UnsafePointer
		} else if t.Info()&types.IsInteger != 0 {
			return Integer
		}
	case *types.Array:
		return Array
	case *types.Signature:
		return Func
	case *types.Named:
		return a.kindOf(t.Underlying())
	case *types.Alias:
		return a.kindOf(types.Unalias(t))
	case *types.TypeParam:
		if a.KindOf != nil {
			return a.KindOf(t)
		}
		a.needsInstance = true
	}
	return Other
}

func (a *analyzer) isArray(e ast.Expr) bool { return a.kindOf(a.Info.TypeOf(e)) == Array }

func isPointer(t types.Type) bool {
	_, ok := t.Underlying().(*types.Pointer)
	return ok
}
