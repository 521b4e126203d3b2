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
	"github.com/runjit/runjit/optimize/internal/fold"
	"github.com/runjit/runjit/optimize/internal/pass"
)

const (
	maxGuesses  = 8    // tests at one call
	maxUnseen   = 4    // entries of a table that are guessed without a profile
	minShare    = 0.02 // of the calls, for a target to get a test
	minCoverage = 0.6  // of the calls, for all tests together
)

// target is the callee of an indirect call whenever subject equals key.
type target struct {
	subject *graph.Value
	key     int64
	callee  *graph.Func
	share   float64
	// table is nil if the key is the callee's ID, and otherwise has that at the key.
	table *graph.Global
}

func guardIndirectCalls(c *pass.Context) (changed bool) {
	if c.Quick {
		return false
	}
	doomed := graph.Doomed(c.Func.Blocks)
	for _, b := range c.Func.Blocks {
		for i, v := range slices.Backward(b.Values) {
			if v.Op != graph.OpCallIndirect || doomed[b.ID] {
				continue
			}
			targets := likelyTargets(v, c.Targets[v])
			if len(targets) == 0 {
				c.Declined(v.Pos, "left a call indirect: it has no usual targets")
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

func likelyTargets(call *graph.Value, seen []graph.Target) (targets []target) {
	table := tableTargets(call)
	if len(seen) == 0 && len(table) <= maxUnseen {
		for i := range table {
			table[i].share = 1 / float64(len(table))
		}
		return table
	}
	coverage := 0.0
	for _, s := range seen[:min(len(seen), maxGuesses)] {
		if s.Share < minShare || fold.Target(s.Func.Module, int64(s.Func.ID), call.Sig) != s.Func {
			continue
		}
		t := target{subject: call.Args[0], key: int64(s.Func.ID), callee: s.Func}
		if i := slices.IndexFunc(table, func(entry target) bool { return entry.callee == s.Func }); i >= 0 {
			t = table[i]
		}
		t.share = s.Share
		targets, coverage = append(targets, t), coverage+s.Share
	}
	if coverage < minCoverage {
		return nil
	}
	return targets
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
		if callee := fold.Target(call.Block.Func.Module, table.FirstBits(4*key, 4), call.Sig); callee != nil {
			targets = append(targets, target{subject: index, key: key, callee: callee, table: table})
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
	const unforeseen = 0.001
	rest := 1.0
	for _, t := range targets {
		f.RelyOn(t.callee)
		if t.table != nil {
			f.StaticBits(t.table, 4*t.key, 4)
		}
		rest = max(rest-t.share, unforeseen)
		direct, other := graph.Builder{Block: f.NewBlock(), Pos: call.Pos}, f.NewBlock()
		build.If(build.OpConst(graph.OpEq, t.subject, t.key), direct.Block, other)
		build.Block.Succs[0].Weight, build.Block.Succs[1].Weight = t.share, rest
		known := direct.Emit(graph.OpCall, graph.Void, graph.Attrs{Callee: t.callee, Inlined: call.Inlined}, call.Args[1:]...)
		direct.Jump(after, direct.Results(known)...)
		build.Block = other
	}
	build.Jump(after, build.Results(build.Block.Append(call))...)
}
