package wasmgen_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
	"github.com/runjit/runjit/runtime"
)

var scalarTypes = []graph.Type{graph.I32, graph.I64, graph.F32, graph.F64}

func edgeValues(t graph.Type) []int64 {
	var values []int64
	if t.IsFloat() {
		for _, x := range []float64{
			0, math.Copysign(0, -1), 0.5, -1.5, 2.5, 1 << 31, -(1 << 31), -(1<<31 + 1), 1<<31 - 0.5,
			1 << 63, -(1 << 63), 1e300, math.Inf(1), math.Inf(-1), math.NaN(),
		} {
			values = append(values, graph.FloatBits(t, x))
		}
		return values
	}
	for _, x := range []int64{0, 1, -1, 7, -8, 33, 64, 0x80, 0x8000, math.MaxInt32, math.MinInt32, math.MaxInt64, math.MinInt64, 1<<53 + 1} {
		values = append(values, graph.Canonical(t, x))
	}
	return values
}

// operation builds a function that applies op to its parameters, or to a constant
// in place of the one at index fixed, after passing both to spill if there is one. It returns nil if the types do not fit.
func operation(m *graph.Module, op graph.Op, from, to graph.Type, fixed int, constant int64, spill *graph.Func) *graph.Func {
	arity := 1
	if slices.Contains([]graph.Shape{graph.IntBinary, graph.IntCompare, graph.FloatBinary, graph.FloatCompare}, op.Info().Shape) {
		arity = 2
	}
	f, b := newFunc(m, to, from, from)
	args := slices.Clone(f.Entry().Params)
	if fixed >= 0 {
		args[fixed] = b.Const(from, constant)
	}
	if spill != nil {
		// The engine then reloads each operand into the register in which it was last passed.
		args = []*graph.Value{b.Call(spill, args[0], args[0])[0], b.Call(spill, args[1], args[1])[0]}
		b.Call(spill, args...)
	}
	b.End(graph.Return, b.Emit(op, to, graph.Attrs{}, args[:arity]...))
	if graph.Verify(f) != nil {
		m.Funcs = m.Funcs[:f.ID]
		return nil
	}
	return f
}

func TestOperationsAgreeWithEval(t *testing.T) {
	for op := range graph.NumOps {
		if op.Info().Shape == graph.Special {
			continue
		}
		t.Run(op.String(), func(t *testing.T) {
			checked := 0
			for _, from := range scalarTypes {
				for _, to := range scalarTypes {
					checked += checkOperation(t, op, from, to)
				}
			}
			require.NotZero(t, checked)
		})
	}
}

func checkOperation(t *testing.T, op graph.Op, from, to graph.Type) (checked int) {
	m, values := graph.NewModule(), edgeValues(from)
	constant := values[2]
	var funcs []*graph.Func
	for fixed := -1; fixed < 2; fixed++ {
		funcs = append(funcs, operation(m, op, from, to, fixed, constant, nil))
	}
	spill, b := newFunc(m, from, from, from)
	spill.Flags |= graph.NoInline
	b.Emit(graph.OpFence, graph.Void, graph.Attrs{})
	b.End(graph.Return, spill.Entry().Params[0])
	funcs = append(funcs, operation(m, op, from, to, -1, 0, spill))
	if funcs[0] == nil {
		return 0
	}
	in := compiled(t, m)
	for _, x := range values {
		for _, y := range values {
			for i, args := range [][2]int64{{x, y}, {constant, y}, {x, constant}, {x, y}} {
				want, defined := graph.Eval(op, from, to, args[0], args[1])
				if !defined {
					continue
				}
				got := call(t, in, funcs[i], x, y)
				bothNaN := to.IsFloat() && math.IsNaN(graph.FloatOf(to, want)) && math.IsNaN(graph.FloatOf(to, got))
				if checked++; got != want && !bothNaN {
					require.Equal(t, want, got, "%s to %s of %#x", from, to, args)
				}
			}
		}
	}
	return checked
}

func TestBranchesAgreeWithEval(t *testing.T) {
	for op := range graph.NumOps {
		for _, from := range scalarTypes {
			if !op.IsCompare() || from.IsFloat() != (op.Info().Shape == graph.FloatCompare) {
				continue
			}
			for likely := range 2 {
				m := graph.NewModule()
				f, b := newFunc(m, graph.I32, from, from)
				b.If(b.Op(op, f.Entry().Params...), f.NewBlock(), f.NewBlock())
				f.Entry().Succs[likely].Weight = 1
				for i, e := range f.Entry().Succs {
					b.Block = e.To
					b.End(graph.Return, b.Const(graph.I32, int64(1-i)))
				}
				in := compiled(t, m)
				for _, x := range edgeValues(from) {
					for _, y := range edgeValues(from) {
						want, _ := graph.Eval(op, from, graph.I32, x, y)
						require.Equal(t, want, call(t, in, f, x, y), "%s %s %#x, %#x", op, from, x, y)
					}
				}
			}
		}
	}
}

func TestArraysTakeTheirSizeClass(t *testing.T) {
	m := graph.NewModule()
	f, b := newFunc(m, graph.I32, graph.I64)
	allocate := func() *graph.Value {
		array := b.Emit(graph.OpAllocArray, graph.Ref, graph.Attrs{Layout: m.Layout(1, nil)}, f.Entry().Params[0])
		return b.Convert(graph.OpBitcast, graph.I32, array)
	}
	first := allocate()
	b.End(graph.Return, b.Op(graph.OpSub, allocate(), first))
	in := compiled(t, m)
	for size := range int64(heap.MaxSmall + 1) {
		// Two neighbours are one object apart, unless a new run starts between them.
		want, gap := int64(heap.ClassSizes[heap.ClassOf(uint32(size))]), int64(0)
		for try := 0; try < 8 && gap != want; try++ {
			gap = call(t, in, f, size)
		}
		require.Equal(t, want, gap, "%d bytes", size)
	}
}

func TestCopiesAndFills(t *testing.T) {
	const room = 6 << 20
	for _, size := range []int64{0, 1, 3, 8, 15, 24, 47, 128, 129, 256, 257, 5 << 20} {
		m := graph.NewModule()
		buffer := m.Place(&graph.Global{Size: room})
		f, b := newFunc(m, graph.I32, graph.I64, graph.I64, graph.I32)
		at := func(param int) *graph.Value { return b.Index(b.Addr(buffer), f.Entry().Params[param], 1) }
		b.Emit(graph.OpCopy, graph.Void, graph.Attrs{}, at(0), at(1), b.Const(graph.I32, size))
		b.Emit(graph.OpFill, graph.Void, graph.Attrs{}, b.Offset(at(0), 300), f.Entry().Params[2], b.Const(graph.I32, min(size, 500)))
		b.End(graph.Return, f.Entry().Params[2])
		in := compiled(t, m)
		for _, places := range [][2]int64{{0, 5}, {5, 0}, {1000, 0}} {
			want := slices.Clone(withBytes(t, in, buffer, func(bytes []byte) {
				for i := range bytes[:size+2000] {
					bytes[i] = byte(i % 251)
				}
			}))
			copy(want[places[0]:], want[places[1]:][:size])
			copy(want[places[0]+300:], slices.Repeat([]byte{0xab}, int(min(size, 500))))
			call(t, in, f, places[0], places[1], 0x1ab)
			withBytes(t, in, buffer, func(got []byte) { require.True(t, slices.Equal(want, got), "%d bytes, %v", size, places) })
		}
		in.Close()
	}
}

func withBytes(t *testing.T, in *runtime.Instance, g *graph.Global, use func([]byte)) []byte {
	thread, err := in.Enter(t.Context())
	require.NoError(t, err)
	defer in.Leave()
	bytes := thread.Memory()[g.Addr:][:g.Size]
	use(bytes)
	return bytes
}

// wazero's own select of floats loses one operand if it reloads the other into
// the register in which that was passed to a call.
func TestSelectOfASpilledFloat(t *testing.T) {
	for _, float := range []graph.Type{graph.F32, graph.F64} {
		m := graph.NewModule()
		whole, b := newFunc(m, graph.I32, float)
		b.End(graph.Return, b.Convert(graph.OpFloatToInt, graph.I32, whole.Entry().Params[0]))

		f, b := newFunc(m, float, float)
		x := b.Op(graph.OpFAdd, f.Entry().Params[0], f.Entry().Params[0])
		small := b.OpConst(graph.OpLtS, b.Call(whole, x)[0], 10)
		chosen := b.Emit(graph.OpSelect, float, graph.Attrs{}, small, x, b.Const(float, graph.FloatBits(float, 100)))
		b.End(graph.Return, b.Op(graph.OpFNeg, chosen))

		in := instantiate(t, m, nil, runtime.Config{Tier: runtime.JIT, Disable: []string{"inline", "select"}}, runtime.Options{})
		for x, want := range map[float64]float64{3: -6, 7: -100} {
			require.Equal(t, want, graph.FloatOf(float, call(t, in, f, graph.FloatBits(float, x))))
		}
	}
}
