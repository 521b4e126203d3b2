// Each side remembers a live header as it last crossed, either way, and sends only
// what differs from that. This file and the library's net/http/agreed.src must agree.

package nethttp

import (
	"net/http"
	"slices"

	"github.com/runjit/runjit/internal/lang/bridge"
)

// The changes to a header are a list of these. It ends with the first or the last.
const (
	endOfChanges = iota
	setField
	deleteField
	replaceHeader
)

// maxSearched is the most fields that are searched one by one. A longer header that changes is replaced.
const maxSearched = 32

// agreed is a header as it last crossed.
type agreed struct {
	fields            []field
	hasCrossed, isNil bool
}

// field shares no array with its header, in which a value may be changed in place.
type field struct {
	name, value string
	// values is nil if there is exactly one.
	values *[]string
}

func fieldOf(name string, values []string) field {
	if len(values) == 1 {
		return field{name: name, value: values[0]}
	}
	return field{name: name, values: new(slices.Clone(values))}
}

// has tells a nil list from an empty one, as a reverse proxy does.
func (f *field) has(values []string) bool {
	if f.values == nil {
		return len(values) == 1 && values[0] == f.value
	}
	return (values == nil) == (*f.values == nil) && slices.Equal(values, *f.values)
}

func (a *agreed) find(name string) *field {
	for i := range a.fields {
		if a.fields[i].name == name {
			return &a.fields[i]
		}
	}
	return nil
}

func (a *agreed) set(name string, values []string) {
	if f := a.find(name); f != nil {
		*f = fieldOf(name, values)
	} else {
		a.fields = append(a.fields, fieldOf(name, values))
	}
}

func (a *agreed) begin(h http.Header) { a.fields, a.hasCrossed, a.isNil = a.fields[:0], true, h == nil }

func (a *agreed) remember(h http.Header) {
	a.begin(h)
	for name, values := range h {
		a.fields = append(a.fields, fieldOf(name, values))
	}
}

func (a *agreed) copy() http.Header {
	h := make(http.Header, len(a.fields))
	for _, f := range a.fields {
		if f.values == nil {
			h[f.name] = []string{f.value}
		} else {
			h[f.name] = slices.Clone(*f.values)
		}
	}
	return h
}

func (a *agreed) isComparable(h http.Header) bool { return a.hasCrossed && a.isNil == (h == nil) }

func (a *agreed) matches(h http.Header) bool {
	if !a.isComparable(h) || len(a.fields) != len(h) {
		return false
	}
	for i := range a.fields {
		f := &a.fields[i]
		if values, ok := h[f.name]; !ok || !f.has(values) {
			return false
		}
	}
	return true
}

// headerChanges adds what the script has yet to see of a header.
func (m message) headerChanges(known *agreed, h http.Header) message {
	switch {
	case known.matches(h):
		return append(m, endOfChanges)
	case !known.isComparable(h) || max(len(h), len(known.fields)) > maxSearched:
		return m.wholeHeader(known, h)
	}
	for name, values := range h {
		if f := known.find(name); f == nil || !f.has(values) {
			m = append(m, setField).text(name).texts(values)
			known.set(name, values)
		}
	}
	if len(known.fields) > len(h) {
		known.fields = slices.DeleteFunc(known.fields, func(f field) bool {
			_, stays := h[f.name]
			if !stays {
				m = append(m, deleteField).text(f.name)
			}
			return !stays
		})
	}
	return append(m, endOfChanges)
}

// wholeHeader is in any order, which is for requests that come from outside.
func (m message) wholeHeader(known *agreed, h http.Header) message {
	known.begin(h)
	m = append(m, replaceHeader).count(len(h), h == nil)
	if len(h) == 0 {
		return m
	}
	for name, values := range h {
		m = m.text(name).texts(values)
		known.fields = append(known.fields, fieldOf(name, values))
	}
	return m
}

// headerChangesInto is the converse of message.headerChanges. It makes h if that is nil.
func (r *reader) headerChangesInto(known *agreed, h http.Header) http.Header {
	for {
		change := r.int()
		switch {
		case change == endOfChanges:
			return h
		case change == replaceHeader:
			h = r.headerInto(h)
			known.remember(h)
			return h
		case len(known.fields) > 4*maxSearched: // the library would have replaced it
			panic(bridge.Wild)
		case h == nil:
			h = http.Header{}
		}
		name := r.text()
		if change == setField {
			values := r.texts()
			h[name] = values
			known.set(name, values)
		} else {
			delete(h, name)
			known.fields = slices.DeleteFunc(known.fields, func(f field) bool { return f.name == name })
		}
	}
}
