package graph

import (
	"maps"
	"sync"
)

// Premises are what optimizing each function has relied on, other than bodies that direct
// calls lead to. Each is noted for the function whose copy was being changed, so it
// also covers any summary or inlined form of that function, however long those are kept.
type Premises struct {
	lock sync.Mutex
	set  map[Premise]bool
}

// Premise is a function that an indirect call was found to run, or else some constant bytes.
type Premise struct {
	// of is zero for the body of a parallel loop, and then counts for every function.
	of, callee int
	addr, size uint32
}

// Add takes in what All gave.
func (p *Premises) Add(premises map[Premise]bool) {
	for premise := range premises {
		p.note(premise)
	}
}

// All returns a copy of those so far.
func (p *Premises) All() map[Premise]bool {
	p.lock.Lock()
	defer p.lock.Unlock()
	return maps.Clone(p.set)
}

func (p *Premises) note(premise Premise) {
	if p == nil {
		return
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.set == nil {
		p.set = map[Premise]bool{}
	}
	p.set[premise] = true
}

// StaticBits reads size bytes of a global that never changes, for the code of f.
func (f *Func) StaticBits(g *Global, offset int64, size uint32) int64 {
	f.Module.Premises.note(Premise{of: f.ID, addr: g.Addr + uint32(offset), size: size})
	return g.FirstBits(offset, size)
}

// RelyOn must come before the code of f calls a function that its body does not name.
func (f *Func) RelyOn(callee *Func) { f.Module.Premises.note(Premise{of: f.ID, callee: callee.ID}) }
