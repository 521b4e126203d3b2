package loop_test

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/runjit/runjit/internal/graph"
)

// A generated function takes two slices of integers, a slice of such slices, a
// pointer to a struct with a slice and an integer, a byte slice, and three integers.
var generatedSig = graph.Signature{
	Params: []graph.Type{
		graph.Ref, graph.I32, graph.Ref, graph.I32, graph.Ref, graph.I32, graph.Ref, graph.Ref, graph.I32,
		graph.I64, graph.I64, graph.I64,
	},
	Results: []graph.Type{graph.I64, graph.I64},
}

var (
	elements     = graph.Alias{Type: 2, Field: 1}
	integerField = graph.Alias{Type: 2, Field: 2}
	pointers     = graph.Alias{Type: 3}
	lengths      = graph.Alias{Type: 4}
	bytesClass   = graph.Alias{Type: 5}
)

// generator writes loops as the front end would, with an eye to their edge cases.
type generator struct {
	graph.Builder
	*rand.Rand
	params   []*graph.Value
	sums     [2]int
	counters []int
	breaks   []*graph.Block
	// A tame function mostly stays in bounds, so that its fast loops run.
	tame, pure bool
}

func generate(seed uint64) *graph.Func {
	f := graph.NewModule().NewFunc("generated", generatedSig)
	g := &generator{Builder: graph.Builder{Block: f.Entry()}, Rand: rand.New(rand.NewPCG(seed, 1)), params: f.Entry().Params}
	g.sums, g.tame, g.pure = [2]int{f.NewVar(graph.I64), f.NewVar(graph.I64)}, g.IntN(3) > 0, g.IntN(6) == 0
	for range 1 + g.IntN(2) {
		g.loop()
	}
	g.End(graph.Return, g.Get(g.sums[0]), g.Get(g.sums[1]))
	return f
}

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func (g *generator) integer(n int) *graph.Value { return g.Const(graph.I64, int64(n)) }

func (g *generator) newBlock() *graph.Block { return g.Block.Func.NewBlock() }

func (g *generator) invariant() *graph.Value {
	switch g.IntN(8) {
	case 0, 1:
		return g.integer(g.IntN(12))
	case 2:
		return g.Convert(graph.OpZext, graph.I64, g.params[pick(g.Rand, 1, 3, 5)])
	case 3:
		if !g.pure {
			return g.Load(g.field(), graph.Scalar{Type: graph.I64, Offset: 8}, integerField)
		}
	case 4:
		return g.OpConst(graph.OpAdd, g.params[9+g.IntN(3)], -1)
	}
	return g.params[9+g.IntN(3)]
}

func (g *generator) field() *graph.Value {
	g.Check(graph.OpCheckNil, graph.FaultNil, g.params[6])
	return g.params[6]
}

func (g *generator) counter() *graph.Value {
	if len(g.counters) == 0 {
		return g.invariant()
	}
	v := g.Get(pick(g.Rand, g.counters[len(g.counters)-1], pick(g.Rand, g.counters...)))
	if v.Type == graph.I32 {
		return g.Convert(pick(g.Rand, graph.OpSext, graph.OpSext, graph.OpZext), graph.I64, v)
	}
	return v
}

func (g *generator) index() *graph.Value {
	switch n := g.IntN(16); {
	case n < 3:
		return g.OpConst(graph.OpAdd, g.counter(), int64(pick(g.Rand, 1, 1, 2, -1)))
	case n == 3:
		return g.Op(graph.OpAdd, g.Op(graph.OpMul, g.counter(), g.invariant()), g.counter())
	case n == 4:
		return g.invariant()
	case n == 5 && !g.tame:
		return g.Op(graph.OpSub, g.invariant(), g.counter())
	case n == 6:
		return g.OpConst(pick(g.Rand, graph.OpAnd, graph.OpRemS, graph.OpDivS, graph.OpShrS), g.value(1), pick[int64](g.Rand, 7, 3, 1))
	}
	return g.counter()
}

func (g *generator) indexed(base, length, index *graph.Value, size uint32) *graph.Value {
	g.Check(graph.OpCheckIndex, graph.FaultIndex, index, g.Convert(graph.OpZext, graph.I64, length))
	return g.Index(base, index, size)
}

func (g *generator) element(index func() *graph.Value) *graph.Value {
	header := g.field
	switch g.IntN(5) {
	case 0, 1, 2:
		slice := pick(g.Rand, 0, 0, 2)
		return g.indexed(g.params[slice], g.params[slice+1], index(), 8)
	case 3:
		header = func() *graph.Value { return g.indexed(g.params[4], g.params[5], g.index(), 8) }
	}
	at := header()
	return g.indexed(g.Load(at, graph.Scalar{Type: graph.Ref}, pointers), g.Load(at, graph.Scalar{Type: graph.I32, Offset: 4}, lengths), index(), 8)
}

func (g *generator) value(depth int) *graph.Value {
	n := g.IntN(10)
	switch {
	case n < 2 && !g.pure:
		return g.Load(g.element(g.index), graph.Scalar{Type: graph.I64}, elements)
	case n == 2 && !g.tame && !g.pure:
		divisor := g.invariant()
		g.Check(graph.OpCheckDivisor, graph.FaultDivide, divisor)
		return g.Op(pick(g.Rand, graph.OpDivS, graph.OpRemS, graph.OpRemU), pick(g.Rand, g.counter, g.invariant)(), divisor)
	case n == 3:
		return pick(g.Rand, g.invariant, func() *graph.Value { return g.Get(g.sums[0]) })()
	case n > 5 && depth > 0:
		return g.Op(pick(g.Rand, graph.OpAdd, graph.OpSub, graph.OpMul, graph.OpMul), g.value(depth-1), g.value(depth-1))
	}
	return g.counter()
}

func (g *generator) comparison(x, y *graph.Value) *graph.Value {
	if g.IntN(2) == 0 {
		x, y = y, x
	}
	return g.Op(pick(g.Rand, graph.OpLtS, graph.OpLtS, graph.OpLeS, graph.OpEq, graph.OpNe, graph.OpLtU), x, y)
}

func (g *generator) condition() *graph.Value {
	switch g.IntN(5) {
	case 0:
		return g.comparison(g.invariant(), g.invariant())
	case 1:
		return g.comparison(g.counter(), g.invariant())
	case 2:
		return g.comparison(g.counter(), g.integer(g.IntN(3)))
	}
	return g.comparison(g.value(1), g.value(0))
}

func (g *generator) statements(n, depth int) {
	for range n {
		switch kind := g.IntN(14); {
		case kind < 3 && len(g.counters) < 3 && depth == 0:
			g.loop()
		case kind < 5 && depth < 2:
			g.branch(depth)
		case kind < 10 && !g.pure:
			g.store()
		default:
			sum := g.sums[g.IntN(2)]
			g.Set(sum, g.Op(graph.OpAdd, g.Get(sum), g.value(2)))
		}
	}
}

func (g *generator) store() {
	word := graph.Scalar{Type: graph.I64}
	switch g.IntN(8) {
	case 0:
		word.Offset = 8
		g.Store(g.field(), word, integerField, g.Op(graph.OpAdd, g.Load(g.field(), word, integerField), g.value(0)))
	case 1:
		at := g.element(g.index)
		g.Store(at, word, elements, g.Op(graph.OpAdd, g.Load(at, word, elements), g.value(1)))
	case 2:
		i, narrow := g.counter(), graph.Scalar{Type: graph.I32, Width: graph.U8}
		x := g.Load(g.indexed(g.params[7], g.params[8], i, 1), narrow, bytesClass)
		g.Store(g.indexed(g.params[7], g.params[8], g.OpConst(graph.OpAdd, i, 1), 1), narrow, bytesClass, g.OpConst(graph.OpMul, x, 77))
	case 3:
		i, sum := g.counter(), g.value(0)
		for offset := range int64(3) {
			sum = g.Op(graph.OpAdd, sum, g.Load(g.indexed(g.params[0], g.params[1], g.OpConst(graph.OpAdd, i, offset), 8), word, elements))
		}
		g.Store(g.element(func() *graph.Value { return g.OpConst(graph.OpAdd, i, g.Int64N(3)) }), word, elements, sum)
	case 4:
		g.Check(graph.OpCheckSlice, graph.FaultSliceLow, g.counter(), g.OpConst(graph.OpAdd, pick(g.Rand, g.counter, g.invariant)(), 9))
	default:
		g.Store(g.element(g.index), word, elements, g.value(2))
	}
}

func (g *generator) branch(depth int) {
	then, otherwise, join := g.newBlock(), g.newBlock(), g.newBlock()
	g.If(g.condition(), then, otherwise)
	g.Block = then
	if g.statements(1, depth+1); g.IntN(4) == 0 {
		g.Jump(pick(g.Rand, g.breaks...))
	} else {
		g.Jump(join)
	}
	g.Block = otherwise
	g.statements(g.IntN(2), depth+1)
	g.Jump(join)
	g.Block = join
}

func (g *generator) loop() {
	t := pick(g.Rand, graph.I64, graph.I64, graph.I64, graph.I32)
	typed := func(v *graph.Value) *graph.Value {
		if t == graph.I32 {
			return g.Convert(graph.OpWrap, t, v)
		}
		return v
	}
	low := pick(g.Rand, func() *graph.Value { return g.integer(g.IntN(3) / 2) }, func() *graph.Value { return g.integer(1) }, g.counter)
	first, limit, step := low, g.invariant, pick(g.Rand, g.integer(1), g.integer(1), g.integer(1), g.integer(2+g.IntN(2)))
	op, down := pick(g.Rand, graph.OpLtS, graph.OpLtS, graph.OpLeS), g.IntN(5) == 0
	if !g.tame {
		op, step = pick(g.Rand, op, op, graph.OpLtU, graph.OpLeU, graph.OpNe), pick(g.Rand, step, g.params[11])
	}
	if down {
		first, limit = limit, func() *graph.Value { return pick(g.Rand, g.params[10], g.integer(0), g.integer(1)) }
	}
	counter := g.Block.Func.NewVar(t)
	header, body, next, exit := g.newBlock(), g.newBlock(), g.newBlock(), g.newBlock()
	g.Set(counter, typed(first()))
	other, converging := g.Block.Func.NewVar(t), !down && g.IntN(10) == 0
	if converging {
		g.Set(other, typed(limit()))
	}
	g.Jump(header)

	g.Block = header
	x, y, move := g.Get(counter), typed(limit()), graph.OpAdd
	if converging {
		y = g.Get(other)
	}
	if down {
		x, y, move = y, x, graph.OpSub
	}
	g.If(g.Op(op, x, y), body, exit)

	g.Block, g.counters, g.breaks = body, append(g.counters, counter), append(g.breaks, exit, next)
	g.statements(1+g.IntN(2), 0)
	g.Jump(next)
	g.Block = next
	g.Set(counter, g.Op(move, g.Get(counter), typed(step)))
	g.Set(other, g.OpConst(graph.OpAdd, g.Get(other), -1))
	g.Jump(header)

	g.Block = exit
	if g.IntN(3) == 0 {
		g.Set(g.sums[1], g.Op(graph.OpAdd, g.Get(g.sums[1]), g.counter()))
	}
	g.counters, g.breaks = g.counters[:len(g.counters)-1], g.breaks[:len(g.breaks)-2]
}

// The generated functions' memory.
const (
	structAt   = graph.StaticStart
	rowsAt     = structAt + 16
	maxRows    = 32
	bytesAt    = rowsAt + 8*maxRows
	elementsAt = bytesAt + 256
	numWords   = 300
)

// input is arguments and memory: slices overlap, and some are short or nil.
func input(r *rand.Rand) (args []int64, memory []byte) {
	memory = make([]byte, elementsAt+8*numWords)
	for at := bytesAt; at < len(memory); at += 8 {
		memory[at] = byte(r.IntN(20))
	}
	binary.LittleEndian.PutUint32(memory[graph.MemorySizeAddr:], uint32(len(memory)))
	harsh := r.IntN(3) == 0
	length := func(most int) int64 {
		if harsh && r.IntN(4) == 0 {
			return int64(r.IntN(14))
		}
		return int64(most - r.IntN(3))
	}
	slice := func() (address, size int64) {
		n := length(pick(r, 24, 140))
		return elementsAt + 8*pick(r, r.Int64N(3), r.Int64N(numWords-n), numWords-n), n
	}
	for at := structAt; at < bytesAt; at += 8 {
		address, n := slice()
		binary.LittleEndian.PutUint64(memory[at:], uint64(address|n<<32))
	}
	binary.LittleEndian.PutUint64(memory[structAt+8:], uint64(r.IntN(12)))
	a, aLength := slice()
	b, bLength := slice()
	args = []int64{a, aLength, b, bLength, rowsAt, length(maxRows), structAt, bytesAt, length(200), r.Int64N(20), r.Int64N(12), r.Int64N(5)}
	if harsh && r.IntN(4) == 0 {
		args[6] = 0
	}
	if harsh && r.IntN(2) == 0 {
		edge := pick[int64](r, math.MaxInt64, math.MaxInt32, -1, 1<<61)
		for i := 9; i < 12; i++ {
			args[i] = pick(r, args[i], edge-r.Int64N(12), edge+r.Int64N(3))
		}
	}
	return args, memory
}
