// Many types are described though no value of theirs can get into an interface: those that
// code only tests for, and those in the signatures of methods. Their methods may lead to
// whole packages. So where no host passes values, such a type is dormant, and has no code
// in the dispatch tables or in its descriptor.
//
// A type wakes when code takes its ID for anything but a test, or passes it to the library's
// Go code. So does all that reflection or that code could get from there: its parts, a pointer
// to it, and the types in the methods that reflection shows. The library's types and unnamed
// ones are never dormant, since the library makes values of those, and finds them by their shape.

package frontend

import (
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// wake does nothing in a program that has no dormant types.
func (p *program) wake(t *gotype.Type) {
	if p.awake == nil || p.awake[t] {
		return
	}
	p.awake[t] = true
	// Later, so that a long chain of types does not make a deep recursion.
	p.later(func() {
		u := t.Underlying()
		for _, part := range slices.Concat(partsOf(t), u.Params, u.Results) {
			p.wake(part)
		}
	})
}

func (p *program) isDormant(t *gotype.Type) bool {
	if t.Origin == nil && t.IsPointer() {
		t = t.Element
	}
	if p.awake == nil || t.Origin == nil || p.awake[t] {
		return false
	}
	pkg := p.packages[t.Origin.Obj().Pkg()]
	return pkg != nil && !pkg.Library
}

// activeAmong lists the described types that are not dormant. Each list starts with the last.
func (p *program) activeAmong(described []*gotype.Type) []*gotype.Type {
	if p.awake == nil {
		return described
	}
	unsure := append(p.dormant, described[len(p.active)+len(p.dormant):]...)
	p.dormant = unsure[:0]
	for _, t := range unsure {
		if p.isDormant(t) {
			p.dormant = append(p.dormant, t)
		} else {
			p.active = append(p.active, t)
		}
	}
	return p.active
}
