package interp

import (
	"fmt"
	"slices"
	"sync"
	"unsafe"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/osr"
)

// maxInstrs keeps jumps and registers well inside their 32 bits.
const maxInstrs = 1 << 24

// translator turns one function into instructions, a block at a time. Its lists are used
// again, since garbage of the same sizes as the code that stays would leave Go's heap full of holes.
type translator struct {
	fn   *Func
	body *graph.Func

	// order lists the blocks that can run, each before its successors but for those that close a cycle.
	order  []*graph.Block
	blocks []blockState // by ID
	// dom is nil if there is no cycle.
	dom           *graph.Dominators
	isIrreducible bool

	// These are as in code and details.
	instrs    []instr
	positions []*graph.Pos
	frame     reg
	vars      []reg
	loops     []*Loop
	branches  []branchSite
	indirect  []callSite

	locations []location // by value ID
	// turn is that of the last value to be planned, and touched has that of each variable's last get or set.
	turn    int32
	touched []int32
	// References have temporaries of their own, so that the collector takes no number for one.
	numberPool, refPool pool
	borrowers           []*location
	// arguments is the most slots that the function passes or gets back.
	arguments int

	pos *graph.Pos
	// barrier is where the last jump target is. No fusion reaches across it.
	barrier int
	// lastCall is the index of the latest call.
	lastCall int
	jumps    []pendingJump
	// nest is the current one.
	nest      *nest
	nests     []*nest
	constants map[uint64]*hoisted

	// These are scratch space for passArguments, readUnset and last.
	sources []reg
	rows    []uint64
	nothing instr
}

type blockState struct {
	// rank is the block's place in the order, from 1, and start the index of its first instruction.
	rank, start int
	// loops, at a header, is how many there are up to its own.
	loops int
	nest  *nest
}

type hoisted struct {
	reg  reg
	nest *nest // the last to load it
}

var translators = sync.Pool{New: func() any { return new(translator) }}

func newTranslator(fn *Func, body *graph.Func) *translator {
	t := translators.Get().(*translator)
	*t = translator{
		fn: fn, body: body, pos: body.Pos, frame: firstParam, arguments: carriedArguments, turn: 1,
		blocks: resized(t.blocks, body.NumBlocks), locations: resized(t.locations, body.NumValues),
		vars: resized(t.vars, len(body.Vars)), touched: resized(t.touched, len(body.Vars)),
		order: t.order[:0], instrs: t.instrs[:0], positions: t.positions[:0], jumps: t.jumps[:0],
		branches: t.branches[:0], indirect: t.indirect[:0],
		numberPool: t.numberPool.emptied(), refPool: t.refPool.emptied(),
		borrowers: t.borrowers, sources: t.sources, rows: t.rows,
	}
	return t
}

// release keeps no part of the program alive.
func (t *translator) release() {
	clear(t.order)
	clear(t.blocks)
	clear(t.positions)
	clear(t.jumps)
	t.fn, t.body, t.dom, t.pos, t.loops, t.nest, t.nests, t.constants = nil, nil, nil, nil, nil, nil, nil, nil
	translators.Put(t)
}

// resized returns n zeros, in the memory of list if that has room.
func resized[T any](list []T, n int) []T {
	list = slices.Grow(list[:0], n)[:n]
	clear(list)
	return list
}

func translate(fn *Func) (c *code, err error) {
	fn.Graph.WithBareBody(func(body *graph.Func) {
		t := newTranslator(fn, body)
		defer t.release()
		if err = t.run(); err == nil {
			c = t.code()
		}
	})
	return c, err
}

func (t *translator) run() error {
	if t.body.Size() > maxInstrs/8 {
		return fmt.Errorf("function %s is too large to run", t.body.Name)
	}
	if !t.takeListedOrder() {
		t.findLoops()
	}
	t.countUses()
	t.assignRegisters()
	t.zeroVariables()
	for _, b := range t.order {
		if err := t.block(b); err != nil {
			return err
		}
	}
	t.argument(len(t.body.Sig.Results))
	t.placeNextFrame()
	t.link()
	return nil
}

func (t *translator) code() *code {
	c := &code{
		fn: t.fn, frame: t.frame, loops: t.loops,
		instrs: slices.Clone(t.instrs), branches: append([]branchSite(nil), t.branches...), indirect: append([]callSite(nil), t.indirect...),
	}
	for i := range c.indirect {
		c.instrs[c.indirect[i].at].pointAt(unsafe.Pointer(&c.indirect[i]))
	}
	c.brief = len(c.instrs) <= t.fn.program.thresholds.Brief && !slices.ContainsFunc(c.instrs, goesOn)
	if t.body.NumValues >= longFunction { // a second translation could not be stopped
		c.known.Store(t.details())
	}
	return c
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
func (t *translator) zeroVariables() {
	if !tooLargeForLiveness(t.body) {
		for _, i := range t.readUnset() {
			t.move(t.vars[i], zero)
		}
		return
	}
	for _, r := range t.vars {
		if int((r-firstParam)/slotSize) >= len(t.body.Sig.Params) {
			t.move(r, zero)
		}
	}
}

// readUnset lists the variables that are live at the entry. An edge back to a loop's header
// brings none that is not set already, so one pass will do if all cycles are loops.
func (t *translator) readUnset() (list []int) {
	if len(t.vars) == 0 {
		return nil
	}
	if t.isIrreducible {
		return osr.LiveVars(t.body.Entry(), nil)
	}
	words := (len(t.vars) + 63) / 64
	// For each block by its rank, those that may be unset when it ends. Row zero has the result.
	t.rows = resized(t.rows, (len(t.order)+1)*words)
	row := func(rank int) []uint64 { return t.rows[rank*words:][:words] }
	for i := range words {
		row(1)[i] = ^uint64(0)
	}
	found := row(0)
	for _, b := range t.order {
		unset := row(t.blocks[b.ID].rank)
		for _, v := range b.Values {
			switch word, bit := v.Imm>>6, uint64(1)<<(v.Imm&63); v.Op {
			case graph.OpGet:
				found[word] |= unset[word] & bit
			case graph.OpSet:
				unset[word] &^= bit
			}
		}
		for _, e := range b.Succs {
			next := row(t.blocks[e.To.ID].rank)
			for i, bits := range unset {
				next[i] |= bits
			}
		}
	}
	for i := range t.vars {
		if found[i/64]>>(i%64)&1 != 0 {
			list = append(list, i)
		}
	}
	return list
}

func (t *translator) block(b *graph.Block) error {
	t.blocks[b.ID].start = t.label()
	t.numberPool.freeAll()
	t.refPool.freeAll()
	t.borrowers = t.borrowers[:0]
	t.nest = t.blocks[b.ID].nest
	t.plan(b)
	for _, v := range b.Values {
		if v.Type == graph.V128 || v.Op == graph.OpVector {
			return fmt.Errorf("function %s holds vector operations, which only compiled code runs", b.Func.Name)
		}
		if p := &t.locations[v.ID]; !p.idle && !p.fused {
			t.pos = v.Pos
			t.value(v)
			t.recycle()
			t.limitBorrowers()
		}
	}
	t.pos = b.Pos
	t.ending(b)
	return nil
}

func (t *translator) emit(in instr) {
	in.owner = uint32(t.fn.Graph.ID)
	t.instrs = append(t.instrs, in)
	t.positions = append(t.positions, t.pos)
}

// produce emits an instruction that writes v.
func (t *translator) produce(v *graph.Value, in instr) {
	in.a = t.define(v)
	t.emit(in)
}

// last returns the instruction that always runs just before the next one, or
// one that matches nothing.
func (t *translator) last() *instr {
	if len(t.instrs) == t.barrier {
		t.nothing.op = opUnreachable
		return &t.nothing
	}
	return &t.instrs[len(t.instrs)-1]
}

// retract removes the last instruction, for the next to take over its work and its position.
func (t *translator) retract() instr {
	n := len(t.instrs) - 1
	in := t.instrs[n]
	t.pos, t.instrs, t.positions = t.positions[n], t.instrs[:n], t.positions[:n]
	return in
}

// label makes the next instruction a target of jumps.
func (t *translator) label() int {
	t.barrier = len(t.instrs)
	return t.barrier
}

// placeNextFrame puts it after the registers.
func (t *translator) placeNextFrame() {
	place := func(r *reg) {
		if *r&outgoing != 0 {
			*r = t.frame + *r&^outgoing
		}
	}
	for i := range t.instrs {
		if in := &t.instrs[i]; (in.a|in.b|in.c|in.d|in.e|in.f)&outgoing != 0 {
			uses := operandsOf[in.op]
			in.eachField(uses.written|uses.refs|uses.numbers, place)
		}
	}
	for i := range t.indirect {
		place(&t.indirect[i].id)
	}
	t.frame += firstParam + reg(t.arguments*slotSize)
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
	for _, n := range t.nests {
		n.start = t.blocks[n.header.ID].start
		if len(n.loads) == 0 {
			continue
		}
		t.jumps = append(t.jumps, pendingJump{at: len(t.instrs), target: n.start})
		n.start = t.label()
		t.emit(instr{op: opConsts, b: reg(len(n.loads))})
		for _, load := range n.loads {
			t.emit(load)
		}
	}
	t.emit(instr{op: opUnreachable}) // so that every real instruction has a next
	// Last first: a jump to a later jump can then take that one's target.
	slices.SortFunc(t.jumps, func(x, y pendingJump) int { return x.at - y.at })
	for _, j := range slices.Backward(t.jumps) {
		if j.edge != nil {
			j.target = t.entrance(j.edge)
		}
		if target := &t.instrs[j.target]; target.op == opJump && j.target > j.at {
			j.target += int(int32(target.c)) / int(instrSize)
		}
		by := reg((j.target - j.at) * int(instrSize))
		switch in, target := &t.instrs[j.at], &t.instrs[j.target]; {
		case j.second:
			in.d = by
		case in.op == opJump && !in.guards && target.op >= opReturn0 && target.op <= opReturnN:
			*in = *target
		default:
			in.c = by
		}
	}
}

func (t *translator) entrance(e *graph.Edge) int {
	to := &t.blocks[e.To.ID]
	if to.nest != nil && to.nest.header == e.To && !t.dom.Dominates(e.To, e.From) {
		return to.nest.start
	}
	return to.start
}
