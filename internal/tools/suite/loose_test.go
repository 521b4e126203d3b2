package suite

import "github.com/runjit/runjit/internal/debughook"

// A unit that the peephole pass refuses would still run, but slowly.
func init() { debughook.LeftLoose = func(err error) { panic(err) } }
