package typed

import (
	"go/types"
	"slices"
)

// pending holds the types on which rules bear that can be verified only when all are whole.
type pending struct {
	bounded    []bounded
	interfaces []*types.Interface
	defined    []*types.Named
	instances  []*types.Named
	// ofValues must not be mere constraints, keys are those of maps, and embedded are those of fields without names.
	ofValues, keys, embedded []types.Type
}

type bounded struct {
	param *types.TypeParam
	bound types.Type
}

// verify also settles what go/types would find at first use, so that any goroutine may use the types.
func (d *declarer) verify() {
	for _, b := range d.bounded {
		if named, ok := types.Unalias(b.bound).(*types.Named); ok {
			need(named.TypeArgs().Len() == 0)
		}
		b.param.SetConstraint(b.bound)
	}
	for _, t := range d.interfaces {
		needAgreeingMethods(t.Complete())
	}
	sizes := finiteness{declarer: d, isFinite: make(map[*types.Named]bool, len(d.defined))}
	for _, t := range d.defined {
		sizes.needFinite(t, 0)
	}
	for _, t := range d.instances {
		_, err := types.Instantiate(d.context, t.Origin(), slices.Collect(t.TypeArgs().Types()), true)
		need(err == nil)
	}
	for _, t := range d.ofValues {
		if named, ok := types.Unalias(t).(*types.Named); ok {
			t = named.Origin()
		}
		iface, ok := under(t).(*types.Interface)
		need(!ok || iface.IsMethodSet())
	}
	for _, t := range d.keys {
		need(types.Comparable(t))
	}
	for _, t := range d.embedded {
		needEmbeddable(t)
	}
}

// needAgreeingMethods is for those that an interface gets more than once.
func needAgreeingMethods(t *types.Interface) {
	for embedded := range t.EmbeddedTypes() {
		inner, ok := under(embedded).(*types.Interface)
		if !ok {
			continue
		}
		for method := range inner.Methods() {
			for kept := range t.Methods() {
				need(kept == method || kept.Name() != method.Name() || types.Identical(kept.Type(), method.Type()))
			}
		}
	}
}

func needEmbeddable(t types.Type) {
	pointer, isPointer := t.(*types.Pointer)
	if isPointer {
		t = pointer.Elem()
	}
	switch t := under(t).(type) {
	case *types.Pointer, *types.TypeParam:
		need(false)
	case *types.Interface:
		need(!isPointer)
	case *types.Basic:
		need(t.Kind() != types.UnsafePointer)
	}
}

// finiteness finds types that contain themselves.
type finiteness struct {
	*declarer
	isFinite map[*types.Named]bool
}

func (f finiteness) needFinite(t types.Type, depth int) {
	const deepest = 100
	need(depth < deepest)
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if !f.isFinite[t] && (t.TypeArgs().Len() > 0 || f.entryOf(t) != nil) {
			f.needFinite(t.Underlying(), depth+1)
			f.isFinite[t] = true
		}
	case *types.Array:
		f.needFinite(t.Elem(), depth+1)
	case *types.Struct:
		for i := range t.NumFields() {
			f.needFinite(t.Field(i).Type(), depth+1)
		}
	}
}
