// Package scalar holds the passes that need no knowledge of loops' counters.
package scalar

// Simplification applies the rules of package fold to every operation, and
// then tidies the branches.
//
//	t = mul x, 1; u = add t, 0     =>   x
//	if (eq c, 0), A, B             =>   if c, B, A
//
// Division by a constant becomes multiplication only at the end of the
// pipeline, since the loop passes understand a division better.

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/ssa"
)

// Simplify applies algebraic identities and cleans up the flow graph.
func Simplify(c *pass.Context) (changed bool) {
	const rounds = 3 // a settled branch can settle a parameter, and that another branch
	for range rounds {
		folded := simplifyValues(c)
		if folded {
			c.Func.Tidy()
		}
		params := countParams(c.Func)
		flow := cleanFlow(c.Func)
		merged := ssa.RemoveRedundantParams(c.Func)
		changed = changed || folded || flow || merged
		if countParams(c.Func) == params {
			break
		}
		if merged {
			c.Func.Tidy()
		}
	}
	return changed
}

func countParams(f *graph.Func) (n int) {
	for _, b := range f.Blocks {
		n += len(b.Params)
	}
	return n
}

func simplifyValues(c *pass.Context) (changed bool) {
	for _, b := range c.Func.Blocks {
		rebuild(b, func(build *fold.Builder, v *graph.Value) *graph.Value {
			op := v.Op
			result, folded := build.Simplify(v)
			if folded && op != graph.OpFuncID {
				c.Done(v.Pos, simplified[op])
			}
			changed = changed || folded
			return result
		})
	}
	return changed
}

var simplified = remarkPerOp("simplified ")

// remarkPerOp prepares the remarks that are too common to format each time.
func remarkPerOp(prefix string) (texts [graph.NumOps]string) {
	for op := range graph.NumOps {
		texts[op] = prefix + op.String()
	}
	return texts
}

// rebuild passes each value of b to edit, which may append others to go before
// it. Edit returns the value to keep it, another to replace it, or nil.
func rebuild(b *graph.Block, edit func(*fold.Builder, *graph.Value) *graph.Value) {
	old := b.Values
	b.Values = old[:0:0] // shares old's array until edit appends
	build := fold.At(b, nil)
	for _, v := range old {
		if v.Op == graph.OpMove || v.Op == graph.OpInvalid {
			continue
		}
		build.Pos = v.Pos
		switch result := edit(build, v); result {
		case v:
			if n := len(b.Values); n == 0 || &b.Values[0] == &old[0] {
				old[n], b.Values = v, old[:n+1:n+1]
			} else {
				b.Append(v)
			}
		case nil:
			v.Delete()
		default:
			v.ReplaceWith(result)
		}
	}
}
