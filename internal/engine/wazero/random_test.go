package wazero

import (
	"context"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/wasm"
)

var (
	units    = flag.Int("units", 60, "how many random units to run before and after the peephole pass")
	unitSeed = flag.Uint64("seed", 1, "the seed of the first")
)

// dataSize bounds the addresses of a random unit, less their offsets.
const dataSize = 1 << 17

// randomFunc writes a function that keeps many values alive across branches, loops and calls.
type randomFunc struct {
	*wasm.Code
	*rand.Rand
	wasm.Signature
	index, typeIndex uint32
	host             uint32
	earlier          []*randomFunc
	locals           map[wasm.Type][]wasm.Local
	// exits holds the open blocks.
	exits []wasm.Label
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (f *randomFunc) anyType() wasm.Type {
	return pick(f.Rand, wasm.I32, wasm.I32, wasm.I64, wasm.I64, wasm.F64)
}

// integerOp gives the operation of a type for that on I32.
func (f *randomFunc) integerOp(t wasm.Type, choices ...wasm.Op) {
	op := pick(f.Rand, choices...)
	switch {
	case t == wasm.I32:
		f.Op(op)
	case op < wasm.I64Eqz:
		f.Op(op - wasm.I32Eqz + wasm.I64Eqz)
	default:
		f.Op(op - wasm.I32Clz + wasm.I64Clz)
	}
}

func (f *randomFunc) value(t wasm.Type, depth int) {
	choice := f.IntN(12)
	switch {
	case depth == 0 || choice < 2:
		f.Get(pick(f.Rand, f.locals[t]...))
	case t == wasm.F64:
		f.value(wasm.I32, depth-1)
		f.Op(wasm.F64ConvertI32S)
	case choice == 2:
		f.Const(t, pick(f.Rand, 0, 1, 3, -1, 1<<31, int64(f.Uint64())))
	case choice == 3:
		f.load(t, depth)
	case choice == 4:
		f.value(t, depth-1)
		f.value(t, depth-1)
		f.condition(depth - 1)
		f.Op(wasm.Select)
	case choice == 5:
		f.conversion(t, depth)
	case choice == 6:
		f.value(t, depth-1)
		f.value(t, depth-1)
		// The divisor is neither zero nor -1.
		f.Const(t, 1)
		f.integerOp(t, wasm.I32ShrU)
		f.Const(t, 1)
		f.integerOp(t, wasm.I32Or)
		f.integerOp(t, wasm.I32DivS, wasm.I32DivU, wasm.I32RemS, wasm.I32RemU)
	case choice == 7:
		f.value(t, depth-1)
		f.Const(t, pick[int64](f.Rand, 0, 1, 2, 3, 31, 32, 40))
		f.integerOp(t, wasm.I32Shl, wasm.I32Shl, wasm.I32ShrU, wasm.I32ShrS, wasm.I32Or, wasm.I32And, wasm.I32Add)
	default:
		f.value(t, depth-1)
		f.value(t, depth-1)
		f.integerOp(t, wasm.I32Add, wasm.I32Add, wasm.I32Sub, wasm.I32Mul, wasm.I32Xor, wasm.I32Xor, wasm.I32Or, wasm.I32Shl, wasm.I32ShrS, wasm.I32Rotl)
	}
}

func (f *randomFunc) conversion(t wasm.Type, depth int) {
	switch choice := f.IntN(4); {
	case choice == 0:
		f.value(wasm.F64, depth-1)
		f.Op(map[wasm.Type]wasm.Op{wasm.I32: wasm.I32TruncSatF64S, wasm.I64: wasm.I64TruncSatF64S}[t])
	case t == wasm.I64:
		f.value(wasm.I32, depth-1)
		f.Op(pick(f.Rand, wasm.I64ExtendI32S, wasm.I64ExtendI32U))
	case choice == 1:
		f.value(wasm.I64, depth-1)
		f.Op(wasm.I32WrapI64)
	case choice == 2:
		f.condition(depth - 1)
	default:
		f.value(wasm.I32, depth-1)
		f.Op(pick(f.Rand, wasm.I32Extend8S, wasm.I32Extend16S, wasm.I32Popcnt))
	}
}

func (f *randomFunc) condition(depth int) {
	t := f.anyType()
	f.value(t, depth)
	f.Get(pick(f.Rand, f.locals[t]...))
	if t == wasm.F64 {
		f.Op(pick(f.Rand, wasm.F64Eq, wasm.F64Lt, wasm.F64Ge))
	} else {
		f.integerOp(t, wasm.I32Ne, wasm.I32LtS, wasm.I32LtU, wasm.I32GeS, wasm.I32GtU)
	}
}

func (f *randomFunc) masked(mask int32, depth int) {
	f.value(wasm.I32, depth)
	f.I32(mask)
	f.Op(wasm.I32And)
}

func (f *randomFunc) address(depth int) { f.masked(pick[int32](f.Rand, 0xff, dataSize-1), depth) }

func (f *randomFunc) offset() uint32 { return pick[uint32](f.Rand, 0, 8, 200, abi.Guard-4) }

func (f *randomFunc) load(t wasm.Type, depth int) {
	f.address(depth - 1)
	if t == wasm.I32 {
		f.Access(pick(f.Rand, wasm.I32Load, wasm.I32Load8S, wasm.I32Load8U, wasm.I32Load16S), f.offset())
	} else {
		f.Access(pick(f.Rand, wasm.I64Load, wasm.I64Load16U, wasm.I64Load32U), f.offset())
	}
}

func (f *randomFunc) assign(t wasm.Type) { f.Set(pick(f.Rand, f.locals[t]...)) }

func (f *randomFunc) statements(depth int) {
	for range 1 + f.IntN(5) {
		if depth > 0 && f.IntN(3) == 0 {
			f.compound(depth - 1)
		} else {
			f.simple()
		}
	}
}

func (f *randomFunc) simple() {
	switch t := f.anyType(); f.IntN(10) {
	case 0:
		f.address(1)
		f.value(wasm.I32, 2)
		f.Access(pick(f.Rand, wasm.I32Store, wasm.I32Store8, wasm.I32Store16), f.offset())
	case 1:
		f.address(1)
		f.value(wasm.I64, 1)
		f.Access(pick(f.Rand, wasm.I64Store, wasm.I64Store8, wasm.I64Store32), f.offset())
	case 2:
		f.call()
	case 3: // a rotation, which makes cycles of copies
		locals := f.locals[t][:1+f.IntN(len(f.locals[t]))]
		for _, local := range locals {
			f.Get(local)
		}
		for _, local := range locals {
			f.Set(local)
		}
	case 4:
		if len(f.exits) > 0 {
			f.condition(1)
			f.BrIf(pick(f.Rand, f.exits...))
		}
	default:
		f.value(t, 3)
		f.assign(t)
	}
}

func (f *randomFunc) call() {
	choice := f.IntN(2 + len(f.earlier))
	switch choice {
	case 0:
		f.address(0)
		f.address(0)
		f.masked(63, 0)
		f.Op(wasm.MemoryCopy, 0, 0)
	case 1:
		for _, t := range []wasm.Type{wasm.I32, wasm.I64, wasm.I64, wasm.I64} {
			f.value(t, 1)
		}
		f.Op(wasm.Call, f.host)
		f.assign(wasm.I32)
	default:
		callee := f.earlier[choice-2]
		for _, t := range callee.Params {
			f.value(t, f.IntN(2))
		}
		if f.IntN(2) == 0 {
			f.Op(wasm.Call, callee.index)
		} else {
			f.I32(int32(choice - 2))
			f.Op(wasm.CallIndirect, callee.typeIndex, abi.FuncTable)
		}
		for _, t := range slices.Backward(callee.Results) {
			f.assign(t)
		}
	}
}

func (f *randomFunc) compound(depth int) {
	f.exits = append(f.exits, f.Block())
	switch f.IntN(3) {
	case 0:
		f.condition(1)
		f.If()
		f.statements(depth)
		f.Op(wasm.Else)
		f.statements(depth)
		f.End()
	case 1:
		trips := f.NewLocal(wasm.I32)
		f.I32(1 + f.Int32N(3))
		f.Set(trips)
		loop := f.Loop()
		f.statements(depth)
		f.Get(trips)
		f.I32(1)
		f.Op(wasm.I32Sub)
		f.Tee(trips)
		f.BrIf(loop)
		f.End()
	default:
		cases := []wasm.Label{f.Block(), f.Block(), f.Block()}
		f.masked(7, 1)
		f.BrTable(append(cases, pick(f.Rand, cases...), pick(f.Rand, f.exits...)))
		for range cases {
			f.End()
			f.statements(depth)
		}
	}
	f.End()
	f.exits = f.exits[:len(f.exits)-1]
}

func (f *randomFunc) write() {
	f.Code, f.locals = wasm.NewCode(len(f.Params)), map[wasm.Type][]wasm.Local{}
	for i, t := range f.Params {
		f.locals[t] = append(f.locals[t], wasm.Local(i))
	}
	for _, t := range []wasm.Type{wasm.I32, wasm.I64, wasm.F64} {
		for range 1 + f.IntN(9) {
			f.locals[t] = append(f.locals[t], f.NewLocal(t))
			f.I32(f.Int32N(dataSize))
			f.Access(wasm.I32Load, 0)
			if t != wasm.I32 {
				f.Op(map[wasm.Type]wasm.Op{wasm.I64: wasm.I64ExtendI32S, wasm.F64: wasm.F64ConvertI32S}[t])
			}
			f.Set(f.locals[t][len(f.locals[t])-1])
		}
	}
	f.statements(3)
	stores := map[wasm.Type]wasm.Op{wasm.I32: wasm.I32Store, wasm.I64: wasm.I64Store, wasm.F64: wasm.F64Store}
	for _, t := range []wasm.Type{wasm.I32, wasm.I64, wasm.F64} {
		for _, local := range f.locals[t][f.IntN(len(f.locals[t])):] {
			f.I32(f.Int32N(dataSize))
			f.Get(local)
			f.Access(stores[t], 0)
		}
	}
	for _, t := range f.Results {
		f.value(t, 1)
	}
}

const randomFuncs = 4

func randomUnit(seed uint64) []byte {
	var m wasm.Module
	random, host := rand.New(rand.NewPCG(seed, 0)), abi.ImportBase(&m, Engine{}.Traits().Target)
	var funcs []*randomFunc
	for i := range uint32(randomFuncs) {
		f := &randomFunc{Rand: random, host: host, earlier: funcs}
		for _, list := range []*[]wasm.Type{&f.Params, &f.Results} {
			for range pick(random, 0, 1, 2, 4, 9, 14) {
				*list = append(*list, f.anyType())
			}
		}
		table, element := uint32(abi.FuncTable), i
		if i == randomFuncs-1 {
			f.Params, f.Results = []wasm.Type{wasm.I32, wasm.I64, wasm.I32}, []wasm.Type{wasm.I32}
			table, element = abi.UnitTable, 0
		}
		f.typeIndex = m.Type(f.Params, f.Results)
		f.index = m.NewFunc("random", f.typeIndex)
		f.write()
		m.Define(f.index, f.Code)
		m.SetElements(table, element, f.index)
		funcs = append(funcs, f)
	}
	return m.Encode()
}

// mixingHost sums up all that it is given.
type mixingHost struct{ sum uint64 }

func (h *mixingHost) Serve(request abi.Request, stack abi.Stack, x, y uint64) (int32, error) {
	for _, part := range []uint64{uint64(uint32(request)), uint64(stack), x, y} {
		h.sum = (h.sum ^ part) * 0x100000001b3
	}
	return int32(h.sum >> 32), nil
}

type outcome struct {
	result  int32
	hostSum uint64
	memory  []byte
}

func runUnit(t *testing.T, compiler engine.Compiler, code engine.Code, memory []byte) outcome {
	t.Helper()
	memory = slices.Clone(memory)
	instance, err := compiler.NewInstance(memory, uint64(len(memory)))
	require.NoError(t, err)
	defer instance.Close()
	var host mixingHost
	caller := instance.NewCaller(&host)
	_, err = caller.Enter(abi.GrowTables, randomFuncs, 0, 1)
	require.NoError(t, err)
	require.NoError(t, instance.Link(code))
	result, err := caller.Enter(0, -7, 1<<40+5, 11)
	require.NoError(t, err)
	return outcome{result, host.sum, memory}
}

func TestRandomUnitsDoWhatWazerosOwnCodeDoes(t *testing.T) {
	if (Engine{}).Traits().Unavailable || !tightens {
		t.Skip("there is no peephole pass here")
	}
	debughook.LeftLoose = func(err error) { t.Error(err) }
	defer func() { debughook.LeftLoose, debughook.ScarceRegisters = func(error) {}, false }()
	memory := make([]byte, dataSize+3*abi.Guard)
	_, _ = rand.NewChaCha8([32]byte{}).Read(memory)
	for seed := *unitSeed; seed < *unitSeed+uint64(*units); seed++ {
		unit := randomUnit(seed)
		loose, err := Engine{}.Start()
		require.NoError(t, err)
		looseCode, err := loose.(*compiler).runtime.CompileModule(context.Background(), unit)
		require.NoError(t, err)
		want := runUnit(t, loose, looseCode, memory)
		for _, debughook.ScarceRegisters = range []bool{false, true} {
			tight, err := Engine{}.Start()
			require.NoError(t, err)
			code, err := tight.Compile(unit)
			require.NoError(t, err)
			got := runUnit(t, tight, code, memory)
			require.Equal(t, want.result, got.result, "seed %d", seed)
			require.Equal(t, want.hostSum, got.hostSum, "seed %d", seed)
			require.True(t, slices.Equal(want.memory, got.memory), "seed %d", seed)
		}
	}
}
