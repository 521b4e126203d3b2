package scalar

// Escape analysis keeps objects off the heap. One that is only read and written
// at fixed offsets becomes plain values:
//
//	p = alloc; store p+8, x; y = load p+8     =>     y is x
//
// Any other small object whose address does not outlive the call goes in the frame.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

const (
	maxFrameObject = 1024 // bytes
	maxFrame       = 2048
)

// Escape splits objects into values, and moves others to the frame.
func Escape(c *pass.Context) bool {
	// Splitting a closure frees the variables that it captured, and so on.
	const rounds = 5
	changed := pass.Repeat(rounds, func() bool { return splitObjects(c) })
	return moveToFrame(c) || changed
}

// objectCount returns how many objects of its layout v allocates, if that is known and small.
func objectCount(v *graph.Value) (count int64, ok bool) {
	switch {
	case v.Op == graph.OpAlloc:
		count = 1
	case v.Op == graph.OpAllocFrame:
		count = v.Imm
	case v.Args[0].Op == graph.OpConst:
		count = v.Args[0].Imm
	}
	return count, count > 0 && count <= maxFrameObject && count*int64(v.Layout.Size) <= maxFrameObject
}

func splitObjects(c *pass.Context) bool {
	sites := analysis.Allocations(c.Func.Blocks)
	if len(sites) == 0 {
		return false
	}
	uses := ssa.NewUses(c.Func)
	defer uses.Release()
	rewrites := fold.Rewrites{}
	for _, site := range sites {
		object := newSplitObject(site, uses)
		// A copy between two objects is taken apart for one of them at a time.
		if object == nil || slices.ContainsFunc(object.accesses, func(a access) bool { return rewrites[a.op] != nil }) {
			continue
		}
		c.Done(site.Pos, "split an object of %d bytes into values", object.size)
		object.declare(c.Func)
		for _, a := range object.accesses {
			rewrites[a.op] = a.rewrite
		}
	}
	if !rewrites.Apply(c.Func) {
		return false
	}
	c.Changed(pass.Flow)
	ssa.Promote(c.Func)
	c.Run(&pass.Pass{Name: "simplify", Run: simplifyValues, Keeps: pass.Flow})
	return true
}

func moveToFrame(c *pass.Context) (changed bool) {
	sites := analysis.Allocations(c.Func.Blocks)
	if len(sites) == 0 {
		return false
	}
	uses, escaping := ssa.NewUses(c.Func), analysis.Escaping(c.Func)
	defer uses.Release()
	room := int64(maxFrame)
	for _, site := range sites {
		count, small := objectCount(site)
		size := count * int64(site.Layout.Size)
		switch {
		case site.Op == graph.OpAllocFrame:
			room -= size
		case c.Frequencies().Doomed(site.Block):
		case escaping[site.ID]:
			c.Declined(site.Pos, "left an object on the heap: its address is stored, returned or handed on")
		case !small || size == 0 || size > room:
			c.Declined(site.Pos, "left an object on the heap: its size is not a small constant")
		case outlivesItsTrip(c.Loops(), uses, site):
			c.Declined(site.Pos, "left an object on the heap: it outlives its trip of the loop")
		default:
			c.Done(site.Pos, "moved an object of %d bytes to the frame", size)
			attrs := graph.Attrs{Imm: count, Layout: site.Layout}
			site.Reset(graph.OpAllocFrame)
			site.Attrs, room, changed = attrs, room-size, true
		}
	}
	return changed
}

// outlivesItsTrip reports whether an object may be in use when its site runs again,
// or is the start of a list that a loop walks: the frame would keep all of that alive.
func outlivesItsTrip(loops *graph.Loops, uses *ssa.Uses, site *graph.Value) bool {
	seen := map[*graph.Value]bool{site: true}
	for work := []*graph.Value{site}; len(work) > 0; {
		for _, use := range uses.Of(pop(&work)) {
			derived := use.Value
			if use.Edge != nil {
				to := use.Edge.To
				loop := loops.Of(to)
				if loops.Irreducible || loop != nil && loop.Header == to && (loop.Contains(site.Block) || len(site.Layout.Refs) > 0) {
					return true
				}
				derived = to.Params[use.Index]
			}
			if derived != nil && derived.Type == graph.Ref && derived.Op != graph.OpLoad && !seen[derived] {
				seen[derived], work = true, append(work, derived)
			}
		}
	}
	return false
}
