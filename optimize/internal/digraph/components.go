// Package digraph holds algorithms on any directed graph.
package digraph

import "slices"

// Components lists the strongly connected components that the roots reach,
// each after those that it reaches, by Tarjan's algorithm (1972).
func Components[Node comparable](roots []Node, successors func(Node) []Node) [][]Node {
	const finished = int(^uint(0) >> 1)
	var components [][]Node
	var stack []Node
	place := map[Node]int{}

	var visit func(Node) int
	visit = func(node Node) (lowest int) {
		if at, seen := place[node]; seen {
			return at
		}
		at := len(stack)
		place[node], stack, lowest = at, append(stack, node), at
		for _, next := range successors(node) {
			lowest = min(lowest, visit(next))
		}
		if lowest < at {
			return lowest
		}
		components = append(components, slices.Clone(stack[at:]))
		for _, member := range stack[at:] {
			place[member] = finished
		}
		stack = stack[:at]
		return finished
	}
	for _, root := range roots {
		visit(root)
	}
	return components
}
