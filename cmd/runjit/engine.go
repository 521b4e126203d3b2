package main

import (
	"errors"

	"github.com/runjit/runjit/runtime"
)

// newWasmtime is set in builds that have that engine.
var newWasmtime func() runtime.Engine

// parseEngine returns nil for the default.
func parseEngine(name string) (runtime.Engine, error) {
	switch {
	case name == "wazero":
		return nil, nil
	case name != "wasmtime":
		return nil, errors.New("want wazero or wasmtime")
	case newWasmtime == nil:
		return nil, errors.New("this runjit was built without wasmtime; build it with -tags wasmtime")
	}
	return newWasmtime(), nil
}
