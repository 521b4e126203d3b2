package osr

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// A function that runs once is often a series of phases, each a loop. Compiling
// them all for the sake of the first takes long, and guesses where it could have
// known. So the built function stops at the next phase, and returns its state:
//
//	(the original's results, the number of the exit or zero, the state at that exit)

// maxState bounds the scalars that an exit returns.
const maxState = 128

// Exit is a way back to the interpreter, at the header of an outermost loop.
type Exit struct {
	Header *graph.Block
	// Vars and then Values are live there.
	Vars   []int
	Values []*graph.Value
	// Results gives the index of the result that holds each of them.
	Results []int
}

// StopAtLaterLoops makes exits of the outermost loops that come next and make
// calls. One without calls is quick to compile, and needs no profile, so it is
// an exit only if all is set.
func (e *Entry) StopAtLaterLoops(all bool) {
	f := e.header.Func
	loops := graph.NewNesting(graph.NewDominators(f))
	makesCalls := nestsWithCalls(f, loops)
	seen := map[*graph.Block]bool{e.header: true}
	for work := []*graph.Block{e.header}; len(work) > 0; work = work[1:] {
		b := work[0]
		loop := loops.Of(b)
		startsPhase := loop != nil && loop.Header == b && loop.Parent == nil && loop != loops.Of(e.header).Outermost()
		if startsPhase && (all || makesCalls[loop]) && e.addExit(b) {
			continue
		}
		for _, edge := range b.Succs {
			if !seen[edge.To] {
				seen[edge.To], work = true, append(work, edge.To)
			}
		}
	}
}

// nestsWithCalls finds the outermost loops that make calls.
func nestsWithCalls(f *graph.Func, loops *graph.Loops) map[*graph.Loop]bool {
	found := map[*graph.Loop]bool{}
	for _, b := range f.Blocks {
		if b.Kind != graph.Unreachable && slices.ContainsFunc(b.Values, func(v *graph.Value) bool { return v.Op.IsCall() }) {
			found[loops.Of(b).Outermost()] = true
		}
	}
	return found
}

// addExit finds results for the state at a header. Exits share those of one type.
func (e *Entry) addExit(header *graph.Block) bool {
	exit := Exit{Header: header, Vars: LiveVars(header, e.meter), Values: slices.Concat(header.Params, liveValues(header, e.meter))}
	if len(exit.Vars)+len(exit.Values) > maxState {
		return false
	}
	if len(e.Exits) == 0 {
		e.Results = append(slices.Clone(e.Results), graph.I32)
	}
	var next [graph.V128]int // by type, where to look for a free result
	assign := func(t graph.Type) {
		i := max(next[t], len(header.Func.Sig.Results)+1)
		for i < len(e.Results) && e.Results[i] != t {
			i++
		}
		if i == len(e.Results) {
			e.Results = append(e.Results, t)
		}
		exit.Results, next[t] = append(exit.Results, i), i+1
	}
	for _, i := range exit.Vars {
		assign(header.Func.Vars[i])
	}
	for _, v := range exit.Values {
		assign(v.Type)
	}
	e.Exits = append(e.Exits, exit)
	return true
}

// leave ends the copy of a block, whose parameters are in place, if the block is an exit.
func (c *builder) leave(from *graph.Block) bool {
	number := 1 + slices.IndexFunc(c.Exits, func(exit Exit) bool { return exit.Header == from })
	if number == 0 {
		return false
	}
	c.Pos = from.Pos
	exit, results := c.Exits[number-1], c.padded(nil)
	results[len(from.Func.Sig.Results)] = c.Const(graph.I32, int64(number))
	for i, variable := range exit.Vars {
		results[exit.Results[i]] = c.Get(variable)
	}
	for i, v := range c.twins.Values(exit.Values) {
		results[exit.Results[len(exit.Vars)+i]] = v
	}
	c.End(graph.Return, results...)
	return true
}

// padded completes the first results of the built function with zeros.
func (c *builder) padded(results []*graph.Value) []*graph.Value {
	for _, t := range c.Entry.Results[len(results):] {
		results = append(results, c.Const(t, 0))
	}
	return results
}
