// Package osr builds the functions by which a running loop moves to compiled
// code: on-stack replacement.
//
// Jumping into the middle of a nest would give its outer loops two entries,
// and no loop pass would touch them. So the new function finishes the current
// trip of each enclosing loop in a copy, and then enters that loop by its header.
//
//	for i { A; for j { B }; C }   =>   for j { B }; C; for i { A; for j { B }; C }
package osr

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// maxPeeled bounds the enclosing loops that are copied. Any further out are
// entered in the middle, which is slower but still right.
const maxPeeled = 6

// Entry is the state that a function has at a loop's header.
type Entry struct {
	// Vars and then Values are the parameters of the function that Build makes.
	Vars   []int
	Values []*graph.Value
	// Results are that function's: the original's, and more if it has Exits.
	Results []graph.Type
	Exits   []Exit

	header *graph.Block
	meter  *graph.Meter
	// around lists the enclosing loops that are copied, outermost first.
	around []*graph.Loop
	// fixed holds the sets of live variables that only ever hold one constant.
	fixed []*graph.Value
}

// NewEntry finds what is live at the header of a natural loop. The meter, which
// may be nil, counts that work and the entry's later work.
func NewEntry(header *graph.Block, meter *graph.Meter) *Entry {
	e := &Entry{header: header, meter: meter, Results: header.Func.Sig.Results}
	e.Values = slices.Concat(header.Params, liveValues(header, meter))
	dom := graph.NewDominators(header.Func)
	for loop := graph.NewNesting(dom).Of(header).Parent; loop != nil && len(e.around) < maxPeeled; loop = loop.Parent {
		e.around = slices.Insert(e.around, 0, loop)
	}
	sets := make([][]*graph.Value, len(header.Func.Vars))
	for _, b := range dom.Order {
		for _, v := range b.Values {
			if v.Op == graph.OpSet {
				sets[v.Imm] = append(sets[v.Imm], v)
			}
		}
	}
	for _, i := range LiveVars(header, meter) {
		if s := sets[i]; len(s) == 1 && s[0].Args[0].Op.IsConstant() && s[0].Block != header && dom.Dominates(s[0].Block, header) {
			e.fixed = append(e.fixed, s[0])
		} else {
			e.Vars = append(e.Vars, i)
		}
	}
	return e
}

// Build makes the function, in variable form, that runs the rest of the
// original from the header. It has the original's ID but is in no module's
// list. The profile, which may be nil, is carried over to the new IDs.
func (e *Entry) Build(profile *graph.Profile) (*graph.Func, *graph.Profile) {
	from := e.header.Func
	if profile == nil {
		profile = &graph.Profile{}
	}
	c := &builder{
		Entry: e,
		to: &graph.Func{
			ID: from.ID, Name: from.Name, Module: from.Module, Pos: from.Pos, Flags: from.Flags,
			Sig: graph.Signature{Results: e.Results}, Vars: slices.Clone(from.Vars), Meter: e.meter,
		},
		seen:   profile,
		mapped: &graph.Profile{Calls: 1, Edges: map[int][]uint64{}, Targets: map[int][]graph.Target{}},
		homes:  map[*graph.Value]int{},
		copies: map[version]*graph.Block{},
	}
	c.twins = graph.NewFuncCopier(c.to, from)
	c.twins.Outside = c.fetch
	eachOutsideUse(from, func(v *graph.Value, _ *graph.Block) {
		if _, ok := c.homes[v]; !ok {
			c.homes[v] = c.to.NewVar(v.Type)
		}
	})
	c.enter()
	for i := 0; i < len(c.queue); i++ {
		c.fill(c.queue[i])
	}
	c.to.Tidy()
	c.to.Meter, e.meter = nil, nil
	return c.to, c.mapped
}

// version names a copy of a block: the one that runs while the first
// unfinished loops of Entry.around are still in the trip that was interrupted.
type version struct {
	block      *graph.Block
	unfinished int
}

type builder struct {
	*Entry
	graph.Builder
	to           *graph.Func
	seen, mapped *graph.Profile
	// homes gives a variable to each value that outlives its block, since such
	// a value now has several definitions.
	homes  map[*graph.Value]int
	copies map[version]*graph.Block
	queue  []version
	// twins knows only the values of the block being copied.
	twins *graph.Copier
}

func (c *builder) enter() {
	c.Builder = graph.Builder{Block: c.to.NewBlock(), Pos: c.header.Pos}
	param := func(t graph.Type) *graph.Value {
		c.to.Sig.Params = append(c.to.Sig.Params, t)
		return c.Block.AddParam(t)
	}
	for _, i := range c.Vars {
		c.Set(i, param(c.to.Vars[i]))
	}
	var args []*graph.Value
	for _, v := range c.Values {
		if v.Block == c.header {
			args = append(args, param(v.Type))
		} else {
			c.Set(c.homes[v], param(v.Type))
		}
	}
	c.repeatNilChecks()
	for _, set := range c.fixed {
		c.Set(int(set.Imm), c.fetch(set.Args[0]))
	}
	c.Jump(c.copyOf(c.header, len(c.around)), args...)
}

// repeatNilChecks tells the optimizer which live values were checked in their own blocks,
// since the front end does not check those again. None of these checks can fail.
func (c *builder) repeatNilChecks() {
	isLive, isSearched := map[*graph.Value]bool{}, map[*graph.Block]bool{c.header: true}
	for _, v := range c.Values {
		isLive[v] = true
	}
	for _, live := range c.Values {
		if live.Type != graph.Ref || isSearched[live.Block] {
			continue
		}
		isSearched[live.Block] = true
		for _, v := range live.Block.Values {
			if v.Op == graph.OpCheckNil && isLive[v.Args[0]] && v.Args[0].Block == live.Block {
				c.Check(graph.OpCheckNil, 0, c.fetch(v.Args[0]))
			}
		}
	}
}

// copyOf returns the copy of b to which control passes from a given version.
// Leaving a loop, or going round it, finishes its trip.
func (c *builder) copyOf(b *graph.Block, unfinished int) *graph.Block {
	for unfinished > 0 && (c.around[unfinished-1].Header == b || !c.around[unfinished-1].Contains(b)) {
		unfinished--
	}
	key := version{b, unfinished}
	if c.copies[key] == nil {
		c.copies[key], c.queue = c.to.NewBlock(), append(c.queue, key)
	}
	return c.copies[key]
}

func (c *builder) fill(key version) {
	from := key.block
	c.Block = c.copies[key]
	for _, p := range from.Params {
		c.twins.Bind(p, c.Block.AddParam(p.Type))
	}
	if !c.leave(from) {
		c.copyValues(from)
		c.copyEnding(key)
	}
	for _, v := range slices.Concat(from.Params, from.Values) {
		c.twins.Bind(v, nil)
	}
}

func (c *builder) copyValues(from *graph.Block) {
	// Saving waits for the next operation, as nothing may part a call from its results.
	unsaved := slices.Clone(from.Params)
	for _, v := range from.Values {
		if v.Op != graph.OpResult {
			c.save(unsaved)
			unsaved = unsaved[:0]
		}
		c.Pos, unsaved = v.Pos, append(unsaved, v)
		twin := c.twins.Append(c.Block, v)
		if target := c.seen.Targets[v.ID]; target != nil {
			c.mapped.Targets[twin.ID] = target
		}
	}
	c.save(unsaved)
}

func (c *builder) copyEnding(key version) {
	from := key.block
	c.Pos = from.Pos
	c.twins.End(c.Block, from, func(to *graph.Block) *graph.Block { return c.copyOf(to, key.unfinished) })
	if from.Kind == graph.Return {
		c.Block.Controls = c.padded(c.Block.Controls)
	}
	if trips := c.seen.Edges[from.ID]; trips != nil {
		c.mapped.Edges[c.Block.ID] = trips
	}
}

func (c *builder) save(values []*graph.Value) {
	for _, v := range values {
		if home, ok := c.homes[v]; ok {
			c.Set(home, c.twins.Value(v))
		}
	}
}

// fetch gives a value of another block.
func (c *builder) fetch(v *graph.Value) *graph.Value {
	if v.Op.IsConstant() {
		return c.Emit(v.Op, v.Type, v.Attrs)
	}
	return c.Get(c.homes[v])
}
