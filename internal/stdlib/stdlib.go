// Package stdlib holds the packages that scripts import: their source, under
// src, and the glue to the host functions that this source declares.
package stdlib

import (
	"embed"
	"io/fs"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/stdlib/native"
)

//go:embed src
var embedded embed.FS

// Sources has a folder of .src files for each import path.
var Sources, _ = fs.Sub(embedded, "src") // fails only for a malformed name

// State is what Thread.Host must return a pointer to, one for each instance.
type State = native.State

// Resolve finds the implementation of a library extern, or returns nil.
func Resolve(e *graph.Extern) extern.Func {
	return nil
}
