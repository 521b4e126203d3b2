package wasmgen

import (
	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/poly"
	"github.com/runjit/runjit/internal/graph/trips"
	"github.com/runjit/runjit/internal/wasm"
)

// Compiled code holds up Go's collector until it calls out, so it counts fuel: about
// one unit for each operation, taken at each loop header and by each function that
// calls others. The count travels in a register, as a parameter and a result.

// maxCost caps the fuel that one test takes, and the cost of a leaf function.
const maxCost = 1024

// cost is the fuel for the longest path through one trip of a loop, or through the
// code outside all loops.
func (f *function) cost(region *graph.Loop, of func(call *graph.Value) *summary) int {
	blocks, longest := f.Blocks, 1
	if region != nil {
		blocks = region.Blocks
	}
	upTo := make(map[*graph.Block]int, len(blocks))
	for _, b := range blocks {
		cost := 1
		for _, e := range b.Preds {
			cost = max(cost, upTo[e.From])
		}
		if loop := f.loops.Of(b); loop == region {
			for _, v := range b.Values {
				if v.Op == graph.OpSteps {
					cost += int(max(v.Imm, 0) / stepsPerCost)
					continue
				}
				cost++
				if v.Op.IsCall() {
					cost += of(v).cost
				}
			}
		} else if loop.Header == b && loop.Parent == region && f.trips[loop] > 0 {
			cost += f.trips[loop] * f.cost(loop, of)
		}
		upTo[b], longest = cost, max(longest, cost)
	}
	return min(longest, maxCost)
}

// findShortLoops finds the loops that make so few trips that the code around them
// can pay for them all, and they need no test of their own.
func (f *function) findShortLoops() {
	f.trips = map[*graph.Loop]int{}
	for _, loop := range f.loops.All {
		size := f.cost(loop, func(*graph.Value) *summary { return &unknown })
		if count := constantTrips(loop, maxCost/size); count > 0 {
			f.trips[loop] = count
		} else if loop.Header.Marks&graph.Brief != 0 && len(loop.Children) == 0 && len(loop.Exits()) > 0 {
			// Most such loops make far fewer trips than they may.
			f.trips[loop] = graph.BriefTrips / 4
		}
	}
}

// constantTrips bounds the trips of a loop that counts between constants and tests
// its counter just before the back edge. It returns zero past most, or if it cannot tell.
func constantTrips(loop *graph.Loop, most int) int {
	entries, backs := loop.Entries(), loop.BackEdges()
	if len(entries) != 1 || len(backs) != 1 || len(backs[0].From.Preds) != 1 {
		return 0
	}
	stay, tested := graph.Along(backs[0].From.Preds[0])
	if !tested {
		return 0
	}
	trip := &graph.Value{}
	counters := map[*graph.Value]poly.Poly{}
	for i, counter := range loop.Header.Params {
		start, next := entries[0].Args[i], backs[0].Args[i]
		if start.Op == graph.OpConst && next.Op == graph.OpAdd && next.Args[0] == counter && next.Args[1].Op == graph.OpConst {
			counters[counter] = poly.Atom(trip).Times(next.Args[1].Imm).Plus(start.Imm)
			counters[next] = counters[counter].Plus(next.Args[1].Imm)
		}
	}
	constant := true
	count, ok := trips.Solve(graph.Restate(stay, func(v *graph.Value) poly.Poly {
		if p, isCounter := counters[v]; isCounter {
			return p
		}
		constant = constant && v.Op == graph.OpConst
		return poly.Const(v.Imm)
	}), trip)
	if !constant || !ok {
		return 0
	}
	if backedges, known := count.Const(); known && backedges < uint64(most) {
		return int(backedges) + 1
	}
	return 0
}

// burn takes the fuel for a region, unless its steps do that.
func (e *emitter) burn(region *graph.Loop) {
	if e.ledger != nil {
		return
	}
	e.Get(fuelParam)
	e.withConstant(wasm.I32Sub, int32(e.f.cost(region, e.link.summaryOf)))
	e.Set(fuelParam)
}

// compareFuel pushes the result of comparing the fuel with a constant.
func (e *emitter) compareFuel(op wasm.Op, with int32) {
	e.Get(fuelParam)
	e.withConstant(op, with)
}

// poll gives the runtime its turn at the start of a block, and takes new fuel.
func (e *emitter) poll(b *graph.Block) {
	e.pollAs(abi.Poll, b)
	e.Set(fuelParam)
}

// pollAs leaves the new fuel on the operand stack.
func (e *emitter) pollAs(kind abi.Kind, b *graph.Block) {
	for _, param := range b.Params {
		e.splitLiveRange(param)
	}
	e.save(e.roots.atPoll[b], true)
	site := abi.Site{Pos: firstPos(b), Frame: e.frameAt(b)}
	if e.f.Provisional {
		site.Provisional = e.f.ID
	}
	e.beginRequest(kind, site)
	e.I64(0)
	e.pushFuel()
	e.Op(wasm.Call, e.link.host)
	e.unwindIfStopped(site.Pos)
}

// splitLiveRange puts a new but equal value in a local. If a loop's own variable lived
// across a call, wazero would spill it on every trip and not just on that path.
func (e *emitter) splitLiveRange(v *graph.Value) {
	e.pushCopy(v)
	e.Set(e.locals[v.ID])
}

func firstPos(b *graph.Block) *graph.Pos {
	for _, v := range b.Values {
		if v.Pos != nil {
			return v.Pos
		}
	}
	return b.Pos
}
