// Syntax and its types take many times the room of the code that is made of them, and
// most processes compile one program. So a body that was checked on demand is dropped
// once it has been lowered. If it is needed again, it is checked again, and then stays.

package source

import (
	"go/types"
	"sync"
	"sync/atomic"
)

// onDemand is the state of a body that is checked when it is needed.
type onDemand struct {
	// wanted is set once some program has asked for it to be checked ahead, and isClaimed once a goroutine sets about that.
	wanted, isClaimed atomic.Bool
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
	case f.lazy != nil:
		return f.lazy.demand
	}
	return nil
}

// check sees to it that there is a body or an error. The lock is held.
func (d *onDemand) check(f Func) {
	if d.checked != nil || d.err != nil {
		return
	}
	d.checked, d.err = f.checkOnDemand()
	if d.err == nil {
		d.references = d.checked.Info.References(f.Pkg.Types)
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

// Borrow is Body for a caller that needs it once.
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
		d.checked, d.stays = nil, true
	}
}
