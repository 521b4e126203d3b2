package interp

import (
	"math"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// outgoing flags a register of the next frame, whose place is known only once
// all of this frame's registers are.
const outgoing reg = 1 << 31

// location is where a value is while its block is translated. That of a call is where its results start.
type location struct {
	reg reg
	// uses counts those that are yet to be translated.
	uses int32
	// turn orders the values of a block.
	turn int32
	// wish, unless it is zero, is a variable or a parameter that the value goes to,
	// and that it may be written to from the start.
	wish reg
	// wishes counts the first results of a call that wish for the registers from there on.
	wishes uint8
	// shared is set if another block uses the value, which then has a register for good.
	shared bool
	// temporary is set if the register is free again after the last use.
	temporary bool
	isRef     bool
	// fused is set if the value's one user computes it.
	fused bool
	// idle is set if it needs no instruction: it is a constant, another value under a new type, or pure and unused.
	idle bool
}

// root looks through the conversions that leave a register as it is.
func root(v *graph.Value) *graph.Value {
	for (v.Op == graph.OpZext || v.Op == graph.OpBitcast || v.Op == graph.OpMove) && !v.Args[0].Op.IsConstant() {
		v = v.Args[0]
	}
	return v
}

func (t *translator) location(v *graph.Value) *location { return &t.locations[root(v).ID] }

// countUses goes backward, so that what only dead values use is dead too.
func (t *translator) countUses() {
	count := func(values []*graph.Value, in *graph.Block, isDead bool) {
		for _, v := range values {
			v = root(v)
			// A change of tier hands over even what only a dead value uses.
			if p := &t.locations[v.ID]; v.Block != in {
				p.uses, p.shared = p.uses+1, true
			} else if !isDead {
				p.uses++
			}
		}
	}
	for _, b := range slices.Backward(t.order) {
		count(b.Controls, b, false)
		for _, e := range b.Succs {
			count(e.Args, b, false)
		}
		for _, v := range slices.Backward(b.Values) {
			p := &t.locations[v.ID]
			p.isRef = v.Type == graph.Ref
			p.idle = v.Op.IsConstant() || root(v) != v || p.uses == 0 && v.Op.Info().Effects == 0 && v.Op != graph.OpVector
			count(v.Args, b, p.idle)
		}
	}
}

// assignRegisters places parameters, variables and shared values.
func (t *translator) assignRegisters() {
	for _, b := range t.order {
		for _, p := range b.Params {
			t.locations[p.ID].reg, t.locations[p.ID].shared = t.newRegister(), true
		}
		for _, v := range b.Values {
			if v.Op == graph.OpResult {
				t.houseResult(v)
			} else if p := &t.locations[v.ID]; p.shared && !p.idle {
				p.reg = t.newRegister()
			}
		}
	}
	t.assignVariables(t.order[0])
}

// houseResult gives all the results of a call a run of registers for good, if v needs one.
func (t *translator) houseResult(v *graph.Value) {
	call, results := &t.locations[v.Args[0].ID], len(v.Args[0].Signature().Results)
	isReadTwice := results == 1 && call.uses > 1
	if !call.shared && (t.locations[v.ID].shared || isReadTwice) {
		call.reg, call.shared = t.frame, true
		t.frame += reg(results * slotSize)
	}
	if call.shared {
		t.locations[v.ID].reg = call.reg + reg(v.Imm*slotSize)
	}
}

// assignVariables leaves a variable that starts as a copy of a parameter in
// that parameter's register.
func (t *translator) assignVariables(entry *graph.Block) {
	for _, v := range entry.Values {
		if (v.Op != graph.OpGet && v.Op != graph.OpSet) || t.touched[v.Imm] != 0 {
			continue
		}
		t.touched[v.Imm] = 1
		if v.Op == graph.OpSet && v.Args[0].Op == graph.OpParam && t.location(v.Args[0]).uses == 1 {
			t.vars[v.Imm] = t.location(v.Args[0]).reg
		}
	}
	for i, r := range t.vars {
		if r == zero {
			t.vars[i] = t.newRegister()
		}
	}
}

// wishFor notes that the value v goes to the register r at the end of the block b, or
// earlier, and that nothing has use of r after the turn since.
func (t *translator) wishFor(r reg, v *graph.Value, b *graph.Block, since int32) {
	source := root(v)
	p := &t.locations[source.ID]
	hidesRef := source.Type == graph.Ref && v.Type != graph.Ref
	if source.Block != b || p.shared || p.turn <= since || p.wish != zero || hidesRef {
		return
	}
	p.wish = r
	if source.Op != graph.OpResult {
		return
	}
	call := &t.locations[source.Args[0].ID]
	if call.wishes == 0 {
		call.wish = r
	}
	if source.Imm == int64(call.wishes) && r == call.wish+reg(call.wishes)*slotSize && call.wishes < math.MaxUint8 {
		call.wishes++
	}
}

// isVacant reports whether no value that is still needed has borrowed one of so many registers.
func (t *translator) isVacant(first reg, count int) bool {
	t.dropSpentBorrowers()
	return !slices.ContainsFunc(t.borrowers, func(p *location) bool { return p.reg-first < reg(count*slotSize) })
}

func (t *translator) newRegister() reg {
	t.frame += slotSize
	return t.frame - slotSize
}

// pool holds temporaries. Within a block, some are free, and some are
// spent: free once the instruction at hand has read them.
type pool struct{ all, free, spent []reg }

func (p *pool) emptied() pool { return pool{p.all[:0], p.free[:0], p.spent[:0]} }
func (p *pool) freeAll()      { p.free, p.spent = append(p.free[:0], p.all...), p.spent[:0] }
func (p *pool) spend(r reg)   { p.spent = append(p.spent, r) }
func (p *pool) recycle()      { p.free, p.spent = append(p.free, p.spent...), p.spent[:0] }

func (t *translator) pool(isRef bool) *pool {
	if isRef {
		return &t.refPool
	}
	return &t.numberPool
}

func (t *translator) newTemporary(isRef bool) reg {
	p := t.pool(isRef)
	if len(p.free) == 0 {
		p.all = append(p.all, t.newRegister())
		return t.frame - slotSize
	}
	r := p.free[len(p.free)-1]
	p.free = p.free[:len(p.free)-1]
	return r
}

// argument returns the register of the next frame's parameter i.
func (t *translator) argument(i int) reg {
	t.arguments = max(t.arguments, i+1)
	return outgoing | (firstParam + reg(i*slotSize))
}

// use returns the register that holds v, for the next instruction to read.
func (t *translator) use(v *graph.Value) reg {
	if v = root(v); v.Op.IsConstant() {
		return t.constant(constantBits(v))
	}
	p := &t.locations[v.ID]
	if p.uses--; p.uses == 0 && p.temporary {
		t.pool(p.isRef).spend(p.reg)
	}
	return p.reg
}

// operand is use for an instruction that adds a constant to the register.
func (t *translator) operand(v *graph.Value) (reg, uint64) {
	if v = root(v); v.Op.IsConstant() {
		return zero, constantBits(v)
	}
	return t.use(v), 0
}

// narrowOperand is operand for a constant that must fit in a register's field.
func (t *translator) narrowOperand(v *graph.Value) (r, constant reg) {
	if v = root(v); v.Op.IsConstant() && constantBits(v) <= math.MaxUint32 {
		return zero, reg(constantBits(v))
	}
	return t.use(v), 0
}

// constant returns a register that holds bits. In a loop, it is loaded once
// before the whole nest.
func (t *translator) constant(bits uint64) reg {
	if bits == 0 {
		return zero
	}
	if t.nest == nil {
		r := t.newTemporary(false)
		t.emit(instr{op: opConst, a: r, k: bits})
		t.numberPool.spend(r)
		return r
	}
	c := t.constants[bits]
	if c == nil {
		c = &hoisted{reg: t.newRegister()}
		if t.constants == nil {
			t.constants = map[uint64]*hoisted{}
		}
		t.constants[bits] = c
	}
	if c.nest != t.nest {
		c.nest, t.nest.loads = t.nest, append(t.nest.loads, instr{op: opConst, a: c.reg, k: bits})
	}
	return c.reg
}

// recycle frees the temporaries whose last reader has been emitted, or is about to be.
func (t *translator) recycle() {
	t.numberPool.recycle()
	t.refPool.recycle()
}

// define returns the register to which the next instruction must write v.
func (t *translator) define(v *graph.Value) reg {
	t.recycle()
	p := &t.locations[v.ID]
	switch {
	case p.shared:
	case p.wish != zero && t.isVacant(p.wish, 1):
		t.borrow(v, p.wish)
	default:
		p.reg, p.temporary = t.newTemporary(p.isRef), true
		if p.uses == 0 {
			t.pool(p.isRef).spend(p.reg)
		}
	}
	return p.reg
}

// borrow leaves v in a register that something else will write: a variable's
// or the next frame's.
func (t *translator) borrow(v *graph.Value, r reg) {
	if p := &t.locations[v.ID]; p.shared {
		t.move(p.reg, r)
	} else {
		p.reg, p.temporary, t.borrowers = r, false, append(t.borrowers, p)
	}
}

// evict saves the values still needed from the registers that are about to be written.
func (t *translator) evict(doomed func(reg) bool) {
	t.borrowers = slices.DeleteFunc(t.borrowers, func(p *location) bool {
		if p.uses > 0 && doomed(p.reg) {
			from := p.reg
			p.reg, p.temporary = t.newTemporary(p.isRef), true
			t.move(p.reg, from)
		}
		return p.uses == 0 || p.temporary
	})
}

// maxBorrowers bounds the list that every write of a variable searches.
const maxBorrowers = 128

func (t *translator) limitBorrowers() {
	if len(t.borrowers) <= maxBorrowers {
		return
	}
	if t.dropSpentBorrowers(); len(t.borrowers) > maxBorrowers/2 {
		t.evict(func(reg) bool { return true })
	}
}

func (t *translator) dropSpentBorrowers() {
	t.borrowers = slices.DeleteFunc(t.borrowers, func(p *location) bool { return p.uses == 0 })
}

// vacateNextFrame evicts the results of the last call.
func (t *translator) vacateNextFrame() { t.evict(func(r reg) bool { return r&outgoing != 0 }) }

func (t *translator) set(variable reg, v *graph.Value) {
	if v = root(v); v.Op.IsConstant() || t.locations[v.ID].reg != variable {
		t.evict(func(r reg) bool { return r == variable })
	}
	t.copyTo(variable, v)
}

func (t *translator) copyTo(to reg, v *graph.Value) {
	if from, constant := t.operand(v); constant != 0 {
		t.emit(instr{op: opConst, a: to, k: constant})
	} else {
		t.move(to, from)
	}
}

func (t *translator) move(to, from reg) {
	switch last := t.last(); {
	case to == from:
	case last.op == opMove:
		last.op, last.c, last.d = opMove2, to, from
	case last.op == opMove2:
		last.op, last.e, last.f = opMove3, to, from
	default:
		t.emit(instr{op: opMove, a: to, b: from})
	}
}

// passArguments copies an edge's arguments to its parameters, all at once.
func (t *translator) passArguments(e *graph.Edge) {
	t.sources = resized(t.sources, len(e.Args))
	sources := t.sources
	for i, v := range e.Args {
		if v = root(v); v.Op.IsConstant() {
			continue
		}
		// A parameter that an earlier copy overwrites is saved first.
		sources[i] = t.locations[v.ID].reg
		if v.Op == graph.OpParam && v.Block == e.To && slices.Contains(e.To.Params[:i], v) {
			saved := t.newTemporary(v.Type == graph.Ref)
			t.move(saved, sources[i])
			sources[i] = saved
		}
	}
	for i, v := range e.Args {
		if to := t.locations[e.To.Params[i].ID].reg; root(v).Op.IsConstant() {
			t.copyTo(to, v)
		} else {
			t.move(to, sources[i])
		}
	}
}
