// A goroutine whose function has a copy is run by a dispatcher:
//
//	for copy != 0 {
//	    if frame = copy(closure, frame); frame == nil { return }
//	    copy, closure, frame = runtime.exchange(frame)
//	}
//
// The scheduler parks the goroutine, and if the next one needs no stack of its own either,
// the same dispatcher goes on with that. A copy may call anything. If that waits, or
// the goroutine is preempted, it keeps the dispatcher's carrier for so long.

package resume

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

const (
	// maxParkDepth is where unwinding and rewinding come to cost as much as a change of carrier.
	maxParkDepth = 32
	// maxStreak is how often in a row one goroutine suspends before it is taken to be the only one that does.
	maxStreak = 16
)

// Goroutines says what a program's goroutines may do.
type Goroutines struct {
	// Start is the function behind the go statement. It calls the extern Spawn with its parameter.
	Start       *graph.Func
	Spawn, Park *graph.Extern
	// Actions are the functions that a goroutine may start with.
	Actions []*graph.Func
	// Waits are the functions whose calls of Park are frequent enough to be worth copies.
	Waits []*graph.Func
	// MayWait is false for a function whose calls are not worth following.
	MayWait func(*graph.Func) bool
}

// CopyGoroutines gives copies to the actions that reach a wait by direct calls, or by calling another action.
func (p *Program) CopyGoroutines(g Goroutines) {
	fam, actions := newFamily(p, "-resumable"), new(table)
	isAction := map[*graph.Func]bool{}
	for _, f := range g.Actions {
		isAction[f] = true
	}
	callsAction := func(v *graph.Value) bool {
		return callsClosure(v) && len(v.Args) == 2 && len(v.Sig.Results) == 0 && v.Pos != nil && isAction[v.Pos.Func]
	}
	callers, callersOfActions := p.callersFrom(g, callsAction)
	for work := slices.Clone(g.Waits); len(work) > 0; work = work[1:] {
		f := work[0]
		if fam.byFunc[f] != nil || len(callers[f]) == 0 && !isAction[f] {
			continue
		}
		m := fam.add(f)
		work = append(work, callers[f]...)
		if isAction[f] {
			actions.members = append(actions.members, m)
			work, callersOfActions = append(work, callersOfActions...), nil
		}
	}
	if len(actions.members) == 0 {
		return
	}
	streak := p.Variable("runtime.streak", 8)
	for _, m := range fam.members {
		for v := range graph.ValuesIn(m.body.Blocks) {
			switch {
			case v.Op.IsCall() && fam.byFunc[v.Callee] != nil:
				m.sites[v.ID] = site{kind: callsCopy}
				fam.byFunc[v.Callee].isTried = v.Op == graph.OpTry
			case v.Extern == g.Park && slices.Contains(g.Waits, m.original):
				m.sites[v.ID] = site{kind: parks, streak: streak}
			case callsAction(v):
				m.sites[v.ID] = site{kind: looksUpCopy, table: actions}
			}
		}
	}
	if !fam.isTooLarge() {
		fam.build()
		fam.redirectStart(g, actions)
	}
}

// callersFrom returns the direct callers of all that the actions lead to, and the functions among those that call an action.
func (p *Program) callersFrom(g Goroutines, callsAction func(*graph.Value) bool) (callers map[*graph.Func][]*graph.Func, ofActions []*graph.Func) {
	callers = map[*graph.Func][]*graph.Func{}
	seen := map[*graph.Func]bool{}
	for work := slices.Clone(g.Actions); len(work) > 0; work = work[1:] {
		f := work[0]
		if seen[f] || p.copyable(f) == nil {
			continue
		}
		seen[f] = true
		for v := range graph.ValuesIn(p.copyable(f).Blocks) {
			switch {
			case v.Op.IsCall() && v.Callee != nil && g.MayWait(v.Callee) && p.copyable(v.Callee) != nil:
				callers[v.Callee] = append(callers[v.Callee], f)
				work = append(work, v.Callee)
			case callsAction(v):
				ofActions = append(ofActions, f)
			}
		}
	}
	return callers, ofActions
}

// isWorthSuspending emits the test of a park. It must be shallow and have no timeout, and other
// goroutines must suspend too, or else each switch changes carrier anyway. Streak holds the ID of
// the last one that came here, and how often in a row it has.
func (r *rewriter) isWorthSuspending(streak *graph.Global, timeout *graph.Value) *graph.Value {
	last, count := graph.Scalar{Type: graph.I32}, graph.Scalar{Offset: 4, Type: graph.I32}
	address := r.Addr(streak)
	running := r.Load(r.Const(graph.I32, graph.GoroutineAddr), graph.Scalar{Type: graph.I32}, graph.Alias{})
	isSame := r.Op(graph.OpEq, r.Load(address, last, r.Frames), running)
	length := r.Op(graph.OpMul, isSame, r.OpConst(graph.OpAdd, r.Load(address, count, r.Frames), 1))
	r.Store(address, last, r.Frames, running)
	r.Store(address, count, r.Frames, length)

	hasNoTimeout := r.OpConst(graph.OpLtS, timeout, 0)
	isShallow := r.OpConst(graph.OpLtU, r.depth, maxParkDepth)
	hasCompany := r.OpConst(graph.OpLtU, length, maxStreak)
	return r.Op(graph.OpAnd, r.Op(graph.OpAnd, hasNoTimeout, isShallow), hasCompany)
}

// redirectStart has the go statement give the scheduler a closure's copy, if it has one.
func (fam *family) redirectStart(g Goroutines, actions *table) {
	f := g.Start
	fam.Unshare(f)
	var spawn *graph.Value
	for v := range graph.ValuesIn(f.Blocks) {
		if v.Extern == g.Spawn {
			spawn = v
		}
	}
	head, closure := spawn.Block, spawn.Args[0]
	plain := head.SplitAt(slices.Index(head.Values, spawn))
	done, resumable := plain.SplitAt(1), f.NewBlock()
	b := graph.Builder{Block: plain, Pos: spawn.Pos}
	b.Jump(done)

	b.Block = head
	id := fam.lookUp(&b, actions, b.Load(closure, graph.Scalar{Type: graph.I32}, graph.WriteOnce))
	b.If(id, resumable, plain)

	b.Block = resumable
	extern := f.Module.NewExtern("runtime.spawnResumable", graph.Signature{Params: []graph.Type{graph.Ref, graph.I32, graph.I32}})
	dispatcher := b.Emit(graph.OpFuncID, graph.I32, graph.Attrs{Callee: fam.dispatcher(actions)})
	b.Emit(graph.OpCallHost, graph.Void, graph.Attrs{Extern: extern}, closure, id, dispatcher)
	b.Jump(done)
	f.Tidy()
}

// dispatcher takes the closure and the frame as integers. The scheduler keeps them alive,
// and a parameter or a saved reference would outlast the goroutine that it belongs to.
func (fam *family) dispatcher(actions *table) *graph.Func {
	flags := graph.Hidden | graph.Library | graph.NoInline | graph.Unmetered
	for _, m := range actions.members {
		flags |= m.original.Flags & graph.Traced
	}
	task := []graph.Type{graph.I32, graph.I32, graph.I32}
	f := fam.NewFunc("runtime.dispatch", graph.Signature{Params: task}, flags)
	exchange := f.Module.NewExtern("runtime.exchange", graph.Signature{Params: []graph.Type{graph.I32}, Results: task})
	id, closure, frame := f.NewVar(graph.I32), f.NewVar(graph.I32), f.NewVar(graph.I32)
	run, wait, done := f.NewBlock(), f.NewBlock(), f.NewBlock()
	b := graph.Builder{Block: f.Entry()}
	take := func(task []*graph.Value) {
		b.Set(id, task[0])
		b.Set(closure, task[1])
		b.Set(frame, task[2])
		b.If(task[0], run, done)
	}
	asRef := func(variable int) *graph.Value { return b.Convert(graph.OpBitcast, graph.Ref, b.Get(variable)) }
	take(f.Entry().Params)

	b.Block = run
	call := b.Emit(graph.OpCallIndirect, graph.Void, graph.Attrs{Sig: &actions.members[0].copy.Sig},
		b.Get(id), asRef(closure), asRef(frame), b.Const(graph.I32, 0))
	left := b.Convert(graph.OpBitcast, graph.I32, b.Results(call)[0])
	b.If(left, wait, done)

	b.Block = wait
	take(b.Results(b.Emit(graph.OpCallHost, graph.Void, graph.Attrs{Extern: exchange}, left)))

	b.Block = done
	b.End(graph.Return)
	f.Tidy()
	return f
}
