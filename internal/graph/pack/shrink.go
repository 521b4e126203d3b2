package pack

import (
	"slices"
	"sync"

	"github.com/runjit/runjit/internal/graph"
)

// Shrinker replaces the bodies of a module's functions with recipes that unpack them,
// which take a tenth of the room. The module may grow meanwhile. The zero Shrinker is ready.
type Shrinker struct{ writer *bodyWriter }

// Shrink packs a function in variable form. After an error, it is as it was.
func (s *Shrinker) Shrink(f *graph.Func) error { return s.shrink(f, false) }

// ShrinkEarly is Shrink while another goroutine may be adding to the module.
func (s *Shrinker) ShrinkEarly(f *graph.Func) error { return s.shrink(f, true) }

func (s *Shrinker) shrink(f *graph.Func, mayBeGrowing bool) (err error) {
	defer catch(&err)
	if s.writer == nil {
		s.writer = newBodyWriter(new(names))
	}
	w := s.writer
	w.data, w.mayBeGrowing = w.data[:0], mayBeGrowing
	recipe := &packedBody{slices.Clone(w.body(f.Load())), w.names}
	f.Recipe, f.Blocks, f.Vars = recipe, nil, nil
	return nil
}

type packedBody struct {
	data  []byte
	names *names
}

// Build implements graph.Recipe.
func (p *packedBody) Build(f *graph.Func) *graph.Func {
	r := p.open(f, new(graph.Func))
	r.values, r.blocks = make([]graph.Value, r.f.NumValues), make([]graph.Block, r.f.NumBlocks)
	return r.body(false)
}

// loan is the memory of a body that is lent. It is all zeros in between.
type loan struct {
	body graph.Func
	parts
}

var loans = sync.Pool{New: func() any { return new(loan) }}

// Lend implements graph.Lender.
func (p *packedBody) Lend(f *graph.Func, bare bool, use func(*graph.Func)) {
	l := loans.Get().(*loan)
	r := p.open(f, &l.body)
	l.fit(r.f.NumValues, r.f.NumBlocks)
	r.parts = l.parts
	defer l.end()
	use(r.body(bare))
}

func (l *loan) fit(values, blocks int) {
	l.values, l.blocks, l.blockLists = resized(l.values, values), resized(l.blocks, blocks), resized(l.blockLists, blocks)
	// Few functions have more of these.
	l.operands, l.edges, l.edgeLists = resized(l.operands, 3*values), resized(l.edges, 3*blocks/2), resized(l.edgeLists, 3*blocks)
}

// resized at least doubles a list that has to grow.
func resized[T any](list []T, n int) []T {
	if n > cap(list) {
		return make([]T, n, max(n, 2*cap(list)))
	}
	return list[:n]
}

func (l *loan) end() {
	l.body = graph.Func{}
	clear(l.values)
	clear(l.blocks)
	clear(l.blockLists)
	clear(l.operands)
	clear(l.edges)
	clear(l.edgeLists)
	loans.Put(l)
}

// open makes body a copy of f, and reads its counts.
func (p *packedBody) open(f, body *graph.Func) bodyReader {
	*body = graph.Func{ID: f.ID, Name: f.Name, Module: f.Module, Sig: f.Sig, Pos: f.Pos, Flags: f.Flags, OtherFiles: f.OtherFiles, Wraps: f.Wraps}
	r := bodyReader{reader: reader{data: p.data}, f: body, names: p.names}
	body.NumValues = r.count()
	body.NumBlocks = r.count()
	return r
}
