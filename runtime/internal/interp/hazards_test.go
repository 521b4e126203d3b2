package interp_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/pack"
	"github.com/runjit/runjit/runtime/internal/interp"
)

// hazardsPrelude has what the functions under test call. The words of @links point at each other.
const hazardsPrelude = `
global @links 64

func @link() (ref) {
	p = addr @links; q = offset p +32; one = const i32 1; two = const i32 2
	store p, q; store p, q +4; store p, one +8; store q, two +4; store q, two +8
	return p
}
func @swap(a i64, b i64) (i64, i64) {
	return b, a
}
func @method() (i32, i64) {
	id = funcid @swap; n = const i64 9
	return id, n
}
func @tangle(a i64) (i64) {
	var x i64
	c = wrap a; none = const i32 0; skips = eq c, none; if skips, second, first
	first:; set x a; jump reader
	reader:; v = get x; e = eq v, v; if e, done, second
	second:; jump reader
	done:; return v
}
`

// These are the cases that random functions seldom or never meet.
func TestRegistersAreNotOverwrittenEarly(t *testing.T) {
	for name, code := range map[string]string{
		"results go to variables that are still read": `
			var x i64; var y i64
			s = add a, b; set x s; set y s; old = get y
			r0, r1 = call @swap a, b; set x r0; set y r1
			v = get y; sum = add old, v; return sum`,
		"a load through the word before": `
			p = call @link; q = load ref p; w = load i32 q +4; x = zext w; return x`,
		"a load through the second of a pair": `
			p = call @link; first = load i32 p; q = load ref p +4; w = load i32 q +8
			sum = add first, w; x = zext sum; return x`,
		"a parameter is read after its next value is known": `
			var sum i64
			jump head(a)
			head(i i64):; limit = const i64 9; c = lts i, limit; if c, body, done
			body:; next = add i, a; old = get sum; new = add old, i; set sum new; jump head(next)
			done:; v = get sum; return v`,
		"a callee is among the results of the last call": `
			id, n = call @method; x, y = callindirect (i64, i64) (i64, i64) id, a, n; d = sub x, y; return d`,
		"a variable is unset on one way into a cycle": `
			dirty = call @tangle a; x = call @tangle b; return x`,
		"a method of nil": `
			table = addr @links; id = wrap b; typ = bitcast ref id; checknil typ
			row = zext id; slot = index table, row *4; m = load i32 slot; x = zext m; return x`,
	} {
		t.Run(name, func(t *testing.T) {
			m := parse(t, hazardsPrelude+"func @f(a i64, b i64) (i64) {\n"+code+"\n}")
			compare(t, start(t, m, nil, interp.Thresholds{}), &reference{})
		})
	}
}

// positionsHost notes the lines of the frames that an error leaves.
type positionsHost struct {
	bareHost
	lines []int32
}

func (h *positionsHost) Abandon(pos *graph.Pos) bool {
	h.lines = append(h.lines, pos.Line)
	return true
}

func TestAPackedFunctionHasItsPositions(t *testing.T) {
	m := parse(t, "func @f() {; fence; call @g; return; }; func @g() {; unreachable; }")
	var shrinker pack.Shrinker
	for _, f := range m.Funcs[1:] {
		require.NoError(t, shrinker.Shrink(f))
	}
	program, host, stack := interp.NewProgram(m, interp.Thresholds{}), new(positionsHost), new(interp.Stack)
	stack.Init(program, host, make([]byte, 1024), 10)

	require.Error(t, stack.Run(program.Func(1), nil))

	assert.Equal(t, []int32{7, 3}, host.lines)
}
