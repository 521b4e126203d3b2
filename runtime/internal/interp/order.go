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

// findLoops finds the order too.
func (t *translator) findLoops() {
	t.dom = graph.NewDominators(t.body)
	t.order = append(t.order, t.dom.Order...)
	clear(t.blocks)
	for i, b := range t.order {
		t.blocks[b.ID].rank = i + 1
	}
	loops := graph.NewNesting(t.dom)
	t.isIrreducible = loops.Irreducible
	for _, b := range t.order {
		switch outermost := loops.Of(b).Outermost(); {
		case outermost == nil:
		case outermost.Header == b:
			t.blocks[b.ID].nest = &nest{header: b}
			t.nests = append(t.nests, t.blocks[b.ID].nest)
		default:
			t.blocks[b.ID].nest = t.blocks[outermost.Header.ID].nest
		}
	}
}

// retreats reports whether e closes a cycle, natural or not.
func (t *translator) retreats(e *graph.Edge) bool {
	return t.blocks[e.To.ID].rank <= t.blocks[e.From.ID].rank
}
