package loop

// An invariant load under a branch, such as that of the row in
// "if c { a[i][j] = 0 }", keeps the row's length from being tested ahead of the
// loop. It can still be made early if a wild address is first replaced by nil,
// which can be read. The result is then meaningless, but so only on runs that
// never use it, or whose check panics first.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
)

// speculateLoads moves the frequent invariant loads out of an innermost loop.
func (l *Loop) speculateLoads(aliases *analysis.Aliases) bool {
	writes, changed := l.writes(), false
	for _, b := range l.Blocks {
		if l.share(b) < minHoistedShare {
			continue
		}
		b.Values = slices.DeleteFunc(b.Values, func(v *graph.Value) bool {
			if !isLoad(v) || !l.Invariant(v.Args[0]) || v.Imm >= maxSpeculatedOffset || clobbered(aliases, writes, v) {
				return false
			}
			l.forest.Done(v.Pos, "moved load out of the loop, ahead of the test that guards it")
			before := l.Before()
			v.Args[0] = before.readable(v.Args[0], v.Imm+int64(v.AccessSize()))
			before.Block.Append(v)
			changed = true
			return true
		})
	}
	return changed
}

// readable appends the address if the reach bytes from it lie in memory, and else nil.
func (b *Builder) readable(address *graph.Value, reach int64) *graph.Value {
	size := b.Emit(graph.OpLoad, graph.I32, graph.Attrs{Alias: graph.ReadOnly}, b.Const(graph.I32, graph.MemorySizeAddr))
	inside := b.Op(graph.OpLeU, b.As(address, graph.I32), b.OpConst(graph.OpAdd, size, -reach))
	return b.Select(inside, address, b.Const(address.Type, 0))
}
