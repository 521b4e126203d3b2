package frontend

// Compiled code keeps no account of who called it. So a function under which
// runtime.Callers may run is marked as traced, and notes each call that may lead
// there. A program that never asks for its stack has no such function.

import (
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
)

// callersExtern reads the stack.
const callersExtern = "runtime.callers"

// deferral is a function that defers: see runUnderTry.
type deferral struct {
	outer, body *graph.Func
	// frame is the body's parameter for the deferFrame, and finish the call that runs what is deferred.
	frame, finish *graph.Value
	end           *graph.Pos
}

// callsBack reports whether the host may run script code during a call of e.
func callsBack(e *graph.Extern) bool {
	own, isRuntime := strings.CutPrefix(e.Name, "runtime.")
	return !e.Pure && (!isRuntime || strings.HasPrefix(own, "call") || strings.HasPrefix(own, "host"))
}

// callSite is a call under which script code may run. One of its fields is set.
type callSite struct {
	callee *graph.Func
	extern *graph.Extern
	sig    *graph.Signature
}

func callsIn(fn *graph.Func) []callSite {
	calls := make([]callSite, 0, 64)
	for v := range graph.ValuesIn(fn.Blocks) {
		if v.Op.IsCall() && (v.Op != graph.OpCallHost || callsBack(v.Extern)) {
			calls = append(calls, callSite{v.Callee, v.Extern, v.Sig})
		}
	}
	return append([]callSite(nil), calls...)
}

func (p *program) callsOf(fn *graph.Func) []callSite {
	if fn.Recipe != nil {
		return p.finisher.notes[fn].calls
	}
	return callsIn(fn)
}

func signatureKey(sig *graph.Signature) string {
	key := make([]byte, 0, 32)
	for _, t := range slices.Concat(sig.Params, []graph.Type{graph.Void}, sig.Results) {
		key = append(key, byte(t))
	}
	return string(key)
}

// markTraced flags the functions from firstFunc on. An indirect call may be of any
// function with its signature, and in a growing program of one that is yet to come.
func (p *program) markTraced(firstFunc int) {
	deferrals := p.deferrals
	p.deferrals = nil
	if !p.growing && !slices.ContainsFunc(p.module.Externs, func(e *graph.Extern) bool { return e.Name == callersExtern }) {
		return
	}
	p.buildDrafts()
	var work, ofHost []*graph.Func
	direct, indirect := map[*graph.Func][]*graph.Func{}, map[string][]*graph.Func{}
	for _, fn := range p.module.Funcs[firstFunc:] {
		p.interrupt.Check()
		for _, call := range p.callsOf(fn) {
			switch {
			case call.callee != nil && call.callee.Flags&graph.Traced == 0:
				direct[call.callee] = append(direct[call.callee], fn)
			case call.callee != nil, p.growing, call.extern != nil && call.extern.Name == callersExtern:
				work = append(work, fn)
			case call.extern != nil:
				ofHost = append(ofHost, fn)
			default:
				key := signatureKey(call.sig)
				indirect[key] = append(indirect[key], fn)
			}
		}
	}
	for len(work) > 0 {
		fn := work[len(work)-1]
		work = work[:len(work)-1]
		if fn.Flags&graph.Traced == 0 {
			fn.Flags |= graph.Traced
			key := signatureKey(&fn.Sig)
			work = append(append(append(work, direct[fn]...), indirect[key]...), ofHost...)
			indirect[key], ofHost = nil, nil
		}
	}
	for _, d := range deferrals {
		if d.finish.Callee.Flags&graph.Traced != 0 {
			p.locateDeferred(d)
		}
	}
}

// locateDeferred has deferred calls come from the line of the return that led to
// them. The body notes which that was, and each has a call of deferFinish of its own.
func (p *program) locateDeferred(d deferral) {
	const mostLines = 64
	parts := p.preludeType("deferFrame").Layout().Parts
	exit := parts[len(parts)-1]
	lines := []int32{d.end.Line}
	for _, b := range d.body.Blocks {
		if b.Kind != graph.Return || b.Pos == nil {
			continue
		}
		if !slices.Contains(lines, b.Pos.Line) && len(lines) < mostLines {
			lines = append(lines, b.Pos.Line)
		}
		if i := slices.Index(lines, b.Pos.Line); i > 0 {
			build := graph.Builder{Block: b, Pos: b.Pos}
			build.Store(d.frame, exit.Scalar, exit.Alias, build.Const(graph.I32, int64(i)))
		}
	}
	head := d.finish.Block
	tail := head.SplitAt(slices.Index(head.Values, d.finish) + 1)
	head.Values = head.Values[:len(head.Values)-1]
	build := graph.Builder{Block: head}
	taken := build.Load(d.finish.Args[0], exit.Scalar, exit.Alias)
	for i, line := range slices.Backward(lines) {
		next := d.outer.NewBlock()
		if i > 0 {
			own := d.outer.NewBlock()
			build.If(build.OpConst(graph.OpEq, taken, int64(i)), own, next)
			build.Block = own
		}
		build.Pos = &graph.Pos{File: d.end.File, Line: line, Func: d.end.Func, RunsDeferred: true}
		build.Call(d.finish.Callee, d.finish.Args...)
		build.Jump(tail)
		build = graph.Builder{Block: next}
	}
	build.End(graph.Unreachable)
	d.outer.Tidy()
}
