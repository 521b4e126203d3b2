// Code that was compiled for one version of a program is right for the next, if the
// compiler would find there all that it found before. It starts from a function, and can
// get to others only as callees in a body, or through RelyOn. It reads their bodies, the
// globals, layouts and externs that those name, and the bytes that StaticBits gives.
// A Comparison looks at all of that in both modules, whether or not it was read.
//
// IDs and addresses are in the code, and must be equal. The rest is not, and may be renamed:
//
//   - Alias classes and externs only have to pair off, one to one, across all bodies.
//   - A function may have moved up or down its file.
//
// Profiles only guide guesses, each of which the code tests.

package graph

import (
	"bytes"
	"slices"
)

// Comparison tells which functions of an earlier version of a module are unchanged in a later one.
type Comparison struct {
	earlier, later *Module
	classes        pairing[uint32]
	externs        pairing[*Extern]
	// alike says of each function that was looked at, by ID, whether its own body is as it was.
	alike map[int]bool
	// changed holds those that lead to any difference.
	changed   map[int]bool
	premises  map[int][]Premise
	positions map[*Pos]*Pos
}

// Compare looks at the functions with some IDs, and at all that their code may rest on. The premises are earlier's.
func Compare(earlier, later *Module, ids []int, premises map[Premise]bool) *Comparison {
	c := &Comparison{
		earlier: earlier, later: later, classes: newPairing[uint32](), externs: newPairing[*Extern](),
		alike: map[int]bool{}, changed: map[int]bool{}, premises: map[int][]Premise{}, positions: map[*Pos]*Pos{},
	}
	// Code may probe static memory up to its end, and fill any slot of the table of functions.
	if later.StaticEnd < earlier.StaticEnd || len(later.Funcs) < len(earlier.Funcs) || later.Metered != earlier.Metered {
		return c
	}
	for _, special := range [...]uint32{0, ReadOnly.Type, WriteOnce.Field} {
		c.classes.pair(special, special)
	}
	c.classes.settle(true)
	for premise := range premises {
		c.premises[premise.of] = append(c.premises[premise.of], premise)
	}
	c.explore(slices.Clone(ids))
	return c
}

func (c *Comparison) explore(work []int) {
	var differing []int
	dependents := map[int][]int{}
	for i := 0; i < len(work); i++ {
		id := work[i]
		if _, seen := c.alike[id]; seen {
			continue
		}
		callees, alike := c.compareFunc(id)
		c.alike[id] = alike
		holds := alike
		for _, premise := range c.premises[id] {
			if premise.callee != 0 {
				callees = append(callees, premise.callee)
			} else {
				holds = holds && c.hasSameBits(premise)
			}
		}
		if !holds {
			differing = append(differing, id)
		}
		for _, callee := range append(callees, 0) {
			work, dependents[callee] = append(work, callee), append(dependents[callee], id)
		}
	}
	for i := 0; i < len(differing); i++ {
		if id := differing[i]; !c.changed[id] {
			c.changed[id] = true
			differing = append(differing, dependents[id]...)
		}
	}
}

// IsAlike reports whether a function was looked at, and has the same body. Its profile then fits.
func (c *Comparison) IsAlike(id int) bool { return c.alike[id] }

// KeepsCode reports whether a function was looked at, and its code is right for the later version.
func (c *Comparison) KeepsCode(id int) bool { return c.alike[id] && !c.changed[id] }

// Premises returns those of the code that is kept.
func (c *Comparison) Premises() map[Premise]bool {
	kept := map[Premise]bool{}
	for id, premises := range c.premises {
		if c.KeepsCode(id) {
			for _, premise := range premises {
				kept[premise] = true
			}
		}
	}
	return kept
}

// The next three methods give the later version of what code refers to, provided that some
// code is kept. They take nil too.

// Extern returns nil for one that no such code calls.
func (c *Comparison) Extern(e *Extern) *Extern { return c.externs.later[e] }

// Layout returns nil for one that has gone.
func (c *Comparison) Layout(l *Layout) *Layout {
	if l == nil || l.ID >= len(c.earlier.Layouts) || c.earlier.Layouts[l.ID] != l {
		return l // the optimizer made it
	}
	return c.later.layoutByKey[layoutKey(l.Size, l.Refs)]
}

// Pos follows a position to where its function is now.
func (c *Comparison) Pos(p *Pos) *Pos {
	if p == nil {
		return nil
	}
	if c.positions[p] == nil {
		moved := c.moved(p)
		moved.Caller = c.Pos(p.Caller)
		c.positions[p] = &moved
	}
	return c.positions[p]
}

// moved leaves the caller as it is.
func (c *Comparison) moved(p *Pos) Pos {
	moved := *p
	if p.Func != nil {
		moved.Func = c.later.Funcs[p.Func.ID]
		if p.Func.Pos != nil && moved.Func.Pos != nil {
			moved.Line += moved.Func.Pos.Line - p.Func.Pos.Line
		}
	}
	return moved
}

func (c *Comparison) hasSameBits(p Premise) bool {
	read := func(m *Module) (bits int64, isConstant bool) {
		g, offset := m.GlobalAt(int64(p.addr))
		if g == nil || !g.ReadOnly || offset+int64(p.size) > int64(g.Size) {
			return 0, false
		}
		return g.FirstBits(offset, p.size), true
	}
	before, wasConstant := read(c.earlier)
	after, isConstant := read(c.later)
	return wasConstant && isConstant && before == after
}

// compareFunc lists the IDs of the functions that a body names, if it is alike.
func (c *Comparison) compareFunc(id int) (callees []int, alike bool) {
	if id == 0 {
		return nil, true
	}
	f, g := c.earlier.Funcs[id], c.later.Funcs[id]
	if !isSameHeading(f, g) {
		return nil, false
	}
	bodies := bodyComparison{Comparison: c}
	f.WithBody(func(f *Func) {
		g.WithBody(func(g *Func) {
			alike = f.NumValues == g.NumValues && slices.Equal(f.Vars, g.Vars) && slices.EqualFunc(f.Blocks, g.Blocks, bodies.isSameBlock)
		})
	})
	c.classes.settle(alike)
	c.externs.settle(alike)
	if !alike || !bodies.isSamePos(f.Pos, g.Pos) {
		return nil, false
	}
	slices.Sort(bodies.callees)
	return slices.Compact(bodies.callees), true
}

func isSameHeading(f, g *Func) bool {
	return f.Name == g.Name && f.Flags == g.Flags && isSameSignature(&f.Sig, &g.Sig)
}

func isSameSignature(a, b *Signature) bool {
	return slices.Equal(a.Params, b.Params) && slices.Equal(a.Results, b.Results)
}

type bodyComparison struct {
	*Comparison
	callees []int
}

func (c *bodyComparison) isSameBlock(a, b *Block) bool {
	return a.ID == b.ID && a.Kind == b.Kind && a.Marks == b.Marks && c.isSamePos(a.Pos, b.Pos) &&
		slices.EqualFunc(a.Params, b.Params, c.isSameValue) &&
		slices.EqualFunc(a.Values, b.Values, c.isSameValue) &&
		areSameUses(a.Controls, b.Controls) &&
		slices.EqualFunc(a.Succs, b.Succs, isSameEdge) &&
		slices.EqualFunc(a.Preds, b.Preds, isSameEdge)
}

func isSameEdge(a, b *Edge) bool {
	return a.From.ID == b.From.ID && a.To.ID == b.To.ID && a.Weight == b.Weight && areSameUses(a.Args, b.Args)
}

func areSameUses(a, b []*Value) bool {
	return slices.EqualFunc(a, b, func(v, w *Value) bool { return v.ID == w.ID })
}

func (c *bodyComparison) isSameValue(v, w *Value) bool {
	isSameOperation := v.ID == w.ID && v.Op == w.Op && v.Type == w.Type
	return isSameOperation && areSameUses(v.Args, w.Args) && c.isSamePos(v.Pos, w.Pos) && c.areSameAttrs(v.Attrs, w.Attrs)
}

// areSameAttrs gives a each part of b that stands for the same, and then compares them whole.
func (c *bodyComparison) areSameAttrs(a, b Attrs) bool {
	if a.Alias != (Alias{}) {
		if !c.classes.pair(a.Alias.Type, b.Alias.Type) || !c.classes.pair(a.Alias.Field, b.Alias.Field) {
			return false
		}
		a.Alias = b.Alias
	}
	if a.Callee != nil && b.Callee != nil && a.Callee.ID == b.Callee.ID {
		a.Callee, c.callees = b.Callee, append(c.callees, b.Callee.ID)
	}
	if a.Extern != nil && b.Extern != nil && isSameExtern(a.Extern, b.Extern) && c.externs.pair(a.Extern, b.Extern) {
		a.Extern = b.Extern
	}
	if a.Sig != nil && b.Sig != nil && isSameSignature(a.Sig, b.Sig) {
		a.Sig = b.Sig
	}
	if a.Global != nil && b.Global != nil && isSameGlobal(a.Global, b.Global) {
		a.Global = b.Global
	}
	if a.Layout != nil && b.Layout != nil && isSameLayout(a.Layout, b.Layout) {
		a.Layout = b.Layout
	}
	return a == b
}

func isSameExtern(a, b *Extern) bool {
	return a.Name == b.Name && a.Pure == b.Pure && isSameSignature(&a.Sig, &b.Sig)
}

func isSameGlobal(a, b *Global) bool {
	return a.Addr == b.Addr && a.Size == b.Size && a.ReadOnly == b.ReadOnly
}

func isSameLayout(a, b *Layout) bool {
	return a.Size == b.Size && a.Cursors == b.Cursors && bytes.Equal(a.Refs, b.Refs)
}

func (c *bodyComparison) isSamePos(a, b *Pos) bool {
	for ; a != nil && b != nil; a, b = a.Caller, b.Caller {
		moved := c.moved(a)
		moved.Caller = b.Caller
		if moved != *b || a.Func != nil && a.Func.Flags != b.Func.Flags {
			return false
		}
	}
	return a == nil && b == nil
}

// pairing matches the names of two versions one to one.
type pairing[T comparable] struct {
	later, earlier map[T]T
	// tentative lists the earlier names that have been paired since settle.
	tentative []T
}

func newPairing[T comparable]() pairing[T] { return pairing[T]{later: map[T]T{}, earlier: map[T]T{}} }

// pair reports false if either has another partner.
func (p *pairing[T]) pair(earlier, later T) bool {
	if partner, isPaired := p.later[earlier]; isPaired {
		return partner == later
	}
	if _, isPaired := p.earlier[later]; isPaired {
		return false
	}
	p.later[earlier], p.earlier[later] = later, earlier
	p.tentative = append(p.tentative, earlier)
	return true
}

// settle keeps or undoes the tentative pairs.
func (p *pairing[T]) settle(keep bool) {
	for _, earlier := range p.tentative {
		if !keep {
			delete(p.earlier, p.later[earlier])
			delete(p.later, earlier)
		}
	}
	p.tentative = p.tentative[:0]
}
