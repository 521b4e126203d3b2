package frontend

import (
	"go/ast"
	"go/types"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// runUnderTry lowers a function that defers. Its body becomes a function of
// its own, so that a panic, which leaves a function at once, stops here:
//
//	frame, results := new(deferFrame), new(results)
//	panicked := try body(arguments, frame, results)
//	deferFinish(frame, panicked)
//	return *results
func (f *function) runUnderTry(block *ast.BlockStmt, run func(*function, []*graph.Value)) {
	frame := f.scalarValue(f.types.Basic(reflect.UnsafePointer), f.allocate(f.preludeType("deferFrame")))
	f.declare(f.body.DeferFrame, frame)
	vars := append([]*types.Var{f.body.DeferFrame}, f.body.Results...)
	if f.body.RecoverToken != nil {
		vars = append(vars, f.body.RecoverToken)
	}
	captures := f.capture(vars)
	captureTypes := make([]*gotype.Type, len(captures))
	for i, x := range captures {
		captureTypes[i] = x.typ
	}

	own := len(f.ir.Sig.Params)
	sig := graph.Signature{Params: slices.Concat(f.ir.Sig.Params, gotype.MachineTypes(captureTypes...))}
	body := f.nested(f.ir.Name+"-body", sig, block.Pos())
	body.traceName, body.body, body.underTry = f.traceName, f.body, true
	body.at(block.Pos())
	params := body.ir.Entry().Params
	body.bindCaptures(vars, body.split(params[own:], captureTypes))
	run(body, params[:own])

	// The body's frame already stands for this function in a stack trace.
	f.Pos = nil
	panicked := f.try(body.ir, slices.Concat(f.ir.Entry().Params, f.flatten(captures)))
	f.callPrelude("deferFinish", nil, frame, panicked)
	finish := f.Block.Values[len(f.Block.Values)-1]
	f.deferrals = append(f.deferrals, deferral{f.ir, body.ir, params[own], finish, body.Pos})
	f.handover.hold(f.ir)
	f.handover.hold(body.ir)
	f.leave()
	f.seal()
}

func (f *function) try(callee *graph.Func, args []*graph.Value) value {
	return f.boolValue(f.Emit(graph.OpTry, graph.I32, graph.Attrs{Callee: callee}, args...))
}

func (f *function) deferStatement(s *ast.DeferStmt) {
	action := f.callLater(s.Call)
	f.callPrelude("deferPush", nil, f.load(f.placeOfVar(f.body.Owner.DeferFrame)), action)
}

// forwardRecover hands a wrapper's right to recover to the function it calls.
func (f *function) forwardRecover(id *graph.Value) {
	f.callPrelude("recoverForward", nil, f.funcID(f.ir), f.scalarValue(f.types.Basic(reflect.Uint32), id))
}
