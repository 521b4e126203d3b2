// A plugin's request begins as a sketch, of which only what the script asks for crosses.
// This file and the library's net/http/sketch.src, which says more, must agree.

package nethttp

import (
	"encoding/binary"
	"net/http"
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/bridge"
)

type edit struct {
	kind        int
	name, value string
}

// The script's edit is so long, with its name and its value at these offsets.
const editSize, nameOffset, valueOffset = 32, 8, 16

// An edit's kind is one of these, plus its side: inResponse or zero.
const (
	setValue = iota
	addValue
	deleteValues
	inResponse = 4
)

// How a request that began as a sketch has ended.
const (
	endedFilled = iota
	endedReturning
	endedPassedOn
)

// sketching is what a plugin's sketches have in common.
type sketching struct {
	// current is the one visit that is a sketch, or nil.
	current *visit
	// What one has asked for is sent with all later ones, which spares them the asking.
	wanted    []fieldName
	wantsHead bool
	// latest are the first edits of earlier logs. Most of their strings come again, and need no new copy.
	latest [16]edit
}

// These bound what is wanted, since a client may choose the names.
const maxWanted, maxWantedName = 16, 64

type fieldName struct {
	side int
	// key is the name as the script gave it.
	key, name string
}

// sketch is a visit's request and writer, until it has an exchange.
type sketch struct {
	w      http.ResponseWriter
	r      *http.Request
	header http.Header
	ending int
}

func (s *sketch) values(f fieldName) []string {
	if f.side == inResponse {
		return s.header[f.name]
	}
	return s.r.Header[f.name]
}

// open makes v the sketch, and returns what is wanted of it.
func (s *sketching) open(v *visit) message {
	s.current = v
	if s.wantsHead {
		v.addHead(v.r)
	} else {
		v.account = v.account.flag(false)
	}
	m := v.account
	for _, f := range s.wanted {
		if values := v.values(f); len(values) > 0 {
			m = append(m, byte(setValue|f.side)).text(f.key).text(values[0])
		} else {
			m = append(m, byte(deleteValues|f.side)).text(f.key).text("")
		}
	}
	v.account = m
	return m
}

func sketchOf(m bridge.Memory) (*sketching, *visit) {
	s := &worldOf(m).sketching
	if s.current == nil {
		bridge.FailWild()
	}
	return s, s.current
}

func sketchField(m bridge.Memory, _ *graph.Desc, slots []uint64) {
	s, v := sketchOf(m)
	key := m.String(slots[1:])
	m.Admit(bridge.Linear(len(key)))
	key = strings.Clone(key)
	f := fieldName{int(slots[0]) & inResponse, key, http.CanonicalHeaderKey(key)}
	if len(s.wanted) < maxWanted && len(key) <= maxWantedName && !slices.Contains(s.wanted, f) {
		s.wanted = append(s.wanted, f)
	}
	values, first := v.values(f), ""
	if len(values) > 0 {
		first = values[0]
	}
	m.PutString(slots, first)
	slots[2] = bridge.Bit(len(values) > 0)
}

func sketchHead(m bridge.Memory, _ *graph.Desc, slots []uint64) {
	s, v := sketchOf(m)
	s.wantsHead = true
	m.PutText(slots, v.addHead(v.r))
}

// sketchAccount makes an exchange of the sketch.
func sketchAccount(m bridge.Memory, _ *graph.Desc, slots []uint64) {
	s, v := sketchOf(m)
	s.current = nil
	m.PutText(slots[1:], v.fill(worldOf(m)))
	slots[0] = v.number
}

// maxLog is more than the library lets a log's edits take, or its strings.
const maxLog = 8 << 10

// readLog appends to log the edits in the slice whose scalars start at slots.
func (s *sketching) readLog(m bridge.Memory, slots []uint64, log []edit) []edit {
	all, count := m.Memory(), min(uint32(slots[1]), maxLog/editSize)
	raw := m.Bytes(uint32(slots[0]), uint64(count)*editSize)
	for i := range int(count) {
		words, latest := (*[editSize]byte)(raw[i*editSize:]), &s.latest[min(i, len(s.latest)-1)]
		if name := logged(all, words[nameOffset:]); string(name) != latest.name {
			latest.name = string(name)
		}
		if value := logged(all, words[valueOffset:]); string(value) != latest.value {
			latest.value = string(value)
		}
		log = append(log, edit{int(words[0]), latest.name, latest.value})
	}
	return log
}

// logged returns a view of a string in a log.
func logged(memory, header []byte) []byte {
	word := binary.LittleEndian.Uint64(header)
	start, length := uint64(uint32(word)), word>>32
	if length > maxLog || start+length > uint64(len(memory)) {
		panic(bridge.Wild)
	}
	return memory[start : start+length]
}

// applyLog does to the host's headers what the script did to the sketch's.
func (v *visit) applyLog() {
	for i := range v.log {
		e, h := &v.log[i], v.r.Header
		if e.kind&inResponse != 0 {
			h = v.header
		}
		switch e.kind &^ inResponse {
		case setValue:
			h[e.name] = v.listOf(e.value)
		case addValue:
			h[e.name] = append(h[e.name], e.value)
		default:
			delete(h, e.name)
		}
	}
}

// listsAtOnce is how many lists of one value are cut from one array.
const listsAtOnce = 16

func (v *visit) listOf(value string) []string {
	if len(v.spareLists) == 0 {
		v.spareLists = make([]string, listsAtOnce)
	}
	list := v.spareLists[:1:1]
	list[0], v.spareLists = value, v.spareLists[1:]
	return list
}

func (v *visit) applyHead() (err error) {
	defer bridge.Recover(&err)
	if v.changes.flag() {
		trailer := v.r.Trailer
		v.changes.headInto(v.r)
		keepTrailer(v.r, trailer)
	}
	return nil
}

// finishSketch does what a plugin that has returned left to do.
func (v *visit) finishSketch(world *World) (reached progress, err error) {
	if v.changes != "" {
		if err := v.applyHead(); err != nil {
			return notBegun, err
		}
	}
	v.originalHeader = ""
	if len(v.header) > 0 {
		v.noteOriginal(v.header)
	}
	v.applyLog()
	if v.ending != endedPassedOn {
		return notBegun, nil
	}
	out := &writer{target: v.w}
	if panicked := serve(world.Next.Handler, out.able(v.abilities), v.r); panicked != nil {
		err = raise(v.state, panicked)
	} else {
		err = v.thread.Stopped() // as if it had been waiting
	}
	if err != nil {
		v.restoreHeader()
	}
	return out.progress(), err
}

func (v *visit) restoreHeader() {
	clear(v.w.Header())
	// The header's strings are cut from this, and outlast the account, which later requests overwrite.
	if original := reader(strings.Clone(v.originalHeader)); original != "" {
		original.headerChangesInto(new(agreed), v.w.Header())
	}
}
