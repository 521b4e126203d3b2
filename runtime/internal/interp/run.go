package interp

import (
	"cmp"
	"unsafe"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/osr"
)

// bulkPiece is how many bytes are copied or filled between polls.
const bulkPiece = 1 << 20

// longRun is the count of instructions beside which a look at the context costs nothing.
const longRun = 1000

// boundary stands for Go as the caller of a frame. It leaves the results in place of the parameters.
var boundary = [3]instr{{op: opCall, a: firstParam}, {op: opLeave}}

// Run calls fn, in compiled code if the host takes the offer. Slots holds the
// arguments and takes the results; the caller keeps the arguments alive.
func (s *Stack) Run(fn *Func, slots []uint64) error {
	if ran, err := s.offer(fn, slots); ran || err != nil {
		return err
	}
	return s.interpret(fn, slots)
}

// RunOutermost is Run on an empty stack, for arguments whose unused bits are zero.
//
// A brief function is interpreted without counting, so that instances on different
// cores write to nothing that they share. Its frame is entered in the stack's
// books only if it stops for help.
func (s *Stack) RunOutermost(fn *Func, slots []uint64) error {
	code := fn.code.Load()
	if code == nil || !code.brief || len(s.segments) < 2 || len(s.segments[1].slots) < code.slots() || s.Depth <= 0 {
		return s.Run(fn, slots)
	}
	room, depth := s.segments[1].slots, s.Depth
	fp, registers := frame(&room[0]), room[firstParam/slotSize:]
	for i, x := range slots[:len(fn.Graph.Sig.Params)] {
		registers[i] = x
	}
	open(fp, &boundary[0])
	s.counting = false
	in, _ := execute(0, 0, 0, &code.instrs[0], fp, s)
	s.counting, s.Depth = true, depth
	if in.op == opLeave {
		for i := range fn.Graph.Sig.Results {
			slots[i] = registers[i]
		}
		return nil
	}
	_, before, err := s.push(code.slots()) // those that it is in
	if err != nil {
		return err
	}
	return s.finish(fn, in, room, before, slots)
}

// slots is the size of a frame.
func (c *code) slots() int { return int(c.frame / slotSize) }

func (s *Stack) offer(fn *Func, slots []uint64) (ran bool, err error) {
	if !s.counting || !fn.due() {
		return false, nil
	}
	depth := s.Depth
	if ran, err = s.host.OfferCall(fn, slots); !ran {
		fn.postpone()
	}
	s.Depth = depth
	return ran, err
}

func (s *Stack) interpret(fn *Func, slots []uint64) error {
	code, err := s.load(fn)
	if err != nil {
		return err
	}
	// A compiled caller polls only after many calls, and code with no loop or call never does.
	if len(code.instrs) > longRun {
		if err := s.host.Interrupted(); err != nil {
			return err
		}
	}
	if s.Depth <= 0 {
		return extern.ErrDepth
	}
	room, before, err := s.push(code.slots())
	if err != nil {
		return err
	}
	registers := room[firstParam/slotSize:]
	for i, t := range fn.Graph.Sig.Params {
		registers[i] = registerBits(t, slots[i])
	}
	open(frame(&room[0]), &boundary[0])
	s.fuel -= fn.cost
	return s.finish(fn, &code.instrs[0], room, before, slots)
}

// finish runs the frame that Go has pushed from pc to its end, and pops it.
func (s *Stack) finish(fn *Func, pc *instr, room []uint64, before mark, slots []uint64) (err error) {
	depth := s.Depth
	s.funcs, s.paused = *s.program.funcs.Load(), append(s.paused, pause{})
	s.Depth--
	if err = s.drive(pc, frame(&room[0])); err == nil {
		copy(slots, room[firstParam/slotSize:][:len(fn.Graph.Sig.Results)])
	}
	s.Depth, s.paused = depth, s.paused[:len(s.paused)-1]
	s.release(before)
	return err
}

// drive runs until the frame fp returns, and helps each instruction that execute stops at.
func (s *Stack) drive(pc *instr, fp frame) error {
	for at := (position{pc, fp}); ; {
		if at.in, at.fp = execute(0, 0, 0, at.in, at.fp, s); at.in.op == opLeave {
			return nil
		}
		next, err := s.help(at.in, at.fp)
		if p, ok := err.(*extern.Panic); ok {
			next, err = s.unwind(p, next)
		} else if err != nil {
			s.abandon(cmp.Or(next, at))
		}
		if err != nil {
			return err
		}
		at = next
	}
}

// help runs one instruction. It returns where to go on, or with a panic, where that is raised.
func (s *Stack) help(in *instr, fp frame) (position, error) {
	var err error
	switch in.op {
	case opEval:
		op, from, to := graph.Op(in.k), graph.Type(in.k>>8), graph.Type(in.k>>16)
		result, _ := graph.Eval(op, from, to, graph.Canonical(from, *i64(fp, in.b)), graph.Canonical(from, *i64(fp, in.c)))
		*u64(fp, in.a) = registerBits(to, uint64(result))
	case opCopy, opFill:
		err = s.bulk(in, fp)
	case opAlloc:
		err = s.alloc(in, fp, 1)
	case opAllocArray:
		err = s.alloc(in, fp, *u64(fp, in.b))
	case opSpend:
		err = s.host.Spend(*u64(fp, in.b))
	case opLoop:
		return s.loop(in, fp)
	case opCall, opCallIndirect:
		return s.call(in, fp)
	case opCallHost:
		sig := &s.program.module.Externs[in.k].Sig
		slots := s.arguments(in, fp, sig)
		if err = s.host.CallHost(int(in.k), slots); err == nil {
			takeResults(in, fp, sig, slots)
		}
	default:
		err = failure(in, fp)
	}
	if err != nil {
		return position{in, fp}, err
	}
	return position{in.next(), fp}, nil
}

// failure says why a check, a division or an access stopped.
func failure(in *instr, fp frame) error {
	switch op := in.op; {
	case op == opUnreachable:
		return extern.ErrUnreachable
	case op >= opCheckNonzero && op <= opCheckSign:
		return extern.NewFault(in.fault, int64(checked(fp, in)), int64(bound(fp, in)))
	case op < opIndex && in.guards:
		return extern.NewFault(graph.FaultDivide, 0, 0)
	case op < opIndex:
		return extern.ErrDivisor
	case in.guards && *u64(fp, in.b) == 0, op == opLoadMethod && *u64(fp, in.c) == 0:
		return extern.NewFault(graph.FaultNil, 0, 0)
	case op.checksIndex() && outOfRange(fp, in):
		return extern.NewFault(in.fault, *i64(fp, in.c), int64(bound(fp, in)))
	}
	return extern.ErrAddress
}

func (op opcode) checksIndex() bool {
	return op == opElement || op >= opLoadElement64 && op <= opStoreIndexed8 && (op-opLoadElement64)%2 == 0
}

// unwind pops frames up to a try, or else up to Go and returns p.
func (s *Stack) unwind(p *extern.Panic, at position) (position, error) {
	for ; at.in != &boundary[0]; at = at.caller() {
		if at.in.op == opCall && at.in.guards {
			*u64(at.fp, at.in.a) = 1
			return position{at.in.next(), at.fp}, s.host.Catch(p)
		}
		p.Unwind(s.pos(at.in))
		s.Depth++
	}
	return at, p
}

// abandon reports the frames from at up to Go.
func (s *Stack) abandon(at position) {
	for at.in != &boundary[0] && s.host.Abandon(s.pos(at.in)) {
		at = at.caller()
	}
}

func (s *Stack) poll() error {
	s.fuel = FuelPerPoll
	err := s.host.Poll()
	if s.host.Overdue() != 0 {
		s.fuel = 0
	}
	return err
}

func (s *Stack) alloc(in *instr, fp frame, count uint64) error {
	s.pause(in, fp)
	ref, err := s.host.New(s.program.module.Layouts[in.k], count)
	*u64(fp, in.a) = uint64(ref)
	return err
}

// bulk copies or fills in pieces, in an order that is right if the two runs overlap.
func (s *Stack) bulk(in *instr, fp frame) error {
	to, from, left := *u64(fp, in.b), *u64(fp, in.c), *u64(fp, in.d)
	if size := uint64(len(s.memory)); to+left > size || in.op == opCopy && from+left > size {
		return extern.ErrAddress
	}
	s.fuel -= int(left / 256)
	for done := uint64(0); left > 0; {
		n, offset := min(left, bulkPiece), done
		if to > from {
			offset = left - n
		}
		if piece := s.memory[to+offset:][:n]; in.op == opCopy {
			copy(piece, s.memory[from+offset:])
		} else {
			fill(piece, byte(from))
		}
		if done, left = done+n, left-n; left > 0 {
			if err := s.host.Interrupted(); err != nil {
				return err
			}
		}
	}
	return nil
}

func fill(bytes []byte, b byte) {
	if b == 0 {
		clear(bytes)
		return
	}
	bytes[0] = b
	for n := 1; n < len(bytes); n *= 2 {
		copy(bytes[n:], bytes[:n])
	}
}

// arguments completes the next frame for a call that leaves execute.
func (s *Stack) arguments(call *instr, fp frame, sig *graph.Signature) []uint64 {
	s.pause(call, fp)
	next := unsafe.Add(fp, call.b)
	carried := [carriedArguments]uint64{*u64(fp, call.c), *u64(fp, call.d), *u64(fp, call.e), *u64(fp, call.f)}
	copy(parameters(next, carriedArguments), carried[:])
	return parameters(next, max(len(sig.Params), len(sig.Results)))
}

// parameters returns so many registers of a frame, from its first parameter on.
func parameters(fp frame, count int) []uint64 { return unsafe.Slice(u64(fp, firstParam), count) }

func takeResults(call *instr, fp frame, sig *graph.Signature, slots []uint64) {
	for i, t := range sig.Results {
		*u64(fp, call.a+reg(i*slotSize)) = registerBits(t, slots[i])
	}
}

// call makes a call that is out of fuel, of depth or of room, or whose callee
// is not loaded or is due to be offered.
func (s *Stack) call(in *instr, fp frame) (position, error) {
	here := position{in, fp}
	fn := s.calleeOf(in, fp)
	if fn == nil {
		return here, extern.ErrCallee
	}
	slots := s.arguments(in, fp, &fn.Graph.Sig)
	if s.fuel--; s.fuel < 0 {
		if err := s.poll(); err != nil {
			return here, err
		}
	}
	ran, err := s.offer(fn, slots)
	if !ran && err == nil {
		if code, _ := s.load(fn); code != nil && s.Depth > 0 && uintptr(fp)+uintptr(in.b+code.frame) <= s.end {
			fp = unsafe.Add(fp, in.b)
			open(fp, in)
			s.Depth--
			return position{&code.instrs[0], fp}, nil
		}
		err = s.interpret(fn, slots) // in a new segment, or to fail
	}
	if err != nil {
		return here, err
	}
	takeResults(in, fp, &fn.Graph.Sig, slots)
	return position{in.next(), fp}, nil
}

// calleeOf returns nil if an indirect call names no function of its signature.
func (s *Stack) calleeOf(call *instr, fp frame) *Func {
	if call.op == opCall {
		return call.callee()
	}
	s.funcs = *s.program.funcs.Load() // the module may have grown while this goroutine was parked
	site := call.site()
	if id := uint(u32(fp, site.id)); id < uint(len(s.funcs)) && s.funcs[id].signature == site.signature {
		return s.funcs[id]
	}
	return nil
}

// loop takes a back edge that is out of fuel or is due to be offered.
func (s *Stack) loop(in *instr, fp frame) (position, error) {
	s.pause(in, fp)
	header := position{in.jump(in.c), fp}
	if s.fuel < 0 {
		if err := s.poll(); err != nil {
			return position{in, fp}, err
		}
	}
	if !s.counting || !in.countDown() {
		return header, nil
	}
	loop := s.codeOf(in).loops[in.d]
	if loop != nil {
		if next, ran, err := s.offerLoop(loop, fp); ran || err != nil {
			return next, err
		}
		loop.count()
	}
	in.postpone()
	return header, nil
}

// offerLoop returns where to go on if compiled code ran: in the caller, or at a later loop.
func (s *Stack) offerLoop(loop *Loop, fp frame) (next position, ran bool, err error) {
	if !loop.built.Load() {
		if err := s.host.RequestLoop(loop); err != nil || !loop.built.Load() {
			return next, false, err
		}
	}
	results, depth := len(loop.Func.Graph.Sig.Results), s.Depth
	slots, before, err := s.push(max(len(loop.live), len(loop.entry.Results)))
	if err != nil {
		return next, false, err
	}
	defer s.release(before)
	for i, r := range loop.live {
		slots[i] = *u64(fp, r)
	}
	s.paused[len(s.paused)-1].lent = slots[:len(loop.live)]
	ran, err = s.host.OfferLoop(loop, slots)
	s.Depth, s.paused[len(s.paused)-1].lent = depth, nil
	switch {
	case !ran && err == nil:
		return next, false, nil
	case err == nil && len(loop.entry.Exits) > 0 && uint32(slots[results]) != 0:
		return loop.resume(loop.entry.Exits[uint32(slots[results])-1], fp, slots), true, nil
	case err == nil:
		copy(parameters(fp, results), slots)
	}
	next, err = s.leave(loop.Func, fp, err)
	return next, ran, err
}

// resume takes a frame back from compiled code, with the state among its results.
func (l *Loop) resume(exit osr.Exit, fp frame, results []uint64) position {
	code := l.Func.code.Load()
	for i, r := range code.details().registers(exit.Vars, exit.Values) {
		*u64(fp, r) = registerBits(l.entry.Results[exit.Results[i]], results[exit.Results[i]])
	}
	return position{&code.instrs[code.details().entrances[exit.Header.ID]], fp}
}

// leave returns from a frame that compiled code has finished, or has failed in.
func (s *Stack) leave(fn *Func, fp frame, err error) (position, error) {
	at, sig := position{fp: fp}.caller(), &fn.Graph.Sig
	if s.Depth++; err != nil {
		return at, err
	}
	takeResults(at.in, at.fp, sig, parameters(fp, len(sig.Results)))
	return position{at.in.next(), at.fp}, nil
}
