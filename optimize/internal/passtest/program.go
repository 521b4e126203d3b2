package passtest

import (
	"math/rand/v2"

	"github.com/runjit/runjit/internal/graph"
)

// The objects of a random program hold Words numbers, each in a class of its
// own, and then a reference to such an object, or nil.
const (
	Words      = 3
	LinkOffset = 8 * Words
	ObjectSize = LinkOffset + 8
)

// ClassAt is the alias class of the field of an object at this offset.
func ClassAt(offset uint32) graph.Alias { return graph.Alias{Type: 2, Field: 1 + offset/8} }

// RandomProgram returns a module of functions (object, x, y) (number, object) that
// always end, with any flow, calls, recursion, allocation and panics. Its globals are objects.
func RandomProgram(r *rand.Rand) *graph.Module {
	m := graph.NewModule()
	g := &generator{Rand: r, layout: m.Layout(ObjectSize, []byte{1 << (LinkOffset / 4)})}
	for range 3 {
		m.Place(&graph.Global{Name: "g", Size: ObjectSize, Layout: g.layout})
	}
	sig := graph.Signature{Params: []graph.Type{graph.Ref, graph.I64, graph.I64}, Results: []graph.Type{graph.I64, graph.Ref}}
	for range 3 {
		m.NewFunc("random", sig)
	}
	for _, f := range m.Funcs[1:] {
		g.function(f)
	}
	return m
}

type generator struct {
	*rand.Rand
	graph.Builder
	f                *graph.Func
	layout           *graph.Layout
	numbers, objects []int
	// fuel bounds the loops, and through the last argument the recursion.
	fuel int
	// kinds are those of statement that this function is made of.
	kinds []int
}

func pick[T any](g *generator, list ...T) T { return list[g.IntN(len(list))] }

func (g *generator) function(f *graph.Func) {
	g.f, g.Block = f, f.Entry()
	g.numbers = []int{f.NewVar(graph.I64), f.NewVar(graph.I64), f.NewVar(graph.I64)}
	g.objects, g.fuel = []int{f.NewVar(graph.Ref), f.NewVar(graph.Ref)}, f.NewVar(graph.I64)
	g.kinds = g.Perm(statementKinds)[:3+g.IntN(statementKinds-3)]
	params := f.Entry().Params
	g.Set(g.objects[0], params[0])
	g.Set(g.objects[1], g.allocate())
	g.Set(g.numbers[0], params[1])
	g.Set(g.numbers[1], params[2])
	g.Set(g.fuel, g.OpConst(graph.OpAnd, params[2], 7))

	blocks := make([]*graph.Block, 2+g.IntN(9))
	for i := range blocks {
		blocks[i] = f.NewBlock()
	}
	g.Jump(blocks[0])
	for i, b := range blocks {
		g.Block = b
		for range g.IntN(4) {
			g.statement()
		}
		g.ending(blocks[:i+1], blocks[i+1:])
	}
}

func (g *generator) ending(behind, ahead []*graph.Block) {
	if len(ahead) == 0 {
		sum := g.Op(graph.OpXor, g.number(), g.Get(g.numbers[2]))
		g.End(graph.Return, sum, pick(g, g.object(), g.Const(graph.Ref, 0), g.Const(graph.Ref, 0)))
		return
	}
	switch near := ahead[:min(len(ahead), 3)]; g.IntN(5) {
	case 0:
		g.Jump(pick(g, near...))
	case 1:
		g.If(g.spend(), pick(g, behind...), ahead[0])
	default:
		g.If(g.condition(), ahead[0], pick(g, near...))
	}
}

// spend takes a unit of fuel, and tells whether there was one.
func (g *generator) spend() *graph.Value {
	left := g.OpConst(graph.OpSub, g.Get(g.fuel), 1)
	g.Set(g.fuel, left)
	return g.Op(graph.OpLeS, g.Const(graph.I64, 0), left)
}

func (g *generator) number() *graph.Value {
	if g.IntN(4) == 0 {
		return g.Const(graph.I64, pick[int64](g, 0, 1, 2, 3, -1, 7, 8, -1<<63))
	}
	return g.Get(pick(g, g.numbers...))
}

func (g *generator) object() *graph.Value { return g.Get(pick(g, g.objects...)) }

func (g *generator) allocate() *graph.Value {
	return g.Emit(graph.OpAlloc, graph.Ref, graph.Attrs{Layout: g.layout})
}

func (g *generator) condition() *graph.Value {
	if g.IntN(8) == 0 {
		return g.Op(graph.OpEq, g.object(), g.object())
	}
	return g.Op(pick(g, graph.OpEq, graph.OpNe, graph.OpLtS, graph.OpLeS, graph.OpLtU, graph.OpLeU), g.number(), g.number())
}

func (g *generator) arithmetic(depth int) *graph.Value {
	if depth == 0 {
		return g.number()
	}
	op := pick(g, graph.OpAdd, graph.OpAdd, graph.OpSub, graph.OpMul, graph.OpAnd, graph.OpXor, graph.OpShl, graph.OpShrS)
	return g.Op(op, g.arithmetic(depth-1), g.arithmetic(g.IntN(depth)))
}

const statementKinds = 12

func (g *generator) statement() {
	word := graph.Scalar{Offset: 8 * g.Uint32N(Words), Type: graph.I64}
	link := graph.Scalar{Offset: LinkOffset, Type: graph.Ref}
	number, object := pick(g, g.numbers...), pick(g, g.objects...)
	switch pick(g, g.kinds...) {
	case 0, 1:
		g.Set(number, g.arithmetic(g.IntN(4)))
	case 2, 3:
		g.Set(number, g.Load(g.object(), word, ClassAt(word.Offset)))
	case 4, 5:
		g.Store(g.object(), word, ClassAt(word.Offset), g.number())
	case 6:
		g.Store(g.object(), link, ClassAt(LinkOffset), g.object())
	case 7:
		next := g.Load(g.object(), link, ClassAt(LinkOffset))
		g.Set(object, g.Select(g.OpConst(graph.OpNe, next, 0), next, g.object()))
	case 8:
		g.Set(object, pick(g, g.allocate(), g.Addr(pick(g, g.f.Module.Globals[1:]...))))
	case 9:
		divisor := pick(g, g.number(), g.OpConst(graph.OpXor, g.number(), 5))
		g.Check(graph.OpCheckDivisor, 0, divisor)
		g.Set(number, g.Op(pick(g, graph.OpDivS, graph.OpRemS, graph.OpDivU), g.number(), divisor))
	case 10:
		g.Emit(graph.OpCopy, graph.Void, graph.Attrs{}, g.object(), g.object(), g.Const(graph.I32, pick[int64](g, 8, ObjectSize)))
	default:
		call, after := g.f.NewBlock(), g.f.NewBlock()
		g.If(g.spend(), call, after)
		g.Block = call
		g.Set(number, g.Call(pick(g, g.f.Module.Funcs[1:]...), g.object(), g.number(), g.OpConst(graph.OpShrU, g.Get(g.fuel), 1))[0])
		g.Jump(after)
		g.Block = after
	}
}
