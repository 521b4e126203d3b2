package frontend

import (
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/usage"
)

// local is a variable of the function.
type local struct {
	place
	// cell, if set, is a variable that holds the address, for a loop variable
	// that moves to new memory in each iteration.
	cell *int
}

// hiddenLocal is an outer function's view of a variable, while a closure that captured it is lowered.
type hiddenLocal struct {
	*local
	index int
}

// declare makes a new variable that holds x.
func (f *function) declare(v *types.Var, x value) {
	x = x.as(f.typeOfVar(v))
	var p place
	switch use := f.usage.Variables[v]; {
	case f.pkg.Lasting[v]:
		f.store(f.placeOfVar(v), x)
		return
	case use.InMemory || x.typ.Layout().Indirect:
		class := f.types.NewClass()
		p = f.spillAs(x, class)
		if use.InMemory {
			p.site = site{class: class}
		}
		f.bind(use, p)
	case f.mayBePlainValue(use, x):
		f.bind(use, f.placeOfValue(x))
	default:
		p = f.temporary(x.typ)
		f.store(p, x)
		p.pointeeView = x.view
		f.bind(use, p)
	}
}

// mayBePlainValue reports whether a variable can simply stand for its first value, as most do. That spares
// every later stage its reads and writes. Constants are left out, so that lowering folds only what
// Go calls constant, and so is code that makes integers of pointers, which must not share their registers.
func (f *function) mayBePlainValue(use *usage.Variable, x value) bool {
	isConstant := func(part *graph.Value) bool { return part.Op.IsConstant() }
	return !use.Assigned && f.usage.addresses == nil && !slices.ContainsFunc(x.parts, isConstant)
}

func (f *function) bind(use *usage.Variable, p place) {
	l := &f.scratch.locals.take(1)[0]
	l.place, f.usage.locals[use.Index] = p, l
}

// bindCaptures binds the variables that the function around f captured, until f is sealed.
func (f *function) bindCaptures(vars []*types.Var, values []value) {
	for i, v := range vars {
		use := f.usage.Variables[v]
		outer := f.usage.locals[use.Index]
		f.hidden = append(f.hidden, hiddenLocal{outer, use.Index})
		p := outer.place
		if p.address != nil {
			p.address = values[i].scalar()
		} else {
			p = f.placeOfValue(values[i])
		}
		f.bind(use, p)
	}
}

func (f *function) unbindCaptures() {
	for _, h := range slices.Backward(f.hidden) {
		f.usage.locals[h.index] = h.local
	}
}

// localOf returns nil unless v is a local variable that has been declared. It takes nil for no variable.
func (f *function) localOf(v *types.Var) *local {
	if v == nil || f.usage == nil {
		return nil
	}
	if use := f.usage.Variables[v]; use != nil {
		return f.usage.locals[use.Index]
	}
	return nil
}

func (f *function) placeOfVar(v *types.Var) place {
	if l := f.localOf(v); l != nil {
		return f.placeOfLocal(l)
	}
	g := f.globalOf(v)
	return place{typ: g.typ, address: f.Addr(g.data), class: g.class, site: site{class: g.class}}
}

func (f *function) placeOfLocal(l *local) place {
	p := l.place
	if l.cell != nil {
		p.address = f.Get(*l.cell)
	}
	return p
}
