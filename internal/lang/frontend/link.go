// Linking gives a program what a template needs. See template.go.

package frontend

import (
	"maps"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/meter"
)

// linkage is what stands in one program for each thing that a template names.
// It outlives lowering, so it leads to nothing but the template and the module.
type linkage struct {
	template *template
	funcs    []*graph.Func
	externs  []*graph.Extern
	layouts  []*graph.Layout
	globals  []*graph.Global
	typeIDs  []uint32
	classes  []uint32
	// inlinable has the short bodies of the module's other functions, as they were before metering.
	inlinable map[*graph.Func]*graph.Func
}

// draft is the recipe of a function that a template holds.
type draft struct {
	*linkage
	source *graph.Func
}

// link makes fn the function of a template.
func (p *program) link(fn *instance, t *template) {
	l := &linkage{
		template: t, funcs: make([]*graph.Func, len(t.funcs)), externs: make([]*graph.Extern, len(t.externs)),
		layouts: make([]*graph.Layout, len(t.layouts)), globals: make([]*graph.Global, len(t.globals)),
		typeIDs: make([]uint32, len(t.descs)), classes: make([]uint32, len(t.classes)), inlinable: p.inlinable,
	}
	p.linkFuncs(l, fn)
	for i, e := range t.externs {
		l.externs[i] = p.externOf(p.instanceFor(e))
	}
	for i, layout := range t.layouts {
		l.layouts[i] = p.module.Layout(layout.Size, layout.Refs)
	}
	for i, described := range t.descs {
		l.typeIDs[i] = uint32(p.descs.Of(p.importer.Type(described)).ID)
	}
	for i, g := range t.globals {
		l.globals[i] = p.linkGlobal(l, g)
	}
	for i, class := range t.classes {
		l.classes[i] = p.linkClass(class)
	}
	p.linkNotes(l, &t.notes)
	p.values += t.values
}

func (p *program) instanceFor(d declared) *instance {
	return p.instanceOf(d.obj, p.importer.List(d.args))
}

func (p *program) linkFuncs(l *linkage, root *instance) {
	for i, f := range l.template.funcs {
		switch {
		case f.obj != nil && f.body != nil:
			l.funcs[i] = root.ir
		case f.isValue:
			l.funcs[i] = p.valueFuncOf(p.instanceFor(f.declared))
		case f.obj != nil:
			l.funcs[i] = p.irOf(p.instanceFor(f.declared))
		case f.body != nil:
			l.funcs[i] = p.newFunc(f.body.Name, f.body.Sig, f.body.Flags)
		}
	}
	for i, f := range l.template.funcs {
		if own := l.funcs[i]; f.body != nil {
			own.Recipe, own.Blocks, own.NumValues = draft{l, f.body}, nil, f.body.NumValues
			own.Sig, own.Flags = f.body.Sig, f.body.Flags
			own.Pos, own.OtherFiles = l.position(f.body.Pos), f.body.OtherFiles
		}
	}
}

func (p *program) linkGlobal(l *linkage, g templateGlobal) *graph.Global {
	if g.variable != nil {
		return p.globalOf(g.variable).data
	}
	image := g.image
	if len(g.patches) > 0 {
		image = slices.Clone(image)
	}
	for _, word := range g.patches {
		putScalar(image[word.offset:], gotype.WordScalar, l.bits(word))
	}
	return p.readOnly(image)
}

// bits gives the address or the ID that belongs in a word.
func (l *linkage) bits(word patch) int64 {
	switch word.op {
	case graph.OpAddr:
		return int64(l.global(word.Global).Addr)
	case graph.OpFuncID:
		return int64(l.funcs[word.Callee.ID].ID)
	}
	return l.typeID(word.Imm)
}

func (l *linkage) typeID(id int64) int64 { return int64(l.typeIDs[id-1]) }

func (l *linkage) global(g *graph.Global) *graph.Global { return l.globals[l.template.globalIndex[g]] }

func (p *program) linkClass(class templateClass) uint32 {
	switch {
	case !class.isUsed:
		return 0
	case class.variable != nil:
		return p.globalOf(class.variable).class
	case class.Type == nil:
		return p.types.NewClass()
	}
	return p.importer.Class(class.Class)
}

func (l *linkage) class(number uint32) uint32 {
	if gotype.IsFixedClass(number) {
		return number
	}
	return l.classes[number]
}

func (p *program) linkNotes(l *linkage, notes *templateNotes) {
	own := func(portable templateSite) site {
		s := site{class: l.class(portable.class)}
		for i, t := range portable.types {
			if i > 0 {
				s.typ += " "
			}
			s.typ += p.importer.Type(t).AliasKey()
		}
		return s
	}
	a := p.access
	for _, s := range notes.named {
		a.name(own(s))
	}
	for _, s := range notes.written {
		a.write(own(s))
	}
	for _, s := range notes.loose {
		a.loaded(own(s))
	}
	for _, pair := range notes.aliases {
		a.alias(own(pair[0]), own(pair[1]))
	}
	a.leave(p.importer.List(notes.leaving)...)
	a.dynamic = append(a.dynamic, p.importer.List(notes.dynamic)...)
	a.records.other += notes.records.other
	for key := range notes.records.keys {
		a.records.keys[key] = true
	}
}

func (l *linkage) position(pos *graph.Pos) *graph.Pos {
	if pos == nil {
		return nil
	}
	own := *pos
	own.Func = l.funcs[pos.Func.ID]
	return &own
}

// lowered returns the body of f as lowering would have left it.
func (d draft) lowered(f *graph.Func) *graph.Func {
	body := d.source.Clone(nil)
	body.ID, body.Name, body.Module, body.Pos = f.ID, f.Name, f.Module, f.Pos
	positions := map[*graph.Pos]*graph.Pos{d.source.Pos: f.Pos}
	move := func(pos **graph.Pos) {
		if positions[*pos] == nil {
			positions[*pos] = d.position(*pos)
		}
		*pos = positions[*pos]
	}
	for _, b := range body.Blocks {
		move(&b.Pos)
		for _, param := range b.Params {
			move(&param.Pos)
		}
		for _, v := range b.Values {
			move(&v.Pos)
			d.relocate(v)
		}
	}
	return body
}

func (l *linkage) relocate(v *graph.Value) {
	v.Alias = graph.Alias{Type: l.class(v.Alias.Type), Field: l.class(v.Alias.Field)}
	if v.Callee != nil {
		v.Callee = l.funcs[v.Callee.ID]
	}
	if v.Extern != nil {
		v.Extern = l.externs[v.Extern.ID]
	}
	if v.Layout != nil {
		v.Layout = l.layouts[v.Layout.ID]
	}
	switch v.Global {
	case nil:
	case typeIDMark:
		v.Imm, v.Global = l.typeID(v.Imm), nil
	default:
		v.Global = l.global(v.Global)
	}
}

// Build implements graph.Recipe, with what lowerReachable does to the other functions.
func (d draft) Build(f *graph.Func) *graph.Func {
	body := d.lowered(f)
	s := inliner{short: map[*graph.Func]*graph.Func{f: nil}, finished: d.inlinable}
	if s.rewrite(body) {
		body.Tidy()
	}
	if f.Module.Metered {
		meter.Funcs([]*graph.Func{body})
	}
	return body
}

// keepForDrafts saves the short bodies that a draft may inline and cannot make.
func (p *program) keepForDrafts(short map[*graph.Func]*graph.Func) {
	for f, body := range short {
		switch {
		case p.inlinable == nil || body == nil || f.Recipe != nil:
		case p.module.Metered:
			p.inlinable[f] = body.Clone(nil)
		default:
			p.inlinable[f] = body
		}
	}
}

// keepInlinableForDrafts forgets the short bodies that no draft calls.
func (p *program) keepInlinableForDrafts() {
	linked := make([]bool, len(p.module.Funcs))
	for _, f := range p.module.Funcs[1:] {
		if d, isDraft := f.Recipe.(draft); isDraft {
			for _, named := range d.funcs {
				if named != nil {
					linked[named.ID] = true
				}
			}
		}
	}
	maps.DeleteFunc(p.inlinable, func(f, _ *graph.Func) bool { return !linked[f.ID] })
}

// buildDrafts gives every function a body of its own, for a pass that reads or changes them all.
func (p *program) buildDrafts() {
	for _, f := range p.module.Funcs[1:] {
		buildDraft(f)
	}
}

func buildDraft(f *graph.Func) {
	if d, isDraft := f.Recipe.(draft); isDraft {
		f.Adopt(d.lowered(f))
		f.Recipe = nil
	}
}
