package analysis

import "github.com/runjit/runjit/internal/graph"

// BothPointsTo solves f's constraints both ways, and gives the objects of each value by ID.
func BothPointsTo(f *graph.Func) (fine, coarse []objects) {
	list, nodes := constraintsOf(f.Blocks, Allocations(f.Blocks)), maxObjects+f.NumValues
	return andersen(list, nodes)[maxObjects:], steensgaard(list, nodes)[maxObjects:]
}
