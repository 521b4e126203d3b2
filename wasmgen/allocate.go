package wasmgen

import (
	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
	"github.com/runjit/runjit/internal/wasm"
)

// The two halves of a cursor.
const (
	cursorNext = 0
	cursorEnd  = 4
)

// allocate bumps the cursor of the object's size class, and asks the runtime
// when the cursor has run out or the object is too large for one.
func (e *emitter) allocate(v *graph.Value) {
	count := &graph.Value{Op: graph.OpConst, Type: graph.I64, Attrs: graph.Attrs{Imm: 1}}
	if v.Op == graph.OpAllocArray {
		count = v.Args[0]
	}
	most := uint64(heap.MaxSmall / max(v.Layout.Size, 1))
	done, refill := e.Block(), e.Block()
	switch {
	case count.Op != graph.OpConst:
		e.push(count)
		e.I64(int64(most))
		e.Op(wasm.I64LeU)
		e.orElse(refill, nil)
		cursor, size := e.findClass(count, v.Layout.Size)
		e.bump(v, cursor, v.Layout.Cursors, func() { e.Get(size) }, refill)
		e.Br(done)
	case uint64(count.Imm) <= most:
		class := heap.ClassOf(uint32(count.Imm) * v.Layout.Size)
		e.bump(v, e.memory.zero, heap.CursorAddr(v.Layout, class), func() { e.I32(int32(heap.ClassSizes[class])) }, refill)
		e.Br(done)
	}
	e.End()
	e.save(e.roots.before[v], true)
	e.beginRequest(abi.Allocate, abi.Site{Pos: v.Pos, Layout: v.Layout})
	e.push(count)
	e.I64(0)
	e.Op(wasm.Call, e.link.host)
	e.Tee(e.locals[v.ID])
	e.orUnwind(v.Pos)
	e.End()
}

// bump takes v's object from the cursor at an offset from a base, or else branches to refill.
func (e *emitter) bump(v *graph.Value, base wasm.Local, cursor uint32, pushSize func(), refill wasm.Label) {
	next := e.scratch[2]
	e.probe(base, cursor+cursorEnd+4)
	e.Get(base)
	e.Access(wasm.I32Load, cursor+cursorNext)
	e.Tee(e.locals[v.ID])
	pushSize()
	e.Op(wasm.I32Add)
	e.Tee(next)
	e.Get(base)
	e.Access(wasm.I32Load, cursor+cursorEnd)
	e.Op(wasm.I32LeU)
	e.orElse(refill, nil)
	e.Get(base)
	e.Get(next)
	e.Access(wasm.I32Store, cursor+cursorNext)
}

// findClass computes heap.ClassOf without a table or a branch. It returns locals
// that hold the offset of the class's cursor and the size of its objects.
//
// The classes go in steps of 8 up to 64, and in four steps to each doubling:
//
//	last  = max(bytes, 1) - 1
//	shift = 29 - clz(last | 32)
//	class = 4*(shift-3) + last>>shift
//	size  = (last>>shift + 1) << shift
func (e *emitter) findClass(count *graph.Value, elementSize uint32) (cursor, size wasm.Local) {
	cursor, size, shift := e.scratch[0], e.scratch[1], e.scratch[2]
	e.pushLow(count)
	e.withConstant(wasm.I32Mul, int32(elementSize))
	e.Tee(size)
	e.Get(size)
	e.withConstant(wasm.I32Ne, 0)
	e.Op(wasm.I32Sub)
	e.Set(size)

	e.I32(29)
	e.Get(size)
	e.withConstant(wasm.I32Or, 32)
	e.Op(wasm.I32Clz)
	e.Op(wasm.I32Sub)
	e.Set(shift)

	e.Get(size)
	e.Get(shift)
	e.Op(wasm.I32ShrU)
	e.Tee(size)
	e.Get(shift)
	e.withConstant(wasm.I32Shl, 2)
	e.Op(wasm.I32Add)
	e.withConstant(wasm.I32Sub, 12)
	e.withConstant(wasm.I32Shl, 3)
	e.Set(cursor)

	e.Get(size)
	e.withConstant(wasm.I32Add, 1)
	e.Get(shift)
	e.Op(wasm.I32Shl)
	e.Set(size)
	return cursor, size
}

// withConstant applies an operation to the I32 on the stack and a constant.
func (e *emitter) withConstant(op wasm.Op, y int32) {
	e.I32(y)
	e.Op(op)
}

// allocateInFrame clears the part of the frame that is set aside for v.
func (e *emitter) allocateInFrame(v *graph.Value) {
	object, size := e.locals[v.ID], uint32(frameObjectSize(v))
	e.Get(e.stack)
	unpackPointer(e.Code)
	e.withConstant(wasm.I32Add, int32(e.objects[v]))
	e.Set(object)
	if size <= maxInlineFill {
		e.fillInline(object, e.f.static, size)
		return
	}
	e.Get(object)
	e.I32(0)
	e.I32(int32(size))
	e.Op(wasm.MemoryFill, 0)
}
