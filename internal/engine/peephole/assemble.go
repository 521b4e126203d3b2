package peephole

import (
	"encoding/binary"
	"fmt"
	"slices"
)

const (
	functionAlignment = 32
	breakpoint        = 0xcc
)

// assembler writes a unit: each function with its tables and constants, and then the traps.
type assembler struct {
	code    []byte
	entries []int
	calls   []reference
	// traps lists the different ones, and checks the branches to them.
	traps  []trap
	checks []reference
	trapAt map[trap]int

	// bodies holds the instructions of one function's blocks, until their places are known.
	bodies  []byte
	pending []pendingReference
	pieces  []piece
}

// reference is four bytes that end at an offset, and will hold the distance to a target.
type reference struct{ end, target int }

// pendingReference is one in bodies. Its instruction says what it refers to.
type pendingReference struct {
	end int
	in  *instruction
}

type trap struct {
	context operand
	code    byte
}

// piece is a block on its way out: its bytes in bodies, and then up to two jumps.
type piece struct {
	start, end, lastPending int
	jumps                   [2]jump
	offset                  int
}

type jump struct {
	when   condition
	target int32
	// size is zero if there is none.
	size int
}

const shortJump = 2

func (j *jump) longSize() int {
	if j.when == always {
		return 5
	}
	return 6
}

// begin starts a unit of about so many bytes.
func (a *assembler) begin(bytes int) {
	a.code, a.entries, a.trapAt = make([]byte, 0, bytes), nil, map[trap]int{}
	a.calls, a.traps, a.checks = a.calls[:0], a.traps[:0], a.checks[:0]
}

func (a *assembler) function(f *function) {
	a.align(functionAlignment)
	a.entries = append(a.entries, len(a.code))
	a.pieces = append(a.pieces[:0], make([]piece, len(f.blocks))...)
	order, pieces := f.order(), a.pieces
	a.bodies, a.pending = a.bodies[:0], a.pending[:0]
	for i, id := range order {
		following := int32(nowhere)
		if i+1 < len(order) {
			following = order[i+1]
		}
		pieces[id] = a.encodeBlock(f, &f.blocks[id], following)
	}
	codeEnd := relax(order, pieces, len(a.code))
	data := placeData(f, codeEnd)
	done := 0
	for _, id := range order {
		p := &pieces[id]
		a.code = append(a.code, a.bodies[p.start:p.end]...)
		for _, ref := range a.pending[done:p.lastPending] {
			a.resolve(ref.in, p.offset+ref.end-p.start, &data)
		}
		done = p.lastPending
		for _, j := range p.jumps {
			a.jump(j, pieces)
		}
	}
	a.writeData(&data, pieces)
}

func (a *assembler) align(to int) {
	for len(a.code)%to != 0 {
		a.code = append(a.code, breakpoint)
	}
}

func (a *assembler) encodeBlock(f *function, b *block, following int32) piece {
	p, body := piece{start: len(a.bodies)}, f.body(b)
	for i := range body {
		in := &body[i]
		switch in.op {
		case opDropped:
			continue
		case opTrap:
			a.bodies = appendLongJump(a.bodies, in.when, 0)
		default:
			a.bodies = encode(a.bodies, in)
		}
		if in.op == opTrap || in.op == opCall || in.rm.kind == relative {
			a.pending = append(a.pending, pendingReference{len(a.bodies), in})
		}
	}
	p.end, p.lastPending = len(a.bodies), len(a.pending)
	if b.when != always {
		if b.taken == following {
			b.invert()
		}
		p.jumps[0] = jump{b.when, b.taken, shortJump}
	}
	if b.next != nowhere && b.next != following {
		p.jumps[1] = jump{always, b.next, shortJump}
	}
	return p
}

// relax gives each piece its offset, lengthening the jumps that do not reach, and returns the end.
func relax(order []int32, pieces []piece, start int) (end int) {
	// Each round may lengthen just one more jump, so the later ones leave a margin.
	for margin, grew := 0, true; grew; margin = 2*margin + 1 {
		end = start
		for _, id := range order {
			p := &pieces[id]
			p.offset = end
			end += p.end - p.start + p.jumps[0].size + p.jumps[1].size
		}
		grew = false
		for _, id := range order {
			p := &pieces[id]
			at := p.offset + p.end - p.start
			for i := range p.jumps {
				j := &p.jumps[i]
				at += j.size
				if j.size != shortJump {
					continue
				}
				if distance := pieces[j.target].offset - at; !fitsByte(distance+margin) || !fitsByte(distance-margin) {
					j.size, grew = j.longSize(), true
				}
			}
		}
	}
	return end
}

func (a *assembler) jump(j jump, pieces []piece) {
	if j.size == 0 {
		return
	}
	distance := pieces[j.target].offset - (len(a.code) + j.size)
	switch {
	case j.size != shortJump:
		a.code = appendLongJump(a.code, j.when, distance)
	case j.when == always:
		a.code = append(a.code, 0xeb, byte(distance))
	default:
		a.code = append(a.code, 0x70|byte(j.when), byte(distance))
	}
}

func appendLongJump(code []byte, when condition, distance int) []byte {
	in := instruction{op: opJump, imm: int64(distance)}
	if when != always {
		in.op = opBranch + opcode(when)
	}
	return encode(code, &in)
}

// data says where a function's tables and constants go.
type data struct {
	*function
	tableOffsets []int
	poolOffset   int
}

const dataAlignment = 16

func placeData(f *function, codeEnd int) data {
	d := data{function: f, poolOffset: (codeEnd + dataAlignment - 1) / dataAlignment * dataAlignment}
	for _, t := range f.tables {
		d.tableOffsets = append(d.tableOffsets, d.poolOffset)
		d.poolOffset += tableEntrySize * len(t.targets)
	}
	return d
}

func (a *assembler) writeData(d *data, pieces []piece) {
	a.align(dataAlignment)
	for i, t := range d.tables {
		for _, target := range t.targets {
			a.code = appendSigned(a.code, int64(pieces[target].offset-d.tableOffsets[i]), tableEntrySize)
		}
	}
	a.code = append(a.code, d.code[d.poolStart:]...)
}

// resolve completes an instruction that ends at an offset, or notes it for link.
func (a *assembler) resolve(in *instruction, end int, d *data) {
	switch in.op {
	case opCall:
		a.calls = append(a.calls, reference{end, int(in.imm)})
	case opTrap:
		a.checks = append(a.checks, reference{end, a.numberOf(trap{in.rm, byte(in.imm)})})
	default:
		if i := d.tableAt(in.rm.disp); i >= 0 {
			a.patch(end, d.tableOffsets[i])
		} else {
			a.patch(end, d.poolOffset+int(in.rm.disp)-d.poolStart)
		}
	}
}

func (a *assembler) numberOf(t trap) int {
	number, seen := a.trapAt[t]
	if !seen {
		number, a.traps = len(a.traps), append(a.traps, t)
		a.trapAt[t] = number
	}
	return number
}

func (a *assembler) patch(end, target int) {
	binary.LittleEndian.PutUint32(a.code[end-4:], uint32(target-end))
}

// link writes the traps, and completes the calls to what lay at the old entries.
func (a *assembler) link(old []int) (Unit, error) {
	offsets := make([]int, len(a.traps))
	for i, t := range a.traps {
		offsets[i] = len(a.code)
		a.code = encode(a.code, &instruction{op: opLoad, wide: true, reg: rax, rm: t.context})
		codeAt := len(a.code) + exits[rax].codeAt
		a.code = append(a.code, exits[rax].code...)
		a.code[codeAt] = t.code
	}
	for _, check := range a.checks {
		a.patch(check.end, offsets[check.target])
	}
	for _, call := range a.calls {
		callee, found := slices.BinarySearch(old, call.target)
		if !found {
			return Unit{}, fmt.Errorf("a call of offset %d meets no function", call.target)
		}
		a.patch(call.end, a.entries[callee])
	}
	return Unit{a.code, a.entries}, nil
}
