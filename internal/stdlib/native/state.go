// Package native is the host's half of the library: the Go functions that the
// table in gluegen names, where Go's own do not fit as they are.
package native

import (
	"io"
	"os"
)

// State is what one instance may reach outside itself. The zero State grants
// nothing: input is empty and output is dropped.
type State struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// Args is os.Args, and Env holds "key=value" strings.
	Args, Env []string
	// Roots are the folders whose files the script may use, each opened by its
	// absolute path. Relative names start at the first. The embedder closes them.
	Roots []*os.Root
	// Embedder is left to the package that made the instance.
	Embedder any
}
