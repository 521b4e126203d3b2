// Syntax and its types take many times the room of the code that is made of them, and
// most processes compile one program. So a body that was checked on demand is dropped
// once it has been lowered. If it is needed again, it is checked again, and then stays.

package source

import (
	"cmp"
	"go/ast"
	"go/types"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

// onDemand is the state of a body that is checked when it is needed.
type onDemand struct {
	// wanted is set once some program has asked for it to be checked ahead.
	wanted atomic.Bool
	// wasChecked is set once references and err are.
	wasChecked atomic.Bool

	mu      sync.Mutex
	checked *Body
	err     error
	// references are the functions and variables of its own package that it names, in that order.
	references []types.Object
	borrowers  int
	stays      bool
}

// demand returns nil unless the function has such a body.
func (f Func) demand() *onDemand {
	switch {
	case f.late != nil:
		return &f.late.onDemand
	case f.lazy != nil && f.Decl.Body != nil:
		return &f.lazy.onDemand
	}
	return nil
}

// check sees to it that there is a body or an error. The lock is held.
func (d *onDemand) check(f Func) {
	if d.checked != nil || d.err != nil {
		return
	}
	if f.late != nil {
		d.checked, d.err = f.checkLate()
	} else {
		d.checked, d.err = f.Pkg.lazy.checkBody(f.lazy)
	}
	if d.err == nil {
		d.checked.Signature = d.checked.Info.Defs[d.checked.Decl.Name].Type().(*types.Signature)
		d.references = referencesIn(d.checked.Info, f.Pkg.Types)
	}
	d.wasChecked.Store(true)
}

// references checks the body unless that was ever done.
func (f Func) references() ([]types.Object, error) {
	d := f.demand()
	if d == nil {
		return nil, nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.wasChecked.Load() {
		d.check(f)
	}
	return d.references, d.err
}

func referencesIn(info *types.Info, pkg *types.Package) []types.Object {
	names := make([]*ast.Ident, 0, 32)
	for name, obj := range info.Uses {
		if isInitDependency(obj, pkg) {
			names = append(names, name)
		}
	}
	slices.SortFunc(names, func(a, b *ast.Ident) int { return cmp.Compare(a.NamePos, b.NamePos) })
	objects := make([]types.Object, len(names))
	for i, name := range names {
		objects[i] = info.Uses[name]
	}
	return objects
}

// isInitDependency reports whether obj is a function, a method or a package-level variable of pkg.
func isInitDependency(obj types.Object, pkg *types.Package) bool {
	switch obj := obj.(type) {
	case *types.Func:
		return obj.Pkg() == pkg
	case *types.Var:
		return obj.Pkg() == pkg && obj.Kind() == types.PackageVar
	}
	return false
}

// Borrow is Body for a caller that needs it once, and keeps nothing of its Info after use returns.
func (f Func) Borrow(use func(*Body)) error {
	d := f.demand()
	if d == nil {
		use(f.checkedBody())
		return nil
	}
	body, err := d.borrow(f)
	if err != nil {
		return err
	}
	use(body) // after a panic the body stays
	d.giveBack()
	return nil
}

func (d *onDemand) borrow(f Func) (*Body, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.check(f)
	d.borrowers++
	return d.checked, d.err
}

func (d *onDemand) giveBack() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.borrowers--
	if d.borrowers == 0 && !d.stays {
		d.checked.recycle()
		d.checked, d.stays = nil, true
	}
}

// spareInfos holds used ones, by the bits in the size of the source that they were made for.
var spareInfos [15]sync.Pool

// newBody returns the body of a twin that has so many bytes, for the checker to fill in.
func newBody(twin *ast.FuncDecl, size int) *Body {
	b := &Body{Decl: twin, sizeClass: bits.Len(uint(size))}
	if b.sizeClass < len(spareInfos) {
		b.Info, _ = spareInfos[b.sizeClass].Get().(*types.Info)
	}
	if b.Info == nil {
		b.Info = newInfo(size)
		return b
	}
	// Here, since the core that checks has more time than the one that lowers.
	clear(b.Info.Types)
	clear(b.Info.Defs)
	clear(b.Info.Uses)
	clear(b.Info.Implicits)
	clear(b.Info.Selections)
	clear(b.Info.Instances)
	return b
}

func (b *Body) recycle() {
	if b.sizeClass < len(spareInfos) {
		spareInfos[b.sizeClass].Put(b.Info)
	}
}
