package scalar

// A store that, on the usual paths, writes what its place already holds moves
// up to the other paths. So s = append(s, x) stores only the length, unless s grew.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// storeWindow is how far from the start of its block a store may be.
const storeWindow = 24

func moveStores(c *pass.Context) (changed bool) {
	var m *memory
	headers := loopHeaders(c.Func)
	for _, b := range c.Func.Blocks[1:] {
		for i, v := range b.Values[:min(len(b.Values), storeWindow)] {
			if v.Op != graph.OpStore || headers[b.ID] || v.Args[0].Block == b || !slices.Contains(b.Params, v.Args[1]) {
				continue
			}
			if m == nil {
				m = newMemory(c)
			}
			if commutes(m.aliases, v, b.Values[:i]) && m.storeInGaps(c.Frequencies(), v) {
				c.Done(v.Pos, "moved a store to the paths on which it changes something")
				v.Delete()
				changed = true
			}
		}
	}
	if changed {
		c.Changed(pass.Flow)
	}
	return changed
}

// commutes reports whether nothing can tell if store runs before the others or after.
func commutes(aliases *analysis.Aliases, store *graph.Value, others []*graph.Value) bool {
	return all(others, func(v *graph.Value) bool {
		if v.Op.Counts() {
			return true
		}
		return v.Effects()&(graph.Panics|graph.Pinned|graph.Allocates) == 0 && !aliases.Conflict(v, store)
	})
}

// storeInGaps copies the store of a parameter to the predecessors that need it, if they are rare.
func (m *memory) storeInGaps(frequencies *graph.Frequencies, store *graph.Value) bool {
	b := store.Block
	index := slices.Index(b.Params, store.Args[1])
	var gaps []*graph.Block
	for _, e := range b.Preds {
		s := m.start(store)
		held, ok := s.scan(m.events[e.From.ID])
		if ok && (held != nil || s.enter(e.From)) && s.foundOnly(e.Args[index]) {
			continue
		}
		gaps = append(gaps, e.From)
		if e.From.Kind != graph.Jump {
			return false
		}
	}
	if !worthFilling(frequencies, gaps, b) {
		return false
	}
	for _, gap := range gaps {
		build := graph.Builder{Block: gap, Pos: store.Pos}
		twin := build.Emit(store.Op, store.Type, store.Attrs, store.Args[0], gap.Succs[0].Args[index])
		m.events[gap.ID] = append(m.events[gap.ID], eventOf(twin))
	}
	return true
}
