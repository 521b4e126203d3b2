package machine

import (
	"slices"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/heap"
)

// caughtBytes is what a caught panic counts against the memory limit, besides its text and trace.
const caughtBytes = 128

var errNoPanic = &extern.Fatal{Text: "there is no panic to take"}

// builtin is an extern that the runtime implements, with its numbers of scalars.
type builtin struct {
	params, results int
	run             func(t *Thread, slots []uint64) error
}

var builtins = map[string]builtin{
	"runtime.throw": {2, 0, func(_ *Thread, s []uint64) error {
		return &extern.Panic{Type: uint32(s[0]), Data: uint32(s[1])}
	}},
	"runtime.throwText": {3, 0, func(t *Thread, s []uint64) error {
		text, err := t.text(s[1:])
		if err != nil {
			return err
		}
		return &extern.Panic{Kind: extern.PanicKind(s[0]), Text: text}
	}},
	"runtime.catch": {0, 5, (*Thread).catch},
	"runtime.rethrow": {0, 0, func(t *Thread, _ []uint64) error {
		if p := t.popCaught(); p != nil {
			return p
		}
		return errNoPanic
	}},
	"runtime.drop": {0, 0, func(t *Thread, _ []uint64) error {
		_ = t.popCaught() // recovered, so no longer an error
		return nil
	}},
	"runtime.supersede": {3, 0, func(t *Thread, s []uint64) error {
		old := t.popCaught()
		if old == nil || t.Pending == nil {
			return errNoPanic
		}
		t.Pending.Supersede(old, uint32(s[0]), uint32(s[1]), uint8(s[2]) != 0)
		return nil
	}},
	"runtime.fatal": {2, 0, func(t *Thread, s []uint64) error {
		text, err := t.text(s)
		if err != nil {
			return err
		}
		return &extern.Fatal{Text: text}
	}},

	"runtime.spawn":          {1, 0, func(t *Thread, s []uint64) error { return t.spawn(uint32(s[0])) }},
	"runtime.spawnResumable": {3, 0, (*Thread).spawnResumable},
	"runtime.exchange":       {1, 3, (*Thread).exchange},
	"runtime.ready": {1, 0, func(t *Thread, s []uint64) error {
		t.Machine.readyWoken()
		t.Machine.sched.Ready(int32(s[0]))
		return nil
	}},
	"runtime.disown": {0, 0, func(t *Thread, _ []uint64) error {
		t.disown()
		t.serveAllCalls()
		return nil
	}},
	"runtime.yield":      {0, 0, func(t *Thread, _ []uint64) error { return t.yield() }},
	"runtime.park":       {3, 0, (*Thread).parkBuiltin},
	"runtime.goroutines": {0, 1, query(func(t *Thread) int64 { return int64(t.Machine.sched.Count()) })},
	"runtime.stackLoans": {0, 1, query((*Thread).stackLoans)},
	"runtime.nanotime":   {0, 1, query(func(t *Thread) int64 { return int64(t.Machine.sched.Now()) })},
	"runtime.identify":   {1, 1, (*Thread).identify},
	"runtime.collect":    {0, 0, (*Thread).collect},

	"runtime.callers":        {4, 1, (*Thread).callers},
	"runtime.describePC":     {1, 5, (*Thread).describePC},
	"runtime.heapStats":      {0, 7, (*Thread).heapStats},
	"runtime.isStatic":       {1, 1, (*Thread).isStatic},
	"runtime.finalizerFault": {4, 2, (*Thread).finalizerFault},
	"runtime.callFinalizer":  {4, 0, (*Thread).callFinalizer},

	"runtime.typeName": {1, 2, func(t *Thread, s []uint64) error { return t.putText(s, t.typeName(uint32(s[0]))) }},
	"runtime.missingMethod": {2, 2, func(t *Thread, s []uint64) error {
		return t.putText(s, missingMethod(t.desc(uint32(s[0])), t.desc(uint32(s[1]))))
	}},
}

func query(get func(*Thread) int64) func(*Thread, []uint64) error {
	return func(t *Thread, slots []uint64) error {
		slots[0] = uint64(get(t))
		return nil
	}
}

// catch returns the pending panic's value, text and kind.
func (t *Thread) catch(slots []uint64) error {
	p := t.Pending
	if p == nil {
		return errNoPanic
	}
	if err := t.Machine.heap.Charge(caughtCost(p)); err != nil {
		return err
	}
	t.Pending, t.caught = nil, append(t.caught, p)
	slots[0], slots[1], slots[4] = uint64(p.Type), uint64(p.Data), uint64(p.Kind)
	return t.putText(slots[2:], p.Text)
}

func caughtCost(p *extern.Panic) uint64 {
	cost := caughtBytes + len(p.Text) + 8*len(p.Stack)
	for _, e := range p.Earlier {
		cost += caughtBytes + len(e.Text)
	}
	return uint64(cost)
}

// eachRef visits the objects that a panic holds.
func eachRef(p *extern.Panic, visit func(ref uint32)) {
	visit(p.Data)
	for _, e := range p.Earlier {
		visit(e.Data)
	}
}

func (t *Thread) keepPanic(p *extern.Panic) {
	eachRef(p, func(ref uint32) { t.kept = append(t.kept, ref) })
}

func (t *Thread) popCaught() *extern.Panic {
	last := len(t.caught) - 1
	if last < 0 {
		return nil
	}
	p := t.caught[last]
	t.caught[last], t.caught = nil, t.caught[:last]
	t.Machine.heap.Refund(caughtCost(p))
	return p
}

// forget drops what a thread held for a goroutine or a call that is over.
func (t *Thread) forget() {
	for t.popCaught() != nil {
	}
	t.kept, t.Pending = t.kept[:0], nil
}

func (t *Thread) desc(id uint32) *graph.Desc { return extern.DescOf(t, id) }

func (t *Thread) typeName(id uint32) string {
	if d := t.desc(id); d != nil {
		return d.String
	}
	return "nil"
}

// missingMethod names a method of iface that have lacks, or has with another type.
func missingMethod(have, iface *graph.Desc) string {
	if iface == nil {
		return ""
	}
	for _, want := range iface.Methods {
		matches := func(got graph.Method) bool {
			return got.Name == want.Name && got.ID == want.ID && (got.Desc == nil || want.Desc == nil || got.Desc == want.Desc)
		}
		if have == nil || !slices.ContainsFunc(have.Methods, matches) {
			return want.Name
		}
	}
	return ""
}

func (t *Thread) bytes(addr, length uint32) ([]byte, error) {
	if memory := t.Machine.memory; uint64(addr)+uint64(length) <= uint64(len(memory)) {
		return memory[addr:][:length], nil
	}
	return nil, extern.ErrAddress
}

// text copies out the string in the first two slots.
func (t *Thread) text(slots []uint64) (string, error) {
	bytes, err := t.bytes(uint32(slots[0]), uint32(slots[1]))
	return string(bytes), err
}

// putText copies a string in, and puts it in the first two slots.
func (t *Thread) putText(slots []uint64, text string) error {
	slots[0], slots[1] = 0, uint64(len(text))
	if text == "" {
		return nil
	}
	ref, err := t.Alloc(heap.Raw, uint64(len(text)))
	if err == nil {
		copy(t.Machine.memory[ref:], text)
		slots[0] = uint64(ref)
	}
	return err
}
