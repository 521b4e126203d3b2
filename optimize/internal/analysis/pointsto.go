package analysis

// Points-to analysis names each object by the operation that allocates it, and
// ignores fields and the order of operations. Object 0 is the world: all that
// the function did not allocate. What the world can reach has escaped, and any
// address that comes from the world may point there.

import (
	"math/bits"

	"github.com/runjit/runjit/internal/graph"
)

// objects is a set of objects. Allocations past the 63rd are part of the world.
type objects uint64

const (
	maxObjects = 64
	world      = 0
	// andersenLimit is the most constraints for which the finer solver runs.
	andersenLimit = 4000
)

// node is the contents of an object, or else maxObjects plus a value's ID.
type node = int32

type constraintKind uint8

const (
	addressOf constraintKind = iota // to = &from
	assign                          // to = from
	loadFrom                        // to = *from
	storeTo                         // *to = from
)

type constraint struct {
	kind     constraintKind
	to, from node
}

type pointsTo struct{ sets []objects }

// Allocations lists the operations that give new objects.
func Allocations(blocks []*graph.Block) (sites []*graph.Value) {
	for v := range graph.ValuesIn(blocks) {
		if IsAllocation(v) {
			sites = append(sites, v)
		}
	}
	return sites
}

func newPointsTo(blocks []*graph.Block, sites []*graph.Value) *pointsTo {
	list, nodes := constraintsOf(blocks, sites), maxObjects+blocks[0].Func.NumValues
	defer constraintScratch.Return(list)
	if len(list) > andersenLimit {
		return &pointsTo{steensgaard(list, nodes)}
	}
	return &pointsTo{andersen(list, nodes)}
}

// of returns the objects that v may point into; for nil, those that a call may touch.
func (p *pointsTo) of(v *graph.Value) objects {
	switch {
	case v != nil && maxObjects+v.ID >= len(p.sets):
		return ^objects(0)
	case v == nil || v.Type != graph.Ref:
		return p.sets[world]
	}
	return p.sets[nodeOf(v)]
}

// nodeOf gives the world for an integer: making one of an address lets it escape.
func nodeOf(v *graph.Value) node {
	v = v.Resolve()
	if v.Type == graph.Ref {
		return maxObjects + node(v.ID)
	}
	return world
}

type constraints []constraint

var constraintScratch graph.Scratch[constraint]

func (list *constraints) add(kind constraintKind, to, from node) {
	if to != world || from != world {
		*list = append(*list, constraint{kind, to, from})
	}
}

func constraintsOf(blocks []*graph.Block, sites []*graph.Value) constraints {
	list := constraints(constraintScratch.Borrow(0))
	list = append(list, constraints{{addressOf, world, world}, {loadFrom, world, world}, {storeTo, world, world}}...)
	for i, site := range sites {
		if object := node(i + 1); object < maxObjects {
			list.add(addressOf, nodeOf(site), object)
		} else {
			list.add(assign, nodeOf(site), world)
		}
	}
	for _, p := range blocks[0].Params {
		list.add(assign, nodeOf(p), world)
	}
	for _, b := range blocks {
		for _, v := range b.Values {
			list.addValue(v)
		}
		for _, e := range b.Succs {
			for i, arg := range e.Args {
				list.add(assign, nodeOf(e.To.Params[i]), nodeOf(arg))
			}
		}
	}
	return list
}

func (list *constraints) addValue(v *graph.Value) {
	// Vectors and accesses of no class may carry addresses unseen.
	mayMoveAddress := func() bool { t := v.AccessType(); return t == graph.Ref || t == graph.V128 || v.Alias.Type == 0 }
	switch v.Op {
	case graph.OpOffset, graph.OpIndex:
		list.add(assign, nodeOf(v), nodeOf(v.Args[0]))
	case graph.OpSelect:
		list.add(assign, nodeOf(v), nodeOf(v.Args[1]))
		list.add(assign, nodeOf(v), nodeOf(v.Args[2]))
	case graph.OpLoad:
		if mayMoveAddress() {
			list.add(loadFrom, nodeOf(v), nodeOf(v.Args[0]))
		}
	case graph.OpStore:
		if mayMoveAddress() {
			list.add(storeTo, nodeOf(v.Args[0]), nodeOf(v.Args[1]))
		}
	case graph.OpCopy:
		carried := maxObjects + node(v.ID)
		list.add(loadFrom, carried, nodeOf(v.Args[1]))
		list.add(storeTo, nodeOf(v.Args[0]), carried)
	default:
		for _, arg := range v.Args[addressOperands(v):] {
			list.add(assign, world, nodeOf(arg))
		}
		if !IsAllocation(v) && !v.IsInt(0) {
			list.add(assign, nodeOf(v), world)
		}
	}
}

// andersen finds the least sets that meet the constraints (Andersen, 1994).
func andersen(list constraints, nodes int) []objects {
	sets := make([]objects, nodes)
	changed := true
	grow := func(n node, more objects) {
		if more&^sets[n] != 0 {
			sets[n], changed = sets[n]|more, true
		}
	}
	for changed {
		changed = false
		for _, c := range list {
			switch c.kind {
			case addressOf:
				grow(c.to, 1<<c.from)
			case assign:
				grow(c.to, sets[c.from])
			case loadFrom:
				for rest := sets[c.from]; rest != 0; rest &= rest - 1 {
					grow(c.to, sets[bits.TrailingZeros64(uint64(rest))])
				}
			case storeTo:
				for rest := sets[c.to]; rest != 0; rest &= rest - 1 {
					grow(node(bits.TrailingZeros64(uint64(rest))), sets[c.from])
				}
			}
		}
	}
	return sets
}

// steensgaard merges what the two sides of each constraint point to, in nearly
// linear time (Steensgaard, 1996).
func steensgaard(list constraints, nodes int) []objects {
	var u unifier
	for range nodes {
		u.fresh()
	}
	for _, c := range list {
		to, from := u.target(c.to), c.from
		if c.kind != addressOf {
			from = u.target(from)
		}
		switch c.kind {
		case loadFrom:
			from = u.target(from)
		case storeTo:
			to = u.target(to)
		}
		u.merge(to, from)
	}
	members := make([]objects, len(u.parent))
	for object := range node(maxObjects) {
		members[u.find(object)] |= 1 << object
	}
	sets := make([]objects, nodes)
	for n := range sets {
		if target := u.points[u.find(node(n))]; target >= 0 {
			sets[n] = members[u.find(target)]
		}
	}
	return sets
}

// unifier holds classes of nodes, each of which points to one class or to none.
type unifier struct{ parent, points []node }

func (u *unifier) fresh() node {
	u.parent, u.points = append(u.parent, node(len(u.parent))), append(u.points, -1)
	return node(len(u.parent) - 1)
}

func (u *unifier) find(n node) node {
	for u.parent[n] != n {
		u.parent[n] = u.parent[u.parent[n]]
		n = u.parent[n]
	}
	return n
}

func (u *unifier) target(n node) node {
	n = u.find(n)
	if u.points[n] < 0 {
		target := u.fresh()
		u.points[n] = target
	}
	return u.points[n]
}

func (u *unifier) merge(x, y node) {
	for x, y = u.find(x), u.find(y); x != y; x, y = u.find(u.points[x]), u.find(u.points[y]) {
		x, y = min(x, y), max(x, y)
		u.parent[y] = x
		if u.points[x] < 0 || u.points[y] < 0 {
			u.points[x] = max(u.points[x], u.points[y])
			return
		}
	}
}
