package interp

import (
	"slices"
	"sync/atomic"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/osr"
)

// Loop is a natural loop of a function that is being interpreted.
type Loop struct {
	Func *Func
	// Pos is that of its header, once Build has been called.
	Pos *graph.Pos
	// header is an ID, which it keeps in place of the graph.
	header int

	trips, lingered uint64
	// built is set once Build has filled in the rest, which takes time in proportion to the function.
	built atomic.Bool
	name  LoopName
	entry *osr.Entry
	// live lists the registers that hold the entry's parameters.
	live []reg
}

// Trips is about how many trips the interpreter has made, once the loop has been offered.
//
//go:norace
func (l *Loop) Trips() uint64 { return l.trips + uint64(l.Func.program.thresholds.Trips) }

// Linger counts an offer that was passed over, and returns how many have been.
//
//go:norace
func (l *Loop) Linger() uint64 {
	l.lingered++
	return l.lingered
}

// Build makes the function that runs the rest of l.Func from the header, and its
// profile. If alone is set, that function ends at the next loop in any case.
// Calls must not overlap. The meter may be nil.
func (l *Loop) Build(alone bool, meter *graph.Meter) (*graph.Func, *graph.Profile) {
	if !l.built.Load() {
		l.plan(LoopName{l.Func.Graph.ID, l.header, alone || l.Func.Calls() <= 1, alone}, meter)
	}
	f, profile := l.entry.Build(l.Func.program.Profile(l.Func.Graph))
	l.built.Store(true)
	return f, profile
}

// LoopName identifies a loop by IDs, and says where the function that Build made for it ends.
type LoopName struct {
	function, header int
	stops, alone     bool
}

// Name is valid once Build has returned.
func (l *Loop) Name() LoopName { return l.name }

func (l *Loop) plan(name LoopName, meter *graph.Meter) {
	blocks := l.Func.Graph.Body().Blocks
	header := blocks[slices.IndexFunc(blocks, func(b *graph.Block) bool { return b.ID == l.header })]
	l.Pos, l.name, l.entry = header.Pos, name, osr.NewEntry(header, meter)
	if name.stops {
		l.entry.StopAtLaterLoops(name.alone)
	}
	l.live = l.Func.code.Load().details().registers(l.entry.Vars, l.entry.Values)
}

// Loop stands in for Build, for a loop whose function another process built and compiled.
func (p *Program) Loop(name LoopName) (*Loop, error) {
	code, err := p.Func(name.function).load()
	if err != nil {
		return nil, err
	}
	loop := code.loops[slices.IndexFunc(code.loops, func(l *Loop) bool { return l != nil && l.header == name.header })]
	loop.plan(name, nil)
	loop.built.Store(true)
	return loop, nil
}

//go:norace
func (l *Loop) count() { l.trips += tripsPerOffer }

// countDown counts a trip along the back edge in, and reports whether to offer it.
//
//go:norace
func (in *instr) countDown() bool {
	if in.e <= 1 {
		return true
	}
	in.e--
	return false
}

//go:norace
func (in *instr) postpone() { in.e = tripsPerOffer }
