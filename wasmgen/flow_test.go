package wasmgen_test

import (
	"errors"
	"flag"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime"
)

var graphs = flag.Int("graphs", 80, "how many random modules to run")

// randomModule builds functions with any control flow, which mix numbers, keep
// boxes alive across safepoints, index an array, call each other and panic.
type randomModule struct {
	*rand.Rand
	graph.Builder
	module *graph.Module
	array  *graph.Global
	mix    *graph.Extern
	line   int32

	f              *graph.Func
	numbers, boxes []int // variables
}

const arrayLength = 16

var word = graph.Scalar{Type: graph.I64}

func newRandomModule(seed uint64) *graph.Module {
	r := &randomModule{Rand: rand.New(rand.NewPCG(seed, 0)), module: graph.NewModule()}
	r.array = r.module.Place(&graph.Global{Size: 8 * (arrayLength + 8)})
	r.mix = r.module.NewExtern("mix", graph.Signature{Params: []graph.Type{graph.I64, graph.Ref}, Results: []graph.Type{graph.I64}})
	for i := range 4 {
		sig := graph.Signature{Params: []graph.Type{graph.I64, graph.Ref}, Results: []graph.Type{graph.I64, graph.Ref}}
		if i == 1 {
			sig.Results = nil // for try
		}
		r.function(r.module.NewFunc("f", sig), 1+r.IntN(4*i+2))
	}
	last := r.f
	var main *graph.Builder
	r.module.Main, main = newFunc(r.module, graph.I64, graph.I64)
	r.Builder = *main
	x := r.module.Main.Entry().Params[0]
	r.End(graph.Return, r.Call(last, x, r.box(x))[0])
	return r.module
}

func (r *randomModule) function(f *graph.Func, size int) {
	r.f, r.Block, r.numbers, r.boxes = f, f.Entry(), nil, nil
	for i := range 3 {
		r.numbers, r.boxes = append(r.numbers, f.NewVar(graph.I64)), append(r.boxes, f.NewVar(graph.Ref))
		r.Set(r.numbers[i], r.OpConst(graph.OpAdd, f.Entry().Params[0], int64(i)))
		r.Set(r.boxes[i], f.Entry().Params[1])
	}
	steps, exit := f.NewVar(graph.I64), f.NewBlock()
	blocks := make([]*graph.Block, size)
	for i := range blocks {
		blocks[i] = f.NewBlock()
	}
	r.Jump(blocks[0])
	for _, b := range blocks {
		r.Block = b
		for range r.IntN(5) {
			r.statement()
		}
		r.Set(steps, r.OpConst(graph.OpAdd, r.Get(steps), 1))
		more := f.NewBlock()
		r.If(r.OpConst(graph.OpLtS, r.Get(steps), int64(2*size)), more, exit)
		r.Block = more
		r.branch(blocks)
	}
	r.Block = exit
	sum := r.Get(steps)
	for i := range r.numbers {
		sum = r.Op(graph.OpAdd, r.OpConst(graph.OpMul, sum, 31), r.Op(graph.OpXor, r.Get(r.numbers[i]), r.Load(r.Get(r.boxes[i]), word, graph.Alias{})))
	}
	r.End(graph.Return, []*graph.Value{sum, r.Get(r.boxes[0])}[:len(f.Sig.Results)]...)
}

func (r *randomModule) branch(blocks []*graph.Block) {
	// Only a switch of many cases gets a table.
	targets := pick(r, []int{1, 1, 2, 2, 2, 3, 6, 24})
	choice := r.Convert(graph.OpWrap, graph.I32, r.OpConst(graph.OpRemU, r.number(), int64(max(targets+1, 4))))
	switch targets {
	case 1:
		r.End(graph.Jump)
	case 2:
		r.End(graph.If, r.OpConst(graph.OpLtU, choice, 2))
	default:
		r.End(graph.Switch, choice)
	}
	for range targets {
		r.Block.AddSucc(pick(r, blocks)).Weight = float64(r.IntN(2) * r.IntN(100))
	}
}

func pick[T any](r *randomModule, list []T) T { return list[r.IntN(len(list))] }

func (r *randomModule) number() *graph.Value { return r.Get(pick(r, r.numbers)) }

func (r *randomModule) box(x *graph.Value) *graph.Value {
	box := r.Emit(graph.OpAlloc, graph.Ref, graph.Attrs{Layout: r.module.Layout(8, nil)})
	r.Store(box, word, graph.Alias{}, x)
	return box
}

func (r *randomModule) statement() {
	r.line++
	r.Pos = &graph.Pos{Line: r.line, Func: r.f}
	x, y, box := r.number(), r.number(), r.Get(pick(r, r.boxes))
	switch r.IntN(9) {
	case 0:
		r.Set(pick(r, r.boxes), r.box(x))
	case 1:
		r.Set(pick(r, r.boxes), box)
	case 2:
		x = r.Op(graph.OpAdd, x, r.Load(box, word, graph.Alias{}))
	case 3:
		x = r.neighbours(x, y)
	case 4:
		x = r.Results(r.Emit(graph.OpCallHost, graph.Void, graph.Attrs{Extern: r.mix}, x, box))[0]
	case 5:
		x = r.callEarlier(x, box)
	case 6:
		local := r.Emit(graph.OpAllocFrame, graph.Ref, graph.Attrs{Layout: r.module.Layout(8, []byte{1}), Imm: 1 + r.Int64N(50)})
		x = r.Op(graph.OpAdd, x, r.Load(local, word, graph.Alias{}))
		r.Store(local, graph.Scalar{Type: graph.Ref}, graph.Alias{}, r.box(y))
		r.box(x)
		r.Set(pick(r, r.boxes), r.Load(local, graph.Scalar{Type: graph.Ref}, graph.Alias{}))
	case 7:
		x = r.Op(graph.OpAdd, r.OpConst(graph.OpMul, x, 0x9e3779b97f4a7c1), r.OpConst(graph.OpShrU, y, 7))
	}
	r.Set(pick(r, r.numbers), x)
}

// neighbours reads and writes elements around one, whose index is now and then out of range.
func (r *randomModule) neighbours(x, y *graph.Value) *graph.Value {
	i := r.OpConst(graph.OpRemU, x, arrayLength+1)
	r.Check(graph.OpCheckIndex, graph.FaultIndex, i, r.Const(graph.I64, arrayLength))
	base := r.Offset(r.Addr(r.array), 32)
	element := func() *graph.Value {
		return r.Index(base, r.OpConst(pick(r, []graph.Op{graph.OpAdd, graph.OpSub}), i, r.Int64N(4)), 8)
	}
	for range 3 {
		y = r.Op(graph.OpAdd, y, r.Load(element(), word, graph.Alias{}))
		r.Store(element(), word, graph.Alias{}, y)
	}
	return y
}

func (r *randomModule) callEarlier(x, box *graph.Value) *graph.Value {
	if r.f.ID == 1 {
		return x
	}
	callee := pick(r, r.module.Funcs[1:r.f.ID])
	if callee.Sig.Results == nil {
		panicked := r.Emit(graph.OpTry, graph.I32, graph.Attrs{Callee: callee}, x, box)
		return r.Op(graph.OpAdd, x, r.Convert(graph.OpZext, graph.I64, panicked))
	}
	var results []*graph.Value
	if r.IntN(2) == 0 {
		results = r.Call(callee, x, box)
	} else {
		id := r.Emit(graph.OpFuncID, graph.I32, graph.Attrs{Callee: callee})
		results = r.Results(r.Emit(graph.OpCallIndirect, graph.Void, graph.Attrs{Sig: &callee.Sig}, id, x, box))
	}
	r.Set(pick(r, r.boxes), results[1])
	return results[0]
}

// mix collects, under stress, before it reads the box that it is given.
func mix(*graph.Extern) extern.Func {
	return func(t extern.Thread, slots []uint64) error {
		_, err := t.Alloc(t.Module().Layouts[0], 1)
		slots[0] = slots[0]*3 + uint64(t.Memory()[uint32(slots[1])])
		return err
	}
}

// outcome is the result of a call, or its panic.
type outcome struct {
	result uint64
	text   string
	lines  []int32
}

func outcomes(t *testing.T, m *graph.Module, cfg runtime.Config) []outcome {
	in := instantiate(t, m, mix, cfg, runtime.Options{Stress: true})
	defer in.Close()
	var list []outcome
	for x := range uint64(4) {
		slots := []uint64{x * 0x1234567}
		err := in.Call(t.Context(), m.Main, slots)
		p, panicked := errors.AsType[*extern.Panic](err)
		if !panicked {
			require.NoError(t, err)
			list = append(list, outcome{result: slots[0]})
			continue
		}
		o := outcome{text: p.Text}
		for _, pos := range p.Stack {
			o.lines = append(o.lines, pos.Line)
		}
		list = append(list, o)
	}
	return list
}

func TestRandomGraphsAgreeWithTheInterpreter(t *testing.T) {
	irreducible, panics := 0, 0
	for seed := range uint64(*graphs) {
		m := newRandomModule(seed)
		for _, f := range m.Funcs[1:] {
			f.Tidy()
			require.NoError(t, graph.Verify(f))
			if graph.NewLoops(graph.NewDominators(f)).Irreducible {
				irreducible++
			}
		}
		want := outcomes(t, m, runtime.Config{Tier: runtime.Interp})
		require.Equal(t, want, outcomes(t, m, runtime.Config{Tier: runtime.JIT}), "seed %d", seed)
		require.Equal(t, want, outcomes(t, m, runtime.Config{SwitchAt: 2 + int(seed%4)}), "seed %d", seed)
		if want[0].text != "" {
			panics++
		}
	}
	require.NotZero(t, irreducible)
	require.NotZero(t, panics)
}
