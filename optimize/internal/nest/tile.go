package nest

// Tiling cuts two loops into strips and moves the loops over the strips
// outside, so that what one tile touches stays in the cache while it is reused.
//
//	for i { for j { b[j][i] = a[i][j] } }   =>   for I += 32 { for J += 32 {
//	                                                 for i in I { for j in J { ... } } } }
//
// The opposite case is coalescing: rows that follow each other in memory are
// walked by one long loop.

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/loop"
	"github.com/runjit/runjit/optimize/internal/loop/poly"
	"github.com/runjit/runjit/optimize/internal/pass"
)

const (
	transposeTile = 32
	panelTile     = 64
	// With fewer trips in the innermost loop, a square of data fits the cache anyway.
	minTiledTrips = 512
)

// Tile is the pass.
func Tile(c *pass.Context) bool {
	return eachNest(c, "not tiled", func(l *loop.Loop) {
		if len(l.Children) != 1 || height(l) > 3 {
			skip()
		}
		p := liftPair(l)
		around, threaded := p.threaded()
		switch {
		case !threaded:
			skip()
		case p.isOneRun():
			p.coalesce(around)
		case height(l) == 2 && p.leaps(p.inner) > 0 && p.leaps(p.outer) > 0 && p.someContiguous(p.outer):
			p.tile(around, transposeTile, transposeTile)
		case p.reusesMatrix():
			p.tile(around, unbounded, panelTile)
		default:
			skip()
		}
	})
}

func (p pair) someContiguous(l *level) bool {
	return slices.ContainsFunc(p.traffic(p.inner), func(a *access) bool { return p.contiguous(a, l) })
}

// reusesMatrix reports whether each trip of the outer loop reads the same matrix again.
func (p pair) reusesMatrix() bool {
	return slices.ContainsFunc(p.inner.inner(), func(deepest *level) bool {
		return slices.ContainsFunc(p.traffic(deepest), func(a *access) bool {
			return p.variationOf(a.address)&^history == p.inner.bit()|deepest.bit()
		})
	})
}

// isOneRun reports whether each trip of the outer loop goes on where the inner
// loop stopped, and nothing but addresses tells the two apart.
func (p pair) isOneRun() bool {
	traffic := p.traffic(p.inner)
	if len(p.inner.inner()) > 0 || len(traffic) == 0 {
		return false
	}
	for _, a := range traffic {
		across, _ := p.stride(a.address, p.outer)
		along, _ := p.stride(a.address, p.inner)
		if p.opaque(a.address) != 0 || !across.Sub(along.Mul(p.inner.trips)).Wrap(graph.I32).Is(0) {
			return false
		}
	}
	seen := map[*graph.Value]bool{}
	var counts func(v *graph.Value) bool
	counts = func(v *graph.Value) bool {
		if seen[v] || p.varies[v] == 0 {
			return false
		}
		seen[v] = true
		if p.accesses[v] != nil {
			return p.varies[v]&p.inner.bit() == 0 || slices.ContainsFunc(v.Args[1:], counts)
		}
		return p.levelOf(v) != nil || slices.ContainsFunc(v.Args, counts)
	}
	return !slices.ContainsFunc(p.inner.effects(), counts)
}

func (p pair) coalesce(around []*carried) {
	g := newGuard(p.nest)
	all := g.whole(p.inner)
	all.to, all.expected = g.integer(p.inner.trips.Mul(p.outer.trips), graph.I64), all.expected*p.outer.expectedTrips()
	g.require(g.binary(graph.OpLeS, all.to, g.long(unbounded)))
	g.close()
	_, last := g.repeat(all, g.inits(around), g.at(p.outer, poly.Poly{}).trips(p.inner))
	g.finish(around, last)
	g.commit("coalesced the nest into one loop")
}

func (p pair) tile(around []*carried, rows, columns int64) {
	if deepest := p.levels[len(p.levels)-1]; deepest.expectedTrips() < minTiledTrips && !p.forest.Force {
		refuse("its data seems to fit the cache")
	}
	p.requireReorderable()
	g := newGuard(p.nest)
	eachConflict(accessesIn(p.inner.body), g.forbidCrossing)
	g.close()
	g.finish(around, g.strips(p.outer, rows, g.inits(around), func(rows span, now state) state {
		return g.strips(p.inner, columns, now, func(columns span, now state) state {
			_, now = g.repeat(rows, now, func(trip *graph.Value, now state) state {
				_, now = g.repeat(columns, now, g.at(p.outer, polyOf(trip)).trips(p.inner))
				return now
			})
			return now
		})
	}))
	g.commit("tiled the nest in strips of %d", columns)
}

// strips emits body for each run of at most length trips of l.
func (in *env) strips(l *level, length int64, first state, body func(span, state) state) state {
	all := in.whole(l)
	if length >= l.maxTrips() {
		return body(all, first)
	}
	starts := span{all.from, in.plus(all.to, length-1), length, all.expected / float64(length), graph.Unrolled}
	_, last := in.repeat(starts, first, func(from *graph.Value, now state) state {
		return body(span{from: from, to: in.min(in.plus(from, length), all.to), step: 1, expected: float64(length)}, now)
	})
	return last
}
