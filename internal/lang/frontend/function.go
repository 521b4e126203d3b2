package frontend

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/frontend/typed"
	"github.com/runjit/runjit/internal/lang/frontend/usage"
)

// function is the state of lowering one function.
type function struct {
	*program
	graph.Builder
	ir *graph.Func
	// forwardsRecover is set in a wrapper that a deferred call may pass through.
	forwardsRecover bool
	// nonNilIn has, by the ID of a reference, a block in which it was found not to be nil.
	nonNilIn []*graph.Block

	// The rest is unset in a wrapper.
	pkg   *source.Package
	info  *typed.Info
	scope *gotype.Scope
	usage *declaration
	body  *usage.Body
	// traceName is the function that stack traces name for this code.
	traceName *graph.Func
	literals  int

	hidden  []hiddenLocal
	labels  map[types.Object]*graph.Block
	targets []jumpTarget
	// yield is set in the body of a range over a function.
	yield *yieldBody
	// underTry is set in the body of a function that defers, whose results
	// the function around it returns.
	underTry bool
	// runsOnce is set in the code that initializes variables, whose literals may be static.
	runsOnce bool
	// anchors are variables that hold the pointers of which integers were made.
	anchors []int
}

func (p *program) newFunction(ir *graph.Func, pkg *source.Package, scope *gotype.Scope) *function {
	f := &function{program: p, ir: ir, traceName: ir, pkg: pkg, scope: scope}
	f.Block = ir.Entry()
	return f
}

// nested starts a function whose source lies inside f's.
func (f *function) nested(name string, sig graph.Signature, pos token.Pos) *function {
	inner := f.newFunction(f.newFunc(name, sig, f.traceName.Flags&(graph.Library|graph.Hidden)), f.pkg, f.scope)
	inner.info, inner.usage = f.info, f.usage
	f.handover.lend(inner.ir)
	inner.begin(pos)
	return inner
}

func (f *function) begin(pos token.Pos) {
	f.at(pos)
	if f.Pos != nil {
		f.Pos = new(*f.Pos) // it outlasts the graph
	}
	f.ir.Pos = f.Pos
}

// at gives the operations that follow a position.
func (f *function) at(pos token.Pos) {
	if !pos.IsValid() {
		return
	}
	where := f.locator.position(f.pkg.Fset, pos)
	f.Pos = f.ir.NewPos(graph.Pos{File: where.Filename, Line: int32(where.Line), Column: int32(where.Column), Func: f.traceName})
	if own := f.traceName; own.Pos != nil && own.Pos.File != where.Filename && !slices.Contains(own.OtherFiles, where.Filename) {
		own.OtherFiles = append(own.OtherFiles, where.Filename)
	}
	if !f.pkg.Library {
		f.userPos = where
	}
	if f.values+f.ir.NumValues > f.types.Scale*maxValues {
		panic(tooManyValues)
	}
	f.interrupt.Check()
}

// lowerBody lowers a function or a function literal. The first parameter of a
// literal is its closure, from which open binds what it captured.
func (f *function) lowerBody(node ast.Node, sig *types.Signature, block *ast.BlockStmt, open func(*function, *graph.Value)) {
	f.body = f.usage.Body(node)
	for _, v := range f.body.Results {
		if v.Name() != "" || f.usage.Variables[v].InMemory {
			f.declare(v, f.zero(f.typeOfVar(v)))
		}
	}
	if claim := f.body.RecoverToken; claim != nil {
		f.declare(claim, f.callPrelude("recoverClaim", nil, f.funcID(f.ir))[0])
	}
	run := func(inner *function, params []*graph.Value) {
		if open != nil {
			open(inner, params[0])
			params = params[1:]
		}
		if sig.Recv() != nil {
			inner.declareParameter(sig.Recv(), &params)
		}
		for i := range sig.Params().Len() {
			inner.declareParameter(sig.Params().At(i), &params)
		}
		inner.trackSketches(sig, block)
		inner.statements(block.List)
		inner.at(block.Rbrace)
		inner.leave()
		inner.seal()
	}
	if f.body.DeferFrame == nil {
		run(f, f.ir.Entry().Params)
		return
	}
	f.runUnderTry(block, run)
}

func (f *function) declareParameter(v *types.Var, rest *[]*graph.Value) {
	if x := f.take(rest, f.typeOfVar(v)); v.Name() != "" && v.Name() != "_" {
		f.declare(v, x)
	}
}

// leave returns what the result variables hold.
func (f *function) leave() {
	switch {
	case f.yield != nil:
		f.exitYield((*function).leave)
	case f.underTry:
		f.ret(nil)
	default:
		var results []value
		for _, v := range f.body.Results {
			if f.localOf(v) == nil {
				f.unreachable()
				return
			}
			results = append(results, f.loadResult(v))
		}
		f.ret(f.flatten(results))
	}
}

// loadResult spares a copy of a large result that nothing else can reach.
func (f *function) loadResult(v *types.Var) value {
	x := f.load(f.placeOfVar(v))
	x.shared = x.shared && f.usage.Variables[v].InMemory
	return x
}

func (f *function) ret(results []*graph.Value) {
	f.End(graph.Return, results...)
	f.Block = f.ir.NewBlock()
}

func (f *function) finish(results []*graph.Value) {
	f.ret(results)
	f.seal()
}

func (f *function) finishWith(results []value) { f.finish(f.flatten(results)) }

// seal ends the lowering of f.
func (f *function) seal() {
	f.unbindCaptures()
	f.values += f.ir.NumValues
	if !f.handover.takes(f) {
		tidy(f.ir)
	}
}

func (f *function) typeOf(e ast.Expr) *gotype.Type      { return f.scope.Resolve(f.info.TypeOf(e)) }
func (f *function) typeOfVar(v *types.Var) *gotype.Type { return f.scope.Resolve(v.Type()) }

// jump ends the block and goes on in a new one that nothing reaches.
func (f *function) jump(to *graph.Block) {
	f.Jump(to)
	f.Block = f.ir.NewBlock()
}

// enter falls into a block.
func (f *function) enter(b *graph.Block) {
	f.Jump(b)
	f.Block = b
}

// either lowers two arms, of which one may be nil.
func (f *function) either(condition *graph.Value, then, otherwise func()) {
	done := f.ir.NewBlock()
	arms, blocks := []func(){then, otherwise}, []*graph.Block{done, done}
	for i, arm := range arms {
		if arm != nil {
			blocks[i] = f.ir.NewBlock()
		}
	}
	f.If(condition, blocks[0], blocks[1])
	for i, arm := range arms {
		if arm != nil {
			f.Block = blocks[i]
			arm()
			f.Jump(done)
		}
	}
	f.Block = done
}

func (f *function) when(condition *graph.Value, then func())   { f.either(condition, then, nil) }
func (f *function) unless(condition *graph.Value, then func()) { f.either(condition, nil, then) }

// choose evaluates one of two values of type t.
func (f *function) choose(condition *graph.Value, t *gotype.Type, then, otherwise func() value) value {
	result := f.temporary(t)
	f.either(condition, func() { f.store(result, then()) }, func() { f.store(result, otherwise()) })
	return f.load(result)
}

// proceedIf goes on if the condition holds, and otherwise jumps.
func (f *function) proceedIf(condition *graph.Value, otherwise *graph.Block) {
	next := f.ir.NewBlock()
	f.If(condition, next, otherwise)
	f.Block = next
}

// raise calls a function of the prelude that always panics.
func (f *function) raise(name string, args ...value) {
	f.callPrelude(name, nil, args...)
	f.unreachable()
}

func (f *function) unreachable() {
	f.End(graph.Unreachable)
	f.Block = f.ir.NewBlock()
}

// checkNil leaves out a check that the operations so far make needless.
func (f *function) checkNil(ref *graph.Value) {
	switch ref.Op {
	case graph.OpAddr, graph.OpAlloc, graph.OpAllocArray:
		return
	}
	// Whatever uses a value in another block runs after the whole of its own.
	if ref.ID >= len(f.nonNilIn) || f.nonNilIn[ref.ID] != f.Block && f.nonNilIn[ref.ID] != ref.Block {
		f.Check(graph.OpCheckNil, 0, ref)
		f.noteNonNil(ref)
	}
}

// noteNonNil says that ref is not nil in the rest of the block.
func (f *function) noteNonNil(ref *graph.Value) {
	if ref.ID >= len(f.nonNilIn) {
		grown := f.scratch.blocks.take(2 * f.ir.NumValues)
		copy(grown, f.nonNilIn)
		f.nonNilIn = grown
	}
	if f.nonNilIn[ref.ID] != ref.Block {
		f.nonNilIn[ref.ID] = f.Block
	}
}
