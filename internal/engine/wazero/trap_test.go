package wazero

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/wasm"
)

type idleHost struct{}

func (idleHost) Serve(abi.Request, abi.Stack, uint64, uint64) (int32, error) { return 0, nil }

// loadUnderPressure makes a unit that loads four bytes from the address that is given as its
// fuel. The values that are live there, and a call before, decide where wazero has its context.
func loadUnderPressure(live int, calls bool) []byte {
	const address = 2
	var m wasm.Module
	host := abi.ImportBase(&m, Engine{}.Traits().Target)
	c := wasm.NewCode(3)
	for i := range live {
		c.Get(address)
		c.I32(int32(2*i + 3))
		c.Op(wasm.I32Mul)
	}
	if calls {
		c.I32(0)
		c.I64(0)
		c.I64(0)
		c.I64(0)
		c.Op(wasm.Call, host)
		c.Op(wasm.Drop)
	}
	c.Get(address)
	c.Access(wasm.I32Load, 0)
	for range live {
		c.Op(wasm.I32Add)
	}
	trampoline := m.NewFunc("trampoline", abi.TrampolineType(&m))
	m.Define(trampoline, c)
	m.SetElements(abi.UnitTable, 0, trampoline)
	return m.Encode()
}

func TestTheEndOfMemoryTraps(t *testing.T) {
	if (Engine{}).Traits().Unavailable {
		t.Skip("there is no compiler for", runtime.GOARCH)
	}
	debughook.LeftLoose = func(err error) { t.Error(err) }
	defer func() { debughook.LeftLoose = func(error) {} }()
	compiler, err := Engine{}.Start()
	require.NoError(t, err)
	for shape := range 40 {
		live, calls := shape/2, shape%2 == 1
		t.Run(fmt.Sprint(live, calls), func(t *testing.T) {
			code, err := compiler.Compile(loadUnderPressure(live, calls))
			require.NoError(t, err)
			memory := make([]byte, wasm.PageSize+abi.Guard)
			memory[wasm.PageSize-4] = 7
			instance, err := compiler.NewInstance(memory, uint64(len(memory)))
			require.NoError(t, err)
			defer instance.Close()
			caller := instance.NewCaller(idleHost{})
			_, err = caller.Enter(abi.GrowTables, 1, 0, 1)
			require.NoError(t, err)
			require.NoError(t, instance.Link(code))

			const last = wasm.PageSize - 4
			sum, err := caller.Enter(0, 0, 0, last)
			require.NoError(t, err)
			assert.EqualValues(t, 7+last*live*(live+2), sum)
			for _, wild := range []int32{wasm.PageSize + 1, int32(len(memory)) - 3, -1, -4, 1 << 30} {
				_, err = caller.Enter(0, 0, 0, wild)
				assert.ErrorIs(t, err, extern.ErrAddress, wild)
			}
		})
	}
}

// storeTwice makes a unit that stores four bytes at two offsets from the address that is given as its fuel.
func storeTwice(first, second uint32) []byte {
	const address = 2
	var m wasm.Module
	abi.ImportBase(&m, Engine{}.Traits().Target)
	c := wasm.NewCode(3)
	for _, offset := range []uint32{first, second} {
		c.Get(address)
		c.I32(-1)
		c.Access(wasm.I32Store, offset)
	}
	c.I32(0)
	trampoline := m.NewFunc("trampoline", abi.TrampolineType(&m))
	m.Define(trampoline, c)
	m.SetElements(abi.UnitTable, 0, trampoline)
	return m.Encode()
}

func TestNoOffsetReachesPastTheGuard(t *testing.T) {
	if (Engine{}).Traits().Unavailable {
		t.Skip("there is no compiler for", runtime.GOARCH)
	}
	const length, size = 2 * wasm.PageSize, 2*wasm.PageSize + abi.Guard
	compiler, err := Engine{}.Start()
	require.NoError(t, err)
	for _, offset := range []uint32{8, abi.Guard - 4, abi.Guard - 3, abi.Guard, 2*abi.Guard - 4, 3 * abi.Guard} {
		code, err := compiler.Compile(storeTwice(0, offset))
		require.NoError(t, err)
		all := make([]byte, 2*size)
		instance, err := compiler.NewInstance(all[:size:size], size)
		require.NoError(t, err)
		caller := instance.NewCaller(idleHost{})
		_, err = caller.Enter(abi.GrowTables, 1, 0, 1)
		require.NoError(t, err)
		require.NoError(t, instance.Link(code))
		for _, address := range []uint32{0, 1, length - abi.Guard, length - 4, length, length + 1, size - 4} {
			_, err = caller.Enter(0, 0, 0, int32(address))
			if end := address + offset + 4; end <= length {
				assert.NoError(t, err, "%d+%d", address, offset)
			} else if end > size {
				assert.ErrorIs(t, err, extern.ErrAddress, "%d+%d", address, offset)
			}
		}
		assert.NotContains(t, all[size:], byte(0xff), offset)
		instance.Close()
	}
}
