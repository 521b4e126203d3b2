package scalar

import (
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/loop/ranges"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// Lower replaces multiplication and division by constants with cheaper operations.
func Lower(c *pass.Context) (changed bool) {
	limits := dividendLimits(c)
	for _, b := range c.Func.Blocks {
		rebuild(b, func(build *fold.Builder, v *graph.Value) *graph.Value {
			result := v
			if limit, ok := limits[v]; ok {
				result = lowerDivision(c, build, v, limit)
			} else if v.Op == graph.OpMul && isPowerOfTwo(v.Args[1]) {
				result = build.Scale(v.Args[0], v.Args[1].Imm)
			}
			changed = changed || result != v
			return result
		})
	}
	return changed
}

func isPowerOfTwo(v *graph.Value) bool {
	return v.Op == graph.OpConst && v.Imm > 0 && v.Imm&(v.Imm-1) == 0
}

// dividendLimits bounds the dividend, read without its sign, of each division by a constant.
func dividendLimits(c *pass.Context) map[*graph.Value]uint64 {
	limits := map[*graph.Value]uint64{}
	var known *ranges.Ranges
	for _, b := range c.Func.Blocks {
		for i, v := range b.Values {
			if v.Op.Info().Effects != graph.Guarded || !v.Speculable() {
				continue
			}
			if known == nil {
				known = ranges.New(c.Dominators())
			}
			limits[v] = fold.Max(v.Args[0])
			if x := known.At(v.Args[0], ranges.Before(b, i)); x.Lo >= 0 && !x.IsEmpty() {
				limits[v] = min(limits[v], uint64(x.Hi))
			}
		}
	}
	return limits
}

func lowerDivision(c *pass.Context, build *fold.Builder, v *graph.Value, limit uint64) *graph.Value {
	divisor := v.Args[1].Resolve().Imm
	c.Done(v.Pos, "replaced the division by %d with multiplication or shifts", divisor)
	return build.DivideByConstant(v.Op, v.Args[0].Resolve(), divisor, limit)
}
