package nest_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/runjit/runjit/runtime"
)

var (
	firstSeed = flag.Uint64("lanes.seed", 0, "the first seed of TestLanesMatchScalars")
	seeds     = flag.Uint64("lanes.seeds", 2, "how many scripts TestLanesMatchScalars writes")
)

var numberTypes = []string{"uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64"}

// An author writes expressions over one element of an array of each type.
type author struct {
	*rand.Rand
	types []string
}

func (a author) pick(choices ...string) string { return choices[a.IntN(len(choices))] }

func isFloat(t string) bool { return t[0] == 'f' }

func (a author) constant(t string) string {
	if isFloat(t) {
		return a.pick("0", "0.5", "3", "-7.25", "255")
	}
	return a.pick("1", "2", "3", "7", "9", "16", "64", "100", "127")
}

func (a author) condition(depth int) string {
	t := a.pick(a.types...)
	test := fmt.Sprint(a.expression(t, depth), a.pick(" < ", " <= ", " > ", " >= ", " == ", " != "), a.operand(t, depth))
	if a.IntN(4) == 0 {
		return "(" + test + a.pick(" && ", " || ") + a.condition(0) + ")"
	}
	return test
}

func (a author) operand(t string, depth int) string {
	if a.IntN(3) == 0 {
		return a.constant(t)
	}
	return a.expression(t, depth)
}

func (a author) expression(t string, depth int) string {
	if depth <= 0 {
		leaf := a.pick("X"+a.pick(a.types...)+"[i]", "X"+a.pick(a.types...)+"[i+1]", "X"+a.pick(a.types...)+"[n-i]")
		return t + "(" + a.pick(leaf, leaf, leaf, leaf, leaf, leaf, "i", "n") + ")"
	}
	x := a.expression(t, depth-1)
	switch choice := a.IntN(10); {
	case choice < 2:
		return t + "(" + a.expression(a.pick(numberTypes...), depth-1) + ")"
	case choice == 2:
		return fmt.Sprintf("%s(%s, %s)", a.pick("min", "max"), x, a.operand(t, depth-1))
	case choice == 3:
		return fmt.Sprintf("choose(%s, %s, %s)", a.condition(depth-2), x, a.operand(t, depth-1))
	case isFloat(t) && choice < 6:
		return fmt.Sprintf("%s(math.%s(float64(%s)))", t, a.pick("Abs", "Sqrt", "Floor", "Ceil", "Trunc", "RoundToEven"), x)
	case isFloat(t):
		return "(" + x + a.pick(" + ", " - ", " * ", " / ", " * -") + a.expression(t, depth-1) + ")"
	case choice < 6:
		return "(" + x + a.pick(" / ", " % ", " >> ", " << ", " >> ") + a.pick("1", "2", "3", "4", "7", "8", "10", "17", "33") + ")"
	}
	return "(" + x + a.pick(" + ", " - ", " * ", " & ", " | ", " ^ ", " &^ ", " + ") + a.operand(t, depth-1) + ")"
}

// kernel writes a map, a conditional update or a reduction.
func (a author) kernel(name string) string {
	t := a.pick(a.types...)
	x := a.expression(t, 1+a.IntN(3))
	body := a.pick("Y[i] = x", "Y[i] = x", "Y[n-i] += x", "if C { Y[i] = x }", "if x > s { s = x }", "if x < s { s = x }", "s = min(s, x)", "s = x")
	if !isFloat(t) && a.IntN(3) == 0 {
		t, x = a.pick("int64", "int32", "uint32"), a.pick(x, "1")
		body, x = a.pick("s += x", "if C { s += x }", "if C { s -= x }", "s ^= x", "s |= x", "if C { s = max(s, x) }"), t+"("+x+")"
	}
	body = strings.NewReplacer("Y", "Y"+t, "C", a.condition(1)).Replace(body)
	header := a.pick("i := range n", "i := n - 1; i >= 0; i--")
	return fmt.Sprintf("func %s(n int) {\n\ts := %s(X%[2]s[n])\n\tfor %s { _ = i; x := %s; %s }\n\tY%[2]s[size-1] = s\n\tshow(%[1]q, Y%[2]s)\n}\n", name, t, header, x, body)
}

const lanesPrelude = `package main

import ("fmt"; "math")

const size = 200

type number interface{ uint8 | int8 | uint16 | int16 | uint32 | int32 | uint64 | int64 | float32 | float64 }

func choose[T number](c bool, x, y T) T {
	if c { return x }
	return y
}

// edgy returns numbers of which many lie at the edges of the types.
func edgy[T number](seed uint64) []T {
	all := make([]T, size)
	for i := range all {
		seed = seed*6364136223846793005 + 1442695040888963407
		bits := []uint64{seed >> 7, 1<<(seed>>58) - seed>>20&1, -(1 << (seed >> 58)), seed >> 61, -(seed >> 60)}[seed>>30%5]
		if all[i] = T(bits); T(1)/2 != 0 {
			all[i] = T([]float64{float64(int64(bits)), float64(int16(bits)) / 8, float64(int8(bits)), math.Copysign(0, -1), math.Inf(1), math.NaN()}[min(seed>>40%40/2%7, seed>>45%6)])
		}
	}
	return all
}

func show[T number](name string, all []T) {
	var sum uint64
	for _, x := range all {
		if sum *= 31; x == x {
			sum += math.Float64bits(float64(x))>>11 + uint64(int64(x))
		}
	}
	fmt.Println(name, sum)
}
`

func lanesScript(seed uint64) string {
	r := rand.New(rand.NewPCG(seed, 6))
	script, calls := lanesPrelude, ""
	for i, t := range numberTypes {
		script += fmt.Sprintf("var X%s, Y%[1]s = edgy[%[1]s](%d), edgy[%[1]s](%d)\n", t, seed+uint64(i), 99*seed)
	}
	for i := range 40 {
		a := author{Rand: r}
		a.types = []string{a.pick(numberTypes...), a.pick(numberTypes...)}
		script += a.kernel(fmt.Sprint("k", i))
		calls += fmt.Sprintf("k%d, ", i)
	}
	return script + "func main() {\nfor _, k := range []func(int){" + calls + "} { k(19); k(size - 3) }\n}\n"
}

func TestLanesMatchScalars(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			script := lanesScript(seed)
			if agrees(t, script, runtime.Config{Disable: []string{forced}}); t.Failed() {
				t.Log(script)
			}
		})
	}
}
