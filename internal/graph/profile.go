package graph

// Profile is a snapshot of what the interpreter saw in one function, keyed by
// the IDs of its variable form. Code that was not reached is unknown, not cold.
type Profile struct {
	Calls uint64
	// Edges counts the trips along each successor of the blocks that branch.
	Edges map[int][]uint64
	// Targets gives the callees of the indirect calls, the most frequent first.
	Targets map[int][]Target
}

// Target is a callee of an indirect call, with its share of the calls.
type Target struct {
	Func  *Func
	Share float64
}
