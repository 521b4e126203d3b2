package host_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/runtime"
)

type narrow struct {
	A int8
	B uint8
	C int16
	D uint16
	E int32
	F float32
	G bool
	H [2]int64
}

const flatScript = `
type Narrow struct { A int8; B uint8; C int16; D uint16; E int32; F float32; G bool; H [2]int64 }
func Halve(n Narrow) Narrow { return Narrow{n.A / 2, n.B / 2, n.C / 2, n.D / 2, n.E / 2, n.F / 2, !n.G, [2]int64{n.H[1], n.H[0]}} }
func Divide(a, b int) int { return a / b }
func Join(a, b string) (string, error) {
	if a == "" {
		return "", errors.New("empty before " + b)
	}
	return a + b, nil
}`

func TestFlatCalls(t *testing.T) {
	for _, tier := range []runtime.Tier{runtime.Auto, runtime.Interp, runtime.JIT} {
		program, err := host.Compile("flat.src", []byte(flatScript), host.Configure(runtime.Config{Tier: tier}))
		require.NoError(t, err)
		instance, err := program.NewInstance(t.Context(), host.MaxMemory(1<<20))
		require.NoError(t, err)
		defer instance.Close()
		halve, err := host.Func1[narrow, narrow](instance, "Halve")
		require.NoError(t, err)
		divide, err := host.Func2[int, int, int](instance, "Divide")
		require.NoError(t, err)
		join, err := host.Func2[string, string, string](instance, "Join")
		require.NoError(t, err)

		for range 3 { // the first call loads the function
			half, err := halve(t.Context(), narrow{-100, 200, -30000, 60000, -1 << 30, 3, true, [2]int64{-1, 2}})
			require.NoError(t, err)
			assert.Equal(t, narrow{-50, 100, -15000, 30000, -1 << 29, 1.5, false, [2]int64{2, -1}}, half)

			var panicked *host.PanicError
			_, err = divide(t.Context(), 1, 0)
			require.ErrorAs(t, err, &panicked)
			assert.Equal(t, []host.Frame{{Func: "main.Divide", File: "flat.src", Line: 4}}, panicked.Stack)
			quotient, err := divide(t.Context(), -9, 2)
			require.NoError(t, err)
			assert.Equal(t, -4, quotient)

			_, err = join(t.Context(), "", "b")
			require.EqualError(t, err, "empty before b")
			text, err := join(t.Context(), "a", "b")
			require.NoError(t, err)
			assert.Equal(t, "ab", text)
		}
		_, err = join(t.Context(), "a", string(make([]byte, 2<<20)))
		require.ErrorIs(t, err, host.ErrMemory)
	}
}
