// Package ssa builds SSA form, after Braun et al., "Simple and Efficient
// Construction of Static Single Assignment Form" (2013).
//
// A read looks for the last write in its block and, failing that, asks the
// predecessors, adding a parameter where several meet. Parameters that turn
// out to merge only one value are removed afterwards.
package ssa

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// Build returns a tidy copy of f without variables. The profile, which may be
// nil, gives the edges their weights and indirect calls their usual targets.
func Build(f *graph.Func, profile *graph.Profile) (*graph.Func, map[*graph.Value]*graph.Func) {
	f = f.Clone()
	targets := applyProfile(f, profile)
	f.Tidy()
	if len(f.Vars) > 0 {
		Promote(f)
	}
	return f, targets
}

func applyProfile(f *graph.Func, profile *graph.Profile) map[*graph.Value]*graph.Func {
	targets := map[*graph.Value]*graph.Func{}
	if profile == nil {
		return targets
	}
	for _, b := range f.Blocks {
		counts := profile.Edges[b.ID]
		if len(counts) == len(b.Succs) && len(counts) > 1 && slices.Max(counts) > 0 {
			for i, e := range b.Succs {
				// An edge that was never taken is rare so far, not impossible.
				e.Weight = float64(counts[i]) + 0.5
			}
		}
		for _, v := range b.Values {
			if v.Op == graph.OpCallIndirect && profile.Targets[v.ID] != nil {
				targets[v] = profile.Targets[v.ID]
			}
		}
	}
	return targets
}

// Promote replaces the variables of f, which is tidy, by values, and leaves it
// tidy. Passes use it to repair SSA form: they add variables, then promote them.
func Promote(f *graph.Func) {
	p := &promoter{f: f, atEnd: map[site]*graph.Value{}, atStart: map[site]*graph.Value{}}
	reads := p.scanBlocks()
	p.dom = graph.NewDominators(f)
	for _, read := range reads {
		read.ReplaceWith(p.valueAtStart(site{int32(read.Block.ID), int32(read.Imm)}, read.Block))
	}
	for len(p.pending) > 0 {
		last := p.pending[len(p.pending)-1]
		p.pending = p.pending[:len(p.pending)-1]
		for _, e := range last.param.Block.Preds {
			e.Args[last.index] = p.valueAtEnd(last.variable, e.From)
		}
	}
	f.Entry().Values = append(p.zeros, f.Entry().Values...)
	f.Vars = nil
	RemoveRedundantParams(f)
	f.Tidy()
}

// site is a variable in a block.
type site struct{ block, variable int32 }

// openParam is a new parameter whose arguments are still to be found.
type openParam struct {
	param    *graph.Value
	index    int
	variable int32
}

type promoter struct {
	f              *graph.Func
	dom            *graph.Dominators
	atEnd, atStart map[site]*graph.Value
	writes         []writes // by variable
	pending        []openParam
	zeros          []*graph.Value
}

// writes tells where a variable is written.
type writes struct {
	blocks int
	block  *graph.Block // the last of them
	value  *graph.Value // at its end
}

// scanBlocks resolves the reads that follow a write in their own block, and
// returns the others.
func (p *promoter) scanBlocks() (reads []*graph.Value) {
	p.writes = make([]writes, len(p.f.Vars))
	for _, b := range p.f.Blocks {
		for _, v := range b.Values {
			switch v.Op {
			case graph.OpGet:
				if w := &p.writes[v.Imm]; w.block == b {
					v.ReplaceWith(w.value)
				} else {
					reads = append(reads, v)
				}
			case graph.OpSet:
				w := &p.writes[v.Imm]
				if w.block != b {
					w.blocks++
				}
				w.block, w.value = b, v.Args[0]
				p.atEnd[site{int32(b.ID), int32(v.Imm)}] = v.Args[0]
				v.Delete()
			}
		}
	}
	return reads
}

func (p *promoter) valueAtEnd(variable int32, b *graph.Block) *graph.Value {
	at := site{int32(b.ID), variable}
	if v := p.atEnd[at]; v != nil {
		return v
	}
	return p.valueAtStart(at, b)
}

func (p *promoter) valueAtStart(at site, b *graph.Block) *graph.Value {
	// Most variables are written once, above all their reads.
	if w := &p.writes[at.variable]; w.blocks == 1 && w.block != b && p.dom.Dominates(w.block, b) {
		return w.value
	}
	if v := p.atStart[at]; v != nil {
		return v
	}
	var v *graph.Value
	switch len(b.Preds) {
	case 0:
		v = p.f.NewValue(graph.OpConst, p.f.Vars[at.variable])
		v.Block = b
		p.zeros = append(p.zeros, v)
	case 1:
		v = p.valueAtEnd(at.variable, b.Preds[0].From)
	default:
		v = b.AddParam(p.f.Vars[at.variable])
		for _, e := range b.Preds {
			e.Args = append(e.Args, nil)
		}
		p.pending = append(p.pending, openParam{v, len(b.Params) - 1, at.variable})
	}
	p.atStart[at] = v
	return v
}
