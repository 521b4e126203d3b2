package frontend

import (
	"go/ast"
	"go/types"
	"reflect"

	"github.com/runjit/runjit/internal/lang/frontend/usage"
)

// declaration is the state that a function or an initializer shares with the closures inside it.
type declaration struct {
	*usage.Usage
	// locals has each variable, by its index, as the innermost function that is being lowered sees it.
	locals []*local
	// addresses is nil unless the declaration is a script's, and has unsafe pointers.
	addresses *addresses
	// fills says what must come before each use of a variable that may hold a sketch.
	fills map[*ast.Ident]filler
}

// analyze prepares to lower root. Known is nil unless its usage is the same in every instance, and has been found.
func (f *function) analyze(root ast.Node, known *usage.Usage) {
	if known == nil {
		context := f.pkg.UsageContext(f.info)
		context.KindOf = f.kindOfArgument
		known = context.Analyze(root)
	}
	f.usage = &declaration{Usage: known, locals: f.scratch.bindings.take(known.Count)}
	for _, name := range known.UnsafeMakers {
		f.refuseUnsafeReflection(name)
	}
	if known.IsUnsafe {
		f.followAddresses(root)
	}
}

func (f *function) kindOfArgument(param *types.TypeParam) usage.Kind {
	switch t := f.scope.Resolve(param); {
	case t == nil:
	case t.Kind() == reflect.Array:
		return usage.Array
	case t.Kind() == reflect.Func:
		return usage.Func
	case t.Kind() == reflect.UnsafePointer:
		return usage.UnsafePointer
	case t.IsInteger():
		return usage.Integer
	}
	return usage.Other
}

// mayRecover reports whether fn's own body might call recover.
func (fn *instance) mayRecover() (found bool) {
	if fn.Decl.Body == nil || !fn.MayMention("recover") {
		return false
	}
	body := fn.body()
	ast.Inspect(body.Decl.Body, func(node ast.Node) bool {
		if name, ok := node.(*ast.Ident); ok && usage.IsRecover(body.Info, name) {
			found = true
		}
		_, nested := node.(*ast.FuncLit)
		return !nested
	})
	return found
}
