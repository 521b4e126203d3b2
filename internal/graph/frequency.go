package graph

import "slices"

const (
	guessedTrips = 10   // of a loop with no profile
	coldChance   = 1e-6 // of an edge that leads to a panic
	maxTrips     = 1e6  // stands for the trips of a loop that never ends
)

// Frequencies estimates how often each block runs per call, after Wu and
// Larus (1994). Edge weights decide where there are any. Elsewhere a loop runs
// ten times, a panic does not happen, and other branches are even.
type Frequencies struct {
	loops   *Loops
	perCall []float64
	trips   []float64 // by header
	doomed  []bool
}

// NewFrequencies computes the estimate.
func NewFrequencies(dom *Dominators, loops *Loops) *Frequencies {
	f := dom.Order[0].Func
	q := &Frequencies{
		loops:   loops,
		perCall: make([]float64, f.NumBlocks),
		trips:   make([]float64, f.NumBlocks),
		doomed:  Doomed(dom.Order),
	}
	flow := make([]float64, f.NumBlocks)
	for _, loop := range loops.All {
		again := q.spread(dom, loop.Blocks, flow)
		q.trips[loop.Header.ID] = 1 / max(1-again, 1/maxTrips)
	}
	q.spread(dom, dom.Order, flow)
	return q
}

// spread sends one unit of flow from the first of the blocks through the
// others, and returns how much of it comes back.
func (q *Frequencies) spread(dom *Dominators, blocks []*Block, flow []float64) (again float64) {
	for _, b := range blocks {
		flow[b.ID] = 0
	}
	flow[blocks[0].ID] = 1
	var chances []float64
	for _, b := range blocks {
		runs := flow[b.ID] * max(q.trips[b.ID], 1)
		q.perCall[b.ID] = runs
		chances = q.chances(b, chances[:0])
		for i, e := range b.Succs {
			if e.To == blocks[0] {
				again += runs * chances[i]
			} else if dom.Rank(e.To) > dom.Rank(b) {
				flow[e.To.ID] += runs * chances[i]
			}
		}
	}
	return again
}

// chances appends the probability of each edge that leaves b.
func (q *Frequencies) chances(b *Block, out []float64) []float64 {
	weighed := slices.ContainsFunc(b.Succs, func(e *Edge) bool { return e.Weight > 0 })
	total := 0.0
	for _, e := range b.Succs {
		weight := e.Weight
		if !weighed {
			weight = q.guess(e)
		}
		out = append(out, weight)
		total += weight
	}
	for i := range out {
		out[i] /= total
	}
	return out
}

func (q *Frequencies) guess(e *Edge) float64 {
	if q.Doomed(e.To) {
		return coldChance
	}
	if loop := q.loops.Of(e.From); loop != nil && !loop.Contains(e.To) {
		return 1.0 / (guessedTrips - 1)
	}
	return 1
}

// Of returns the runs of b per call. A block made since counts as one run.
func (q *Frequencies) Of(b *Block) float64 {
	if b.ID >= len(q.perCall) {
		return 1
	}
	return q.perCall[b.ID]
}

// Chance is the probability that control leaves e.From along e.
func (q *Frequencies) Chance(e *Edge) float64 {
	var buffer [2]float64
	return q.chances(e.From, buffer[:0])[slices.Index(e.From.Succs, e)]
}

// Trips returns the runs of a loop's header each time that it is entered.
func (q *Frequencies) Trips(loop *Loop) float64 { return q.trips[loop.Header.ID] }

// Doomed reports whether every path from b ends in a panic.
func (q *Frequencies) Doomed(b *Block) bool { return b.ID < len(q.doomed) && q.doomed[b.ID] }

// Doomed marks, by ID, the blocks from which every path soon ends in a panic.
// The blocks are in reverse postorder.
func Doomed(blocks []*Block) []bool {
	doomed := make([]bool, blocks[0].Func.NumBlocks)
	for _, b := range slices.Backward(blocks) {
		doomed[b.ID] = b.Kind != Return &&
			!slices.ContainsFunc(b.Succs, func(e *Edge) bool { return !doomed[e.To.ID] })
	}
	return doomed
}
