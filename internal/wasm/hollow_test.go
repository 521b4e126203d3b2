package wasm_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/wasm"
)

func TestHollowDropsBodiesButTellsThemApart(t *testing.T) {
	module := func(constants int) []byte {
		var m wasm.Module
		code := wasm.NewCode(0)
		for range constants {
			code.I32(1)
			code.Op(wasm.Drop)
		}
		m.Define(m.NewFunc("f", m.Type(nil, nil)), code)
		return m.Encode()
	}
	short, long := wasm.Hollow(module(1)), wasm.Hollow(module(1000))
	require.Len(t, long, len(short))
	require.NotEqual(t, short, long)
	require.Equal(t, short, wasm.Hollow(module(1)))
}
