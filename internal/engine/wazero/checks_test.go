package wazero

import (
	"bytes"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/wasm"
)

// These are the parameters of a trampoline that the tests here give values.
const stackParam, fuelParam wasm.Local = 1, 2

// leastMemory is the smallest that an instance may have.
const leastMemory = wasm.PageSize + abi.Guard

// linkTrampoline runs a function through the peephole pass, which must take it, and links it.
func linkTrampoline(t *testing.T, body *wasm.Code, memory []byte) engine.Caller {
	t.Helper()
	if (Engine{}).Traits().Unavailable {
		t.Skip("there is no compiler for", runtime.GOARCH)
	}
	debughook.LeftLoose = func(err error) { t.Error(err) }
	defer func() { debughook.LeftLoose = func(error) {} }()
	var m wasm.Module
	abi.ImportBase(&m, Engine{}.Traits().Target)
	trampoline := m.NewFunc("trampoline", abi.TrampolineType(&m))
	m.Define(trampoline, body)
	m.SetElements(abi.UnitTable, 0, trampoline)
	compiler, err := Engine{}.Start()
	require.NoError(t, err)
	code, err := compiler.Compile(m.Encode())
	require.NoError(t, err)
	instance, err := compiler.NewInstance(memory, uint64(len(memory)))
	require.NoError(t, err)
	t.Cleanup(instance.Close)
	caller := instance.NewCaller(idleHost{})
	_, err = caller.Enter(abi.GrowTables, 1, 0, 1)
	require.NoError(t, err)
	require.NoError(t, instance.Link(code))
	return caller
}

func TestOnlyANeedlessCheckIsDropped(t *testing.T) {
	with := func(c *wasm.Code, op wasm.Op, operand int32) {
		c.I32(operand)
		c.Op(op)
	}
	// Each turns the fuel, which is 3<<16 + 255, into an address past the guard.
	for name, address := range map[string]func(c *wasm.Code){
		"checked on the other side of a branch": func(c *wasm.Code) {
			c.Get(stackParam)
			c.Op(wasm.I32WrapI64)
			c.If()
			c.Get(fuelParam)
			c.I32(1)
			c.Access(wasm.I32Store, 0)
			c.End()
		},
		"masked": func(c *wasm.Code) { with(c, wasm.I32And, 1<<18-1) },
		"masked and shifted twice": func(c *wasm.Code) {
			with(c, wasm.I32And, 0xff)
			with(c, wasm.I32Shl, 5)
			with(c, wasm.I32Shl, 5)
		},
		"masked and added to": func(c *wasm.Code) {
			with(c, wasm.I32And, 0xff)
			with(c, wasm.I32Add, leastMemory)
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := wasm.NewCode(3)
			c.Get(fuelParam)
			address(c)
			c.I32(-1)
			c.Access(wasm.I32Store, 0)
			c.I32(0)
			all := make([]byte, 3*leastMemory)
			_, err := linkTrampoline(t, c, all[:leastMemory:leastMemory]).Enter(0, 0, 0, 3<<16+255)
			assert.ErrorIs(t, err, extern.ErrAddress)
			assert.Equal(t, -1, bytes.IndexByte(all, 0xff))
		})
	}
}

func TestTheStackGrowsForALargeFrame(t *testing.T) {
	const values, valueSize = 2000, 8
	c := wasm.NewCode(3)
	for i := range int64(values) {
		c.Get(stackParam)
		c.I64(2*i + 1)
		c.Op(wasm.I64Mul)
	}
	for range values - 1 {
		c.Op(wasm.I64Add)
	}
	c.Op(wasm.I32WrapI64)
	caller := linkTrampoline(t, c, make([]byte, leastMemory))
	const inRegisters = 32
	const frame = (values - inRegisters) * valueSize
	require.Less(t, caller.StackBytes(), frame)
	sum, err := caller.Enter(0, 0, 3, 0)
	require.NoError(t, err)
	assert.EqualValues(t, 3*values*values, sum)
	assert.Greater(t, caller.StackBytes(), frame)
}

func TestALoopMayFollowThePrologueAtOnce(t *testing.T) {
	c := wasm.NewCode(3)
	loop := c.Loop()
	c.Get(fuelParam)
	c.Access(wasm.I32Load, 0)
	c.Tee(fuelParam)
	c.I32(100)
	c.Op(wasm.I32LtU)
	c.BrIf(loop)
	c.End()
	c.Get(fuelParam)
	memory := make([]byte, leastMemory)
	memory[4], memory[8] = 8, 200
	last, err := linkTrampoline(t, c, memory).Enter(0, 0, 0, 4)
	require.NoError(t, err)
	assert.EqualValues(t, 200, last)
}
