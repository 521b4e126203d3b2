// Package wasmtime runs compiled code on wasmtime in place of wazero.
//
// It needs cgo and the build tag wasmtime; without the tag it is empty. Its code
// is better than wazero's, but compiling and every call to or from Go cost more.
// Only one goroutine of an instance can be in compiled code at a time, so the
// others are interpreted meanwhile, and no loop runs on several cores.
package wasmtime
