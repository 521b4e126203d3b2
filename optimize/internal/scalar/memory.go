package scalar

// To learn what a place holds, walk back from the load along every path until
// each meets an access of that place, or the allocation that zeroed it. Any
// write that may touch the place ends the search. Where paths bring different
// values, their merge gets a parameter.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// searchBudget is how many operations and blocks one search may pass.
const searchBudget = 400

// event is an operation that tells or changes what memory holds. It outlives
// the removal of a load, whose replacement tells the same.
type event struct {
	op      *graph.Value
	address *graph.Value // of a load or a store
	offset  int64
	size    uint32
	held    *graph.Value // has the bytes at that place
	// A load that ran ahead of its checks may have the wrong class for its place,
	// and so be stale. It tells only a load of the same class.
	isLoad bool
	class  graph.Alias
}

func eventOf(v *graph.Value) event {
	switch v.Op {
	case graph.OpLoad:
		return event{v, v.Args[0], v.Imm, v.AccessSize(), v, true, v.Alias}
	case graph.OpStore:
		return event{v, v.Args[0], v.Imm, v.AccessSize(), v.Args[1], false, v.Alias}
	}
	return event{op: v}
}

type addressKey struct {
	address int32
	offset  uint32
}

// memory answers for the loads and stores of a function, in an order in which
// a block follows its dominators.
type memory struct {
	f       *graph.Func
	aliases *analysis.Aliases
	all     []event
	events  [][]event // by block
	index   []int32   // by value, into its block's events
	seen    map[addressKey]bool
	visits  []visit // by block
	// zeros are constants that the user must place in the entry block.
	zeros []*graph.Value
}

// visit is what one search found in a block.
type visit struct {
	by             *search
	atEnd, atStart *graph.Value
	entered        bool
	barren         bool // no path brings the value to the end
}

func newMemory(c *pass.Context) *memory {
	f := c.Func
	m := &memory{
		f: f, aliases: c.Aliases(),
		events: eventListScratch.Borrow(f.NumBlocks), index: make([]int32, f.NumValues), visits: visitScratch.Borrow(f.NumBlocks),
	}
	isEvent := func(v *graph.Value) bool {
		return v.Op == graph.OpLoad || v.Op.Info().Effects&(graph.Writes|graph.Allocates) != 0
	}
	total := 0
	for v := range graph.ValuesIn(f.Blocks) {
		total += int(number(isEvent(v)))
	}
	m.all = eventScratch.Borrow(total)
	free := m.all[:0]
	for _, b := range f.Blocks {
		for _, v := range b.Values {
			if isEvent(v) {
				m.index[v.ID], free = int32(len(free)), append(free, eventOf(v))
			}
		}
		m.events[b.ID], free = slices.Clip(free), free[len(free):]
	}
	m.seen = make(map[addressKey]bool, total)
	return m
}

var (
	eventScratch     graph.Scratch[event]
	eventListScratch graph.Scratch[[]event]
	visitScratch     graph.Scratch[visit]
)

// release comes after the last search.
func (m *memory) release() {
	eventScratch.Return(m.all)
	eventListScratch.Return(m.events)
	visitScratch.Return(m.visits)
}

// search looks for the value in one place.
type search struct {
	*memory
	load   *graph.Value
	wanted event
	root   *graph.Value
	zero   *graph.Value
	budget int
	found  []*graph.Value
}

// note records the load or store v as it now is, and reports whether anything
// before it may tell what its place holds.
func (m *memory) note(v *graph.Value) bool {
	graph.ResolveAll(v.Args)
	m.events[v.Block.ID][m.index[v.ID]] = eventOf(v)
	key := addressKey{int32(v.Args[0].ID), uint32(v.Imm)}
	seen := m.seen[key]
	m.seen[key] = true
	return seen || analysis.IsAllocation(analysis.SplitAddress(v.Args[0]).Root)
}

// start begins a search for what the load or store v finds in its place.
func (m *memory) start(v *graph.Value) *search {
	s := &search{memory: m, load: v, wanted: eventOf(v), root: analysis.SplitAddress(v.Args[0]).Root, budget: searchBudget}
	if v.Op == graph.OpStore {
		s.load = &graph.Value{Op: graph.OpLoad, Type: v.AccessType(), Args: v.Args[:1], Attrs: v.Attrs}
	}
	return s
}

// known returns a value with the bytes that the load v reads, or nil.
func (m *memory) known(v *graph.Value) *graph.Value {
	if !m.note(v) {
		return nil
	}
	s := m.start(v)
	if !s.run(v) {
		return nil
	}
	if len(s.found) == 1 {
		return s.use(s.found[0])
	}
	return s.valueAtStart(v.Block)
}

// alreadyHolds reports whether the store v changes nothing.
func (m *memory) alreadyHolds(v *graph.Value) bool {
	x := v.Args[1].Resolve()
	if !m.note(v) || x.Op != graph.OpLoad && !isZero(x) {
		return false
	}
	s := m.start(v)
	return s.run(v) && s.foundOnly(x)
}

func isZero(v *graph.Value) bool { return v.Op == graph.OpConst && v.Imm == 0 }

func (s *search) foundOnly(x *graph.Value) bool {
	return len(s.found) == 1 && (s.found[0] == x || isZero(x) && s.found[0] == s.zero)
}

func (s *search) run(v *graph.Value) bool {
	held, ok := s.scan(s.events[v.Block.ID][:s.index[v.ID]])
	return ok && (held != nil || s.enter(v.Block))
}

// scan goes back through events, and returns nil and true if none matters.
func (s *search) scan(events []event) (held *graph.Value, ok bool) {
	for i := len(events) - 1; i >= 0 && held == nil; i-- {
		switch e := &events[i]; {
		case s.budget <= 0:
			return nil, false
		case e.address != nil && e.offset == s.wanted.offset && e.size == s.wanted.size &&
			e.address.Resolve() == s.wanted.address && e.held.Type == s.load.Type && (!e.isLoad || e.class == s.load.Alias):
			held = e.held.Resolve()
		case e.op == s.root && analysis.IsAllocation(s.root) && s.load.Type != graph.V128:
			held = s.zeroValue()
		case s.aliases.ClobbersNow(e.op, s.load):
			return nil, false
		}
		s.budget--
	}
	if held != nil && held != s.load && !slices.Contains(s.found, held) {
		s.found = append(s.found, held)
	}
	return held, true
}

func (s *search) zeroValue() *graph.Value {
	if s.zero == nil {
		s.zero = s.f.NewValue(graph.OpConst, s.load.Type)
	}
	return s.zero
}

// use places the zero constant once it is needed.
func (s *search) use(v *graph.Value) *graph.Value {
	if v.Block == nil {
		v.Block, s.zeros = s.f.Entry(), append(s.zeros, v)
	}
	return v
}

func (s *search) visitOf(b *graph.Block) *visit {
	at := &s.visits[b.ID]
	if at.by != s {
		*at = visit{by: s}
	}
	return at
}

// canEnter stops at an address's definition, above which it is another trip's or does not exist.
func (s *search) canEnter(b *graph.Block) bool {
	s.budget -= len(b.Preds)
	return s.budget > 0 && len(b.Preds) > 0 && b != s.wanted.address.Block
}

// enter goes on from the start of b into each predecessor.
func (s *search) enter(b *graph.Block) bool {
	if !s.canEnter(b) {
		return false
	}
	s.visitOf(b).entered = true
	for _, e := range b.Preds {
		at := s.visitOf(e.From)
		if at.atEnd != nil || at.entered && e.From != s.wanted.op.Block {
			continue
		}
		held, ok := s.scan(s.events[e.From.ID])
		at.atEnd = held
		if !ok || held == nil && !s.enter(e.From) {
			return false
		}
	}
	return true
}

func (s *search) valueAtEnd(b *graph.Block) *graph.Value {
	if held := s.visitOf(b).atEnd; held != nil {
		return s.use(held)
	}
	return s.valueAtStart(b)
}

func (s *search) valueAtStart(b *graph.Block) *graph.Value {
	at := s.visitOf(b)
	switch {
	case at.atStart != nil:
	case len(b.Preds) == 1:
		at.atStart = s.valueAtEnd(b.Preds[0].From)
	default:
		at.atStart = b.AddParam(s.load.Type)
		for _, e := range b.Preds {
			e.Args = append(e.Args, s.valueAtEnd(e.From))
		}
	}
	return at.atStart
}
