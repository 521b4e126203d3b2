package wasmgen

import (
	"slices"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
)

// CarryOver makes u a unit of a later version of its module, and retires the functions whose
// code does not suit that. They are still in the table until a batch that Mends it is linked.
//
// It is for runjit's own use.
func (u *Unit) CarryOver(comparison *graph.Comparison, later *graph.Module) {
	u.program = later
	for id := range u.Slots {
		if u.holds(id) && !comparison.KeepsCode(id) {
			delete(u.funcs, id)
			delete(u.provisional, id)
			u.retired = append(u.retired, id)
		}
	}
	for i := range u.Sites {
		site := &u.Sites[i]
		site.Pos, site.Extern, site.Layout = comparison.Pos(site.Pos), comparison.Extern(site.Extern), comparison.Layout(site.Layout)
	}
}

// unmended lists the functions with no code whose elements may be called, or hold retired code.
// Any of those may also hold the stub of a function that had its ID before.
func (l *linker) unmended() (funcs []*graph.Func) {
	isRetired, isHeld := make([]bool, l.unit.Slots), make([]bool, l.unit.Slots)
	for _, u := range l.earlier {
		for _, id := range u.retired {
			isRetired[id] = true
		}
		for id := range u.funcs {
			isHeld[id] = true
		}
		for id := range u.provisional {
			isHeld[id] = true
		}
	}
	stubbed := l.earlier[len(l.earlier)-1].stubbed
	return slices.DeleteFunc(slices.Clone(l.program.Funcs[1:]), func(f *graph.Func) bool {
		return isHeld[f.ID] || !isRetired[f.ID] && !stubbed[typeKey(&f.Sig)]
	})
}

// mendTable puts a stub in each of those elements. It comes before the unit has any function.
func (l *linker) mendTable() {
	funcs := l.unmended()
	for _, f := range funcs {
		l.importStub(&f.Sig)
	}
	for _, f := range funcs {
		l.module.SetElements(abi.FuncTable, uint32(f.ID), l.stub(&f.Sig))
	}
}
