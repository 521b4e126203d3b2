// This file and the library's net/http/wire.src must agree.

package nethttp

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"os"
	"slices"
	"time"
	"unsafe"

	"github.com/runjit/runjit/internal/lang/bridge"
)

// message is what the host sends: numbers as varints, and texts after their lengths.
type message []byte

func (m message) number(n int64) message { return binary.AppendUvarint(m, uint64(n)) }
func (m message) int(n int) message      { return binary.AppendUvarint(m, uint64(n)) }

func (m message) flag(isSet bool) message {
	return append(m, byte(bridge.Bit(isSet)))
}

func (m message) text(s string) message { return append(m.int(len(s)), s...) }

// view is the message as a string, for as long as it does not change.
func (m message) view() string { return unsafe.String(unsafe.SliceData(m), len(m)) }

// count is one more than a length, or zero for nil.
func (m message) count(length int, isNil bool) message {
	if isNil {
		return m.int(0)
	}
	return m.int(length + 1)
}

// oneText is the count of a list of one.
const oneText = 2

func (m message) texts(list []string) message {
	m = m.count(len(list), list == nil)
	for _, s := range list {
		m = m.text(s)
	}
	return m
}

// header is sorted, so that the script's map is the same in every run.
func (m message) header(h map[string][]string) message {
	m = m.count(len(h), h == nil)
	if len(h) == 0 {
		return m
	}
	for _, name := range slices.Sorted(maps.Keys(h)) {
		m = m.text(name).texts(h[name])
	}
	return m
}

func (m message) time(t time.Time) message {
	return m.flag(t.IsZero()).number(t.Unix()).int(t.Nanosecond())
}

// reader is what is left of a script's message. A wrong one fails as a wild address does.
type reader string

func (r *reader) number() int64 {
	if s := *r; len(s) > 0 && s[0] < 0x80 {
		*r = s[1:]
		return int64(s[0])
	}
	return r.longNumber()
}

func (r *reader) longNumber() (n int64) {
	for i := range min(len(*r), binary.MaxVarintLen64) {
		c := (*r)[i]
		n |= int64(c&0x7f) << (7 * i)
		if c < 0x80 {
			*r = (*r)[i+1:]
			return n
		}
	}
	panic(bridge.Wild)
}

func (r *reader) int() int   { return int(r.number()) }
func (r *reader) flag() bool { return r.number() != 0 }

// count reads one more than a length, of things that each take a byte or more.
func (r *reader) count() int {
	n := r.number()
	if uint64(n) > uint64(len(*r))+1 {
		bridge.FailWild()
	}
	return int(n)
}

func (r *reader) text() string {
	length := r.number()
	if uint64(length) > uint64(len(*r)) {
		bridge.FailWild()
	}
	s := (*r)[:length]
	*r = (*r)[length:]
	return string(s)
}

func (r *reader) texts() []string {
	count := r.count()
	if count == 0 {
		return nil
	}
	list := make([]string, count-1)
	for i := range list {
		list[i] = r.text()
	}
	return list
}

func (r *reader) header() map[string][]string { return r.headerInto(nil) }

// headerInto replaces the entries of h, and makes it if it is nil.
func (r *reader) headerInto(h map[string][]string) map[string][]string {
	count := r.count()
	switch {
	case count == 0:
		return nil
	case h == nil:
		h = make(map[string][]string, count-1)
	default:
		clear(h)
	}
	// Most entries have one value, and those share an array.
	singles := make([]string, count-1)
	for i := range singles {
		name := r.text()
		if len(*r) > 0 && (*r)[0] == oneText {
			*r = (*r)[1:]
			singles[i] = r.text()
			h[name] = singles[i : i+1 : i+1]
		} else {
			h[name] = r.texts()
		}
	}
	return h
}

func (r *reader) time() time.Time {
	isZero, seconds, nanoseconds := r.flag(), r.number(), r.number()
	if isZero {
		return time.Time{}
	}
	return time.Unix(seconds, nanoseconds)
}

// knownErrors keep their identity as they cross.
var knownErrors = []error{
	io.EOF, io.ErrUnexpectedEOF, io.ErrClosedPipe, context.Canceled, context.DeadlineExceeded, os.ErrDeadlineExceeded,
	net.ErrClosed, fs.ErrPermission, fs.ErrNotExist, http.ErrNotSupported, errors.ErrUnsupported, http.ErrBodyNotAllowed, http.ErrHijacked,
	http.ErrContentLength, http.ErrBodyReadAfterClose, http.ErrHandlerTimeout, http.ErrAbortHandler,
}

// An error crosses as one of these, or as firstKnown plus its index, and then its text.
const (
	noError = iota
	otherError
	tooLargeError
	firstKnown
)

// describedError has a text of its own, and wraps a known error or none.
type describedError struct {
	text      string
	wrapped   error
	isTimeout bool
}

func (e *describedError) Error() string   { return e.text }
func (e *describedError) Unwrap() error   { return e.wrapped }
func (e *describedError) Timeout() bool   { return e.isTimeout }
func (e *describedError) Temporary() bool { return e.isTimeout }

func (m message) err(err error) message {
	if err == nil {
		return m.int(noError)
	}
	kind, limit := otherError, int64(0)
	for i, known := range knownErrors {
		if errors.Is(err, known) {
			kind = firstKnown + i
			break
		}
	}
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		kind, limit = tooLargeError, tooLarge.Limit
	}
	return m.int(kind).text(err.Error()).flag(os.IsTimeout(err)).number(limit)
}

func (r *reader) err() error {
	kind := r.int()
	if kind == noError {
		return nil
	}
	err := &describedError{text: r.text()}
	err.isTimeout = r.flag()
	switch limit := r.number(); {
	case kind == tooLargeError:
		err.wrapped = &http.MaxBytesError{Limit: limit}
	case kind >= firstKnown && kind-firstKnown < len(knownErrors):
		err.wrapped = knownErrors[kind-firstKnown]
	default:
		return err
	}
	if err.wrapped.Error() == err.text {
		return err.wrapped
	}
	return err
}
