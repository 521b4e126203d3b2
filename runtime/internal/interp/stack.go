package interp

import (
	"fmt"
	"iter"
	"slices"
	"unsafe"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
)

const (
	// Segments double from the first size to the last, in slots.
	firstSegment = 128
	lastSegment  = 128 << 10
	// FuelPerPoll lasts some tens of microseconds.
	FuelPerPoll = 1 << 12
)

// ErrStackMemory is both limits at once: recursion ran out of memory before it ran out of depth.
var ErrStackMemory = fmt.Errorf("%w: %w", extern.ErrDepth, extern.ErrMemory)

// Host is all that the interpreter needs from outside. Any method may collect.
type Host interface {
	// Poll stops the script if it must, and lets other goroutines run.
	Poll() error
	// Overdue, if not zero, asks for the next Poll as soon as possible.
	Overdue() int
	// Interrupted only stops it.
	Interrupted() error
	// Spend counts steps, and fails if there have been too many.
	Spend(steps uint64) error
	New(layout *graph.Layout, count uint64) (uint32, error)
	CallHost(id int, slots []uint64) error
	// Charge counts bytes against the memory limit, or refunds them.
	Charge(bytes int64) error
	// Catch takes a panic that a try has stopped. It returns an error instead
	// if the instance has stopped meanwhile.
	Catch(p *extern.Panic) error
	// Abandon is told of each frame that any other error leaves, while it reports true.
	Abandon(pos *graph.Pos) bool
	// OfferCall and OfferLoop let compiled code take over.
	OfferCall(fn *Func, slots []uint64) (ran bool, err error)
	OfferLoop(loop *Loop, slots []uint64) (ran bool, err error)
	// RequestLoop takes the place of OfferLoop until the loop has been built.
	RequestLoop(loop *Loop) error
}

// Stack holds the interpreter's frames for one goroutine. They never move, so
// a call's slots stay put while the host calls back.
type Stack struct {
	// Depth is how many more calls may be in progress.
	Depth int
	// Steps counts those that the host has not yet taken.
	Steps int64

	fuel     int
	counting bool
	funcs    []*Func
	// base is linear memory, and limit the last address at which any access fits.
	base  unsafe.Pointer
	limit uint64
	// end is the address past the current segment.
	end uintptr

	host     Host
	program  *Program
	memory   []byte
	segments []segment
	current  int
	// paused holds where each run in progress last called out.
	paused []pause
}

type pause struct {
	position
	// lent holds the frame's state while compiled code may be running the rest of it.
	lent []uint64
}

// segment is a piece of the stack, whose slots are in use up to top.
type segment struct {
	slots []uint64
	top   int
}

type position struct {
	in *instr
	fp frame
}

// Init prepares an empty stack.
func (s *Stack) Init(p *Program, host Host, memory []byte, depth int) {
	*s = Stack{
		Depth: depth, fuel: FuelPerPoll, counting: p.thresholds != Thresholds{},
		host: host, program: p, segments: make([]segment, 1, 4),
	}
	s.SetMemory(memory)
}

// SetMemory says how much of linear memory may be touched.
func (s *Stack) SetMemory(memory []byte) {
	s.memory, s.base, s.limit = memory, unsafe.Pointer(unsafe.SliceData(memory)), uint64(len(memory)-slotSize)
}

// Refuel sets how much may be burnt before the next poll.
func (s *Stack) Refuel(fuel int) { s.fuel = fuel }

// Frames returns where each frame is, innermost first, up to a count.
func (s *Stack) Frames(count int) []*graph.Pos {
	var frames []*graph.Pos
	for _, p := range slices.Backward(s.paused) {
		for at := p.position; at.in != nil && at.in != &boundary[0] && len(frames) < count; at = at.caller() {
			frames = append(frames, s.pos(at.in))
		}
	}
	return frames
}

// Height counts the runs of the interpreter that are in progress.
func (s *Stack) Height() int { return len(s.paused) }

// Calls yields where the frames stand of the runs between two heights, innermost
// first. It leaves out a frame that compiled code has taken over.
func (s *Stack) Calls(low, high int) iter.Seq[*graph.Pos] {
	return func(yield func(*graph.Pos) bool) {
		for _, p := range slices.Backward(s.paused[low:high]) {
			at := p.position
			if p.lent != nil {
				at = at.caller()
			}
			for ; at.in != nil && at.in != &boundary[0]; at = at.caller() {
				if !yield(s.pos(at.in)) {
					return
				}
			}
		}
	}
}

// Shrink frees what an empty stack holds beyond its first keep segments.
func (s *Stack) Shrink(keep int) {
	for len(s.segments) > keep+1 {
		last := len(s.segments) - 1
		_ = s.host.Charge(-int64(len(s.segments[last].slots)) * slotSize) // a refund cannot fail
		s.segments[last], s.segments = segment{}, s.segments[:last]
	}
}

func (at position) caller() position {
	call, fp := back(at.fp)
	return position{call, fp}
}

func (s *Stack) codeOf(in *instr) *code { return s.funcs[in.owner].code.Load() }

func (s *Stack) pos(in *instr) *graph.Pos {
	code := s.codeOf(in)
	return code.details().positions[code.indexOf(in)]
}

// pause makes the frame at hand known to the collector and to runs that nest in it.
func (s *Stack) pause(in *instr, fp frame) {
	seg := &s.segments[s.current]
	seg.top = int((uintptr(fp) + uintptr(s.funcs[in.owner].frame) - uintptr(unsafe.Pointer(&seg.slots[0]))) / slotSize)
	s.paused[len(s.paused)-1].position = position{in, fp}
}

// mark is a height of the stack.
type mark struct{ segment, top int }

// push takes n slots from the top of the stack, which release gives back.
func (s *Stack) push(n int) ([]uint64, mark, error) {
	seg := &s.segments[s.current]
	before := mark{s.current, seg.top}
	if seg.top+n > len(seg.slots) {
		if err := s.advance(n); err != nil {
			return nil, before, err
		}
		seg = &s.segments[s.current]
	}
	seg.top += n
	return seg.slots[seg.top-n : seg.top], before, nil
}

// advance moves to the next segment, and sees that it has at least n slots.
func (s *Stack) advance(n int) error {
	next := s.current + 1
	if next < len(s.segments) && len(s.segments[next].slots) < n {
		s.Shrink(s.current)
	}
	if next == len(s.segments) {
		size := max(n, firstSegment, min(2*len(s.segments[s.current].slots), lastSegment))
		if err := s.host.Charge(int64(size) * slotSize); err == extern.ErrMemory && size >= lastSegment/8 {
			return ErrStackMemory
		} else if err != nil {
			return err
		}
		s.segments = append(s.segments, segment{slots: make([]uint64, size)})
	}
	s.release(mark{next, 0})
	return nil
}

func (s *Stack) release(to mark) {
	seg := &s.segments[to.segment]
	s.current, seg.top = to.segment, to.top
	s.end = uintptr(unsafe.Pointer(unsafe.SliceData(seg.slots))) + uintptr(len(seg.slots))*slotSize
}
