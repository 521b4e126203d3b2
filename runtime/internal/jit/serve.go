package jit

import (
	"cmp"
	"math"
	"slices"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
)

const (
	// crossingCost is the fuel that a call out of compiled code takes.
	crossingCost = 256
	// crossedCalls is how many calls make a function hot once compiled code calls it.
	// That is sooner than otherwise, since each of those calls changes tier twice.
	crossedCalls = 256
)

func (a *activation) serve(request abi.Request, stack abi.Stack, x, y uint64) (int32, error) {
	site := &a.code.sites[request.Site()]
	switch request.Kind() {
	case abi.Fault:
		a.script.Pending = extern.NewFault(site.Fault, int64(x), int64(y))
		a.book(int32(stack))
		fallthrough
	case abi.Unwind:
		if a.script.Pending == nil {
			return 0, errLostPanic
		}
		a.script.Pending.Unwind(site.Pos)
		a.count(site.Debt)
		a.exhaust()
		return abi.Panicking, nil
	case abi.Copy, abi.Fill:
		return 0, a.bulk(request.Kind(), uint32(x), uint32(x>>32), uint32(y))
	case abi.Spend:
		a.book(int32(y))
		a.count(int64(x))
		return a.refuel(abi.Spend, -1), a.pay() // so that a poll comes soon
	}
	if a.fork != nil { // whose only other request is a poll
		a.book(int32(y))
		return a.refuel(request.Kind(), abi.Fuel), cmp.Or(a.pay(), a.machine.Interrupted())
	}
	a.top, a.calling = stack.Pointer(), request
	if err := a.chargeStack(a.script); err != nil {
		return 0, err
	}
	switch request.Kind() {
	case abi.Parallel:
		a.book(int32(y))
		return a.exhaust(), a.parallel(site.Body)
	case abi.Allocate:
		address, err := a.script.New(site.Layout, x)
		return int32(address), err
	case abi.CallExtern:
		return a.call(&site.Extern.Sig, site.Extern, 0, stack.CallsLeft()-site.Uncounted, int32(y))
	case abi.CallFunc:
		return a.call(&a.script.Module().Funcs[x].Sig, nil, int(x), stack.CallsLeft(), int32(y))
	}
	if site.Frame != nil {
		a.forgetStale(site.Frame)
	}
	if err := a.sample(max(site.Provisional, int(x))); err != nil {
		return 0, err
	}
	a.book(int32(y))
	fuel, err := a.poll(site.Pos, int(x))
	return a.refuel(request.Kind(), fuel), err
}

// refuel returns the answer to a request that grants this much fuel.
func (a *activation) refuel(kind abi.Kind, fuel int32) int32 {
	if kind == abi.Spin {
		return fuel
	}
	a.thread.fuel = a.reserve + fuel
	return a.thread.fuel
}

// forgetStale clears what the innermost frame no longer needs. A reference that
// was saved there once could otherwise keep a whole queue alive.
func (a *activation) forgetStale(f *abi.Frame) {
	frame, from := a.memory[a.top:][:f.Size], uint32(0)
	for _, offset := range f.Live {
		clear(frame[from:offset])
		from = offset + graph.Ref.Size()
	}
	clear(frame[from:f.ObjectsStart])
	clear(frame[f.ObjectsEnd:])
}

// poll serves a loop at pos, or else the start of the function with an ID.
func (a *activation) poll(pos *graph.Pos, id int) (fuel int32, err error) {
	a.polling = pos
	if id != 0 {
		a.polling = a.script.Module().Funcs[id].Pos
	}
	err = a.script.Poll()
	a.polling = nil
	if overdue := a.script.Overdue(); overdue != 0 {
		const little = abi.Fuel / 64 // yet more than any one test of the fuel takes
		return int32(little + overdue%little), err
	}
	return int32(a.script.Fuel(abi.Fuel)), err
}

// call runs an extern, or else the function with an ID, on the slots at the top of the stack.
func (a *activation) call(sig *graph.Signature, host *graph.Extern, id, callsLeft int, fuel int32) (int32, error) {
	count := max(len(sig.Params), len(sig.Results))
	shared := a.slotsAt(a.top, count)
	a.slots = slices.Grow(a.slots[:0], count)[:count]
	copy(a.slots, shared[:len(sig.Params)])
	if host == nil || !host.Pure { // after which compiled code keeps the fuel that it had
		a.book(fuel)
		a.thread.fuel = max(fuel-crossingCost, a.reserve)
	}

	depth := &a.script.Stack.Depth
	outerDepth := *depth
	*depth = a.spareDepth + callsLeft
	var err error
	if host != nil {
		err = a.script.CallHost(host.ID, a.slots)
	} else {
		err = a.callFunc(id)
	}
	*depth = outerDepth

	if err == nil {
		copy(shared, a.slots[:len(sig.Results)])
		return a.thread.fuel, nil
	}
	if p, ok := err.(*extern.Panic); ok {
		a.script.Pending = p
		a.exhaust()
		return abi.Panicking, nil
	}
	return 0, err
}

func (a *activation) callFunc(id int) error {
	if e := a.tier.code.Load().function(id); e != nil {
		if ran, err := a.tier.run(a.script, e, a.slots, fromCompiled); ran {
			return err
		}
	} else if fn := a.tier.Program.Code.Func(id); !a.tier.Wait && fn.Calls() >= crossedCalls && !a.tier.loopWillDo(fn) {
		a.tier.enqueue(a.machine, job{fn: fn})
	}
	return a.script.Run(id, a.slots)
}

func (a *activation) interrupted() error {
	if a.fork != nil {
		return a.machine.Interrupted()
	}
	return a.script.Interrupted()
}

// bulkPiece is how much is copied or filled between two looks at the context.
const bulkPiece = 1 << 20

// bulk copies size bytes from source, or fills them with it.
func (a *activation) bulk(kind abi.Kind, to, source, size uint32) error {
	highest := to
	if kind == abi.Copy {
		highest = max(to, source)
	}
	if uint64(highest)+uint64(size) > min(uint64(len(a.memory)), math.MaxUint32) {
		return extern.ErrAddress
	}
	for done := uint32(0); done < size; {
		if err := a.interrupted(); err != nil {
			return err
		}
		length, offset := min(size-done, bulkPiece), done
		if kind == abi.Copy && to > source {
			offset = size - done - length
		}
		if piece := a.memory[to+offset:][:length]; kind == abi.Copy {
			copy(piece, a.memory[source+offset:])
		} else {
			fill(piece, byte(source))
		}
		done += length
	}
	return nil
}

func fill(bytes []byte, value byte) {
	if value == 0 {
		clear(bytes)
		return
	}
	bytes[0] = value
	for filled := 1; filled < len(bytes); filled *= 2 {
		copy(bytes[filled:], bytes[:filled])
	}
}
