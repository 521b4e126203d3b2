package shapes

import "github.com/runjit/runjit/internal/debughook"

// Every shape must go through the peephole pass, or these tests would say nothing of it.
func init() { debughook.LeftLoose, debughook.ScarceRegisters = func(err error) { panic(err) }, true }
