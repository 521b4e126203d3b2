package scalar

// Inlining replaces a call by the callee's body. It first plans, taking the
// calls that save most per operation added, those inside the bodies it takes
// included, until the function's budget is used up. Then it copies the bodies.
//
// A callee that is too large, or recursive, may still give its early return:
//
//	r = call fib, n     =>     if n < 2 { r = n } else { r = call fib, n }

import (
	"container/heap"
	"fmt"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/pass"
)

// Sizes are in the units of analysis.Weight.
const (
	tinySize   = 8   // no larger than a call
	quickSize  = 24  // inlined in a quick run, at a call that usually runs
	smallSize  = 40  // inlined anywhere in a loop
	hotSize    = 120 // inlined at a hot call
	loopSize   = 320 // inlined at a call that is hot in a loop, or if marked
	longCall   = 200 // work per call beside which the call itself does not count
	knownBonus = 30  // more for each argument that is a constant or a new object

	// A function may grow by this much for calls in loops, and by less for
	// others, which save less and of which recursion has no end.
	loopGrowth = 1600
	flatGrowth = 400

	usualHeat = 0.3 // calls per call of the function being optimized
	hotHeat   = 0.04
	coldHeat  = 0.001
	rareHeat  = 0.03 // stands for one call of a function that is seldom called
)

// site is a call, in the function or in a body that is to be inlined.
type site struct {
	call   *graph.Value
	parent *site
	pos    *graph.Pos
	heat   float64
	inLoop bool
	size   int // estimated until there is a body

	body     *body
	children map[*graph.Value]*site
}

// callees is what is known of the functions that might be inlined.
type callees struct {
	bodies map[*graph.Func]*body
	sizes  map[*graph.Func]int
}

// Release implements pass.Releaser.
func (c callees) Release() {
	for _, body := range c.bodies {
		body.f.Release()
	}
}

var knownCallees = &pass.Analysis[callees]{Compute: func(*pass.Context) callees {
	return callees{bodies: map[*graph.Func]*body{}, sizes: map[*graph.Func]int{}}
}}

// inlining is what the runs of Inline share.
type inlining struct {
	callees
	// final marks the recursive calls that have been unfolded far enough.
	final map[*graph.Value]bool
	// original is the size of the function before any inlining, and not zero.
	original int
}

var inliningState = &pass.Analysis[*inlining]{Compute: func(c *pass.Context) *inlining {
	return &inlining{callees: knownCallees.GetShared(c), final: map[*graph.Value]bool{}}
}}

type inliner struct {
	*pass.Context
	*inlining
	queue sitesByWorth
	size  int
}

// Inline inlines hot and small calls, and guesses the targets of indirect ones.
func Inline(c *pass.Context) (changed bool) {
	in := &inliner{Context: c, inlining: inliningState.Get(c)}
	if in.original == 0 {
		changed = guardIndirectCalls(c)
		if changed {
			c.Changed(pass.Nothing)
		}
		in.original = sizeOf(c.Func) + 1
	}
	// A closure's target shows once its maker and its caller are in one body.
	const rounds = 8
	for i := 0; i < rounds && in.round(); i++ {
		c.Changed(pass.Nothing)
		changed = true
		if !callsClosure(c.Func) {
			break
		}
		for _, p := range closurePasses {
			c.Run(p)
		}
	}
	return changed
}

var closurePasses = []*pass.Pass{{Name: "simplify", Run: Simplify}, {Name: "gvn", Run: GVN, Keeps: pass.Flow}}

func callsClosure(f *graph.Func) bool {
	return graph.AnyValue(f.Blocks, func(v *graph.Value) bool { return v.Op == graph.OpCallIndirect && v.Args[0].Alias != graph.ReadOnly })
}

// round plans and inlines once, and reports whether it found anything to inline.
func (in *inliner) round() bool {
	c := in.Context
	in.size = sizeOf(c.Func)
	root := &site{heat: 1, body: &body{c.Func, c.Frequencies(), c.Loops(), in.size}}
	if c.Rare {
		root.heat = rareHeat
	}
	for in.open(root); len(in.queue) > 0; {
		in.decide(heap.Pop(&in.queue).(*site))
	}
	in.splice(root)
	return len(root.children) > 0
}

// sizeOf estimates the size of a function in either form.
func sizeOf(f *graph.Func) (size int) {
	for _, b := range f.Blocks {
		size += analysis.Weight(b)
	}
	return size
}

// open queues the calls in the body of s.
func (in *inliner) open(s *site) {
	for _, b := range s.body.f.Blocks {
		if s.body.frequencies.Doomed(b) {
			continue
		}
		for _, v := range b.Values {
			if v.Op != graph.OpCall || in.final[v] || in.Cold != nil && in.Cold(v.Callee) {
				continue
			}
			if _, ok := in.sizes[v.Callee]; !ok && !isKeptOutOfLine(v.Callee) {
				v.Callee.WithBody(func(body *graph.Func) { in.sizes[v.Callee] = sizeOf(body) })
			}
			heap.Push(&in.queue, &site{
				call: v, parent: s, pos: v.Pos.InlinedAt(s.pos), size: in.sizes[v.Callee],
				heat: s.heat * s.body.frequencies.Of(b), inLoop: s.inLoop || s.body.loops.Of(b) != nil,
			})
		}
	}
}

func isKeptOutOfLine(f *graph.Func) bool { return f.Flags&(graph.NoInline|graph.OutOfLine) != 0 }

func (in *inliner) decide(s *site) {
	callee := s.call.Callee
	if isKeptOutOfLine(callee) {
		in.Declined(s.pos, "did not inline %s: it is marked not to be", callee.Name)
		return
	}
	refusal := in.refusal(s)
	if refusal == "" {
		in.Done(s.pos, "inlined %s", callee.Name)
		in.accept(s, in.bodyOf(callee))
		in.open(s)
		return
	}
	if !in.Quick && s.heat >= hotHeat && in.size < in.limit(s) && s.size <= loopSize {
		if head := earlyReturn(in.Context, callee, in.bodyOf(callee)); head != nil {
			in.Done(s.pos, "inlined the early return of %s", callee.Name)
			in.accept(s, head)
			return
		}
	}
	in.Declined(s.pos, "did not inline %s: %s", callee.Name, refusal)
}

func (in *inliner) accept(s *site, b *body) {
	if s.parent.children == nil {
		s.parent.children = map[*graph.Value]*site{}
	}
	s.parent.children[s.call], s.body = s, b
	in.size += b.size - 1
}

// refusal gives the reason not to inline a whole callee, if there is one.
func (in *inliner) refusal(s *site) string {
	allowed := in.allowance(s)
	if s.size > 2*allowed+tinySize {
		return tooLarge(s, s.size, allowed)
	}
	callee := in.bodyOf(s.call.Callee)
	switch depth := s.recursion(); {
	case depth == 0 && callee.callsItself(), depth > 0 && !worthUnfolding(s, callee, depth):
		return "it is recursive"
	case callee.size > smallSize && !in.Force && !s.mustBeOpened() && analysis.Cost(callee.f, callee.frequencies) > longCall:
		return "it runs so long that the call costs little"
	case callee.size > allowed:
		return tooLarge(s, callee.size, allowed)
	case in.size+callee.size > in.limit(s) && (callee.size > tinySize || in.size > 2*(in.original+loopGrowth)):
		return "the caller has grown enough"
	}
	return ""
}

// worthUnfolding allows a recursive callee two levels if it is very small, and
// one if it is small. One with loops must make most of its calls at s.
func worthUnfolding(s *site, callee *body, depth int) bool {
	if len(callee.loops.All) > 0 {
		return depth == 1 && s.inLoop && s.heat >= 0.5 && callee.size <= hotSize
	}
	return s.heat >= hotHeat && depth <= 2 && callee.size<<(2*depth) <= 2*hotSize
}

// mustBeOpened reports whether inlining would do more than save the call: the
// callee asks for it, or gets a closure or an object that might then vanish.
func (s *site) mustBeOpened() bool {
	for i := range s.call.Args {
		if op := s.argument(i).Op; op == graph.OpAlloc || op == graph.OpAddr {
			return true
		}
	}
	return s.call.Callee.Flags&graph.Inline != 0
}

// limit is the size to which s may grow the function.
func (in *inliner) limit(s *site) int {
	if s.inLoop && s.recursion() == 0 {
		return in.original + loopGrowth
	}
	return in.original + flatGrowth
}

func tooLarge(s *site, size, allowed int) string {
	if s.heat < hotHeat {
		return "the call seldom runs"
	}
	return fmt.Sprintf("its size is %d, and the limit here is %d", size, allowed)
}

// allowance is the size of the largest callee worth inlining at s.
func (in *inliner) allowance(s *site) (size int) {
	marked := s.call.Callee.Flags&graph.Inline != 0
	switch {
	case in.Force:
		return loopGrowth
	case in.Quick && marked && s.heat >= hotHeat:
		return smallSize
	case in.Quick && s.heat >= usualHeat:
		return quickSize
	case in.Quick:
		return tinySize
	case s.heat < coldHeat, s.heat < hotHeat && !s.inLoop && !marked:
		return tinySize
	case s.heat < hotHeat:
		return smallSize
	case in.Profiled && !marked && in.ProfileOf(s.call.Callee) == nil:
		return smallSize // it has never run: if it gets hot, it is compiled with its own profile
	case marked || s.inLoop && s.heat > 10*hotHeat:
		size = loopSize
	default:
		size = hotSize
	}
	for i := range s.call.Args {
		if arg := s.argument(i); arg.Op.IsConstant() || arg.Op == graph.OpAlloc {
			size += knownBonus
		}
	}
	return size
}

// argument traces an argument of the call back through the bodies that only pass it on.
func (s *site) argument(i int) *graph.Value {
	arg := s.call.Args[i]
	if arg.Op == graph.OpParam && s.parent.call != nil && len(arg.Block.Preds) == 0 {
		return s.parent.argument(slices.Index(arg.Block.Params, arg))
	}
	return arg
}

// depth counts the inlined calls that are in progress in the body of s.
func (s *site) depth() (calls int16) {
	for ; s.parent != nil; s = s.parent {
		calls += 1 + s.call.Inlined
	}
	return calls
}

// recursion counts the bodies of s's callee that s lies in.
func (s *site) recursion() (depth int) {
	for outer := s.parent; outer != nil; outer = outer.parent {
		if outer.body.f.ID == s.call.Callee.ID {
			depth++
		}
	}
	return depth
}

// sitesByWorth is a heap with the most calls saved per operation on top.
type sitesByWorth []*site

func (q sitesByWorth) Len() int      { return len(q) }
func (q sitesByWorth) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *sitesByWorth) Push(x any)   { *q = append(*q, x.(*site)) }
func (q *sitesByWorth) Pop() any     { return pop((*[]*site)(q)) }

func (q sitesByWorth) Less(i, j int) bool {
	return q[i].heat*float64(q[j].size+1) > q[j].heat*float64(q[i].size+1)
}
