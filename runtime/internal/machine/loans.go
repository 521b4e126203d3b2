package machine

// A pulled iterator that borrows its caller's stack shares the caller's limit on depth.
// So there are loans only under a limit that leaves plenty for both, and few enough
// that a chain of iterators takes a small part of it.
const minLendingDepth, maxStackLoans = 1_000_000, 1000

// stackLoans is how many iterators may run on borrowed stacks at a time.
func (t *Thread) stackLoans() int64 {
	if t.Machine.MaxDepth() < minLendingDepth {
		return 0
	}
	return maxStackLoans
}
