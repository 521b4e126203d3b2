package interp_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
)

// rootsHost notes the roots at each call of an extern.
type rootsHost struct {
	interp.Host
	stack interp.Stack
	roots []uint64
}

func (*rootsHost) Charge(int64) error { return nil }

func (h *rootsHost) CallHost(int, []uint64) error {
	h.stack.Roots(func(slots []uint64) { h.roots = append(h.roots, slots...) })
	return nil
}

const rootsModule = `
extern @look()

func @take(a ref, b ref, c ref, d ref, e ref, f ref) (ref, i64) {
b0:
	n = const i64 5000
	return a, n
}

func @f(p ref, q ref, r ref, s ref, t ref, u ref, n i64) (%s) {
b0:
	%s
}
`

func TestAKeptReferenceIsARoot(t *testing.T) {
	m := parse(t, "extern @look(); func @f(p ref) {; callhost @look; keep p; return; }")
	program, host := interp.NewProgram(m, interp.Thresholds{}), new(rootsHost)
	host.stack.Init(program, host, make([]byte, 1024), 10)

	require.NoError(t, host.stack.Run(program.Func(1), []uint64{100}))

	assert.Contains(t, host.roots, uint64(100))
}

func TestRootsAreTheReferencesStillToBeRead(t *testing.T) {
	const p, q, r, s, fifth, sixth, n = 100, 200, 300, 400, 500, 600, 700
	const (
		replaced   = "var x ref\nvar y ref\nset x p\nset y p\ncallhost @look\n"
		passOn     = "v = get x\nset y v\njump b1\n"
		returnBoth = "b1:\ngx = get x\ngy = get y\nreturn gx, gy"
	)
	for name, test := range map[string]struct {
		results, code string
		want          []uint64
	}{
		"a number in a temporary": {"i64", "x = add n, n\ncallhost @look\nreturn x", nil},
		"a number beside a result that outlives its block": {
			"ref", "x, y = call @take p, q, r, s, t, u\ncallhost @look\nstore x, y\njump b1\nb1:\nreturn x", []uint64{p},
		},
		"a reference in a temporary": {"ref", "x = offset q +8\ncallhost @look\nreturn x", []uint64{q + 8}},
		"a pair of stores":           {"", "callhost @look\nstore p, q\nstore p, r +4\nreturn", []uint64{p, q, r}},
		"three stores":               {"", "callhost @look\nstore p, q\nstore p, r +4\nstore p, s +8\nreturn", []uint64{p, q, r, s}},
		"three loads": {
			"i32, i32, i32", "callhost @look\nx = load i32 q\ny = load i32 q +4\nz = load i32 q +8\nreturn x, y, z", []uint64{q},
		},
		"arguments":              {"", "callhost @look\ncall @take p, q, r, s, t, u\nreturn", []uint64{p, q, r, s, fifth, sixth}},
		"two results":            {"ref, ref", "callhost @look\nreturn s, q", []uint64{q, s}},
		"three results":          {"ref, ref, ref", "callhost @look\nreturn s, q, p", []uint64{p, q, s}},
		"a row":                  {"ref, ref, ref, ref", "callhost @look\nreturn q, r, s, t", []uint64{q, r, s, fifth}},
		"copies":                 {"ref, ref, ref, ref", "callhost @look\nreturn u, r, q, p", []uint64{p, q, r, sixth}},
		"a copy of a copy":       {"ref, ref", replaced + "set x q\n" + passOn + returnBoth, []uint64{q}},
		"a copy of a first copy": {"ref, ref", replaced + "set x q\nset y r\n" + passOn + returnBoth, []uint64{q, r}},
		"a copy of a later copy": {"ref, ref", replaced + "set y r\nset x q\n" + passOn + returnBoth, []uint64{q, r}},
		"a copy of a copy in a jump": {
			"ref, ref", replaced + "c = wrap n\nif c, b2, b3\nb2:\nset x q\n" + passOn + "b3:\nunreachable\n" + returnBoth, []uint64{q},
		},
		"a reference that a number is made of": {
			"ref", "var x i32\nv = offset q +8\nw = bitcast i32 v\nset x w\ncallhost @look\nreturn v", []uint64{q + 8},
		},
		"a jump with copies": {
			"ref, ref", "callhost @look\nc = wrap n\nif c, b1(p, q), b1(r, s)\nb1(x ref, y ref):\nreturn x, y", []uint64{p, q, r, s},
		},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := graph.Parse("roots", fmt.Sprintf(rootsModule, test.results, test.code))
			require.NoError(t, err)
			program, host := interp.NewProgram(m, interp.Thresholds{}), new(rootsHost)
			host.stack.Init(program, host, make([]byte, 1024), 10)

			require.NoError(t, host.stack.Run(program.Func(2), []uint64{p, q, r, s, fifth, sixth, n}))

			assert.ElementsMatch(t, test.want, slices.DeleteFunc(host.roots, func(x uint64) bool { return x == 0 }))
		})
	}
}
