package wasmgen

import (
	"cmp"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// hoistFloats gives the float constants of inner loops locals. wazero builds a
// constant anew for each use, through an integer register, unless a conversion hides it.
func (f *function) hoistFloats() {
	const most = 6
	type literal struct {
		t    graph.Type
		bits int64
	}
	for _, loop := range f.loops.All {
		if len(loop.Children) > 0 || !f.callFree(loop) {
			continue
		}
		before, hoisted := f.dom.Parent(loop.Header), map[literal]*graph.Value{}
		for _, b := range loop.Blocks {
			for _, v := range b.Values {
				for i, arg := range v.Args {
					isCostly := arg.Op == graph.OpConst && arg.Type.IsFloat() && arg.Imm != 0
					if !isCostly || f.cold[b.ID] {
						continue
					}
					key := literal{arg.Type, arg.Imm}
					if hoisted[key] == nil && len(hoisted) < most {
						bits := f.constant(intOfSize(arg.Type), arg.Imm)
						hoisted[key] = before.Append(f.NewValue(graph.OpBitcast, arg.Type, bits))
					}
					v.Args[i] = cmp.Or(hoisted[key], arg)
				}
			}
		}
	}
}

// callFree reports whether the usual trip of a loop makes no call. Around a call
// most values are on the stack anyway.
func (f *function) callFree(loop *graph.Loop) bool {
	return loop.Header.Marks&graph.Fallback == 0 && !slices.ContainsFunc(loop.Blocks, func(b *graph.Block) bool {
		return !f.cold[b.ID] && slices.ContainsFunc(b.Values, func(v *graph.Value) bool { return v.Op.IsCall() || isBulk(v) })
	})
}
