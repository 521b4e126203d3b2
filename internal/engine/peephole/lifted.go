package peephole

// wazero's register allocator knows nothing of which paths are likely, or of when a value
// is needed beyond the end of a block. So a function's general registers and their stack
// slots are given out again. The steps, each in a file of its own:
//
//	lift       reads instructions as nodes over locations, and takes off the frame
//	number     finds which value each location holds, which leaves SSA form with no copies
//	combine    shortens address checks, folds addresses, and drops what is not used
//	coalesce   makes one variable of a phi and its arguments, where they do not overlap
//	allocate   gives variables registers, and spills those that are needed last
//
// Instructions keep their order, and vector registers stay as wazero chose them.

// variable is first a location, then a value, and at last a variable. Zero is none.
type variable int32

// These have the same numbers as values and as variables, and are live everywhere.
const (
	noVariable variable = iota
	// executionContext and moduleContext are the first two parameters of every function.
	executionContext
	moduleContext
	// memoryBase is never stored, since the module's context has it. Memory does not move.
	memoryBase
	firstOrdinary
)

// field is a part of an instruction that names a register.
type field uint8

const (
	regField field = iota
	baseField
	indexField
	numFields
)

type nodeKind uint8

const (
	plainNode nodeKind = iota
	// A copy takes the argument in baseField. A narrow one clears the upper half.
	copyNode
	narrowCopyNode
	entryNode
	callNode
	returnNode
	deadNode
)

// node is an instruction over variables.
type node struct {
	instruction
	kind nodeKind
	// target is the field that names the result. If it has an argument too, the two are tied.
	target field
	// flagsLive is set if the flags that hold after the node may be read.
	flagsLive bool
	result    variable
	args      [numFields]variable
	// The pins from firstPin on are its arguments in fixed registers, and then such results.
	firstPin                  int32
	pinnedArgs, pinnedResults uint8
	// clobbers holds the registers that it changes, other than target.
	clobbers locations
	// stackArgs counts the bytes below the stack pointer that a call passes.
	stackArgs int32
}

// pin is a variable that has to be in one register.
type pin struct {
	variable
	register
}

// lifted is a function whose registers are being given out. Its slices are used again for the next.
type lifted struct {
	*function
	module *Module
	frame  frameLayout

	// flow holds the blocks in reverse postorder.
	flow  []liftedBlock
	nodes []node
	pins  []pin
	// count bounds the variables.
	count variable

	edges       arena[int32]
	numbering   numbering
	combining   combiner
	coalescing  coalescer
	liveness    liveness
	allocation  allocator
	spareNodes  []node
	flowIndexes []int32
}

// liftedBlock is a block of a lifted function. No edge leads from a branch to a merge.
type liftedBlock struct {
	// source is its number among the function's blocks.
	source     int32
	first, end int32
	when       condition
	// A branch has its next block first.
	succs, preds []int32
	liveIn       []variable

	dominator int32
	// loop is the header of the innermost loop that holds it, and outer that of the loop around a header's.
	loop, outer int32
	// isCold is set if it leads only to the host or to a trap.
	isCold bool
	// passesFlags is set if a successor reads the flags that it leaves.
	passesFlags bool
	frequency   float32
}

func (l *lifted) pinnedArgs(n *node) []pin { return l.pins[n.firstPin:][:n.pinnedArgs] }

func (l *lifted) pinnedResults(n *node) []pin {
	return l.pins[n.firstPin+int32(n.pinnedArgs):][:n.pinnedResults]
}

// reallocate gives out the registers of a function again. After an error the function does what it did.
func (l *lifted) reallocate(f *function, module *Module, index int) error {
	l.function, l.module = f, module
	l.edges.reset()
	if err := l.readFrame(); err != nil {
		return err
	}
	if err := l.findFlow(); err != nil {
		return err
	}
	if err := l.lift(module.Types[module.Funcs[index]]); err != nil {
		return err
	}
	l.weighBlocks()
	if err := l.numbering.run(l); err != nil {
		return err
	}
	l.combining.run(l)
	l.coalescing.run(l)
	l.allocation.run(l)
	l.write()
	return nil
}

// arena hands out short slices, all of which are given back at once.
type arena[T any] struct{ items []T }

func (a *arena[T]) reset() { a.items = a.items[:0] }

// take returns n zeros.
func (a *arena[T]) take(n int) []T {
	if len(a.items)+n > cap(a.items) {
		a.items = make([]T, 0, 2*(cap(a.items)+n))
	}
	start := len(a.items)
	a.items = a.items[:start+n]
	clear(a.items[start:])
	return a.items[start : start+n : start+n]
}

// zeroed returns n zeros, in the room of an old slice if they fit.
func zeroed[T any, N int | int32 | variable](old []T, n N) []T {
	return append(old[:0], make([]T, n)...)
}

// emptied returns an old slice with no elements and room for n. One that grew to that
// size by appending would leave four times as much garbage.
func emptied[T any](old []T, n int) []T {
	if cap(old) < n {
		return make([]T, 0, n+n/4)
	}
	return old[:0]
}
