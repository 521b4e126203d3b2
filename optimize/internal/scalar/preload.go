package scalar

// A load whose value is known on the usual paths is repeated on the rare ones,
// and then removed. A field then stays in a local across a loop although a
// slow path in it, such as growing a slice, may write the field.
//
// The copies may run where the load would not have, so they are speculative.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

const (
	maxCopies    = 3
	maxCopyShare = 0.3 // of the load's runs
)

func moveLoads(c *pass.Context) (changed bool) {
	m, frequencies := newMemory(c), c.Frequencies()
	for _, b := range c.Func.Blocks {
		for _, v := range b.Values {
			if v.Op == graph.OpStore {
				m.note(v)
			}
			if v.Op != graph.OpLoad || v.ID >= len(m.index) || b.Marks&graph.Fallback != 0 || frequencies.Doomed(b) || !readsField(v) {
				continue
			}
			if !m.note(v) && c.Loops().Of(b) == nil {
				continue
			}
			s := m.start(v)
			if gaps, ok := s.findGaps(); ok && worthFilling(frequencies, gaps, b) {
				c.Done(v.Pos, "removed a load whose value is known on the usual paths")
				s.fill(gaps)
				changed = true
			}
		}
	}
	if changed {
		entry := c.Func.Entry()
		entry.Values = append(m.zeros, entry.Values...)
		ssa.RemoveRedundantParams(c.Func)
		c.Changed(pass.Flow)
	}
	return changed
}

func readsField(load *graph.Value) bool {
	address := load.Args[0].Resolve()
	return address.Type == graph.Ref && analysis.SplitAddress(address).Root == address && load.Imm < fold.MaxReadableOffset &&
		load.Alias != graph.ReadOnly && load.Width == graph.Full
}

func worthFilling(frequencies *graph.Frequencies, gaps []*graph.Block, at *graph.Block) bool {
	runs := 0.0
	for _, gap := range gaps {
		runs += frequencies.Of(gap)
	}
	return len(gaps) <= maxCopies && runs <= maxCopyShare*frequencies.Of(at)
}

// findGaps lists the blocks at whose ends a load would make the value known on every path.
func (s *search) findGaps() (gaps []*graph.Block, ok bool) {
	b := s.load.Block
	if held, ok := s.scan(s.events[b.ID][:s.index[s.load.ID]]); held != nil || !ok {
		return nil, false
	}
	ok = s.enterWithGaps(b, &gaps) && s.budget > 0
	return gaps, ok
}

// enterWithGaps reports whether some path into b brings the value, and if so adds the gaps of the others.
func (s *search) enterWithGaps(b *graph.Block, gaps *[]*graph.Block) (useful bool) {
	if !s.canEnter(b) {
		return false
	}
	s.visitOf(b).entered = true
	before := len(*gaps)
	for _, e := range b.Preds {
		if s.brings(e.From, gaps) {
			useful = true
		} else if !slices.Contains(*gaps, e.From) {
			*gaps = append(*gaps, e.From)
		}
	}
	if !useful {
		*gaps = (*gaps)[:before]
	}
	return useful
}

func (s *search) brings(b *graph.Block, gaps *[]*graph.Block) bool {
	at := s.visitOf(b)
	if !at.barren && at.atEnd == nil && (!at.entered || b == s.load.Block) {
		held, ok := s.scan(s.events[b.ID])
		at.atEnd, at.barren = held, !ok
		if ok && held == nil {
			at.barren = !s.enterWithGaps(b, gaps)
		}
	}
	return !at.barren
}

// fill loads the value in the gaps, and removes the load that the search was for.
func (s *search) fill(gaps []*graph.Block) {
	v := s.load
	for _, gap := range gaps {
		b := fold.At(gap, v.Pos)
		twin := b.Builder.Emit(v.Op, v.Type, v.Attrs, b.Readable(v.Args[0], v.Imm+int64(v.AccessSize())))
		twin.Speculative = true
		s.visitOf(gap).atEnd, s.events[gap.ID] = twin, append(s.events[gap.ID], eventOf(twin))
	}
	v.ReplaceWith(s.valueAtStart(v.Block))
}
