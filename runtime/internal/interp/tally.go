package interp

import (
	"cmp"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// talliedRuns is how many runs of an indirect call are counted.
const talliedRuns = 1 << 14

// callSite is the rest of an indirect call.
type callSite struct {
	// id is the register that names the callee.
	id        reg
	signature uint32
	// runs counts the first, which the tally has seen.
	runs  uint16
	tally tally
	// value is the ID of the call, and at the index of its instruction.
	value, at       int32
	params, results int32
}

// tally counts the runs of an indirect call for each of the first callees that it sees.
type tally [12]struct{ id, runs uint32 }

//go:norace
func (t *tally) add(id uint32) {
	for i := range t {
		if entry := &t[i]; entry.id == id || entry.id == 0 {
			entry.id = id
			entry.runs++
			return
		}
	}
}

// targets lists the callees, the most frequent first, given the runs in all.
//
//go:norace
func (t *tally) targets(p *Program, runs uint16) (list []graph.Target) {
	for _, entry := range t {
		if callee := p.Func(int(entry.id)); entry.id != 0 && callee != nil {
			list = append(list, graph.Target{Func: callee.Graph, Share: float64(entry.runs) / float64(max(runs, 1))})
		}
	}
	slices.SortStableFunc(list, func(x, y graph.Target) int { return cmp.Compare(y.Share, x.Share) })
	return list
}
