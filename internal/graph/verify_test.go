package graph

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// withBody parses a function whose lines are parted by semicolons.
func withBody(t *testing.T, body string) *Module {
	return mustParse(t, "func @f(i i32, n i64, x f64, p ref) {\n"+strings.ReplaceAll(body, ";", "\n")+"\n}")
}

func TestVerifyRefuses(t *testing.T) {
	for body, want := range map[string]string{
		"add i, n; return":           "t.ir:2:1: f: b0: add: operand 2 is i64, want i32",
		"add i; return":              "has 1 operands, want 2",
		"fadd i, i; return":          "operand 1 is i32, want f64",
		"bitcast f64 i; return":      "gives f64, want i32",
		"inttofloat i32 i; return":   "gives i32, want f64",
		"load f64 n; return":         "operand 1 is i64, want ref",
		"load f64 p u8; return":      "the width does not suit f64",
		"select i, n, x; return":     "operand 3 is f64, want i64",
		"var v f32; set v x; return": "operand 1 is f64, want f32",
		"call @f i; return":          "has 1 operands, want 4",
		"a = clz a; return":          "is not defined on every path",
		"if i, l, r; l:; a = clz i; jump r; r:; clz a; return": "is not defined on every path",
		"fence":                        "has no ending",
		"return i":                     "return: has 1 operands, want 0",
		"if n, l, l; l:; return":       "if: operand 1 is i64, want i32",
		"if i, l; l:; return":          "if has 1 successors, want 2",
		"jump l(i); l(a i64):; return": "edge to b1: argument 1 is i32, want i64",
		"top:; jump top":               "jumps to the entry block",
		"jump l weight -1; l:; return": "has weight -1",
	} {
		assert.ErrorContains(t, Verify(withBody(t, body).Funcs[1]), want, body)
	}
}

func TestVerifyFindsBrokenLinks(t *testing.T) {
	for want, breakIt := range map[string]func(body *Block){
		"does not directly follow its call": func(b *Block) { b.Values[4], b.Values[5] = b.Values[5], b.Values[4] },
		"is in no block":                    func(b *Block) { b.Values[1].Delete() },
		"is listed twice":                   func(b *Block) { b.Append(b.Values[1]) },
		"names another block":               func(b *Block) { b.Values[1].Block = b.Func.Entry() },
		"does not arrive":                   func(b *Block) { b.Preds = nil },
		"no such variable":                  func(b *Block) { b.Func.Vars = nil },
	} {
		f := mustParse(t, tour).Funcs[1]
		require.NoError(t, Verify(f))
		breakIt(f.Blocks[2])
		assert.ErrorContains(t, Verify(f), want)
	}
}

func TestVerifyUntrustedRefuses(t *testing.T) {
	for body, want := range map[string]string{
		"load v128 p; return":                                           "for the optimizer's own use",
		"allocframe layout(8) *1; return":                               "for the optimizer's own use",
		"var v v128; return":                                            "only i32, i64, f32, f64 and ref",
		"callindirect () (v128) i; return":                              "only i32, i64, f32, f64 and ref",
		"divs i, i; checkdivisor i; return":                             "needs a checkdivisor",
		"if i, l, r; l:; checkdivisor i; jump r; r:; remu i, i; return": "needs a checkdivisor",
		"store p, i readonly; return":                                   "writes read-only memory",
		"load i32 p +0xffffffff; return":                                "is not between 0 and",
		"alloc layout(6, 0); return":                                    "its references do not fit",
		"return; l:; return":                                            "has unreachable blocks",
	} {
		m := withBody(t, body)
		require.NoError(t, Verify(m.Funcs[1]), body)
		assert.ErrorContains(t, VerifyUntrusted(m), want, body)
	}
	for src, want := range map[string]string{
		`global @g 1 "ab"`:                     "longer than its size",
		"global @g 12 layout(8, 0)":            "not a multiple",
		"global @g 0x7fffffff":                 "the globals take more than",
		"main @f\nfunc @f(a i32) {\nreturn\n}": "takes and returns nothing",
	} {
		assert.ErrorContains(t, VerifyUntrusted(mustParse(t, src)), want, src)
	}
}
