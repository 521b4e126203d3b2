package frontend

// A cast through unsafe.Pointer is allowed if it reads what it would in Go. That is
// settled once the whole program is lowered, when the pools of provenance.go are full.
//
// A pointer may have several origins, as in a tagged union. Go allows a cast only
// between equivalent layouts, so where one origin fits exactly, those that have no
// such layout in Go are taken not to get there.
//
// Alias classes assume that memory is reached by its own type. An access straight
// through a cast has no class. If the cast's result is kept, so that any code may
// use it, all accesses that could go through such a pointer lose their class.

import (
	"cmp"
	"go/token"
	"go/types"
	"reflect"
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

const narrowReferences = ": references and lengths take 4 bytes here and 8 in Go"

// cast is a use of an address as that of a value of another type.
type cast struct {
	from provenance
	// to is nil if the address is only computed with.
	to *gotype.Type
	// isRun is set if the value is the first of an array, and isKept if the pointer is.
	isRun, isKept bool
	// isReflected is set, in place of to, if reflect is told the type at run time.
	isReflected bool
	pos         token.Position
}

// poured is an address that goes into a pool.
type poured struct {
	from provenance
	to   pool
}

// casts is what a program does with unsafe pointers. Its lists only grow, so a checkpoint can copy it.
type casts struct {
	list   []cast
	poured []poured
	// snapshots are casts whose result points at a copy, which nothing may use.
	snapshots []cast
	// punned are casts whose result may reach memory of another alias class.
	punned []cast
}

func (c *casts) add(one cast) { c.list = append(c.list, one) }

func (f *function) pour(from provenance, to pool, pos token.Pos) {
	if !from.isAddress() {
		return
	}
	if from.shifted && to != integerPool {
		f.casts.add(cast{from: from, pos: f.pkg.Fset.Position(pos)})
	}
	f.casts.poured = append(f.casts.poured, poured{from, to})
}

// fit says how well a type matches the memory at an origin.
type fit uint8

const (
	unlike fit = iota
	// translated means that the layouts match in Go, but not here.
	translated
	exact
)

// cellPair is a cell of the type cast to, and what lies under it.
type cellPair struct {
	seen, actual gotype.Cell
	// offset is where the bytes are, from the address that was cast.
	offset int64
}

func (p *program) cellsOf(t *gotype.Type) ([]gotype.Cell, bool) {
	return t.Cells(func(t *gotype.Type) bool {
		if t.Origin == nil || !t.HasUnexportedFields() {
			return false
		}
		pkg := p.packages[t.Origin.Obj().Pkg()]
		return pkg != nil && pkg.Library
	})
}

// isDeclared reports whether a variable of type t is known to start at o.
func (o origin) isDeclared(t *gotype.Type) bool { return o.declared != nil && o.declared.StartsWith(t) }

// match lays t over the memory at o.
func (p *program) match(o origin, t *gotype.Type) (fit, []cellPair) {
	isDowncast := o.declared != nil && t.Kind() == reflect.Struct && t.StartsWith(o.declared) && o.whole == o.declared
	if o.isFlat() && t.IsFlat() || o.isDeclared(t) || isDowncast || t.Layout().Size == 0 {
		return exact, nil
	}
	if o.declared != nil && o.declared != o.whole && t.Layout().NativeSize <= o.declared.Layout().NativeSize {
		return p.match(originOf(o.declared, false), t)
	}
	seen, complete := p.cellsOf(t)
	actual, _ := p.cellsOf(o.whole)
	start, hasStart := p.offsetOf(o)
	if !complete || !hasStart {
		return unlike, nil
	}
	result := exact
	var pairs []cellPair
	for _, c := range seen {
		at := o.offset + c.NativeOffset
		i := slices.IndexFunc(actual, func(under gotype.Cell) bool { return at < under.NativeOffset+under.NativeSize })
		if i < 0 || at < actual[i].NativeOffset {
			return unlike, nil
		}
		pair := cellPair{c, actual[i], int64(actual[i].Offset) + at - actual[i].NativeOffset - start}
		result = min(result, cellFit(c, actual[i:], at))
		if pair.offset != int64(c.Offset) {
			result = min(result, translated)
		}
		pairs = append(pairs, pair)
	}
	isPrivate := func(c gotype.Cell) bool { return c.Kind == gotype.PrivateCell }
	if result == translated && (t.Layout().Indirect || slices.ContainsFunc(seen, isPrivate)) {
		pairs = nil
	}
	return result, pairs
}

// cellFit lays c, at that offset of Go's, over the cells that start with the one it falls in.
func cellFit(c gotype.Cell, cells []gotype.Cell, at int64) fit {
	under := cells[0]
	if c.Kind == gotype.NumberCell && under.Kind == gotype.NumberCell {
		return numbersFit(cells, at+c.NativeSize)
	}
	isEitherOrder := func(test func(x, y gotype.Cell) bool) bool { return test(c, under) || test(under, c) }
	switch {
	case at != under.NativeOffset || c.NativeSize != under.NativeSize:
	case c.Kind == under.Kind && (c.Kind == gotype.LengthCell || c.Of.AliasKey() == under.Of.AliasKey()):
		return exact
	case isEitherOrder(pointsLike):
		return exact
	case isEitherOrder(standsFor):
		return translated
	}
	return unlike
}

// numbersFit reports how far the cells up to that offset are numbers, spaced as in Go.
func numbersFit(cells []gotype.Cell, end int64) fit {
	for _, c := range cells {
		shift, firstShift := c.NativeOffset-int64(c.Offset), cells[0].NativeOffset-int64(cells[0].Offset)
		switch {
		case c.Kind != gotype.NumberCell || shift != firstShift:
			return unlike
		case c.NativeOffset+c.NativeSize >= end:
			return exact
		}
	}
	return unlike
}

// pointsLike reports whether the reference x may take the place of y. What they point at is a cast of its own.
func pointsLike(x, y gotype.Cell) bool {
	if x.Kind != gotype.ReferenceCell || y.Kind != gotype.ReferenceCell && y.Kind != gotype.TypeCell {
		return false
	}
	return x.Of.Kind() == reflect.UnsafePointer || pointeeOfCell(x) != nil && pointeeOfCell(y) != nil
}

// standsFor reports whether the number x is how Go code may see y.
func standsFor(x, y gotype.Cell) bool {
	if x.Kind != gotype.NumberCell || y.Kind == gotype.PrivateCell {
		return false
	}
	return x.Of.Kind() == reflect.Uintptr || y.Kind == gotype.LengthCell && x.Of.IsInteger()
}

// pointeeOfCell is the type of what the cell of a pointer, a slice or a string points at, or nil.
func pointeeOfCell(c gotype.Cell) *gotype.Type {
	if c.Kind == gotype.ReferenceCell && (c.Of.IsPointer() || c.Of.IsString() || c.Of.Kind() == reflect.Slice) {
		return c.Of.Indexed()
	}
	return nil
}

// poolOfCell is that of an unsafe.Pointer or a uintptr, or else empty.
func poolOfCell(c gotype.Cell) pool {
	switch {
	case !holdsAddress(c.Of):
		return ""
	case c.Of.Kind() == reflect.Uintptr:
		return integerPool
	case c.Field == "":
		return commonPool
	}
	return pool(c.Field)
}

// link notes that the contents of one cell are taken for those of another.
func (c *casts) link(from, to gotype.Cell, pos token.Position) {
	if from.Kind != gotype.ReferenceCell && to.Kind != gotype.ReferenceCell {
		return
	}
	var source provenance
	switch pointee := pointeeOfCell(from); {
	case pointee != nil:
		source.origins = []origin{originOf(pointee, !from.Of.IsPointer())}
	case poolOfCell(from) != "":
		source.pools = []pool{poolOfCell(from)}
	case from.Kind == gotype.ReferenceCell && from.Of.IsInterface():
		source.origins = []origin{{kind: unknownOrigin}}
	default:
		source.origins = []origin{{kind: internalOrigin}}
	}
	if pointee := pointeeOfCell(to); pointee != nil {
		c.add(cast{from: source, to: pointee, isRun: !to.Of.IsPointer(), isKept: true, pos: pos})
	} else if poolOfCell(to) != "" {
		c.poured = append(c.poured, poured{source, poolOfCell(to)})
	}
}

// settleCasts refuses the casts that are not exact, and takes the classes off the
// accesses that need it. Functions before firstFunc may be compiled already.
func (p *program) settleCasts(firstFunc int) {
	type checked struct {
		origin
		to            *gotype.Type
		isRun, isKept bool
	}
	// Casts of what the casts' own references point at are found again each time.
	all := casts{list: slices.Clone(p.casts.list), poured: slices.Clone(p.casts.poured)}
	done, pools := map[checked]bool{}, map[pool][]origin{}
	for count := -1; count != len(done); {
		count = len(done)
		p.fillPools(pools, all.poured)
		for i := 0; i < len(all.list); i++ {
			c := all.list[i]
			p.userPos = c.pos
			p.interrupt.Check()
			for _, o := range p.fitting(c, pools) {
				if key := (checked{o, c.to, c.isRun, c.isKept}); !done[key] {
					done[key] = true
					p.admit(o, c, &all)
				}
			}
		}
	}
	for _, c := range p.casts.snapshots {
		p.refuseUse(c, all.list, pools)
	}
	if len(all.punned) > 0 {
		p.erase(all.punned, firstFunc)
	}
}

func (p *program) fillPools(pools map[pool][]origin, list []poured) {
	for changed := true; changed; {
		changed = false
		for _, one := range list {
			p.interrupt.Check()
			before := len(pools[one.to])
			pools[one.to] = union(pools[one.to], one.from.drawn(pools))
			changed = changed || len(pools[one.to]) > before
		}
	}
}

// drawn lists the origins of p, with those in its pools.
func (p provenance) drawn(pools map[pool][]origin) []origin {
	var pooled provenance
	for _, name := range p.pools {
		pooled.origins = union(pooled.origins, pools[name])
	}
	if p.shifted {
		pooled = pooled.stirred()
	}
	return union(p.origins, pooled.origins)
}

// fitting lists the origins for which c is exact, or refuses it.
func (p *program) fitting(c cast, pools map[pool][]origin) (fitting []origin) {
	origins := c.from.drawn(pools)
	for _, o := range origins {
		switch {
		case o.kind == lostOrigin, c.to == nil && !c.isReflected && !o.isFlat() && o.kind != unknownOrigin:
			panic(gotype.Refusal("cannot compute with an address that may be in memory that holds references" + narrowReferences))
		case c.to != nil:
			switch p.fitOf(o, c) {
			case exact:
				fitting = append(fitting, o)
			case translated:
				refuseCast(o, c)
			}
		}
	}
	if c.to != nil && len(fitting) == 0 && len(origins) > 0 {
		refuseCast(origins[0], c)
	}
	return fitting
}

func refuseCast(o origin, c cast) {
	target := c.to.String()
	if c.isRun {
		target = "[]" + target
	}
	switch o.kind {
	case typedOrigin:
		panic(gotype.Refusal("cannot use the memory of a " + o.whole.String() + " as a " + target + narrowReferences))
	case internalOrigin:
		panic(gotype.Refusal("cannot use the inside of a map, a channel, a func or a type as a " + target + ": it is not laid out as Go's"))
	}
	panic(gotype.Refusal("cannot use memory of an unknown type as a " + target + narrowReferences))
}

// elements gives c as a cast to a run, if it is to an array that may pass the end of o.
func (c cast) elements(o origin) cast {
	for c.to.Kind() == reflect.Array && !c.to.IsFlat() && !o.isDeclared(c.to) && c.to.Layout().NativeSize > o.whole.Layout().NativeSize {
		c.to, c.isRun = c.to.Elem(), true
	}
	return c
}

func (p *program) fitOf(o origin, c cast) fit {
	switch o.kind {
	case unknownOrigin:
		// It is taken for what it is cast to, unless that is a header.
		slice := p.types.NewScope(nil, nil).Resolve(types.NewSlice(types.Typ[types.Byte]))
		if header, pairs := p.match(originOf(slice, false), c.to); header == translated && len(pairs) > 1 && c.to.Kind() == reflect.Struct {
			return translated
		}
		return exact
	case internalOrigin:
		return unlike
	}
	c = c.elements(o)
	result, pairs := p.match(o, c.to)
	isOwnType := o.declared != nil && o.declared.AliasKey() == c.to.AliasKey() || o.stride() != nil && o.stride().AliasKey() == c.to.AliasKey()
	isInFlat := o.isFlat() || o.declared != nil && o.declared.IsFlat()
	if result != exact || isOwnType || isInFlat && c.to.IsFlat() {
		return result
	}
	here, there := o.whole.Layout(), c.to.Layout()
	if c.isRun && (o.offset != 0 || here.Size != there.Size || here.NativeSize != there.NativeSize) {
		return unlike
	}
	// A pointer to the first byte is a way to the rest, as by unsafe.Slice.
	if c.isKept && len(pairs) == 1 && pairs[0].seen.NativeSize < pairs[0].actual.NativeSize {
		return unlike
	}
	return exact
}

// admit notes what follows from the exact cast c of an address from o.
func (p *program) admit(o origin, c cast, all *casts) {
	isSameClass := false
	if o.kind == typedOrigin {
		_, pairs := p.match(o, c.elements(o).to)
		for _, pair := range pairs {
			all.link(pair.actual, pair.seen, c.pos)
			if poolOfCell(pair.actual) != "" || c.isKept && pointeeOfCell(pair.actual) != nil {
				all.link(pair.seen, pair.actual, c.pos)
			}
		}
		unit, _ := c.to.RepeatedUnit()
		isElement := o.isElement || o.declared != nil && o.declared.Kind() == reflect.Array
		isSameClass = o.isDeclared(c.to) && !c.isRun || isElement && o.isDeclared(unit) && o.isRunOf(unit)
	}
	if c.isKept && !isSameClass {
		all.punned = append(all.punned, c)
	}
}

// isRunOf reports whether the variable at o is made of nothing but values of unit.
func (o origin) isRunOf(unit *gotype.Type) bool {
	own, _ := o.declared.RepeatedUnit()
	return own.AliasKey() == unit.AliasKey()
}

// accesses visits the loads, stores and copies of these classes, which visit may change.
func (p *program) accesses(classes map[graph.Alias]bool, visit func(fn *graph.Func, v *graph.Value)) {
	p.buildDrafts()
	isChosen := func(class graph.Alias) bool { return class.Type != 0 && classes[class] }
	for _, fn := range p.module.Funcs[1:] {
		p.interrupt.Check()
		isPacked := fn.Recipe != nil
		if isPacked && !slices.ContainsFunc(p.finisher.notes[fn].classes, isChosen) {
			continue
		}
		for v := range graph.ValuesIn(fn.Load().Blocks) {
			if isChosen(v.Alias) {
				visit(fn, v)
			}
		}
		if isPacked {
			p.finisher.shrink(fn)
		}
	}
}

// erase takes the class off each access that may go through the result of one of these casts.
func (p *program) erase(punned []cast, firstFunc int) {
	classes, causes := map[graph.Alias]bool{}, map[graph.Alias]token.Position{}
	for _, c := range punned {
		for _, class := range c.to.Classes(c.isRun) {
			// A pointer to one of its scalars has no field.
			for _, class := range []graph.Alias{class, {Type: class.Type}} {
				classes[class], causes[class] = true, c.pos
			}
		}
	}
	p.accesses(classes, func(fn *graph.Func, v *graph.Value) {
		if fn.ID < firstFunc {
			p.userPos = causes[v.Alias]
			panic(gotype.Refusal("cannot keep this pointer in a session: code from an earlier input assumes that memory has one type"))
		}
		v.Alias = graph.Alias{}
	})
}

// refuseUse refuses the cast c, whose result points at a copy, if anything may look there.
func (p *program) refuseUse(c cast, all []cast, pools map[pool][]origin) {
	refuse := func() {
		actual := cmp.Or(c.from.origins[0].declared, c.from.origins[0].whole)
		p.userPos = c.pos
		panic(gotype.Refusal("cannot keep a *" + c.to.String() + " that points at a " + actual.String() +
			narrowReferences + ", so it can be used only at once, or from a local variable"))
	}
	classes := map[graph.Alias]bool{}
	for _, class := range c.to.Classes(false) {
		if class.Field <= gotype.ElementField {
			refuse()
		}
		classes[class] = true
	}
	p.accesses(classes, func(fn *graph.Func, _ *graph.Value) {
		// Any type that an interface may hold has wrappers, which compare and hash it.
		if fn.Pos != nil {
			refuse()
		}
	})
	for _, other := range all {
		if slices.ContainsFunc(other.from.drawn(pools), func(o origin) bool { return o.whole == c.to }) {
			refuse()
		}
	}
}
