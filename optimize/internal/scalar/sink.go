package scalar

// Sinking moves a computation down to the only paths that use it.
//
//	t = mul a, a
//	if c { use t }     =>     if c { t = mul a, a; use t }
//
// Nothing moves into a loop, and a load passes neither a merge nor a write
// that may change it. After Knoop, Rüthing and Steffen (1994).

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// Sink moves computations to the paths that use them.
func Sink(c *pass.Context) bool { return sink(c, false) }

// SinkLoads is Sink for loads too, which the loop passes prefer unconditional.
func SinkLoads(c *pass.Context) bool { return sink(c, true) }

func canSink(v *graph.Value, loads bool) bool {
	switch {
	case v.Op.IsConstant() || v.Op == graph.OpResult || v.Op.IsCall():
		return false
	case v.Op == graph.OpBitcast && v.Type == graph.Ref:
		return false // it may be all that keeps its object alive
	case v.Effects()&^graph.Guarded == 0:
		return true
	}
	return loads && v.Op == graph.OpLoad && v.Args[0].Type == graph.Ref
}

func sink(c *pass.Context, loads bool) (changed bool) {
	changed = splitEdgesWithWork(c, loads)
	if changed {
		c.Changed(pass.Nothing)
	}
	if loads {
		c.Aliases() // while the function is whole
	}
	uses := ssa.NewUses(c.Func)
	defer uses.Release()
	arrivals := make([][]*graph.Value, c.Func.NumBlocks) // last first
	for _, b := range slices.Backward(c.Func.Blocks) {
		for i, v := range slices.Backward(b.Values) {
			if !canSink(v, loads) || len(uses.Of(v)) == 0 {
				continue
			}
			to := sinkTarget(c, b, uses.Of(v))
			if to == b {
				continue
			}
			if v.Effects()&graph.Reads != 0 && !unchangedUntil(c.Aliases(), v, b.Values[i+1:], to) {
				c.Declined(v.Pos, "did not sink a load: memory may change on the way")
				continue
			}
			c.Done(v.Pos, "moved a computation to the paths that use it")
			v.Block, arrivals[to.ID], changed = to, append(arrivals[to.ID], v), true
		}
		b.Values = slices.DeleteFunc(b.Values, func(v *graph.Value) bool { return v.Block != b })
	}
	for _, b := range c.Func.Blocks {
		if list := arrivals[b.ID]; len(list) > 0 {
			slices.Reverse(list)
			b.Values = append(list, b.Values...)
		}
	}
	return changed
}

// splitEdgesWithWork gives a block to each forward edge that is a value's only use.
func splitEdgesWithWork(c *pass.Context, loads bool) (split bool) {
	counts, dom, loops := c.Func.UseCounts(), c.Dominators(), c.Loops()
	for _, b := range c.Func.Blocks {
		for _, e := range b.Succs {
			only := func(v *graph.Value) bool {
				return counts[v.ID] == 1 && canSink(v, loads) && loops.Of(v.Block) == loops.Of(b)
			}
			if len(b.Succs) > 1 && dom.Rank(e.To) > dom.Rank(b) && slices.ContainsFunc(e.Args, only) {
				e.Split()
				split = true
			}
		}
	}
	return split
}

// sinkTarget is the lowest block above all the uses that runs less often than from, or from.
func sinkTarget(c *pass.Context, from *graph.Block, uses []ssa.Use) *graph.Block {
	dom, loops, frequencies := c.Dominators(), c.Loops(), c.Frequencies()
	var to *graph.Block
	for _, use := range uses {
		at := use.Block
		if use.Value != nil {
			at = use.Value.Block
		}
		if at == from {
			return from
		}
		if to == nil {
			to = at
		}
		to = dom.Common(to, at)
	}
	for loop := loops.Of(to); loop != nil && !loop.Contains(from); loop = loops.Of(to) {
		to = dom.Parent(loop.Header)
	}
	if loops.Irreducible || frequencies.Of(to) > 0.95*frequencies.Of(from) {
		return from
	}
	return to
}

// unchangedUntil reports whether one path leads from load, which rest follows, to
// the block to, and nothing on it writes what load reads.
func unchangedUntil(aliases *analysis.Aliases, load *graph.Value, rest []*graph.Value, to *graph.Block) bool {
	budget := 100
	harmless := func(v *graph.Value) bool {
		budget--
		return budget > 0 && !aliases.ClobbersNow(v, load)
	}
	for len(to.Preds) == 1 && budget > 0 {
		to = to.Preds[0].From
		if to == load.Block {
			return all(rest, harmless)
		}
		budget--
		if !all(to.Values, harmless) {
			return false
		}
	}
	return false
}
