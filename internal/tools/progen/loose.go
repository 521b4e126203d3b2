package progen

import "github.com/runjit/runjit/internal/debughook"

// A unit that the peephole pass refuses would still run, and then test nothing of it.
func init() { debughook.LeftLoose, debughook.ScarceRegisters = func(err error) { panic(err) }, true }
