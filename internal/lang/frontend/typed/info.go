package typed

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
)

// Info describes checked syntax, whether Check or go/types has checked it.
type Info struct {
	// general is nil in a result of Check.
	general *types.Info

	// slots has an index into facts for each position from start on. Index zero is the empty fact.
	start token.Pos
	slots []uint16
	facts []fact
	// Few facts have one of these. Index zero has nil.
	constants []constant.Value
	details   []*detail
	// references are in no order.
	references []reference
}

// Wrap returns the Info for what go/types has recorded.
func Wrap(info *types.Info) *Info { return &Info{general: info} }

// Prefetch reads the records in order, which another core may have made. That is several
// times as fast as meeting them one by one. The result only keeps the reads from being dropped.
//
//go:noinline
func (in *Info) Prefetch() (sum uint16) {
	const slotsInLine = 32
	for i := 0; i < len(in.slots); i += slotsInLine {
		sum += in.slots[i]
	}
	for i := range in.facts {
		sum += in.facts[i].detail
	}
	return sum
}

// Operand is what an expression stands for. It is zero for one that is not recorded.
type Operand struct {
	Type types.Type
	// Value is nil unless it is a constant.
	Value constant.Value
	mode  mode
}

type mode uint8

const (
	unknown mode = iota
	void
	builtin
	typeExpr
	computed
	variable
	// These two may give a second value.
	mapElement
	withOK
)

// IsVoid reports whether it is a call without results.
func (x Operand) IsVoid() bool { return x.mode == void }

// IsType reports whether it is a type.
func (x Operand) IsType() bool { return x.mode == typeExpr }

// IsValue reports whether it gives one or more values.
func (x Operand) IsValue() bool { return x.mode >= computed }

// IsNil reports whether it is the predeclared nil.
func (x Operand) IsNil() bool { return x.Type == types.Typ[types.UntypedNil] }

// Selection is a field or a method that a selector picks. See types.Selection.
type Selection interface {
	Kind() types.SelectionKind
	Obj() types.Object
	Index() []int
	Indirect() bool
}

// fact may be shared by the uses of one variable, or of one member.
type fact struct {
	typ types.Type
	// object is what a name uses or defines.
	object    types.Object
	mode      mode
	isDefined bool
	// These are indices.
	constant, detail uint16
}

// detail is a selection, or the type arguments of a name.
type detail struct {
	kind     types.SelectionKind
	object   types.Object
	index    []int
	indirect bool
	typeArgs []types.Type
}

func (d *detail) Kind() types.SelectionKind { return d.kind }
func (d *detail) Obj() types.Object         { return d.object }
func (d *detail) Index() []int              { return d.index }
func (d *detail) Indirect() bool            { return d.indirect }

// anchor returns a position that belongs to e and to no other expression, or NoPos.
func anchor(e ast.Expr) token.Pos {
	switch e := e.(type) {
	case *ast.Ident:
		return e.NamePos
	case *ast.SelectorExpr:
		return e.Sel.NamePos - 1 // the dot, or what follows it
	case *ast.CallExpr:
		return e.Lparen
	case *ast.BasicLit:
		return e.ValuePos
	case *ast.BinaryExpr:
		return e.OpPos
	case *ast.IndexExpr:
		return e.Lbrack
	case *ast.IndexListExpr:
		return e.Lbrack
	case *ast.SliceExpr:
		return e.Lbrack
	case *ast.TypeAssertExpr:
		return e.Lparen
	case *ast.CompositeLit:
		return e.Lbrace
	case *ast.FuncLit:
		return e.Body.Lbrace
	case *ast.UnaryExpr, *ast.StarExpr, *ast.ParenExpr,
		*ast.ArrayType, *ast.MapType, *ast.ChanType, *ast.FuncType, *ast.StructType, *ast.InterfaceType:
		return e.Pos()
	}
	return token.NoPos
}

func (in *Info) at(pos token.Pos) *fact {
	if offset := uint(pos - in.start); offset < uint(len(in.slots)) {
		return &in.facts[in.slots[offset]]
	}
	return &in.facts[0]
}

// Of describes an expression, which may be nil.
func (in *Info) Of(e ast.Expr) Operand {
	if in.general == nil {
		known := in.at(anchor(e))
		return Operand{known.typ, in.constants[known.constant], known.mode}
	}
	tv := in.general.Types[e]
	x := Operand{Type: tv.Type, Value: tv.Value}
	switch {
	case tv.IsValue():
		x.mode = computed
	case tv.IsType():
		x.mode = typeExpr
	case tv.IsVoid():
		x.mode = void
	}
	return x
}

// TypeOf returns the type of an expression, or of what a name declares or is assigned to, or else nil.
func (in *Info) TypeOf(e ast.Expr) types.Type {
	if in.general != nil {
		return in.general.TypeOf(e)
	}
	known := in.at(anchor(e))
	if known.typ == nil && known.object != nil {
		return known.object.Type()
	}
	return known.typ
}

// Use returns what a name refers to, or nil. The name may be nil.
func (in *Info) Use(name *ast.Ident) types.Object {
	switch {
	case name == nil:
		return nil
	case in.general != nil:
		return in.general.Uses[name]
	}
	if known := in.at(name.NamePos); !known.isDefined {
		return known.object
	}
	return nil
}

// Def returns what a name declares, or nil. The name may be nil.
func (in *Info) Def(name *ast.Ident) types.Object {
	switch {
	case name == nil:
		return nil
	case in.general != nil:
		return in.general.Defs[name]
	}
	if known := in.at(name.NamePos); known.isDefined {
		return known.object
	}
	return nil
}

// ObjectOf is Def, or else Use.
func (in *Info) ObjectOf(name *ast.Ident) types.Object {
	if obj := in.Def(name); obj != nil {
		return obj
	}
	return in.Use(name)
}

// Implicit returns the variable that a type switch declares in a clause, or nil.
func (in *Info) Implicit(clause *ast.CaseClause) types.Object {
	if in.general != nil {
		return in.general.Implicits[clause]
	}
	return in.at(clause.Case).object
}

// Selection returns nil for a qualified name.
func (in *Info) Selection(e *ast.SelectorExpr) Selection {
	if in.general != nil {
		if found := in.general.Selections[e]; found != nil {
			return found
		}
	} else if found := in.details[in.at(anchor(e)).detail]; found != nil {
		return found
	}
	return nil
}

// TypeArgs returns those with which a name is instantiated, if any.
func (in *Info) TypeArgs(name *ast.Ident) []types.Type {
	if in.general != nil {
		return slices.Collect(in.general.Instances[name].TypeArgs.Types())
	}
	if found := in.details[in.at(name.NamePos).detail]; found != nil {
		return found.typeArgs
	}
	return nil
}
