// Package irhook lets runjit's own packages see through the opaque types of
// package ir, which sets these functions when it is imported.
package irhook

import "github.com/runjit/runjit/internal/graph"

var (
	// Graph verifies an *ir.Module and returns what it holds. The module
	// cannot be changed afterwards.
	Graph func(module any) (*graph.Module, error)
	// Wrap returns an *ir.Module that holds a trusted module, and cannot be changed.
	Wrap func(*graph.Module) any
)
