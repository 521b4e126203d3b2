package scalar_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/passtest"
	"github.com/runjit/runjit/optimize/internal/pipeline"
)

var (
	calls       = []graph.Op{graph.OpCall, graph.OpCallIndirect}
	allocations = []graph.Op{graph.OpAlloc, graph.OpAllocArray, graph.OpAllocFrame}
)

func textbook(t *testing.T, name string) string {
	return passtest.Read(t, "../../../testdata/cases/textbook/"+name+".src")
}

// perPath gives, for each path of a function without loops, how many values match.
func perPath(b *graph.Block, match func(*graph.Value) bool) (counts []int) {
	for _, e := range b.Succs {
		counts = append(counts, perPath(e.To, match)...)
	}
	if counts == nil {
		counts = []int{0}
	}
	for _, v := range b.Values {
		for i := range counts {
			if match(v) {
				counts[i]++
			}
		}
	}
	return counts
}

func is(op graph.Op) func(*graph.Value) bool { return func(v *graph.Value) bool { return v.Op == op } }

func TestTextbookBranches(t *testing.T) {
	r := passtest.Source(t, textbook(t, "branches"), "main.choose")
	assert.Zero(t, r.Count(calls...), "pick leaves no call:\n%s", r)
	assert.True(t, slices.ContainsFunc(r.Func.Entry().Values, func(v *graph.Value) bool { return v.IsInt(15) }), "10+5 is folded:\n%s", r)

	a, tests := r.Func.Entry().Params[0], 0
	for _, b := range r.Func.Blocks {
		b.EachUse(func(use **graph.Value) {
			if (*use).Op.IsCompare() && slices.Contains((*use).Args, a) {
				tests++
			}
		})
	}
	assert.Equal(t, 1, tests, "a > 0 is tested once:\n%s", r)
}

func TestTextbookPartial(t *testing.T) {
	script := textbook(t, "partial")
	assert.Equal(t, []int{1, 1}, perPath(passtest.Source(t, script, "main.redundant").Func.Entry(), is(graph.OpDivS)))
	assert.Contains(t, perPath(passtest.Source(t, script, "main.redundant", "pre").Func.Entry(), is(graph.OpDivS)), 2)

	assert.Contains(t, perPath(passtest.Source(t, script, "main.dead").Func.Entry(), is(graph.OpMul)), 0)
	assert.NotContains(t, perPath(passtest.Source(t, script, "main.dead", "sink").Func.Entry(), is(graph.OpMul)), 0)
}

func TestTextbookReassociate(t *testing.T) {
	r := passtest.Only(t, textbook(t, "reassociate"), "main.sum", "reassociate", "dce")
	assert.Equal(t, `func @main.sum(v0 i64, v1 i64, v2 i64, v3 i64) (i64) {
b0:
	v4 = add v0, v1
	v5 = add v4, v2
	v6 = add v5, v3
	v7 = const i64 2
	v8 = mul v6, v7
	v9 = const i64 60
	v10 = add v8, v9
	return v10
}
`, r.Func.String())
}

func TestTextbookGatedLoop(t *testing.T) {
	r := passtest.Only(t, textbook(t, "gatedloop"), "main.gated", "simplify", "gvn", "dce", "select", "licm", "dce")
	assert.True(t, r.Did("select", "moved mul"), "%s", r)
	assert.Equal(t, r.Count(graph.OpMul)-1, r.CountAtDepth(1, graph.OpMul), "b * -a leaves the loop:\n%s", r)
}

// The limits are the costs that Oppermann's optimizer reaches on programs of these shapes.
func TestStaticCosts(t *testing.T) {
	for _, test := range []struct {
		file, name string
		limit      float64
	}{{"reassociate", "main.sum", 6}, {"branches", "main.choose", 13}, {"closedform", "main.series", 65}, {"gatedloop", "main.gated", 123}} {
		r := passtest.Source(t, textbook(t, test.file), test.name)
		assert.LessOrEqual(t, analysis.Cost(r.Func, r.Frequencies()), test.limit, "%s", r)
	}
}

func TestVectorMathsAllocatesNothing(t *testing.T) {
	const script = `package main
type vec struct{ x, y, z float64 }
func (a *vec) add(b *vec) *vec     { return &vec{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a *vec) scale(k float64) *vec { return &vec{a.x * k, a.y * k, a.z * k} }
func run(n int) float64 {
	var at vec
	for i := range n {
		speed := &vec{1, 2, float64(i)}
		at = *at.add(speed.scale(0.5))
	}
	return at.z
}
func main() { println(run(3)) }`
	r := passtest.Source(t, script, "main.run")
	assert.Zero(t, r.Count(allocations...)+r.Count(graph.OpLoad, graph.OpStore), "%s", r)
	assert.Positive(t, passtest.Source(t, script, "main.run", "escape").CountAtDepth(1, allocations...))
}

func TestIteratorsBecomePlainLoops(t *testing.T) {
	const script = `package main
func upTo(n int) func(func(int) bool) {
	return func(yield func(int) bool) {
		for i := 0; i < n && yield(i); i++ {
		}
	}
}
func run(n int) (sum int) {
	for x := range upTo(n) {
		sum ^= x
	}
	return sum
}
func main() { println(run(3)) }`
	r := passtest.Source(t, script, "main.run")
	assert.Zero(t, r.Count(calls...)+r.Count(allocations...), "%s", r)
}

func TestProfileGuidesInlining(t *testing.T) {
	const script = `package main
func apply(f func(int) int, x int) int { return f(x) }
func main() { println(apply(func(x int) int { return x * 77 }, 2)) }`
	apply := passtest.Lower(t, script, "main.apply")
	i := slices.IndexFunc(apply.Module.Funcs[1:], func(f *graph.Func) bool { return f.Name == "main.main.func1" })
	require.GreaterOrEqual(t, i, 0)
	profile := &graph.Profile{Calls: 100, Targets: map[int][]graph.Target{}}
	for id := range apply.NumValues {
		profile.Targets[id] = []graph.Target{{Func: apply.Module.Funcs[1+i], Share: 1}}
	}
	c, err := pipeline.Run(apply, pipeline.Options{Verify: true, Config: pass.Config{Profile: func(*graph.Func) *graph.Profile { return profile }}})
	require.NoError(t, err)
	r := passtest.Result{Context: c}
	assert.Equal(t, 1, r.Count(graph.OpCallIndirect), "the general path stays:\n%s", r)

	var product *graph.Value
	for _, b := range r.Func.Blocks {
		if i := slices.IndexFunc(b.Values, is(graph.OpMul)); i >= 0 {
			product = b.Values[i]
		}
	}
	require.NotNil(t, product, "%s", r)
	assert.Equal(t, [2]int32{3, 2}, [2]int32{product.Pos.Line, product.Pos.Caller.Line}, "the inlined code knows its call")
}

func TestInliningWeighsTheCall(t *testing.T) {
	const script = `package main
func search(s string, depth int) bool {
	for i := range len(s) {
		if depth == 0 || search(s[i+1:], depth-1) {
			return s[i] == 'x'
		}
	}
	return false
}
func long(m [][]int) (sum int) {
	for i := range m {
		for j := range m[i] {
			for k := range m[j] {
				sum += m[i][k]*m[k][j] + m[j][i]*m[k][i]
			}
		}
	}
	return sum
}
func run(m [][]int) (sum int) {
	for range m {
		sum += long(m)
	}
	return sum
}
func main() { println(run(nil), search("ax", 1)) }`
	r := passtest.Source(t, script, "main.search")
	assert.True(t, r.Did("inline", "inlined main.search"), "%s", r)
	assert.True(t, r.Refused("inline", "it is recursive"), "%s", r)

	r = passtest.Source(t, script, "main.run")
	assert.True(t, r.Refused("inline", "it runs so long"), "%s", r)
}
