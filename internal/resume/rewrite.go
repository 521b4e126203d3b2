// A call of another copy is made in two places:
//
//	child = call copy(arguments, nil)        child = call copy(zeros, frame.child)
//	if child != nil {                        if child != nil {
//	    return new frame{point, child, live}     frame.child = child; return frame
//	}                                        }
//	                                         live = frame.live; frame.live = nil
//	                    \                   /
//	                     the rest of the block
//
// The second is reached from the entry, by the frame's point. A jump into the middle of
// a loop would hide all of the function's loops from the optimizer, so the way leads
// through each header, which tests whether the function is resuming.

package resume

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// carried is the depth at which a driver starts copies that have a carrier, and must not suspend.
const carried = 1 << 30

// point is a place at which a copy may suspend.
type point struct {
	pos *graph.Pos
	// leave is where it suspends, and until its live variables are known jumps to next.
	leave, next *graph.Block
	// call is nil unless the point is in a call of a copy, which has left its frame in child.
	call *copyCall
}

// copyCall is a call of a copy.
type copyCall struct {
	op graph.Op
	// callee is nil if the call is indirect.
	callee *graph.Func
	// sig is the original's.
	sig *graph.Signature
	// These are variables. Id is for an indirect call.
	id, child int
	results   []int
}

// rewriter turns a clone of a member's body into its copy.
type rewriter struct {
	*family
	graph.Builder
	f *graph.Func
	// These are the added parameters. Out is nil unless the function is tried.
	frame, depth, out *graph.Value
	// resuming is a variable: the number of the point that is being sought, from one, or zero.
	resuming int
	points   []*point
}

func (fam *family) rewrite(m *member) {
	r := &rewriter{family: fam, f: m.copy}
	entry, body := r.f.Entry(), m.body.Clone(nil)
	r.f.Adopt(body)
	start := r.replaceEntry(entry.Params, len(body.Sig.Params))
	for _, b := range slices.Clone(r.f.Blocks) {
		if b.Kind == graph.Return && r.out == nil {
			r.Builder = graph.Builder{Block: b, Pos: b.Pos}
			b.Controls = append(slices.Clone(b.Controls), r.Const(graph.Ref, 0))
		}
		for _, v := range slices.Backward(slices.Clone(b.Values)) {
			if s, isSite := m.sites[v.ID]; isSite {
				r.expand(v, s)
			}
		}
	}
	r.f.Tidy()
	demote(r.f, r.frame, r.depth, r.out)
	live := liveVariables(r.f)
	loops := graph.NewLoops(graph.NewDominators(r.f))
	ways := make([]*graph.Block, len(r.points))
	for i, p := range r.points {
		ways[i] = r.finish(p, i+1, live.at(p.next))
	}
	r.route(start, loops, ways)
	r.f.Tidy()
	r.f.Renumber()
}

// replaceEntry gives the function an entry with these parameters, of which it had some. It returns the old one.
func (r *rewriter) replaceEntry(params []*graph.Value, had int) *graph.Block {
	start, entry := r.f.Entry(), r.f.NewBlock()
	r.f.Blocks[0], r.f.Blocks[len(r.f.Blocks)-1] = entry, start
	for _, p := range params {
		entry.AddParam(p.Type)
	}
	for i, old := range start.Params {
		old.ReplaceWith(entry.Params[i])
	}
	start.Params = nil
	r.frame, r.depth = entry.Params[had], entry.Params[had+1]
	if len(params) > had+2 {
		r.out = entry.Params[had+2]
	}
	r.resuming = r.f.NewVar(graph.I32)
	r.Builder = graph.Builder{Block: entry, Pos: r.f.Pos}
	r.Jump(start)
	return start
}

// expand replaces a call with what its site says, as far as a fresh call goes.
func (r *rewriter) expand(v *graph.Value, s site) {
	call, head := *v, v.Block
	at := slices.Index(head.Values, v)
	if s.kind == readsDepth {
		v.Delete()
		head.Values[at+1].ReplaceWith(r.depth)
		return
	}
	next := head.SplitAt(at)
	results := r.readResults(next)
	r.Builder = graph.Builder{Block: head, Pos: call.Pos}
	switch s.kind {
	case suspends:
		r.suspend(next)
	case parks:
		r.when(r.isWorthSuspending(s.streak, call.Args[len(call.Args)-1]), func() { r.suspend(next) })
		r.callOriginal(&call, results, next)
	case callsCopy:
		r.callAfresh(&copyCall{op: call.Op, callee: r.byFunc[call.Callee].copy, sig: &call.Callee.Sig, results: results}, call.Args, next)
	default:
		c := &copyCall{op: call.Op, sig: call.Sig, id: r.f.NewVar(graph.I32), results: results}
		id := r.lookUp(&r.Builder, s.table, call.Args[0])
		r.Set(c.id, id)
		r.when(id, func() { r.callAfresh(c, call.Args[1:], next) })
		if s.needsCarrier {
			moved := r.f.NewBlock()
			r.when(r.OpConst(graph.OpLtU, r.depth, carried), func() { r.suspend(moved) })
			r.Jump(moved)
			r.Block = moved
		}
		r.callOriginal(&call, results, next)
	}
}

// readResults drops the call that b starts with, and returns the variables that stand for its results.
func (r *rewriter) readResults(b *graph.Block) []int {
	call := b.Values[0]
	read := func(v *graph.Value, variable int) {
		v.Reset(graph.OpGet)
		v.Imm = int64(variable)
	}
	if call.Op == graph.OpTry {
		panicked := r.f.NewVar(graph.I32)
		read(call, panicked)
		return []int{panicked}
	}
	var results []int
	for _, t := range call.Signature().Results {
		results = append(results, r.f.NewVar(t))
	}
	for _, v := range b.Values[1:] {
		if v.Op != graph.OpResult {
			break
		}
		read(v, results[v.Imm])
	}
	call.Delete()
	return results
}

// when emits an arm that ends its own block, and goes on in the other.
func (r *rewriter) when(condition *graph.Value, arm func()) {
	then, otherwise := r.f.NewBlock(), r.f.NewBlock()
	r.If(condition, then, otherwise)
	r.Block = then
	arm()
	r.Block = otherwise
}

func (r *rewriter) suspend(next *graph.Block) *point {
	p := &point{pos: r.Pos, leave: r.f.NewBlock(), next: next}
	r.points = append(r.points, p)
	r.Jump(p.leave)
	r.Block = p.leave
	r.Jump(next)
	return p
}

func (r *rewriter) callOriginal(call *graph.Value, results []int, next *graph.Block) {
	for i, v := range r.Results(r.Emit(call.Op, graph.Void, call.Attrs, call.Args...)) {
		r.Set(results[i], v)
	}
	r.Jump(next)
}

func (r *rewriter) callAfresh(c *copyCall, args []*graph.Value, next *graph.Block) {
	c.child = r.f.NewVar(graph.Ref)
	var id *graph.Value
	if c.callee == nil {
		id = r.Get(c.id)
	}
	child := r.call(c, id, args, r.Const(graph.Ref, 0))
	r.when(r.OpConst(graph.OpNe, child, 0), func() { r.suspend(next).call = c })
	r.Jump(next)
}

// call sets the variables of c, and returns the frame that the callee has left, or nil.
func (r *rewriter) call(c *copyCall, id *graph.Value, args []*graph.Value, frame *graph.Value) (child *graph.Value) {
	args = append(slices.Clone(args), frame, r.OpConst(graph.OpAdd, r.depth, 1))
	var results []*graph.Value
	switch c.op {
	case graph.OpTry:
		out := r.Emit(graph.OpAlloc, graph.Ref, graph.Attrs{Layout: r.f.Module.Layout(4, []byte{1})})
		panicked := r.Emit(graph.OpTry, graph.I32, graph.Attrs{Callee: c.callee}, append(args, out)...)
		results = []*graph.Value{panicked, r.Load(out, outField, r.Frames)}
	case graph.OpCall:
		results = r.Call(c.callee, args...)
	default:
		sig := resumableSignature(c.sig)
		results = r.Results(r.Emit(graph.OpCallIndirect, graph.Void, graph.Attrs{Sig: &sig}, slices.Insert(args, 0, id)...))
	}
	for i, variable := range c.results {
		r.Set(variable, results[i])
	}
	child = results[len(c.results)]
	r.Set(c.child, child)
	return child
}

// finish has a point save its live variables, and returns the block that resumes it.
func (r *rewriter) finish(p *point, number int, live []int) *graph.Block {
	c := p.call
	if c != nil {
		live = slices.DeleteFunc(live, func(variable int) bool { return slices.Contains(c.results, variable) })
	}
	layout := newFrameLayout(r.f, live)

	p.leave.Reopen()
	r.Builder = graph.Builder{Block: p.leave, Pos: p.pos}
	frame := r.Emit(graph.OpAlloc, graph.Ref, graph.Attrs{Layout: layout.Layout})
	r.Store(frame, pointField, r.Frames, r.Const(graph.I32, int64(number)))
	if c != nil {
		r.Store(frame, childField, r.Frames, r.Get(c.child))
	}
	if c != nil && c.callee == nil {
		r.Store(frame, calleeField, r.Frames, r.Get(c.id))
	}
	for i, variable := range live {
		r.Store(frame, layout.fields[i], r.Frames, r.Get(variable))
	}
	r.leave(frame)

	way := r.f.NewBlock()
	r.Block = way
	if c != nil {
		r.resumeCall(c)
	}
	// The caller keeps the frame, which must not keep what the function has done with.
	for i, field := range layout.fields {
		r.Set(live[i], r.Load(r.frame, field, r.Frames))
		if field.Type == graph.Ref {
			r.Store(r.frame, field, r.Frames, r.Const(graph.Ref, 0))
		}
	}
	r.Set(r.resuming, r.Const(graph.I32, 0))
	r.Jump(p.next)
	return way
}

func (r *rewriter) resumeCall(c *copyCall) {
	var id *graph.Value
	if c.callee == nil {
		id = r.Load(r.frame, calleeField, r.Frames)
	}
	child := r.call(c, id, r.zeros(c.sig.Params), r.Load(r.frame, childField, r.Frames))
	r.Store(r.frame, childField, r.Frames, child)
	r.when(r.OpConst(graph.OpNe, child, 0), func() { r.leave(r.frame) })
}

// leave returns from a copy that has suspended.
func (r *rewriter) leave(frame *graph.Value) {
	if r.out != nil {
		r.Store(r.out, outField, r.Frames, frame)
		r.End(graph.Return)
		return
	}
	results := r.f.Sig.Results
	r.End(graph.Return, append(r.zeros(results[:len(results)-1]), frame)...)
}

func (r *rewriter) zeros(types []graph.Type) []*graph.Value {
	values := make([]*graph.Value, len(types))
	for i, t := range types {
		values[i] = r.Const(t, 0)
	}
	return values
}

// route leads from the entry, through the loops around each point, to the way that resumes it.
func (r *rewriter) route(start *graph.Block, loops *graph.Loops, ways []*graph.Block) {
	if len(ways) == 0 {
		return
	}
	r.Pos = r.f.Pos
	for _, loop := range loops.All {
		var inside []int
		for i, p := range r.points {
			if loop.Contains(p.next) {
				inside = append(inside, i)
			}
		}
		if len(inside) == 0 {
			continue
		}
		header, seek := r.f.NewBlock(), r.f.NewBlock()
		for _, e := range slices.Clone(loop.Header.Preds) {
			e.Redirect(header)
		}
		r.Builder = graph.Builder{Block: header, Pos: positionOf(loop.Header)}
		r.If(r.Get(r.resuming), seek, loop.Header)
		r.Block = seek
		r.seek(ways, inside)
		for _, i := range inside {
			ways[i] = header
		}
	}
	entry, seek := r.f.Entry(), r.f.NewBlock()
	entry.Reopen()
	r.Builder = graph.Builder{Block: entry, Pos: r.f.Pos}
	r.If(r.OpConst(graph.OpNe, r.frame, 0), seek, start)
	r.Block = seek
	r.Set(r.resuming, r.Load(r.frame, pointField, r.Frames))
	all := make([]int, len(ways))
	for i := range all {
		all[i] = i
	}
	r.seek(ways, all)
}

// positionOf returns the first position in b, which is where a poll of its loop is said to be.
func positionOf(b *graph.Block) *graph.Pos {
	for _, v := range b.Values {
		if v.Pos != nil {
			return v.Pos
		}
	}
	return b.Pos
}

// seek ends the block with a binary search for the way of the point that is being resumed, which is among these.
func (r *rewriter) seek(ways []*graph.Block, among []int) {
	first := ways[among[0]]
	if !slices.ContainsFunc(among, func(i int) bool { return ways[i] != first }) {
		r.Jump(first)
		return
	}
	half := len(among) / 2
	r.when(r.OpConst(graph.OpLeU, r.Get(r.resuming), int64(among[half])), func() { r.seek(ways, among[:half]) })
	r.seek(ways, among[half:])
}
