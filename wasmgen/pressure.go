package wasmgen

import (
	"cmp"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/wasm"
)

// When wazero runs out of registers it evicts the first few again and again, while
// values that the loop never reads keep the rest. Float registers are seldom all in
// use, so the integers that a loop under pressure seldom reads are parked in them: such
// a value is converted once where it is defined, and back in each block that reads it.

const (
	// The registers that amd64 leaves for values that outlive a block.
	intRegisters   = 5
	floatRegisters = 12
	// idleProbability is that of a read in one trip, below which a loop seldom reads a value.
	idleProbability = 0.3
)

// callFree reports whether the usual trip of a loop makes no call. Around a call
// most values are on the stack anyway.
func (f *function) callFree(loop *graph.Loop) bool {
	return loop.Header.Marks&graph.Fallback == 0 && !slices.ContainsFunc(loop.Blocks, func(b *graph.Block) bool {
		return !f.cold[b.ID] && slices.ContainsFunc(b.Values, func(v *graph.Value) bool { return v.Op.IsCall() || isBulk(v) })
	})
}

// weight is how often a block runs. The edges to a loop's spare copies do not say how rare those are.
func (f *function) weight(b *graph.Block) float64 {
	if b.Marks&(graph.Fallback|graph.Remainder) != 0 {
		return f.frequencies.Of(b) * coldProbability
	}
	return f.frequencies.Of(b)
}

func inIntRegister(v *graph.Value) bool { return v.Type.IsInt() || v.Type == graph.Ref }

// chooseParked returns the values to park, and whether any loop is short of registers.
func (f *function) chooseParked(live *liveness) (parked map[*graph.Value]bool, highPressure bool) {
	parked = map[*graph.Value]bool{}
	cost := f.parkingCosts()
	loops := slices.DeleteFunc(slices.Clone(f.loops.All), func(loop *graph.Loop) bool { return len(loop.Children) > 0 || !f.callFree(loop) })
	slices.SortStableFunc(loops, func(a, b *graph.Loop) int { return cmp.Compare(f.weight(b.Header), f.weight(a.Header)) })
	for _, loop := range loops {
		ints, floats := f.pressure(loop, live, parked)
		highPressure = highPressure || ints >= intRegisters
		candidates := slices.DeleteFunc(slices.Clone(live.in[loop.Header.ID]), func(v *graph.Value) bool {
			return parked[v] || !inIntRegister(v) || cost[v.ID] >= idleProbability*f.weight(loop.Header)
		})
		slices.SortStableFunc(candidates, func(a, b *graph.Value) int { return cmp.Compare(cost[a.ID], cost[b.ID]) })
		for _, v := range candidates[:max(0, min(len(candidates), ints-intRegisters, floatRegisters-floats))] {
			parked[v] = true
		}
	}
	return parked, highPressure
}

// parkingCosts weighs, by ID, the conversions that parking each value would take.
func (f *function) parkingCosts() []float64 {
	cost, countedIn := make([]float64, f.NumValues), make([]*graph.Block, f.NumValues)
	for _, b := range f.Blocks {
		weight := f.weight(b)
		b.EachUse(func(use **graph.Value) {
			if v := *use; v.Block != b && countedIn[v.ID] != b {
				cost[v.ID], countedIn[v.ID] = cost[v.ID]+weight, b
			}
		})
	}
	return cost
}

// pressure counts the most values of each kind that enter one block of a loop.
func (f *function) pressure(loop *graph.Loop, live *liveness, parked map[*graph.Value]bool) (ints, floats int) {
	for _, b := range loop.Blocks {
		values, count := slices.Concat(live.in[b.ID], b.Params), 0
		for _, v := range values {
			if inIntRegister(v) && !parked[v] {
				count++
			}
		}
		ints, floats = max(ints, count), max(floats, len(values)-count)
	}
	return ints, floats
}

// parking is the emitter's state for parked values.
type parking struct {
	homes map[*graph.Value]wasm.Local
	// unparked holds the parked values whose own locals are valid in the current block.
	unparked map[*graph.Value]bool
	// stack is set if the emitter's stack local is an F64.
	stack bool
}

func (e *emitter) planParking(live *liveness) {
	e.parking = parking{homes: map[*graph.Value]wasm.Local{}, unparked: map[*graph.Value]bool{}}
	if !e.link.target.FewRegisters {
		return
	}
	parked, highPressure := e.f.chooseParked(live)
	e.parking.stack = highPressure
	for _, v := range live.nonLocal {
		if parked[v] {
			e.parking.homes[v] = e.NewLocal(floatOfSize(v.Type))
		}
	}
}

// park follows the definition of values.
func (e *emitter) park(values ...*graph.Value) {
	for _, v := range values {
		if home, parked := e.parking.homes[v]; parked {
			e.Get(e.locals[v.ID])
			e.Op(bitsToFloat.of(v.Type))
			e.Set(home)
			e.parking.unparked[v] = true
		}
	}
}

// unpark makes the locals of values valid for the rest of the block.
func (e *emitter) unpark(values []*graph.Value) {
	for _, v := range values {
		if _, parked := e.parking.homes[v]; parked && !e.parking.unparked[v] {
			e.push(v)
			e.Set(e.locals[v.ID])
			e.parking.unparked[v] = true
		}
	}
}

// pushStack pushes the function's stack, with its frame.
func (e *emitter) pushStack() {
	e.Get(e.stack)
	if e.parking.stack {
		e.Op(wasm.I64ReinterpretF64)
	}
}

// hoistFloats gives the float constants of inner loops locals. wazero builds a
// constant anew for each use, through an integer register, unless a conversion hides it.
func (f *function) hoistFloats() {
	const most = 6
	type literal struct {
		t    graph.Type
		bits int64
	}
	for _, loop := range f.loops.All {
		if len(loop.Children) > 0 || !f.callFree(loop) {
			continue
		}
		before, hoisted := f.dom.Parent(loop.Header), map[literal]*graph.Value{}
		for _, b := range loop.Blocks {
			for _, v := range b.Values {
				for i, arg := range v.Args {
					isCostly := arg.Op == graph.OpConst && arg.Type.IsFloat() && arg.Imm != 0
					if !isCostly || f.cold[b.ID] {
						continue
					}
					key := literal{arg.Type, arg.Imm}
					if hoisted[key] == nil && len(hoisted) < most {
						bits := f.constant(intOfSize(arg.Type), arg.Imm)
						hoisted[key] = before.Append(f.NewValue(graph.OpBitcast, arg.Type, bits))
					}
					v.Args[i] = cmp.Or(hoisted[key], arg)
				}
			}
		}
	}
}
