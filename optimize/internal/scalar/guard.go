package scalar

// An indirect call costs twice a direct one and cannot be inlined, so likely
// targets get a test and a direct call. The indirect call stays for the rest:
// a program can gain types and functions while it runs.
//
//	callindirect id, x     =>     if id == f { call f, x } else { callindirect id, x }
//
// An interface call reads its target from a table indexed by type. There the
// test is on the type, and a table with few entries is itself a good guess.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// maxGuesses is the most tests that one call gets.
const maxGuesses = 6

// target is the callee of an indirect call whenever subject equals key.
type target struct {
	subject *graph.Value
	key     int64
	callee  *graph.Func
	// odds are those of this target against all that follow it.
	odds float64
}

func guardIndirectCalls(c *pass.Context) (changed bool) {
	doomed := analysis.Doomed(c.Func.Blocks)
	for _, b := range c.Func.Blocks {
		for i, v := range slices.Backward(b.Values) {
			if v.Op != graph.OpCallIndirect || doomed[b.ID] {
				continue
			}
			targets := likelyTargets(v, c.Targets[v])
			if len(targets) == 0 {
				c.Declined(v.Pos, "left a call indirect: it has no usual target")
				continue
			}
			for _, t := range targets {
				c.Done(v.Pos, "added a test and a direct call of %s", t.callee.Name)
			}
			guardCall(b, i, targets)
			changed = true
		}
	}
	return changed
}

func likelyTargets(call *graph.Value, usual *graph.Func) []target {
	const usualOdds, lastOdds = 9, 1000
	m := call.Block.Func.Module
	if usual != nil && fold.Target(m, int64(usual.ID), call.Sig) != usual {
		usual = nil
	}
	targets := tableTargets(call)
	i := slices.IndexFunc(targets, func(t target) bool { return t.callee == usual })
	switch {
	case len(targets) > 0 && len(targets) <= maxGuesses:
		for j := range targets {
			targets[j].odds = 1 / float64(max(len(targets)-1-j, 1))
		}
		if i >= 0 {
			targets[0].key, targets[i].key = targets[i].key, targets[0].key
			targets[0].callee, targets[i].callee = usual, targets[0].callee
			targets[0].odds = usualOdds
		}
		targets[len(targets)-1].odds = lastOdds
		return targets
	case i >= 0:
		targets[i].odds = usualOdds
		return targets[i : i+1]
	case usual != nil:
		return []target{{call.Args[0], int64(usual.ID), usual, usualOdds}}
	}
	return nil
}

// tableTargets lists the entries of the constant table that call reads its target from.
func tableTargets(call *graph.Value) (targets []target) {
	load := call.Args[0].Resolve()
	if load.Op != graph.OpLoad || load.Imm != 0 || load.Width != graph.Full {
		return nil
	}
	entry := load.Args[0].Resolve()
	if entry.Op != graph.OpIndex || entry.Imm != 4 {
		return nil
	}
	table, index := entry.Args[0].Resolve().Global, entry.Args[1].Resolve()
	if table == nil || !table.ReadOnly {
		return nil
	}
	if index.Op == graph.OpZext {
		index = index.Args[0]
	}
	for key := range int64(len(table.Init)+3) / 4 {
		if callee := fold.Target(call.Block.Func.Module, fold.StaticBits(table, 4*key, 4), call.Sig); callee != nil {
			targets = append(targets, target{subject: index, key: key, callee: callee})
		}
	}
	return targets
}

// guardCall puts the tests before the indirect call b.Values[at].
func guardCall(b *graph.Block, at int, targets []target) {
	f, call := b.Func, b.Values[at]
	after := b.SplitAt(at + 1)
	b.Values = b.Values[:at]
	for _, t := range call.Sig.Results {
		after.AddParam(t)
	}
	for _, v := range after.Values {
		if v.Op != graph.OpResult {
			break
		}
		v.ReplaceWith(after.Params[v.Imm])
	}
	build := graph.Builder{Block: b, Pos: call.Pos}
	for _, t := range targets {
		direct, other := graph.Builder{Block: f.NewBlock(), Pos: call.Pos}, f.NewBlock()
		build.If(build.OpConst(graph.OpEq, t.subject, t.key), direct.Block, other)
		build.Block.Succs[0].Weight, build.Block.Succs[1].Weight = t.odds, 1
		direct.Jump(after, direct.Call(t.callee, call.Args[1:]...)...)
		build.Block = other
	}
	build.Jump(after, build.Results(build.Block.Append(call))...)
}
