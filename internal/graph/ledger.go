// Compiled code holds the IDs of functions and types, and static addresses. An edit would
// shift them all, since they are given out in order. So the next version of a program is
// built with a ledger of the last, and whatever has the same name gets the same number.
// What has gone leaves a vacancy.
//
// A ledger gives no number twice, and nothing else rests on it: a wrong match only
// makes a Comparison find more that has changed.

package graph

import (
	"cmp"
	"hash/maphash"
	"reflect"
	"slices"
	"strings"
)

const (
	// A version with more than this to spare, beyond as much as it uses, passes on no numbers.
	maxVacancies  = 1024
	maxSpareBytes = 1 << 20
	// maxInherited bounds the addresses that one version can leave unused in the next.
	maxInherited = 64 << 20
	// tableRoom is how much a new table can grow, besides by half.
	tableRoom = 512
)

// ledger holds the numbers of an earlier version that have not been given again.
type ledger struct {
	funcs, descs idLedger
	places       map[placeKey][]*Global
	cursors      map[string]uint32
	seed         maphash.Seed
}

// idLedger lists IDs by name. Those of vacancies have the empty one.
type idLedger map[string][]int

type placeKey struct {
	name          string
	size          uint32
	contentDigest uint64
}

// Succeed makes an empty module the next version of earlier, which may be nil. Settle
// must be called once it is complete. Until then, its Globals are in no order.
func (m *Module) Succeed(earlier *Module) {
	l := &ledger{
		funcs: idLedger{}, descs: idLedger{},
		places: map[placeKey][]*Global{}, cursors: map[string]uint32{}, seed: maphash.MakeSeed(),
	}
	m.ledger = l
	if earlier == nil || earlier.isWasteful() {
		return
	}
	for _, f := range earlier.Funcs[1:] {
		l.funcs.add(f.Name, f.ID)
		m.Funcs = append(m.Funcs, m.vacantFunc(f.ID))
	}
	for _, d := range earlier.Descs[1:] {
		l.descs.add(d.ledgerName(), d.ID)
		m.Descs = append(m.Descs, &Desc{ID: d.ID})
	}
	for _, g := range earlier.Globals {
		key := l.keyOf(g)
		l.places[key] = append(l.places[key], g)
	}
	for key, layout := range earlier.layoutByKey {
		l.cursors[key] = layout.Cursors
	}
	m.StaticEnd, m.Spare = earlier.StaticEnd, earlier.StaticEnd-StaticStart
}

// Settle ends what Succeed began.
func (m *Module) Settle() {
	m.ledger = nil
	slices.SortFunc(m.Globals, func(a, b *Global) int { return cmp.Compare(a.Addr, b.Addr) })
}

// StaticBytes is what the globals count against a limit on memory. A ledger changes it only
// where it makes two constants equal, which then share their bytes.
func (m *Module) StaticBytes() uint64 { return m.StaticEnd - m.Spare }

func (m *Module) isWasteful() bool {
	vacancies := m.vacantTypes()
	for _, f := range m.Funcs[1:] {
		if f.Name == "" {
			vacancies++
		}
	}
	inUse := len(m.Funcs) + len(m.Descs) - vacancies
	return vacancies > inUse+maxVacancies || m.Spare > m.StaticBytes()+maxSpareBytes || m.StaticEnd > maxInherited
}

func (m *Module) vacantTypes() (count int) {
	for _, d := range m.Descs[1:] {
		if d.IsVacant() {
			count++
		}
	}
	return count
}

// vacantFunc has no name, and nothing calls it.
func (m *Module) vacantFunc(id int) *Func {
	f := &Func{ID: id, Module: m, Flags: Hidden | Library | NoInline}
	f.NewBlock().Kind = Unreachable
	return f
}

// IsVacant reports whether d only holds the place of a type of an earlier version.
func (d *Desc) IsVacant() bool { return d.Kind == reflect.Invalid && d.String == "" }

func (d *Desc) ledgerName() string { return d.PkgPath + d.String }

func (l idLedger) add(name string, id int) { l[name] = append(l[name], id) }

// take returns the ID that a name had, or else one that was vacant, or else zero.
func (l idLedger) take(name string) int {
	if id := takeFirst(l, name); id != 0 {
		return id
	}
	return takeFirst(l, "")
}

func takeFirst[K comparable, V any](lists map[K][]V, key K) (first V) {
	if list := lists[key]; len(list) > 0 {
		first, lists[key] = list[0], list[1:]
	}
	return first
}

// The next four methods take nil for no ledger, and give zero for no number.

func (l *ledger) funcID(name string) int {
	if l == nil {
		return 0
	}
	return l.funcs.take(name)
}

func (l *ledger) descID(d *Desc) int {
	if l == nil {
		return 0
	}
	return l.descs.take(d.ledgerName())
}

func (l *ledger) cursorsOf(layoutKey string) uint32 {
	if l == nil {
		return 0
	}
	return l.cursors[layoutKey]
}

// place also gives a table its room.
func (l *ledger) place(g *Global) (addr uint32) {
	if l == nil {
		return 0
	}
	if len(l.places) > 0 { // which spares a first version the digests
		if earlier := takeFirst(l.places, l.keyOf(g)); earlier != nil && earlier.Size >= g.Size {
			g.Size = earlier.Size
			return earlier.Addr
		}
	}
	if g.PerType {
		g.Size += g.Size/8*4 + tableRoom
	}
	return 0
}

// keyOf knows constants by their bytes. It drops what only tells apart globals of one name.
func (l *ledger) keyOf(g *Global) placeKey {
	name, _, _ := strings.Cut(g.Name, "#")
	switch {
	case g.PerType:
		return placeKey{name: name}
	case g.ReadOnly:
		return placeKey{size: g.Size, contentDigest: maphash.Bytes(l.seed, g.Init)}
	}
	return placeKey{name: name, size: g.Size}
}
