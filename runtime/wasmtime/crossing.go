//go:build wasmtime

package wasmtime

// #include <stdlib.h>
// #include "shim.h"
import "C"

import (
	"fmt"
	"runtime/cgo"
	"unsafe"

	"github.com/bytecodealliance/wasmtime-go/v48"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/extern"
)

// A wasmtime.Func is nothing but the C library's struct; this fails to compile
// if their sizes part.
var _ [unsafe.Sizeof(wasmtime.Func{})]byte = [C.sizeof_runjit_func]byte{}

// crossing is an instance's state for calls between Go and compiled code.
type crossing struct {
	handle  cgo.Handle
	context unsafe.Pointer
	enter   C.runjit_func

	// host serves the innermost call in progress.
	host engine.Host
	// failure is the host's error while it unwinds compiled code.
	failure error
	// depth is the bytes of native stack in use at the innermost request.
	depth uintptr
}

func (in *instance) newHostFunc() *wasmtime.Func {
	host := new(wasmtime.Func)
	*(*C.runjit_func)(unsafe.Pointer(host)) = C.runjit_new_host(unsafe.Pointer(in.store.Context()), C.uintptr_t(in.handle))
	return host
}

func (in *instance) bind(enter *wasmtime.Func) {
	in.context, in.enter = unsafe.Pointer(in.store.Context()), *(*C.runjit_func)(unsafe.Pointer(enter))
}

type caller struct {
	in   *instance
	host engine.Host
}

func (c *caller) Enter(unit, function int32, stack abi.Stack, fuel int32) (int32, error) {
	in := c.in
	outer := in.host
	in.host = c.host
	outcome := C.runjit_enter(in.context, in.enter, C.int32_t(unit), C.int32_t(function), C.uint64_t(stack), C.int32_t(fuel))
	in.host = outer
	if outcome.failure == nil {
		return int32(outcome.fuel), nil
	}
	defer C.free(unsafe.Pointer(outcome.failure))
	if err := in.failure; err != nil {
		in.failure = nil
		return 0, err
	}
	return 0, engine.Trap(C.GoString(outcome.failure), trapCauses)
}

//export runjitServe
func runjitServe(handle, depth uintptr, request uint32, stack, x, y uint64) (result int32, ok bool) {
	in := cgo.Handle(handle).Value().(*instance)
	outer := in.depth
	in.depth = depth
	defer func() {
		// A Go panic must not unwind through the engine's frames.
		if fault := recover(); fault != nil {
			in.failure = fmt.Errorf("a host function panicked: %v", fault)
		}
		in.depth = outer
	}()
	result, in.failure = in.host.Serve(abi.Request(request), abi.Stack(stack), x, y)
	return result, in.failure == nil
}

var trapCauses = map[string]*extern.Fatal{
	"wasm trap: out of bounds memory access": extern.ErrAddress,
	"wasm trap: undefined element":           extern.ErrCallee,
	"wasm trap: uninitialized element":       extern.ErrCallee,
	"wasm trap: indirect call type mismatch": extern.ErrCallee,
	"wasm trap: integer divide by zero":      extern.ErrDivisor,
	"wasm trap: wasm `unreachable`":          extern.ErrUnreachable,
}
