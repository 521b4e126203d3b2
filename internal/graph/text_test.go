package graph

import (
	_ "embed"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

//go:embed testdata/tour.ir
var tour string

func mustParse(t *testing.T, src string) *Module {
	t.Helper()
	m, err := Parse("t.ir", src)
	require.NoError(t, err)
	return m
}

func TestTextPrintsAsItWasRead(t *testing.T) {
	m := mustParse(t, tour)
	require.NoError(t, VerifyUntrusted(m))
	assert.Equal(t, tour, m.String())
}

func TestTextIsRenumbered(t *testing.T) {
	m := mustParse(t, `func @f(n i32) (f32) { // the entry needs no label
		jump first
	second:
		y = fneg x
		return y
	first:
		x = inttofloat f32 n
		jump second
	}`)
	f := m.Funcs[1]
	require.NoError(t, Verify(f))
	f.Tidy()
	assert.Equal(t, "func @f(v0 i32) (f32) {\nb0:\n\tjump b1\nb1:\n\tv1 = inttofloat f32 v0\n\tjump b2\n"+
		"b2:\n\tv2 = fneg v1\n\treturn v2\n}\n", f.String())
}

func TestPositionsSurvive(t *testing.T) {
	const src = "func @f() at \"a.src\":1:2 {\nb0:\n\tfence at \"b.src\":3:4 @g at \"a.src\":5:6\n\treturn at \"a.src\":7:8\n}\n\n" +
		"func @g() at \"b.src\":1:1 {\nb0:\n\treturn at \"b.src\":2:1\n}\n"
	m := mustParse(t, src)
	pos := m.Funcs[1].Entry().Values[0].Pos
	assert.Equal(t, "g", pos.Func.Name)
	assert.Equal(t, "f", pos.Caller.Func.Name)
	assert.Equal(t, src, Format{Positions: true}.Module(m))
}

func TestVectorsAreInterned(t *testing.T) {
	const shuffle = "i8x16.shuffle.08090a0b0c0d0e0f1011121314151617"
	m := mustParse(t, "func @f(a v128) (f64) {\nb = vector "+shuffle+" a, a\nc = vector f64x2.extract_lane.1 b\nreturn c\n}")
	require.NoError(t, Verify(m.Funcs[1]))
	values := m.Funcs[1].Entry().Values
	assert.Same(t, VectorNamed(shuffle), values[0].Vector)
	assert.Equal(t, []byte{0xfd, 0x21, 1}, values[1].Vector.Code)
	assert.Equal(t, []byte{0xfd, 0xf2, 1}, VectorNamed("f64x2.mul").Code)
}

func TestParseErrors(t *testing.T) {
	for src, want := range map[string]string{
		"fun @f":                              `1:1: expected a declaration, found "fun"`,
		"func @f() {":                         "1:6: the function has no closing brace",
		"func @f(a i8) {\n}":                  `1:11: expected a type, found "i8"`,
		"func @f() {\n}\nfunc @f() {\n}":      "3:6: @f is declared twice",
		"func @f() {\n a = frob\n}":           "2:6: no operation is named frob",
		"func @f() {\n a = clz b\n}":          "2:10: no value is named b",
		"func @f() {\n jump x\n}":             "2:7: no block is named x",
		"func @f() {\n call @g\n}":            "2:7: no function is named @g",
		"func @f() {\n a = call @f\n}":        "2:2: call gives 0 values, not 1",
		"func @f() {\n return\n fence\n}":     "3:2: the block has ended; a label must come first",
		"func @f(a i32) {\n a = clz a\n}":     "2:2: a is defined twice",
		"func @f() {\n const i32 1e99\n}":     `2:12: expected an integer of 32 bits, found "1e99"`,
		"global @g 8 layout(8, 8)":            "1:13: a reference cannot be at offset 8 of 8 bytes",
		"global @g 8 \"abc":                   "1:13: malformed string",
		"func @f() {\n vector f64x2.frob \n}": "2:9: no vector instruction is named f64x2.frob",
	} {
		_, err := Parse("t.ir", src)
		assert.EqualError(t, err, "t.ir:"+want)
	}
}

func TestDotFramesLoops(t *testing.T) {
	dot := Dot(mustParse(t, tour).Funcs[1])
	assert.Equal(t, 1, strings.Count(dot, "subgraph cluster"))
	assert.Equal(t, 4, strings.Count(dot, " [label="))
	assert.Contains(t, dot, "n2 -> n1 [style=dashed")
	assert.Contains(t, Dot(mustParse(t, tour).Funcs[2]), `@\"path/filepath.Base\"`)
}

// Whatever parses and verifies must print as text that does so again, unchanged.
func FuzzParse(f *testing.F) {
	f.Add(tour)
	f.Add("func @f(a v128) {\nb = vector v128.not a\nc = move b\nreturn at \"x\":1:2 @f\n}")
	f.Fuzz(func(t *testing.T, src string) {
		m, err := Parse("t.ir", src)
		if err != nil {
			return
		}
		for _, fn := range m.Funcs[1:] {
			if Verify(fn) != nil {
				return
			}
			fn.Tidy()
		}
		trusted := VerifyUntrusted(m) == nil
		if m.StaticEnd > MaxStaticEnd {
			return
		}
		again := mustParse(t, m.String())
		assert.Equal(t, m.String(), again.String())
		if trusted {
			assert.NoError(t, VerifyUntrusted(again))
		}
	})
}
