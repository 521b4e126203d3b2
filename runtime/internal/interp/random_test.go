package interp_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/runtime/internal/machine"
)

// builder makes random functions that mix variables with block parameters,
// and that are dense in the runs of operations that the interpreter fuses.
type builder struct {
	graph.Builder
	*rand.Rand
	f     *graph.Func
	data  *graph.Global
	scope []*graph.Value // the values that dominate the current place
	// kinds are the types in use. The first variables, which any statement may set, are two rows of them.
	kinds []graph.Type
	// exits are the places that a break or a continue may jump to.
	exits []*graph.Block
	// cycles counts those around the current place. Calls in deep ones would take long to walk.
	cycles int
}

// objectSize is that of every object, which holds only numbers.
const objectSize = 16

// randomModule uses integers and any other types. No result depends on an object's address.
func randomModule(seed uint64, others ...graph.Type) *graph.Module {
	m := graph.NewModule()
	b := &builder{Rand: rand.New(rand.NewPCG(seed, 0)), data: m.Place(&graph.Global{Name: "data", Size: 256})}
	b.kinds = slices.Concat(numbers[:2], others)
	const count = 4
	for i := range count {
		sig := graph.Signature{Params: b.types(7), Results: b.types(5)}
		if i == count-1 {
			isRef := func(t graph.Type) bool { return t == graph.Ref }
			sig.Params, sig.Results = slices.DeleteFunc(sig.Params, isRef), slices.DeleteFunc(sig.Results, isRef)
		} else if b.IntN(4) == 0 {
			sig.Results = nil // for a try
		}
		b.f = m.NewFunc(fmt.Sprint("f", i), sig)
		b.Block, b.scope, b.f.Vars = b.f.Entry(), slices.Clone(b.f.Entry().Params), slices.Repeat(b.kinds, 2)
		b.startVariables()
		b.statements(3)
		b.End(graph.Return, b.picks(b.f.Sig.Results)...)
		b.f.Tidy()
	}
	return m
}

// startVariables leaves some numbers unset, and no reference nil.
func (b *builder) startVariables() {
	for i, t := range b.f.Vars {
		if at := slices.Index(b.f.Sig.Params, t); at >= 0 && b.IntN(3) == 0 {
			b.Set(i, b.Block.Params[at])
		} else if t == graph.Ref {
			b.Set(i, b.object())
		}
	}
}

func (b *builder) kind() graph.Type { return b.kinds[b.IntN(len(b.kinds))] }

func (b *builder) variable(t graph.Type) int {
	return b.IntN(2)*len(b.kinds) + slices.Index(b.kinds, t)
}

func (b *builder) constant(t graph.Type) *graph.Value {
	if t.IsFloat() {
		return b.Float(t, float64(b.IntN(9))/4)
	}
	if cases := edgeCases(t); b.IntN(4) == 0 {
		return b.Const(t, cases[b.IntN(len(cases))])
	}
	return b.Const(t, b.Int64N(9)-2)
}

func (b *builder) object() *graph.Value {
	object := b.Emit(graph.OpAlloc, graph.Ref, graph.Attrs{Layout: b.f.Module.Layout(objectSize, nil)})
	b.Store(object, graph.Scalar{Type: graph.I64}, graph.Alias{}, b.Const(graph.I64, b.Int64()))
	return object
}

func (b *builder) types(most int) (types []graph.Type) {
	for range b.IntN(most + 1) {
		types = append(types, b.kind())
	}
	return types
}

func (b *builder) picks(types []graph.Type) (values []*graph.Value) {
	for _, t := range types {
		values = append(values, b.pick(t))
	}
	return values
}

func (b *builder) pick(t graph.Type) *graph.Value {
	for try := b.IntN(4); try > 0 && len(b.scope) > 0; try-- {
		if v := b.scope[len(b.scope)-1-b.IntN(1+b.IntN(len(b.scope)))]; v.Type == t {
			return v
		}
	}
	if t != graph.Ref && b.IntN(4) == 0 {
		return b.constant(t)
	}
	v := b.Get(b.variable(t))
	b.scope = append(b.scope, v)
	return v
}

func (b *builder) statements(depth int) {
	for range 1 + b.IntN(7) {
		switch choice := b.IntN(16); {
		case choice < 3 && depth > 0:
			b.branch(depth - 1)
		case choice < 5 && depth > 0 && b.IntN(8) == 0:
			b.tangle(depth - 1)
		case choice < 5 && depth > 0:
			b.loop(depth - 1)
		case choice < 6 && b.f.ID > 1 && b.cycles < 2:
			for range 1 + b.IntN(2) {
				b.call()
			}
		case choice < 9:
			b.access()
		default:
			b.assign(b.compute())
		}
	}
}

// assign keeps values for later use, in variables, in scope or both.
func (b *builder) assign(values ...*graph.Value) {
	for _, v := range values {
		if b.IntN(3) > 0 {
			b.Set(b.variable(v.Type), v)
		}
		if b.IntN(2) > 0 {
			b.scope = append(b.scope, v)
		}
	}
}

func (b *builder) compute() *graph.Value {
	t := b.kind()
	switch t {
	case graph.Ref:
		return b.computeRef()
	case graph.F64:
		return b.computeFloat()
	}
	switch b.IntN(8) {
	case 0:
		return b.Convert(graph.OpZext, graph.I64, b.pick(graph.I32))
	case 1:
		x := b.pick(graph.I64)
		if b.IntN(2) == 0 {
			x = b.Op([]graph.Op{graph.OpAdd, graph.OpSub}[b.IntN(2)], x, b.pick(graph.I64))
		}
		return b.Convert(graph.OpWrap, graph.I32, x)
	case 2:
		return b.Select(b.compare(), b.pick(t), b.pick(t))
	case 3:
		product := b.Op(graph.OpMul, b.pick(t), b.pick(t))
		b.assign(b.pick(t))
		return b.Op(graph.OpAdd, product, b.pick(t))
	case 4:
		x, y := b.pick(t), b.OpConst(graph.OpSub, b.pick(t), 7)
		b.Check(graph.OpCheckDivisor, 0, y)
		return b.Op(graph.OpRemS, x, y)
	}
	return b.Op([]graph.Op{graph.OpAdd, graph.OpSub, graph.OpXor}[b.IntN(3)], b.pick(t), b.pick(t))
}

func (b *builder) computeRef() *graph.Value {
	if b.IntN(2) == 0 {
		return b.Select(b.compare(), b.pick(graph.Ref), b.pick(graph.Ref))
	}
	return b.object()
}

// computeFloat adds a fresh number, since the sum of two NaNs may be either.
func (b *builder) computeFloat() *graph.Value {
	fresh := func() *graph.Value { return b.Convert(graph.OpIntToFloat, graph.F64, b.pick(graph.I32)) }
	product := b.Op(graph.OpFMul, fresh(), b.constant(graph.F64))
	b.assign(fresh())
	return b.Op(graph.OpFAdd, b.pick(graph.F64), product)
}

func (b *builder) compare() *graph.Value {
	t := numbers[b.IntN(2)]
	x := b.pick(t)
	if b.IntN(3) == 0 {
		x = b.OpConst([]graph.Op{graph.OpAnd, graph.OpAdd}[b.IntN(2)], x, b.Int64N(9)-2)
	}
	return b.Op(graph.OpEq+graph.Op(b.IntN(6)), x, b.pick(t))
}

func (b *builder) access() {
	if b.kind() == graph.Ref {
		b.accessObject()
		return
	}
	address, index := b.Addr(b.data), b.OpConst(graph.OpAnd, b.pick(graph.I64), 15)
	if b.IntN(5) == 0 {
		index = b.Const(graph.I64, b.Int64N(3))
	}
	if b.IntN(2) == 0 {
		address = b.Select(b.compare(), address, address) // no longer a constant
	}
	if b.IntN(3) == 0 {
		address = b.Emit(graph.OpOffset, graph.Ref, graph.Attrs{Imm: b.Int64N(32)}, address)
	}
	if b.IntN(2) == 0 {
		b.Check(graph.OpCheckIndex, []graph.Fault{graph.FaultIndex, graph.FaultSliceLen}[b.IntN(2)], index, b.Const(graph.I64, 16-int64(b.IntN(20)/19)))
	}
	if b.IntN(4) > 0 {
		address = b.Index(address, index, 1<<b.IntN(4))
	}
	s := graph.Scalar{Type: graph.I32, Width: graph.Width(b.IntN(10) % 7 % 5), Offset: uint32(b.IntN(16))}
	if b.IntN(4) == 0 {
		s.Type, s.Width = graph.I64, graph.Full
	}
	var loaded []*graph.Value
	stores := b.IntN(3) == 0
	for range 1 + b.IntN(4) {
		if b.IntN(3) == 0 {
			b.Check(graph.OpCheckNil, 0, address)
		}
		if stores != (b.IntN(6) == 0) {
			b.Store(address, s, graph.Alias{}, b.pick(s.Type))
		} else {
			loaded = append(loaded, b.Load(address, s, graph.Alias{}))
		}
		s.Offset += 4
	}
	b.assign(loaded...)
}

// accessObject may allocate while it holds only an address inside the object. It
// copies what it reads to the global, where a lost object shows.
func (b *builder) accessObject() {
	address := b.pick(graph.Ref)
	if b.IntN(2) == 0 {
		address = b.Emit(graph.OpOffset, graph.Ref, graph.Attrs{Imm: b.Int64N(2)}, address)
	}
	if b.IntN(2) == 0 {
		address = b.Index(address, b.OpConst(graph.OpAnd, b.pick(graph.I64), 1), 1)
	}
	if b.IntN(2) == 0 {
		b.assign(b.object())
	}
	for i := range uint32(1 + b.IntN(3)) {
		s := graph.Scalar{Type: graph.I32, Offset: 4 * i}
		defer b.Store(b.Addr(b.data), graph.Scalar{Type: graph.I32, Offset: b.Uint32N(250)}, graph.Alias{}, b.Load(address, s, graph.Alias{}))
	}
}

func (b *builder) call() {
	callee := b.f.Module.Funcs[1+b.IntN(b.f.ID-1)]
	args := b.picks(callee.Sig.Params)
	if len(callee.Sig.Results) == 0 && b.IntN(3) > 0 {
		b.assign(b.Emit(graph.OpTry, graph.I32, graph.Attrs{Callee: callee}, args...))
		return
	}
	if b.IntN(3) > 0 {
		b.takeResults(b.Call(callee, args...))
		return
	}
	id := b.Emit(graph.OpFuncID, graph.I32, graph.Attrs{Callee: callee})
	b.takeResults(b.Results(b.Emit(graph.OpCallIndirect, graph.Void, graph.Attrs{Sig: &callee.Sig}, append([]*graph.Value{id}, args...)...)))
}

// takeResults may pass them straight to a block, or to a row of variables whose old values are still needed.
func (b *builder) takeResults(results []*graph.Value) {
	var types []graph.Type
	for _, v := range results {
		types = append(types, v.Type)
	}
	for first := range len(b.kinds) {
		if row := b.f.Vars[first : 2*len(b.kinds)]; len(types) <= len(row) && slices.Equal(types, row[:len(types)]) && b.IntN(2) == 0 {
			for i, v := range results {
				b.Set(first+i, v)
			}
			return
		}
	}
	if b.IntN(4) > 0 {
		b.assign(results...)
		return
	}
	next := b.block(types)
	b.Jump(next, results...)
	b.enter(next, b.scope)
}

func (b *builder) block(types []graph.Type) *graph.Block {
	block := b.f.NewBlock()
	for _, t := range types {
		block.AddParam(t)
	}
	return block
}

func (b *builder) link(to *graph.Block) {
	var args []*graph.Value
	for _, p := range to.Params {
		args = append(args, b.pick(p.Type))
	}
	b.Block.AddSucc(to, args...)
}

func (b *builder) enter(block *graph.Block, scope []*graph.Value) {
	b.Block, b.scope = block, slices.Concat(scope, block.Params)
}

func (b *builder) branch(depth int) {
	kind, control, ways := graph.If, b.compare(), 2
	if b.IntN(4) == 0 {
		kind, control, ways = graph.Switch, b.OpConst(graph.OpAnd, b.pick(graph.I32), 3), 3
	}
	b.assign(b.pick(graph.I64))
	b.End(kind, control)
	join, arms := b.block(b.types(2)), []*graph.Block{}
	for way := range ways {
		switch choice := b.IntN(6); {
		case choice == 0:
			b.link(join)
		case choice == 1 && way > 0 && len(b.exits) > 0:
			b.link(b.exits[b.IntN(len(b.exits))])
		default:
			arms = append(arms, b.block(b.types(1)))
			b.link(arms[len(arms)-1])
		}
	}
	scope := b.scope
	for _, arm := range arms {
		b.enter(arm, scope)
		b.statements(depth)
		b.End(graph.Jump)
		b.link(join)
	}
	b.enter(join, scope)
}

func (b *builder) loop(depth int) {
	counter := b.f.NewVar(graph.I64)
	b.Set(counter, b.Const(graph.I64, 0))
	header, body, latch, done := b.block(b.types(3)), b.block(nil), b.block(b.types(1)), b.block(b.types(1))
	b.End(graph.Jump)
	b.link(header)
	b.enter(header, b.scope)
	b.End(graph.If, b.Op(graph.OpLtS, b.Get(counter), b.OpConst(graph.OpOr, b.Const(graph.I64, b.Int64N(4)), 1)))
	b.link(body)
	b.link(done)
	scope := b.scope
	b.enter(body, scope)
	b.exits = append(b.exits, latch, done)
	b.repeated(depth)
	b.exits = b.exits[:len(b.exits)-2]
	b.End(graph.Jump)
	b.link(latch)
	b.enter(latch, scope)
	b.Set(counter, b.OpConst(graph.OpAdd, b.Get(counter), 1))
	b.End(graph.Jump)
	b.link(header)
	b.enter(done, scope)
}

func (b *builder) repeated(depth int) {
	b.cycles++
	b.statements(depth)
	b.cycles--
}

// tangle makes a cycle with two entries.
func (b *builder) tangle(depth int) {
	counter := b.f.NewVar(graph.I64)
	b.Set(counter, b.Const(graph.I64, 0))
	halves, done := []*graph.Block{b.block(b.types(2)), b.block(b.types(2))}, b.block(b.types(1))
	b.End(graph.If, b.compare())
	b.link(halves[0])
	b.link(halves[1])
	scope := b.scope
	for i, half := range halves {
		b.enter(half, scope)
		b.repeated(depth)
		b.Set(counter, b.OpConst(graph.OpAdd, b.Get(counter), 1))
		b.End(graph.If, b.OpConst(graph.OpLtS, b.Get(counter), 3))
		b.link(halves[1-i])
		b.link(done)
	}
	b.enter(done, scope)
}

func isIrreducible(f *graph.Func) bool { return graph.NewLoops(graph.NewDominators(f)).Irreducible }

// walkingTier plays compiled code with the reference. It takes some offers and refuses others.
type walkingTier struct {
	t        *testing.T
	willing  *rand.Rand
	switches *int
}

func (w walkingTier) Call(thread *machine.Thread, fn *interp.Func, slots []uint64) (bool, error) {
	if w.willing.IntN(4) > 0 {
		return false, nil
	}
	return true, walk(&reference{memory: thread.Memory()}, fn.Graph, slots)
}

func (walkingTier) Request(_ *machine.Thread, loop *interp.Loop) error {
	loop.Build(false, nil)
	return nil
}

func (w walkingTier) Loop(thread *machine.Thread, loop *interp.Loop, slots []uint64) (bool, error) {
	if w.willing.IntN(3) == 0 {
		return false, nil
	}
	*w.switches++
	f, profile := loop.Build(false, nil)
	require.NoError(w.t, graph.Verify(f))
	require.True(w.t, !isIrreducible(f) || isIrreducible(loop.Func.Graph), f)
	for _, b := range f.Blocks {
		if trips := profile.Edges[b.ID]; trips != nil {
			require.Len(w.t, b.Succs, len(trips))
		}
	}
	return true, walk(&reference{memory: thread.Memory()}, f, slots)
}

// walk leaves the upper halves of narrow results set, as compiled code may.
func walk(r *reference, f *graph.Func, slots []uint64) error {
	args := make([]int64, len(f.Sig.Params))
	for i := range args {
		args[i] = int64(slots[i])
	}
	results, err := r.run(f, args)
	for i, x := range results {
		if slots[i] = uint64(x); f.Sig.Results[i] == graph.I32 {
			slots[i] |= 0xbad << 40
		}
	}
	return err
}

// compare runs the module's last function on a thread and in the reference.
func compare(t *testing.T, thread *machine.Thread, r *reference) {
	m := thread.Module()
	f := m.Funcs[len(m.Funcs)-1]
	want := []uint64{3, 1 << 40, 1<<64 - 5, 99, 1 << 31, 0, 7}
	got := slices.Clone(want)
	r.memory = make([]byte, m.StaticEnd)
	if err := walk(r, f, want); err != nil {
		require.Equal(t, err.(*extern.Panic).Text, thread.Call(f, got).(*extern.Panic).Text, m)
	} else {
		require.NoError(t, thread.Call(f, got), m)
		for i, typ := range f.Sig.Results {
			require.Equal(t, graph.Canonical(typ, int64(want[i])), graph.Canonical(typ, int64(got[i])), m)
		}
	}
	require.Equal(t, r.memory[graph.StaticStart:m.StaticEnd], thread.Memory()[graph.StaticStart:m.StaticEnd], m)
}

func TestRandomFunctions(t *testing.T) {
	switches := 0
	for seed := range uint64(250) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := randomModule(seed, []graph.Type{graph.F64}[:seed%2]...)
			for _, f := range m.Funcs[1:] {
				require.NoError(t, graph.Verify(f))
			}
			compare(t, start(t, m, nil, interp.Thresholds{}), &reference{})
			tier := walkingTier{t, rand.New(rand.NewPCG(seed, 1)), &switches}
			compare(t, start(t, m, tier, interp.Thresholds{Calls: 2, Trips: int32(1 + seed%5)}), &reference{})
		})
	}
	require.Greater(t, switches, 50)
}

func TestRandomFunctionsKeepTheirObjects(t *testing.T) {
	for seed := range uint64(100) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := randomModule(seed, graph.Ref)
			compare(t, startWith(t, m, nil, interp.Thresholds{}, machine.Options{Stress: true}), &reference{})
		})
	}
}

func TestLoadingAheadChangesNoResultOrProfile(t *testing.T) {
	for seed := range uint64(20) {
		m := randomModule(seed)
		thread := start(t, m, walkingTier{}, interp.Thresholds{Calls: 1 << 30, Trips: 1 << 30})
		code, asked := thread.Machine.Program.Code, 0
		code.LoadAhead(func(*interp.Func) bool { return true })
		code.LoadAhead(func(*interp.Func) bool { asked++; return true })
		require.Zero(t, asked, "some function is not loaded")
		require.Nil(t, code.Profile(m.Funcs[1]))
		compare(t, thread, &reference{})
	}
}

func TestProfileCountsWhatRan(t *testing.T) {
	targets := 0
	for seed := range uint64(100) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { // which closes each instance
			m, r := randomModule(seed), &reference{edges: map[*graph.Block][]uint64{}}
			thread := start(t, m, walkingTier{}, interp.Thresholds{Calls: 1 << 30, Trips: 1 << 30})
			compare(t, thread, r)
			for _, f := range m.Funcs[1:] {
				profile := thread.Machine.Program.Code.Profile(f)
				if profile == nil {
					profile = &graph.Profile{}
				}
				for _, b := range f.Blocks {
					require.Equal(t, r.edges[b], profile.Edges[b.ID])
					for _, v := range b.Values {
						if target := profile.Targets[v.ID]; target != nil {
							require.Equal(t, []graph.Target{{Func: v.Args[0].Callee, Share: 1}}, target)
							targets++
						}
					}
				}
			}
		})
	}
	require.Positive(t, targets)
}
