package interp_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
	"github.com/runjit/runjit/runtime/internal/machine"
)

var numbers = []graph.Type{graph.I32, graph.I64, graph.F32, graph.F64}

func start(t *testing.T, m *graph.Module, tier machine.Tier, thresholds interp.Thresholds) *machine.Thread {
	return startWith(t, m, tier, thresholds, machine.Options{})
}

func startWith(t *testing.T, m *graph.Module, tier machine.Tier, thresholds interp.Thresholds, options machine.Options) *machine.Thread {
	options.MaxMemory, options.MaxDepth = 16<<20, 1000
	p, err := machine.NewProgram(m, nil, tier, thresholds)
	require.NoError(t, err)
	in, err := machine.New(p, options)
	require.NoError(t, err)
	thread, err := in.Enter(context.Background())
	require.NoError(t, err)
	t.Cleanup(func() {
		in.Leave()
		in.Close()
	})
	return thread
}

func edgeCases(t graph.Type) (cases []int64) {
	if t.IsFloat() {
		for _, x := range []float64{0, math.Copysign(0, -1), 1, -1.5, 2.5, 1e-40, 0x1p31, -0x1p31, 0x1p63, -0x1p63, 1e300, math.Inf(-1), math.NaN()} {
			cases = append(cases, graph.FloatBits(t, x))
		}
		return cases
	}
	for _, x := range []int64{0, 1, -1, 7, 32, 65, 0x80, 0x8000, math.MaxInt32, math.MinInt32, 1<<53 + 1, math.MaxInt64, math.MinInt64} {
		cases = append(cases, graph.Canonical(t, x))
	}
	return cases
}

// operation builds a function of two operands that applies op to them. Fixed
// ones are constants instead. It returns nil if the types do not suit op.
func operation(m *graph.Module, op graph.Op, from, to graph.Type, fixed map[int]int64, branch bool) *graph.Func {
	f := m.NewFunc(op.String(), graph.Signature{Params: []graph.Type{from, from}, Results: []graph.Type{to}})
	b := graph.Builder{Block: f.Entry()}
	args := []*graph.Value{b.Block.Params[0], b.Block.Params[1]}
	for i, x := range fixed {
		args[i] = b.Const(from, x)
	}
	if shape := op.Info().Shape; shape == graph.IntUnary || shape == graph.FloatUnary || shape == graph.Conversion {
		args = args[:1]
	}
	if result := b.Emit(op, to, graph.Attrs{}, args...); branch {
		arms := []*graph.Block{f.NewBlock(), f.NewBlock()}
		b.If(result, arms[1], arms[0])
		for i, arm := range arms {
			b.Block = arm
			b.End(graph.Return, b.Const(to, int64(i)))
		}
	} else {
		b.End(graph.Return, result)
	}
	if graph.Verify(f) != nil {
		return nil
	}
	return f
}

func TestArithmeticAgreesWithEval(t *testing.T) {
	m := graph.NewModule()
	thread := start(t, m, nil, interp.Thresholds{})
	check := func(op graph.Op, from, to graph.Type, fixed map[int]int64, branch bool) bool {
		f := operation(m, op, from, to, fixed, branch)
		if f == nil {
			return false
		}
		require.NoError(t, thread.Machine.Program.Extend())
		for _, x := range edgeCases(from) {
			for _, y := range edgeCases(from) {
				operands := [2]int64{x, y}
				for i, constant := range fixed {
					operands[i] = constant
				}
				want, ok := graph.Eval(op, from, to, operands[0], operands[1])
				if !ok {
					continue
				}
				slots := []uint64{uint64(x), uint64(y)}
				err := thread.Call(f, slots)
				got := graph.Canonical(to, int64(slots[0]))
				if bothNaN := to.IsFloat() && math.IsNaN(graph.FloatOf(to, got)) && math.IsNaN(graph.FloatOf(to, want)); err != nil || got != want && !bothNaN {
					require.Failf(t, "wrong result", "%v of %#x: got %#x (%v), want %#x\n%v", op, operands, got, err, want, f)
				}
			}
		}
		return true
	}
	for op := range graph.NumOps {
		if op.Info().Shape == graph.Special {
			continue
		}
		tested := false
		for _, from := range numbers {
			for _, to := range numbers {
				if !check(op, from, to, nil, false) {
					continue
				}
				tested = true
				check(op, from, to, nil, op.IsCompare())
				for _, x := range edgeCases(from) {
					check(op, from, to, map[int]int64{0: x}, op.IsCompare())
					check(op, from, to, map[int]int64{1: x}, op.IsCompare())
				}
			}
		}
		require.True(t, tested, op)
	}
}
