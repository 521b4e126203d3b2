package frontend

import (
	"go/ast"
	"go/types"
	"reflect"

	"github.com/runjit/runjit/internal/graph"
)

// yieldBody is the body of a range over a function, lowered as the yield
// closure. It shares a state with the function around it. To leave the loop
// for somewhere else, it stores a code for that place and returns false.
type yieldBody struct {
	source *ast.BlockStmt
	state  place
	// exits[i] carries out, after the loop, the jump with code firstExit+i.
	exits []func(outer *function)
}

// The states of a range over a function.
const (
	loopReady = iota
	loopInBody
	loopFinished
	loopBroken
	firstExit
)

const rangeComplaint = "runtime error: range function "

func (f *function) rangeFunction(s *ast.RangeStmt, label types.Object) {
	iterator, vars := f.expr(s.X), f.usage.Body(s).Captures
	yieldType := iterator.typ.Underlying().Params[0]
	state := f.spillAs(f.zero(f.types.Basic(reflect.Int32)), f.types.NewClass())
	captures := append(f.capture(vars), f.scalarValue(state.typ.Pointer(), state.address))

	body := f.nested(f.nextLiteral("-range"), yieldType.ClosureSignature(), s.Pos())
	params := body.ir.Entry().Params
	captured := body.loadCaptures(params[0], f.closureType(captures))
	body.bindCaptures(vars, captured)
	body.body, body.yield = f.usage.Body(s), &yieldBody{source: s.Body, state: state}
	body.yield.state.address = captured[len(vars)].scalar()
	body.lowerYield(s, label, body.split(params[1:], yieldType.Underlying().Params))

	f.at(s.Range)
	f.callClosure(iterator, []value{f.closure(yieldType, body.ir, captures)})
	outcome := f.load(state).scalar()
	f.setState(state, loopFinished)
	f.when(f.OpConst(graph.OpEq, outcome, loopInBody), func() {
		f.raise("panicRuntime", f.stringValue(rangeComplaint+"recovered a loop body panic and did not resume panicking"))
	})
	for i, exit := range body.yield.exits {
		f.when(f.OpConst(graph.OpEq, outcome, int64(firstExit+i)), func() { exit(f) })
	}
}

func (f *function) lowerYield(s *ast.RangeStmt, label types.Object, args []value) {
	state := f.load(f.yield.state).scalar()
	f.setState(f.yield.state, loopInBody) // so that an iterator cannot hide the panic below
	f.when(state, func() {
		f.Call(f.rangeMisuse(), state)
		f.unreachable()
	})
	next, exit := f.ir.NewBlock(), f.ir.NewBlock()
	f.within(jumpTarget{label, exit, next}, func() { f.iteration(s, args...) })
	f.enter(next)
	f.returnState(loopReady)
	f.Block = exit
	f.returnState(loopBroken)
	f.seal()
}

func (f *function) setState(state place, to int) {
	f.store(state, f.scalarValue(state.typ, f.Const(graph.I32, int64(to))))
}

func (f *function) returnState(state int) {
	f.setState(f.yield.state, state)
	f.ret(f.boolConst(state == loopReady).parts)
}

// exitYield leaves the loop, after which the function around it does action.
func (f *function) exitYield(action func(outer *function)) {
	f.returnState(firstExit + len(f.yield.exits))
	f.yield.exits = append(f.yield.exits, action)
}

// rangeMisuse returns the function that panics when yield is called in a
// state other than loopReady.
func (p *program) rangeMisuse() *graph.Func {
	sig := graph.Signature{Params: []graph.Type{graph.I32}}
	return p.wrapper(wrapperKey{purpose: "range"}, "rangeMisuse", sig, func(f *function) {
		complain := func(after string) {
			f.raise("panicRuntime", f.stringValue(rangeComplaint+"continued iteration after "+after))
		}
		state := f.ir.Entry().Params[0]
		f.when(f.OpConst(graph.OpEq, state, loopInBody), func() { complain("loop body panic") })
		f.when(f.OpConst(graph.OpEq, state, loopFinished), func() { complain("whole loop exit") })
		complain("function for loop body returned false")
		f.seal()
	})
}
