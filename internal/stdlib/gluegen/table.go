package main

import (
	"slices"

	"github.com/runjit/runjit/internal/bridge"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/stdlib/native"
)

// table lists every function that the library's source leaves to the host,
// except those of package runtime that the runtime itself implements.
func table() []row {
	return slices.Concat(preludeRows(), numberRows(), textRows(), systemRows())
}

// preludeRows serve the packages that are written in script Go.
func preludeRows() []row {
	return []row{
		walker("runtime.printString", native.PrintString),
		walker("runtime.printFloat", native.PrintFloat),
		walker("runtime.hostErrorIs", bridge.HostErrorIs),
		walker(graph.ThunkExtern, bridge.CallHost),
		walker("runtime.printComplex", native.PrintComplex),
		walker("runtime.describePanic", native.DescribePanic),
	}
}
