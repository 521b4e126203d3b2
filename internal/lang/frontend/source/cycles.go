// An interface literal can contain itself, with no named type on the way:
//
//	type Walker interface{ Next() interface{ Walker } }
//
// Such a type has no finite spelling, and Go's compiler refuses it. go/types does
// not, and may overflow the stack on it, so it is found first, on the syntax.
// Only a package's own declarations can close a cycle.

package source

import (
	"go/ast"
	"go/token"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

type cycleWalk struct {
	typeNames
	// open is true for the steps that are under way, and false for those that are done.
	open  map[cycleStep]bool
	depth int
	// found is the first fault.
	found struct {
		pos token.Pos
		why string
	}
}

// cycleStep is a type that is written out or, if embedded, gives its methods to one that is.
type cycleStep struct {
	typ      ast.Expr
	embedded bool
}

func (l *loader) refuseInterfaceCycles(scripts []*script, names typeNames) {
	w := &cycleWalk{typeNames: names, open: map[cycleStep]bool{}}
	for _, s := range scripts {
		for node := range ast.Preorder(s.file) {
			if literal, ok := node.(*ast.InterfaceType); ok {
				w.walk(literal, false)
			}
		}
	}
	if w.found.why != "" {
		l.errorf(w.found.pos, "%s", w.found.why)
	}
}

// typeNames finds the declarations of a package's types before it is checked.
type typeNames struct {
	// declared has the first declaration of each package-level name, as go/types does. It is nil unless of a type.
	declared map[string]*ast.TypeSpec
	isGlobal map[*object]bool
}

func typeNamesIn(scripts []*script) typeNames {
	names := typeNames{map[string]*ast.TypeSpec{}, map[*object]bool{}}
	for _, s := range scripts {
		for _, decl := range s.file.Decls {
			for _, name := range declaredNames(decl) {
				names.isGlobal[name.Obj] = true
				if _, isTaken := names.declared[name.Name]; !isTaken {
					names.declared[name.Name] = typeSpecOf(name)
				}
			}
		}
	}
	return names
}

// specOf returns nil unless e names one of them.
func (n typeNames) specOf(e ast.Expr) *ast.TypeSpec {
	name, isName := ast.Unparen(e).(*ast.Ident)
	switch {
	case !isName:
		return nil
	case name.Obj == nil || n.isGlobal[name.Obj]:
		return n.declared[name.Name]
	}
	return typeSpecOf(name)
}

func typeSpecOf(name *ast.Ident) *ast.TypeSpec {
	if name.Obj == nil {
		return nil
	}
	spec, _ := name.Obj.Decl.(*ast.TypeSpec)
	return spec
}

func (w *cycleWalk) walk(typ ast.Expr, embedded bool) {
	_, isLiteral := typ.(*ast.InterfaceType)
	step := cycleStep{typ, embedded && !isLiteral}
	switch open, seen := w.open[step]; {
	case w.found.why != "":
	case open && isLiteral:
		w.found.pos, w.found.why = typ.Pos(), "invalid recursive type: an unnamed interface refers to itself"
	case w.depth == maxChain:
		w.found.pos, w.found.why = typ.Pos(), tooDeeplyDependent
	case !seen:
		w.open[step] = true
		w.depth++
		w.inside(typ, embedded)
		w.depth--
		w.open[step] = false
	}
}

func (w *cycleWalk) inside(typ ast.Expr, embedded bool) {
	name, args := typed.SplitInstance(typ)
	for _, arg := range args {
		w.walk(arg, false)
	}
	switch e := name.(type) {
	case *ast.ParenExpr:
		w.walk(e.X, embedded)
	case *ast.Ident:
		if spec := w.specOf(e); spec != nil && (embedded || spec.Assign.IsValid()) {
			w.walk(spec.Type, embedded)
		}
	case *ast.InterfaceType:
		for _, field := range e.Methods.List {
			w.walk(field.Type, len(field.Names) == 0)
		}
	default:
		if !embedded { // any other type has no methods to give
			for _, part := range partsOf(e) {
				w.walk(part, false)
			}
		}
	}
}

// partsOf lists the types inside a type literal that is not an interface.
func partsOf(typ ast.Expr) (parts []ast.Expr) {
	var fields []*ast.Field
	switch e := typ.(type) {
	case *ast.StarExpr:
		return []ast.Expr{e.X}
	case *ast.Ellipsis:
		return []ast.Expr{e.Elt}
	case *ast.ArrayType:
		return []ast.Expr{e.Elt}
	case *ast.ChanType:
		return []ast.Expr{e.Value}
	case *ast.MapType:
		return []ast.Expr{e.Key, e.Value}
	case *ast.FuncType:
		fields = slices.Concat(fieldsOf(e.Params), fieldsOf(e.Results))
	case *ast.StructType:
		fields = e.Fields.List
	}
	for _, field := range fields {
		parts = append(parts, field.Type)
	}
	return parts
}
