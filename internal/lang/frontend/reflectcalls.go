// Reflection passes arguments and results as an array of data words, each as an
// interface would hold it. An invoker turns such an array into a call, and a stub
// a call into such an array. Func types that look alike to the machine share them.

package frontend

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// invokerSignature has a function's ID, its closure or receiver, and the words.
var invokerSignature = graph.Signature{Params: []graph.Type{graph.I32, graph.Ref, graph.Ref}}

// isOwnWord reports whether a call passes a t just as its data word.
func isOwnWord(t *gotype.Type) bool { return t.IsDirect() || t.Layout().Indirect }

// callShape is the same for func types whose values are boxed and passed alike.
func callShape(t *gotype.Type) string {
	var shape []byte
	for _, list := range [][]*gotype.Type{t.Underlying().Params, t.Underlying().Results} {
		for _, operand := range list {
			if !isOwnWord(operand) {
				shape = fmt.Append(shape, operand.HeapLayout().ID)
				for _, part := range operand.Layout().Parts {
					shape = append(shape, ':', byte(part.Offset), byte(part.Type), byte(part.Width))
				}
			}
			shape = append(shape, ',')
		}
		shape = append(shape, ';')
	}
	return string(shape)
}

func wordAt(index int) graph.Scalar { return graph.Scalar{Offset: 4 * uint32(index), Type: graph.Ref} }

// loadWords reads values of these types from the array of words.
func (f *function) loadWords(words *graph.Value, list []*gotype.Type) (flat []*graph.Value) {
	for i, t := range list {
		word := f.Load(words, wordAt(i), graph.Alias{})
		if isOwnWord(t) {
			flat = append(flat, word)
		} else {
			flat = append(flat, f.loadUntyped(word, t).parts...)
		}
	}
	return flat
}

// storeWords is the converse of loadWords.
func (f *function) storeWords(words *graph.Value, values []value) {
	for i, x := range values {
		if isOwnWord(x.typ) {
			f.Store(words, wordAt(i), graph.Alias{}, x.scalar())
			continue
		}
		box := f.allocate(x.typ)
		f.storeUntyped(box, x)
		f.Store(words, wordAt(i), graph.Alias{}, box)
	}
}

// invokerID is that of the function that calls a t, or zero if t is no func type.
func (p *program) invokerID(t *gotype.Type) int {
	u := t.Underlying()
	if u.Basis != reflect.Func {
		return 0
	}
	return p.wrapper(wrapperKey{purpose: "invoke" + callShape(t)}, "reflect.invoker", invokerSignature, func(f *function) {
		params := f.ir.Entry().Params
		callee, context, words := params[0], params[1], params[2]
		args := slices.Insert(f.loadWords(words, u.Params), 0, context)
		f.storeWords(words, f.split(f.callIndirect(callee, t.SharedClosureSignature(), args), u.Results))
		f.finish(nil)
	}).ID
}

// stubID is that of the function behind a t that reflect makes, or zero if t is no func type.
func (p *program) stubID(t *gotype.Type) int {
	u := t.Underlying()
	if u.Basis != reflect.Func {
		return 0
	}
	return p.wrapper(wrapperKey{purpose: "stub" + callShape(t)}, "reflect.makeFuncStub", t.ClosureSignature(), func(f *function) {
		params := f.ir.Entry().Params
		count := f.Const(graph.I64, int64(max(len(u.Params), len(u.Results))))
		words := f.allocateArray(p.types.Basic(reflect.UnsafePointer), count)
		f.storeWords(words, f.split(params[1:], u.Params))
		f.Call(p.irOf(p.reflectFunc("enter")), params[0], words)
		f.finish(f.loadWords(words, u.Results))
	}).ID
}
