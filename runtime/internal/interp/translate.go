package interp

import (
	"fmt"
	"slices"
	"sync"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/osr"
)

// maxInstrs keeps jumps and registers well inside their 32 bits.
const maxInstrs = 1 << 24

// translator turns one function into instructions, a block at a time.
type translator struct {
	*code
	fn    *Func
	dom   *graph.Dominators
	cycle *graph.Loops
	pos   *graph.Pos

	locations []location // by value ID
	// temporaries lists them all. Within a block, some are free, and some are
	// spent: free once the instruction at hand has read them.
	temporaries, free, spent []reg
	borrowers                []*location
	// arguments is the most slots that the function passes or gets back.
	arguments int

	// barrier is where the last jump target is. No fusion reaches across it.
	barrier int
	// results are the values that the last instruction writes to a and to d.
	results [2]*location
	// lastCall is the index of the latest call, and single its one result once that is placed.
	lastCall int
	single   *location

	starts []int // by block ID
	jumps  []pendingJump
	// nest is the current one.
	nest      *nest
	constants map[uint64]*hoisted
	loopIndex map[*graph.Block]int
}

// nest is an outermost loop, which is entered through the loads of its constants.
type nest struct {
	loads []instr
	start int
}

type hoisted struct {
	reg  reg
	nest *nest // the last to load it
}

// codeBuffer is where a function's code grows. Buffers are used again, since garbage
// of the same sizes as the code that stays would leave Go's heap full of holes.
type codeBuffer struct {
	instrs    []instr
	positions []*graph.Pos
	locations []location
	jumps     []pendingJump
}

var buffers = sync.Pool{New: func() any { return new(codeBuffer) }}

func translate(fn *Func) (c *code, err error) {
	fn.Graph.WithBody(func(body *graph.Func) { c, err = translateBody(fn, body) })
	return c, err
}

func translateBody(fn *Func, f *graph.Func) (*code, error) {
	if f.Size() > maxInstrs/8 {
		return nil, fmt.Errorf("function %s is too large to run", f.Name)
	}
	t := &translator{
		code: &code{source: fn.Graph, vars: make([]reg, len(f.Vars)), homes: make([]reg, f.NumValues), nests: map[int]*nest{}},
		fn:   fn, dom: graph.NewDominators(f), pos: f.Pos, arguments: 2,
		starts:    make([]int, f.NumBlocks),
		constants: map[uint64]*hoisted{}, loopIndex: map[*graph.Block]int{},
	}
	t.cycle = graph.NewLoops(t.dom)
	buffer := buffers.Get().(*codeBuffer)
	defer buffers.Put(buffer)
	t.instrs, t.positions, t.jumps = buffer.instrs[:0], buffer.positions[:0], buffer.jumps[:0]
	buffer.locations = append(buffer.locations[:0], make([]location, f.NumValues)...)
	t.locations = buffer.locations
	t.assignRegisters(t.dom.Order)
	t.zeroVariables(f)
	for _, b := range t.dom.Order {
		if err := t.block(b); err != nil {
			return nil, err
		}
	}
	t.argument(len(f.Sig.Results))
	t.placeNextFrame()
	t.link()
	clear(t.jumps)
	buffer.instrs, buffer.positions, buffer.jumps = t.instrs, t.positions, t.jumps
	t.instrs, t.positions = slices.Clone(t.instrs), slices.Clone(t.positions)
	t.cost = 1 + len(t.instrs)/(4*instrsPerFuel)
	t.brief = len(t.instrs) <= fn.program.thresholds.Brief && !slices.ContainsFunc(t.instrs, goesOn)
	return t.code, nil
}

// goesOn reports whether an instruction may take any amount of time in the script.
func goesOn(in instr) bool {
	return in.op == opLoop || in.op == opCall || in.op == opCallIndirect || in.op == opCallHost
}

// maxLiveness bounds variables times blocks, which is what finding the live
// variables can cost. Loading cannot be interrupted, so it has to be quick.
const maxLiveness = 1 << 24

func tooLargeForLiveness(f *graph.Func) bool { return len(f.Vars)*len(f.Blocks) > maxLiveness }

// zeroVariables clears those that may be read before they are set.
func (t *translator) zeroVariables(f *graph.Func) {
	if !tooLargeForLiveness(f) {
		for _, i := range t.readUnset(f) {
			t.emit(instr{op: opConst, a: t.vars[i]})
		}
		return
	}
	for _, r := range t.vars {
		if int(r/slotSize) >= len(f.Sig.Params) {
			t.emit(instr{op: opConst, a: r})
		}
	}
}

// readUnset lists the variables that are live at the entry. An edge back to a loop's header
// brings none that is not set already, so one pass will do if all cycles are loops.
func (t *translator) readUnset(f *graph.Func) (list []int) {
	if t.cycle.Irreducible {
		return osr.LiveVars(f.Entry(), nil)
	}
	words := (len(f.Vars) + 63) / 64
	// For each block in its order, those that may be unset when it ends. The last row has the result.
	rows := make([]uint64, (len(t.dom.Order)+1)*words)
	row := func(rank int) []uint64 { return rows[rank*words:][:words] }
	for i := range words {
		rows[i] = ^uint64(0)
	}
	found := row(len(t.dom.Order))
	for rank, b := range t.dom.Order {
		unset := row(rank)
		for _, e := range b.Preds {
			if from := t.dom.Rank(e.From); from >= 0 && from < rank {
				for i, bits := range row(from) {
					unset[i] |= bits
				}
			}
		}
		for _, v := range b.Values {
			switch word, bit := v.Imm>>6, uint64(1)<<(v.Imm&63); v.Op {
			case graph.OpGet:
				found[word] |= unset[word] & bit
			case graph.OpSet:
				unset[word] &^= bit
			}
		}
	}
	for i := range f.Vars {
		if found[i/64]>>(i%64)&1 != 0 {
			list = append(list, i)
		}
	}
	return list
}

func (t *translator) block(b *graph.Block) error {
	t.starts[b.ID] = t.label()
	t.free, t.spent, t.borrowers = append(t.free[:0], t.temporaries...), t.spent[:0], t.borrowers[:0]
	t.nest = t.nestOf(b)
	t.findFusions(b)
	for _, v := range b.Values {
		if v.Type == graph.V128 || v.Op == graph.OpVector {
			return fmt.Errorf("function %s holds vector operations, which only compiled code runs", b.Func.Name)
		}
		t.pos = v.Pos
		t.value(v)
		t.recycle()
	}
	t.pos = b.Pos
	t.ending(b)
	return nil
}

func (t *translator) nestOf(b *graph.Block) *nest {
	loop := t.cycle.Of(b)
	if loop == nil {
		return nil
	}
	for loop.Parent != nil {
		loop = loop.Parent
	}
	if t.nests[loop.Header.ID] == nil {
		t.nests[loop.Header.ID] = &nest{}
	}
	return t.nests[loop.Header.ID]
}

func (t *translator) emit(in instr) {
	in.owner = uint32(t.fn.Graph.ID)
	t.instrs = append(t.instrs, in)
	t.positions = append(t.positions, t.pos)
	t.results = [2]*location{}
}

// produce emits an instruction that writes v.
func (t *translator) produce(v *graph.Value, in instr) {
	in.a = t.define(v)
	t.emit(in)
	t.results[0] = &t.locations[v.ID]
}

// last returns the instruction that always runs just before the next one, or
// one that matches nothing.
func (t *translator) last() *instr {
	if len(t.instrs) == t.barrier {
		return &instr{op: opUnreachable}
	}
	return &t.instrs[len(t.instrs)-1]
}

// retract removes the last instruction, for the next to take over its work and its position.
func (t *translator) retract() instr {
	n := len(t.instrs) - 1
	in := t.instrs[n]
	t.pos, t.instrs, t.positions, t.results = t.positions[n], t.instrs[:n], t.positions[:n], [2]*location{}
	return in
}

// label makes the next instruction a target of jumps.
func (t *translator) label() int {
	t.barrier, t.results = len(t.instrs), [2]*location{}
	return t.barrier
}

// placeNextFrame puts it after the registers and a slot for the return address.
func (t *translator) placeNextFrame() {
	base := max(t.frame, slotSize) + slotSize
	for i := range t.instrs {
		in := &t.instrs[i]
		for _, r := range [...]*reg{&in.a, &in.b, &in.c, &in.d} {
			if *r&outgoing != 0 && (in.op != opAlloc || r == &in.a) {
				*r = base + *r&^outgoing
			}
		}
	}
	t.frame = base + reg(t.arguments*slotSize)
}

// pendingJump is the field c, or d, of an instruction whose target is a block
// or else another instruction.
type pendingJump struct {
	at     int
	second bool
	edge   *graph.Edge
	target int
}

// link appends the entries of the nests, and resolves the jumps.
func (t *translator) link() {
	for _, b := range t.dom.Order {
		if n := t.nests[b.ID]; n != nil && len(n.loads) > 0 {
			n.start = t.label()
			t.jumps = append(t.jumps, pendingJump{at: n.start, target: t.starts[b.ID]})
			t.emit(instr{op: opConsts, b: reg(len(n.loads))})
			for _, load := range n.loads {
				t.emit(load)
			}
		} else if n != nil {
			n.start = t.starts[b.ID]
		}
	}
	t.emit(instr{op: opUnreachable}) // so that every real instruction has a next
	// Last first: a jump to a later jump can then take that one's target.
	slices.SortFunc(t.jumps, func(x, y pendingJump) int { return x.at - y.at })
	for _, j := range slices.Backward(t.jumps) {
		if j.edge != nil {
			j.target = t.entrance(j.edge)
		}
		by := reg((j.target - j.at) * int(instrSize))
		if target := &t.instrs[j.target]; target.op == opJump && j.target > j.at {
			by += target.c
		}
		if j.second {
			t.instrs[j.at].d = by
		} else {
			t.instrs[j.at].c = by
		}
	}
}

func (t *translator) entrance(e *graph.Edge) int {
	if n := t.nests[e.To.ID]; n != nil && !t.dom.Dominates(e.To, e.From) {
		return n.start
	}
	return t.starts[e.To.ID]
}
