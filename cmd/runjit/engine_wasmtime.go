//go:build wasmtime

package main

import "github.com/runjit/runjit/runtime/wasmtime"

func init() { newWasmtime = wasmtime.Engine }
