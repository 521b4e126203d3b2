// Package ssa builds SSA form, after Braun et al., "Simple and Efficient
// Construction of Static Single Assignment Form" (2013).
//
// A read looks for the last write in its block and, failing that, asks the
// predecessors, adding a parameter where several meet. Parameters that turn
// out to merge only one value are removed afterwards.
package ssa

import (
	"slices"
	"sort"

	"github.com/runjit/runjit/internal/graph"
)

// Build returns a tidy copy of f without variables. The profile, which may be
// nil, gives the edges their weights and indirect calls their targets.
func Build(f *graph.Func, profile *graph.Profile, meter *graph.Meter) (built *graph.Func, targets map[*graph.Value][]graph.Target) {
	f.WithBody(func(body *graph.Func) {
		if body == f {
			built = f.Clone(meter)
			convert(built, profile)
			return
		}
		// A body that is only lent is converted where it lies, which leaves half as much to copy.
		body.Meter = meter
		convert(body, profile)
		built = body.Clone(meter)
	})
	return built, targetsIn(built, profile)
}

func convert(f *graph.Func, profile *graph.Profile) {
	if profile != nil {
		weighEdges(f, profile)
	}
	f.Tidy()
	if len(f.Vars) > 0 {
		Promote(f)
	}
}

func weighEdges(f *graph.Func, profile *graph.Profile) {
	for _, b := range f.Blocks {
		counts := profile.Edges[b.ID]
		if len(counts) == len(b.Succs) && len(counts) > 1 && slices.Max(counts) > 0 {
			for i, e := range b.Succs {
				// An edge that was never taken is rare so far, not impossible.
				e.Weight, e.Untaken = float64(counts[i])+0.5, counts[i] == 0
			}
		}
	}
}

func targetsIn(f *graph.Func, profile *graph.Profile) map[*graph.Value][]graph.Target {
	targets := map[*graph.Value][]graph.Target{}
	if profile == nil || len(profile.Targets) == 0 {
		return targets
	}
	for v := range graph.ValuesIn(f.Blocks) {
		if v.Op == graph.OpCallIndirect && profile.Targets[v.ID] != nil {
			targets[v] = profile.Targets[v.ID]
		}
	}
	return targets
}

// Promote replaces the variables of f, which is tidy, by values, and leaves it
// tidy. Passes use it to repair SSA form: they add variables, then promote them.
func Promote(f *graph.Func) {
	p := &promoter{f: f, dom: graph.NewDominators(f), known: make([]known, f.NumBlocks)}
	p.loops, p.spans = graph.NewLoops(p.dom), make([]int, f.NumBlocks)
	for i, accesses := range scanBlocks(f) {
		p.promote(i, accesses)
	}
	f.Entry().Values = append(p.zeros, f.Entry().Values...)
	f.Vars = nil
	RemoveRedundantParams(f)
	if p.loops.Irreducible {
		RemoveRedundantCycles(f)
	}
	f.Tidy()
}

// accesses are a variable's last write in each block, and the reads that no
// write in their own block precedes.
type accesses struct {
	writes []write
	reads  []*graph.Value
}

type write struct {
	block *graph.Block
	value *graph.Value
}

// scanBlocks settles all that can be settled within a block.
func scanBlocks(f *graph.Func) []accesses {
	all := make([]accesses, len(f.Vars))
	for _, b := range f.Blocks {
		for _, v := range b.Values {
			if v.Op != graph.OpGet && v.Op != graph.OpSet {
				continue
			}
			a := &all[v.Imm]
			last := len(a.writes) - 1
			writtenHere := last >= 0 && a.writes[last].block == b
			switch {
			case v.Op == graph.OpGet && writtenHere:
				v.ReplaceWith(a.writes[last].value)
			case v.Op == graph.OpGet:
				a.reads = append(a.reads, v)
			case writtenHere:
				a.writes[last].value = v.Args[0]
				v.Delete()
			default:
				a.writes = append(a.writes, write{b, v.Args[0]})
				v.Delete()
			}
		}
	}
	return all
}

// promoter works on one variable at a time.
type promoter struct {
	f        *graph.Func
	dom      *graph.Dominators
	loops    *graph.Loops
	spans    []int // by block; see span
	variable int
	writes   []write        // in reverse postorder
	known    []known        // by block
	pending  []*graph.Value // parameters without arguments yet
	zeros    []*graph.Value
}

// known is the value of a variable at the two ends of a block.
type known struct {
	variable       int
	atStart, atEnd *graph.Value
}

func (p *promoter) promote(variable int, a accesses) {
	p.variable, p.writes = variable, a.writes
	for _, w := range a.writes {
		p.in(w.block).atEnd = w.value
	}
	for _, read := range a.reads {
		read.ReplaceWith(p.valueAtStart(read.Block))
	}
	for len(p.pending) > 0 {
		param := p.pending[len(p.pending)-1]
		p.pending = p.pending[:len(p.pending)-1]
		for _, e := range param.Block.Preds {
			e.Args = append(e.Args, p.valueAtEnd(e.From))
		}
	}
}

// mayBeWrittenBefore reports whether a write may lie between the merge b and its
// dominator. Asking first saves most of the parameters that would be removed again.
func (p *promoter) mayBeWrittenBefore(b *graph.Block) bool {
	if p.loops.Irreducible {
		return true
	}
	top := p.dom.Rank(p.dom.Parent(b))
	next := sort.Search(len(p.writes), func(i int) bool { return p.dom.Rank(p.writes[i].block) > top })
	return next < len(p.writes) && p.dom.Rank(p.writes[next].block) <= p.span(b)
}

// span bounds the rank of the blocks on the way from b's dominator to b. Those
// that follow b in the order are in loops that start on that way.
func (p *promoter) span(b *graph.Block) int {
	if p.spans[b.ID] == 0 {
		last := p.dom.Rank(b) - 1
		for _, between := range p.dom.Order[p.dom.Rank(p.dom.Parent(b))+1 : last+2] {
			if loop := p.loops.Of(between); loop != nil && loop.Header == between {
				last = max(last, p.dom.Rank(loop.Blocks[len(loop.Blocks)-1]))
			}
		}
		p.spans[b.ID] = last
	}
	return p.spans[b.ID]
}

func (p *promoter) in(b *graph.Block) *known {
	k := &p.known[b.ID]
	if k.variable != p.variable {
		*k = known{variable: p.variable}
	}
	return k
}

func (p *promoter) valueAtEnd(b *graph.Block) *graph.Value {
	if v := p.in(b).atEnd; v != nil {
		return v
	}
	return p.valueAtStart(b)
}

func (p *promoter) valueAtStart(b *graph.Block) *graph.Value {
	// Most variables are written once, above all their reads.
	if len(p.writes) == 1 && p.writes[0].block != b && p.dom.Dominates(p.writes[0].block, b) {
		return p.writes[0].value
	}
	p.f.Meter.Charge(1)
	k := p.in(b)
	switch {
	case k.atStart != nil:
	case len(b.Preds) == 0:
		k.atStart = p.f.NewValue(graph.OpConst, p.f.Vars[p.variable])
		k.atStart.Block = b
		p.zeros = append(p.zeros, k.atStart)
	case len(b.Preds) == 1:
		k.atStart = p.valueAtEnd(b.Preds[0].From)
	case !p.mayBeWrittenBefore(b):
		k.atStart = p.valueAtEnd(p.dom.Parent(b))
	default:
		k.atStart = b.AddParam(p.f.Vars[p.variable])
		p.pending = append(p.pending, k.atStart)
	}
	return k.atStart
}
