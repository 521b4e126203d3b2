// Package loop is the toolkit of the passes on loops and on nests: it finds
// induction variables and trip counts, and copies and versions loops.
//
// A pass runs inside Edit, which first gives every loop the same form:
//
//   - one edge enters it, from a preheader that does nothing else but jump;
//   - one edge goes back to the header, from the latch;
//   - its values are used outside it only as arguments of its exit edges;
//   - it holds no constants.
//
// A copy of such a loop is correct as soon as an edge enters it, so a rewrite
// costs time in proportion to the loop and not to the function.
package loop

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/poly"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ranges"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// Forest is the loops of a function, for the length of one Edit. Its analyses
// describe the function as Edit found it. They stay good for a loop while
// only loops that neither hold it nor lie in it are rewritten.
type Forest struct {
	*pass.Context
	// All lists every loop, each before the loops around it.
	All []*Loop
	// Roots lists the outermost loops.
	Roots []*Loop
	// Dom is the dominator tree as Edit found it.
	Dom *graph.Dominators

	frequencies *graph.Frequencies
	innermost   []*Loop // by block
	firstNew    int     // the least ID of a value made during the edit
	touched     bool    // whether canonical form moved or added values
	ranges      *ranges.Ranges
	checksOf    map[*graph.Value][]*graph.Value
	forms       map[formKey]poly.Poly
}

// Loop is a loop in canonical form.
type Loop struct {
	Forest *Forest
	Header *graph.Block
	// Entry and Back are the only edges to the header.
	Entry, Back *graph.Edge
	// Blocks includes those of inner loops, in reverse postorder but for
	// blocks added during the edit.
	Blocks   []*graph.Block
	Parent   *Loop
	Children []*Loop
	// Depth is 1 for an outermost loop.
	Depth int
	// Trip is the atom that counts the trips before the current one. It
	// belongs to no block's values, so it cannot be built.
	Trip *graph.Value
	// Trips estimates the runs of the header each time the loop is entered.
	Trips float64
	// Fallback leads to the plain copy of the loop, once Version has made one.
	Fallback *graph.Block

	ivs     []*IV
	counted bool
	count   *Count
}

// Edit puts the loops of c's function in canonical form, calls rewrite if
// there are any, cleans up, and returns whether rewrite changed anything. A
// pass that needs fresh analyses calls Edit again.
func Edit(c *pass.Context, rewrite func(*Forest) bool) bool {
	if len(c.Loops().All) == 0 {
		return false
	}
	if c.Loops().Irreducible {
		c.Declined(nil, "loops left alone: a goto enters one in the middle")
		return false
	}
	forest := newForest(c)
	blocks := c.Func.NumBlocks
	changed := rewrite(forest)
	switch {
	case changed || c.Func.NumBlocks != blocks:
		c.Func.Tidy()
		ssa.RemoveRedundantParams(c.Func)
		c.Changed(pass.Nothing)
	case forest.touched || c.Func.NumValues != forest.firstNew:
		ssa.RemoveRedundantParams(c.Func)
		c.Changed(pass.Flow)
	}
	forest.dropUnusedNewValues()
	return changed
}

// EditInnermost calls rewrite on each loop that is Hot and holds no other.
func EditInnermost(c *pass.Context, rewrite func(*Loop) bool) bool {
	return Edit(c, func(forest *Forest) bool {
		changed := false
		for _, l := range slices.Backward(forest.All) {
			if len(l.Children) == 0 && l.Hot() && rewrite(l) {
				changed = true
			}
		}
		return changed
	})
}

func newForest(c *pass.Context) *Forest {
	if funnelEdges(c.Loops()) {
		c.Changed(pass.Nothing)
	}
	forest := &Forest{
		Context:     c,
		Dom:         c.Dominators(),
		frequencies: c.Frequencies(),
		innermost:   make([]*Loop, c.Func.NumBlocks),
		forms:       map[formKey]poly.Poly{},
	}
	for _, natural := range slices.Backward(c.Loops().All) {
		forest.add(natural)
	}
	slices.Reverse(forest.All)
	forest.hoistConstants()
	forest.closeLoops()
	forest.firstNew = c.Func.NumValues
	return forest
}

func (forest *Forest) add(natural *graph.Loop) {
	l := &Loop{
		Header: natural.Header,
		Entry:  natural.Entries()[0],
		Back:   natural.BackEdges()[0],
		Blocks: slices.Clone(natural.Blocks),
		Parent: forest.innermost[natural.Header.ID],
		Depth:  natural.Depth,
		Trip:   forest.Func.NewValue(graph.OpParam, graph.I64),
		Trips:  forest.frequencies.Trips(natural),
		Forest: forest,
	}
	l.Trip.Block = l.Header
	for _, b := range l.Blocks {
		forest.innermost[b.ID] = l
	}
	if l.Parent == nil {
		forest.Roots = append(forest.Roots, l)
	} else {
		l.Parent.Children = append(l.Parent.Children, l)
	}
	forest.All = append(forest.All, l)
}

// dropUnusedNewValues removes what analyses built in case it was wanted.
func (forest *Forest) dropUnusedNewValues() {
	if forest.Func.NumValues == forest.firstNew {
		return
	}
	uses := forest.Func.UseCounts()
	for _, b := range slices.Backward(forest.Func.Blocks) {
		for _, v := range slices.Backward(b.Values) {
			if v.ID >= forest.firstNew && uses[v.ID] == 0 && v.Removable() {
				for _, arg := range v.Args {
					uses[arg.ID]--
				}
				v.Delete()
			}
		}
		b.Values = slices.DeleteFunc(b.Values, func(v *graph.Value) bool { return v.Op == graph.OpInvalid })
	}
}

// Of returns the innermost loop around b, or nil. A graph.Literal has a nil
// block, which is in no loop.
func (forest *Forest) Of(b *graph.Block) *Loop {
	if b == nil || b.ID >= len(forest.innermost) {
		return nil
	}
	return forest.innermost[b.ID]
}

// Adopt records that the new block b lies in l, which may be nil.
func (forest *Forest) Adopt(b *graph.Block, l *Loop) *graph.Block {
	for len(forest.innermost) <= b.ID {
		forest.innermost = append(forest.innermost, nil)
	}
	forest.innermost[b.ID] = l
	for ; l != nil; l = l.Parent {
		l.Blocks = append(l.Blocks, b)
	}
	return b
}

// Ranges returns the value ranges. The first call needs every block ended.
func (forest *Forest) Ranges() *ranges.Ranges {
	if forest.ranges == nil {
		dom := forest.Dom
		if len(dom.Order) != len(forest.Func.Blocks) {
			dom = graph.NewDominators(forest.Func)
		}
		forest.ranges = ranges.New(dom)
	}
	return forest.ranges
}

// NilChecks lists the checks that ref is not nil, in reverse postorder.
func (forest *Forest) NilChecks(ref *graph.Value) []*graph.Value {
	if forest.checksOf == nil {
		forest.checksOf = map[*graph.Value][]*graph.Value{}
		for v := range graph.ValuesIn(forest.Dom.Order) {
			if v.Op == graph.OpCheckNil {
				forest.checksOf[v.Args[0]] = append(forest.checksOf[v.Args[0]], v)
			}
		}
	}
	return forest.checksOf[ref]
}

// ForgetValues drops what is known of the values, once some have moved.
func (forest *Forest) ForgetValues() {
	forest.ranges = nil
	clear(forest.forms)
}

// Share is the part of the loop's trips on which b runs.
func (l *Loop) Share(b *graph.Block) float64 {
	return l.Forest.frequencies.Of(b) / l.Forest.frequencies.Of(l.Header)
}

// Preheader returns the block that jumps to the header.
func (l *Loop) Preheader() *graph.Block { return l.Entry.From }

// Latch returns the block that goes back to the header.
func (l *Loop) Latch() *graph.Block { return l.Back.From }

// Contains reports whether b is in the loop or in one inside it.
func (l *Loop) Contains(b *graph.Block) bool {
	inner := l.Forest.Of(b)
	for inner != nil && inner.Depth > l.Depth {
		inner = inner.Parent
	}
	return inner == l
}

// Invariant reports whether v is defined outside the loop.
func (l *Loop) Invariant(v *graph.Value) bool { return !l.Contains(v.Resolve().Block) }

// Varies reports whether an atom of p is defined in the loop.
func (l *Loop) Varies(p poly.Poly) bool {
	return p.Any(func(atom *graph.Value) bool { return l.Contains(atom.Block) })
}

// EveryTrip reports whether b runs exactly once in each trip that goes back
// to the header.
func (l *Loop) EveryTrip(b *graph.Block) bool {
	return l.Forest.Of(b) == l && l.Forest.Dom.Dominates(b, l.Latch())
}

// Exits lists the edges that leave the loop.
func (l *Loop) Exits() []*graph.Edge {
	var exits []*graph.Edge
	for _, b := range l.Blocks {
		for _, e := range b.Succs {
			if !l.Contains(e.To) {
				exits = append(exits, e)
			}
		}
	}
	return exits
}

// ExitAt returns the edges by which a block of the loop leaves it and stays in it,
// or nil if it makes no such choice.
func (l *Loop) ExitAt(b *graph.Block) (exit, stay *graph.Edge) {
	for i, e := range b.Succs {
		if b.Kind == graph.If && !l.Contains(e.To) {
			return e, b.Succs[1-i]
		}
	}
	return nil, nil
}

// Values yields the values of the loop and of those inside it.
func (l *Loop) Values(yield func(*graph.Value) bool) { graph.ValuesIn(l.Blocks)(yield) }

// Has reports whether some value of the loop passes the test.
func (l *Loop) Has(test func(*graph.Value) bool) bool { return graph.AnyValue(l.Blocks, test) }

// Size counts the values and blocks of the loop.
func (l *Loop) Size() int { return graph.SizeOf(l.Blocks) }

// Pos is where remarks about the loop go.
func (l *Loop) Pos() *graph.Pos {
	if pos := l.Latch().Pos; pos != nil {
		return pos
	}
	return l.Header.Pos
}

// minRunsPerCall keeps loops that a profile shows to be rare from growing.
const minRunsPerCall = 0.05

// Hot reports whether the loop runs enough to be worth more code.
func (l *Loop) Hot() bool {
	if l.Header.Marks&(graph.Fallback|graph.Remainder) != 0 {
		return false
	}
	return l.Forest.Force || l.Forest.frequencies.Of(l.Header) >= minRunsPerCall
}

// Mark puts marks on the blocks of a loop, or of a copy.
func Mark(blocks []*graph.Block, marks graph.Marks) {
	for _, b := range blocks {
		b.Marks |= marks
	}
}
