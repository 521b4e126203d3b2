package nethttp

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"
)

// What can be asked of a writer, by either side. Each takes a number and a time.
const (
	opWriteHeader = iota
	opWrite
	opFlush
	opHijack
	opReadDeadline
	opWriteDeadline
	opFullDuplex
	// opReturn says that the next handler has returned.
	opReturn
)

// What a writer can do, besides writing.
const (
	canFlush = 1 << iota
	canHijack
)

// abilitiesOf looks behind wrappers, as http.ResponseController does.
func abilitiesOf(w http.ResponseWriter) (can int) {
	for {
		if _, ok := w.(http.Flusher); ok {
			can |= canFlush
		}
		if _, ok := w.(http.Hijacker); ok {
			can |= canHijack
		}
		wrapper, ok := w.(interface{ Unwrap() http.ResponseWriter })
		if !ok {
			return can
		}
		if _, showsAll := w.(interface{ isPlugins() }); showsAll {
			return can
		}
		w = wrapper.Unwrap()
	}
}

// writer notes how far a response has come. The three types after it add what its target can do.
type writer struct {
	target            http.ResponseWriter
	started, hijacked bool
	// hasGivenUp is set by a status that a handler sends when it stops waiting for another.
	hasGivenUp bool
	// isUnwrapped is set once a handler has had the target itself, and may have written to that.
	isUnwrapped atomic.Bool
}

// progress is how far a response has come.
type progress uint8

const (
	notBegun progress = iota
	maybeBegun
	begun
)

func (w *writer) progress() progress {
	switch {
	case w.started:
		return begun
	case w.isUnwrapped.Load():
		return maybeBegun
	}
	return notBegun
}

type (
	flushingWriter   struct{ *writer }
	hijackableWriter struct{ *writer }
	fullWriter       struct{ flushingWriter }
)

// able returns w with the methods for these abilities.
func (w *writer) able(can int) http.ResponseWriter {
	switch can {
	case canFlush:
		return flushingWriter{w}
	case canHijack:
		return hijackableWriter{w}
	case canFlush | canHijack:
		return fullWriter{flushingWriter{w}}
	}
	return w
}

func (w *writer) Header() http.Header { return w.target.Header() }

func (w *writer) Unwrap() http.ResponseWriter {
	w.isUnwrapped.Store(true)
	return w.target
}

// With these, neither an http.ResponseController nor another plugin has to unwrap it.

func (w *writer) control() *http.ResponseController  { return http.NewResponseController(w.target) }
func (w *writer) SetReadDeadline(t time.Time) error  { return w.control().SetReadDeadline(t) }
func (w *writer) SetWriteDeadline(t time.Time) error { return w.control().SetWriteDeadline(t) }
func (w *writer) EnableFullDuplex() error            { return w.control().EnableFullDuplex() }
func (w *writer) isPlugins()                         {}

func (w *writer) WriteHeader(status int) {
	switch status {
	case http.StatusRequestTimeout, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		w.hasGivenUp = true
	}
	w.target.WriteHeader(status)
	w.started = w.started || status >= http.StatusOK || status == http.StatusSwitchingProtocols
}

func (w *writer) Write(p []byte) (int, error) {
	w.started = true
	return w.target.Write(p)
}

func (w *writer) FlushError() error {
	err := w.control().Flush()
	w.started = w.started || !errors.Is(err, http.ErrNotSupported)
	return err
}

func (w *writer) hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffers, err := w.control().Hijack()
	if err == nil {
		w.started, w.hijacked = true, true
	}
	return conn, buffers, err
}

func (w flushingWriter) Flush()                                         { _ = w.FlushError() }
func (w hijackableWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) { return w.hijack() }
func (w fullWriter) Hijack() (net.Conn, *bufio.ReadWriter, error)       { return w.hijack() }

// maxWrite bounds what the script must hold at once.
const maxWrite = 1 << 20

// scriptWriter is a writer of the script's, such as one that wraps the host's.
type scriptWriter struct {
	*mailbox
	header http.Header
	known  agreed
}

// ask has the script do one thing. It returns the answer, and the number in it.
func (w *scriptWriter) ask(op, number int, when time.Time, data []byte) (answer letter, n int, err error) {
	w.asking.Lock()
	defer w.asking.Unlock()
	question := make(message, 0, 64).headerChanges(&w.known, w.header).int(op).int(number).time(when)
	// The data is copied since the script may take the question after this has given up.
	err = w.mailbox.ask(letter{text: question.view(), bulk: slices.Clone(data)}, func(text *reader, whole letter) error {
		text.headerChangesInto(&w.known, w.header)
		err := text.err()
		answer, n = whole, text.int()
		return err
	})
	return answer, n, err
}

func (w *scriptWriter) control(op, number int, when time.Time) error {
	_, _, err := w.ask(op, number, when, nil)
	return err
}

func (w *scriptWriter) Header() http.Header                { return w.header }
func (w *scriptWriter) WriteHeader(status int)             { _ = w.control(opWriteHeader, status, time.Time{}) }
func (w *scriptWriter) FlushError() error                  { return w.control(opFlush, 0, time.Time{}) }
func (w *scriptWriter) SetReadDeadline(t time.Time) error  { return w.control(opReadDeadline, 0, t) }
func (w *scriptWriter) SetWriteDeadline(t time.Time) error { return w.control(opWriteDeadline, 0, t) }
func (w *scriptWriter) EnableFullDuplex() error            { return w.control(opFullDuplex, 0, time.Time{}) }

func (w *scriptWriter) Write(p []byte) (written int, err error) {
	for {
		piece := p[written:min(len(p), written+maxWrite)]
		_, n, err := w.ask(opWrite, 0, time.Time{}, piece)
		// A writer that rewrites may count what it wrote, but callers index p by the result.
		written += min(max(n, 0), len(piece))
		if err != nil || n < len(piece) || written == len(p) {
			return written, err
		}
	}
}

func (w *scriptWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	answer, _, err := w.ask(opHijack, 0, time.Time{}, nil)
	if err != nil {
		return nil, nil, err
	}
	if answer.conn == nil {
		return nil, nil, errNoAnswer
	}
	conn, ahead := answer.conn.Conn, answer.bulk
	source := bufio.NewReaderSize(io.MultiReader(bytes.NewReader(ahead), conn), max(len(ahead), 4096))
	_, err = source.Peek(len(ahead))
	return conn, bufio.NewReadWriter(source, bufio.NewWriter(conn)), err
}
