package source

import (
	"maps"
	"slices"
	"sync"
)

// Offer is source that a host offers to all its scripts. It may import anything, and
// its packages are checked once and shared. An Offer is safe for concurrent use.
type Offer struct {
	// open returns no tree if there is nothing to offer.
	open func() (*tree, error)
	// files returns its file system, and watch notes the looks at that.
	files func() Files
	watch Watch
	// isGoRoot is set if it has only standard packages.
	isGoRoot bool

	mu      sync.Mutex
	checked map[string]*Package
}

func newOffer(files func() Files, open func(*store) (*tree, error)) *Offer {
	o := &Offer{files: sync.OnceValue(files), checked: map[string]*Package{}}
	o.open = sync.OnceValues(func() (*tree, error) {
		t, err := open(&store{Files: o.watch.over(offerRoot, o.files())})
		if t != nil {
			t.offer = o
		}
		return t, err
	})
	return o
}

// OfferTree offers the packages of a bundle, or of a module and those that it vendors.
func OfferTree(files Files) *Offer {
	return newOffer(func() Files { return files }, Sources{}.openTree)
}

// OfferGoRoot offers the standard packages of a Go installation, which find
// is asked for when the first of them is needed.
func OfferGoRoot(find func() Files) *Offer {
	o := newOffer(find, openGoRoot)
	o.isGoRoot = true
	return o
}

// OfferInstalledGo is OfferGoRoot for an installation that nobody has named, and
// that is passed over if it will not do.
func OfferInstalledGo(find func() Files) *Offer {
	o := OfferGoRoot(find)
	open := o.open
	o.open = func() (*tree, error) {
		t, _ := open()
		return t, nil
	}
	return o
}

// IsGoRoot reports whether it has only standard packages.
func (o *Offer) IsGoRoot() bool { return o.isGoRoot }

// shared returns the package that an earlier program checked, if this one gives its
// imports the same meaning.
func (l *loader) shared(f folder) (*Package, error) {
	o := f.tree.offer
	o.mu.Lock()
	p := o.checked[f.dir]
	o.mu.Unlock()
	if p == nil {
		return nil, nil
	}
	before := len(l.errs)
	for _, path := range slices.Sorted(maps.Keys(p.origin.imports)) {
		now, err := l.importForScript(f, path)
		if len(l.errs) > before {
			return nil, errReported
		}
		if err != nil || now != p.origin.imports[path] {
			return nil, nil //nolint:nilerr // checking it anew gives the error a position
		}
	}
	return p, nil
}

func (o *Offer) share(dir string, p *Package) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.checked[dir] = p
}

// findOffered looks for a package of some module in the host's trees.
func (l *loader) findOffered(path string) (_ folder, found bool, err error) {
	for _, o := range l.Offers {
		if o.isGoRoot {
			continue
		}
		t, err := o.open()
		if err != nil {
			return folder{}, false, notAvailable(path, err.Error())
		}
		if f, found := t.find(path); found {
			return f, true, nil
		}
	}
	return folder{}, false, nil
}
