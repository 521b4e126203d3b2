package wasmgen

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

// Structured control flow. A region is a natural loop or the whole function. Its
// items are its own blocks and its inner loops, in reverse postorder. Each item
// follows the end of a Wasm block that opens at the region's start, so a forward
// edge is a br, as is an edge to the header of an enclosing loop:
//
//	loop $header
//	  block $poll
//	    block $c  block $b
//	      burn fuel, br_if $poll; a
//	    end b  end c
//	  end poll; br $header
//	end
//
// Any other edge belongs to a cycle with several entries. It goes back to a
// br_table at the start of its region, with the number of its target in a local.

type flow struct {
	items    map[*graph.Loop][]*graph.Block // an inner loop is listed as its header
	headers  map[*graph.Loop]wasm.Label
	forward  []wasm.Label // by block ID
	dispatch map[*graph.Block]dispatchCase
	target   wasm.Local
}

type dispatchCase struct {
	table  wasm.Label
	number int32
}

func (e *emitter) body() {
	e.flow = flow{
		items: map[*graph.Loop][]*graph.Block{}, headers: map[*graph.Loop]wasm.Label{},
		forward: make([]wasm.Label, e.f.NumBlocks), dispatch: map[*graph.Block]dispatchCase{},
		target: e.NewLocal(wasm.I32),
	}
	for _, b := range e.f.Blocks {
		loop := e.f.loops.Of(b)
		e.flow.items[loop] = append(e.flow.items[loop], b)
		if loop != nil && loop.Header == b {
			e.flow.items[loop.Parent] = append(e.flow.items[loop.Parent], b)
		}
	}
	e.region(nil)
}

func (e *emitter) loop(loop *graph.Loop) {
	if e.f.trips[loop] == 0 && e.spins(loop) {
		e.spinningLoop(loop)
		return
	}
	header := e.Loop()
	e.flow.headers[loop] = header
	defer e.End()
	if e.f.trips[loop] > 0 {
		e.region(loop)
		return
	}
	poll := e.Block()
	e.burn(loop)
	e.compareFuel(wasm.I32LtS, e.link.reserve())
	e.BrIf(poll)
	e.region(loop)
	e.End()
	e.poll(loop.Header)
	e.Br(header)
}

func (e *emitter) region(region *graph.Loop) {
	items := e.flow.items[region]
	reentered := e.reenteredItems(items, region)
	if len(reentered) > 0 {
		e.I32(0)
		e.Set(e.flow.target)
		table := e.Loop()
		defer e.End()
		for i, b := range reentered {
			e.flow.dispatch[b] = dispatchCase{table, int32(i + 1)}
		}
	}
	labelled := make([]bool, len(items))
	for i := len(items) - 1; i > 0; i-- {
		labelled[i] = !e.fallsInto(items[i-1], items[i], region)
		if labelled[i] {
			e.flow.forward[items[i].ID] = e.Block()
		}
	}
	if len(reentered) > 0 {
		labels := []wasm.Label{e.Block()}
		for _, b := range reentered {
			labels = append(labels, e.flow.forward[b.ID])
		}
		e.Get(e.flow.target)
		e.BrTable(labels)
		e.End()
	}
	for i, b := range items {
		if labelled[i] {
			e.End()
		}
		var next *graph.Block
		if i+1 < len(items) {
			next = items[i+1]
		}
		if inner := e.f.loops.Of(b); inner != region {
			e.loop(inner)
		} else {
			e.block(b, next)
		}
	}
}

// reenteredItems lists the items to which a later item of the region leads back.
func (e *emitter) reenteredItems(items []*graph.Block, region *graph.Loop) []*graph.Block {
	if !e.f.loops.Irreducible {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(items[1:]), func(b *graph.Block) bool {
		return !slices.ContainsFunc(b.Preds, func(edge *graph.Edge) bool { return e.reenters(edge, region) })
	})
}

// reenters reports whether an edge to an item of a region comes from a later item.
func (e *emitter) reenters(edge *graph.Edge, region *graph.Loop) bool {
	from := edge.From
	for loop := e.f.loops.Of(from); loop != region; loop = loop.Parent {
		from = loop.Header
	}
	return e.f.dom.Rank(from) > e.f.dom.Rank(edge.To)
}

// fallsInto reports whether the only way into an item is the end of the one before.
func (e *emitter) fallsInto(previous, item *graph.Block, region *graph.Loop) bool {
	return len(item.Preds) == 1 && item.Preds[0].From == previous &&
		previous.Kind != graph.Switch && e.f.loops.Of(previous) == region
}

func (e *emitter) block(b, next *graph.Block) {
	e.current = b
	e.takeUpDebt(b)
	clear(e.memory.probed)
	values, test := splitFusedTest(b)
	for i, v := range values {
		e.value(v, values[i+1:])
	}
	e.protectTemporaries(b)
	e.save(e.roots.atEnd[b], false)
	e.passDebtOn(b)
	switch b.Kind {
	case graph.Jump:
		e.jump(b.Succs[0], next)
	case graph.If:
		e.branch(b, test, next)
	case graph.Switch:
		labels := make([]wasm.Label, len(b.Succs))
		for i, edge := range b.Succs {
			labels[i] = e.flow.forward[edge.To.ID]
		}
		e.push(b.Controls[0])
		e.BrTable(labels)
	case graph.Return:
		e.Get(fuelParam)
		e.pushAll(b.Controls)
		e.Op(wasm.Return)
	default:
		e.Op(wasm.Unreachable)
	}
}

// splitFusedTest takes off the comparison that a block's branch will write itself, if any.
func splitFusedTest(b *graph.Block) (values []*graph.Value, test *graph.Value) {
	if b.Kind != graph.If || len(b.Values) == 0 {
		return b.Values, nil
	}
	last := len(b.Values) - 1
	if b.Values[last] != b.Controls[0] || !b.Values[last].Op.IsCompare() {
		return b.Values, nil
	}
	return b.Values[:last], b.Values[last]
}

// branch ends a block with a choice. Test is its condition, if that is a
// comparison that has not been written yet.
func (e *emitter) branch(b *graph.Block, test *graph.Value, next *graph.Block) {
	untaken, taken := b.Succs[0].To, b.Succs[1].To
	if untaken == taken {
		e.goTo(untaken, next)
		return
	}
	falseSideIsFirst := e.f.dom.Rank(taken) < e.f.dom.Rank(untaken)
	takenIfTrue := taken == next || untaken != next && falseSideIsFirst
	if takenIfTrue {
		untaken, taken = taken, untaken
	}
	switch label := e.flow.forward[taken.ID]; {
	case test == nil:
		e.push(b.Controls[0])
		if !takenIfTrue {
			e.Op(wasm.I32Eqz)
		}
		e.BrIf(label)
	case takenIfTrue || !test.Args[0].Type.IsFloat():
		e.compare(test.Op, test.Args[0], test.Args[1], !takenIfTrue)
		e.BrIf(label)
	default:
		// No float comparison is the opposite of another, and an eqz would not fuse.
		e.compare(test.Op, test.Args[0], test.Args[1], false)
		e.orElse(label, nil)
	}
	e.goTo(untaken, next)
}

func (e *emitter) goTo(b, next *graph.Block) {
	if b != next {
		e.Br(e.flow.forward[b.ID])
	}
}

func (e *emitter) jump(edge *graph.Edge, next *graph.Block) {
	// The operand stack makes the copies parallel.
	to := edge.To
	e.pushAll(edge.Args)
	for _, param := range slices.Backward(to.Params) {
		e.Set(e.locals[param.ID])
	}
	region := e.f.loops.Of(to)
	if region != nil && region.Header == to {
		if region.Contains(edge.From) {
			e.Br(e.flow.headers[region])
			return
		}
		region = region.Parent
	}
	if !e.f.loops.Irreducible || !e.reenters(edge, region) {
		e.goTo(to, next)
		return
	}
	if e.f.retreats(edge) {
		e.burn(region)
		e.compareFuel(wasm.I32LtS, e.link.reserve())
		e.If()
		e.poll(to)
		e.End()
	}
	e.I32(e.flow.dispatch[to].number)
	e.Set(e.flow.target)
	e.Br(e.flow.dispatch[to].table)
}
