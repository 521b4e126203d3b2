package pack

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// Shrinker replaces the bodies of a module's functions with recipes that unpack them,
// which take a tenth of the room. The module may grow meanwhile. The zero Shrinker is ready.
type Shrinker struct{ writer *bodyWriter }

// Shrink packs a function in variable form. After an error, it is as it was.
func (s *Shrinker) Shrink(f *graph.Func) (err error) {
	defer catch(&err)
	recipe := s.newRecipe()
	recipe.data = s.write(f.Load())
	f.Recipe, f.Blocks, f.Vars = recipe, nil, nil
	return nil
}

// Pending is a function whose recipe is still empty, and the body that it had.
type Pending struct {
	Func, Body *graph.Func
	recipe     *packedBody
}

// Start and Finish are Shrink in two halves. Another goroutine may finish functions, one by one,
// while more are started and the module grows.
func (s *Shrinker) Start(f *graph.Func) Pending {
	p := Pending{f, f.Detach(), s.newRecipe()}
	f.Recipe = p.recipe
	return p
}

// Finish makes the recipe usable.
func (s *Shrinker) Finish(p Pending) (err error) {
	defer catch(&err)
	s.writer.mayBeGrowing = true
	p.recipe.data = s.write(p.Body)
	s.writer.mayBeGrowing = false
	return nil
}

func (s *Shrinker) newRecipe() *packedBody {
	if s.writer == nil {
		s.writer = newBodyWriter(new(names))
	}
	return &packedBody{names: s.writer.names}
}

func (s *Shrinker) write(body *graph.Func) []byte {
	s.writer.data = s.writer.data[:0]
	return slices.Clone(s.writer.body(body))
}

type packedBody struct {
	data  []byte
	names *names
}

// Build implements graph.Recipe.
func (p *packedBody) Build(f *graph.Func) *graph.Func {
	r := p.open(f)
	r.values, r.blocks = make([]graph.Value, r.f.NumValues), make([]graph.Block, r.f.NumBlocks)
	return r.body()
}

var (
	scratchValues    graph.Scratch[graph.Value]
	scratchBlocks    graph.Scratch[graph.Block]
	scratchOperands  graph.Scratch[*graph.Value]
	scratchEdges     graph.Scratch[graph.Edge]
	scratchEdgeLists graph.Scratch[*graph.Edge]
)

// Lend implements graph.Lender.
func (p *packedBody) Lend(f *graph.Func, use func(*graph.Func)) {
	r := p.open(f)
	values, blocks := r.f.NumValues, r.f.NumBlocks
	r.values, r.blocks = scratchValues.Borrow(values), scratchBlocks.Borrow(blocks)
	// Few functions have more of these.
	r.operands, r.edges, r.edgeLists = scratchOperands.Borrow(2*values), scratchEdges.Borrow(3*blocks/2), scratchEdgeLists.Borrow(3*blocks)
	defer scratchValues.Return(r.values)
	defer scratchBlocks.Return(r.blocks)
	defer scratchOperands.Return(r.operands)
	defer scratchEdges.Return(r.edges)
	defer scratchEdgeLists.Return(r.edgeLists)
	use(r.body())
}

// open reads the counts of a copy of f.
func (p *packedBody) open(f *graph.Func) *bodyReader {
	body := &graph.Func{ID: f.ID, Name: f.Name, Module: f.Module, Sig: f.Sig, Pos: f.Pos, Flags: f.Flags, OtherFiles: f.OtherFiles, Wraps: f.Wraps}
	r := &bodyReader{reader: reader{data: p.data}, f: body, names: p.names}
	body.NumValues = r.count()
	body.NumBlocks = r.count()
	return r
}
