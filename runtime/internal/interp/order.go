package interp

import "github.com/runjit/runjit/internal/graph"

// nest is an outermost loop, which is entered through the loads of its constants.
type nest struct {
	header *graph.Block
	loads  []instr
	start  int
}

// takeListedOrder serves the usual function, whose blocks only lead to later ones.
func (t *translator) takeListedOrder() bool {
	const reached = -1
	t.blocks[t.body.Blocks[0].ID].rank = reached
	for i, b := range t.body.Blocks {
		if t.blocks[b.ID].rank != reached {
			return false
		}
		t.blocks[b.ID].rank = i + 1
		for _, e := range b.Succs {
			if t.blocks[e.To.ID].rank > 0 {
				return false
			}
			t.blocks[e.To.ID].rank = reached
		}
	}
	t.order = append(t.order, t.body.Blocks...)
	return true
}

// findLoops finds the order too. It does without graph.Loops, whose size grows with the square of their depth.
func (t *translator) findLoops() {
	t.dom = graph.NewDominators(t.body)
	t.order = append(t.order, t.dom.Order...)
	clear(t.blocks)
	for i, b := range t.order {
		t.blocks[b.ID].rank = i + 1
	}
	for _, b := range t.order {
		for _, e := range b.Preds {
			switch {
			case !t.retreats(e):
			case t.dom.Dominates(b, e.From):
				t.addToNest(e)
			default:
				t.isIrreducible = true
			}
		}
	}
}

// addToNest takes in the blocks that lead from a header to its back edge. Outer headers must come first.
func (t *translator) addToNest(back *graph.Edge) {
	header := &t.blocks[back.To.ID]
	if header.nest == nil {
		header.nest = &nest{header: back.To}
		t.nests = append(t.nests, header.nest)
	}
	for work := []*graph.Block{back.From}; len(work) > 0; {
		b := work[len(work)-1]
		work = work[:len(work)-1]
		if state := &t.blocks[b.ID]; state.nest == nil && state.rank > 0 {
			state.nest = header.nest
			for _, e := range b.Preds {
				work = append(work, e.From)
			}
		}
	}
}

// retreats reports whether e closes a cycle, natural or not.
func (t *translator) retreats(e *graph.Edge) bool {
	return t.blocks[e.To.ID].rank <= t.blocks[e.From.ID].rank
}
