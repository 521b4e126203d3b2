package nethttp

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/runjit/runjit/internal/lang/bridge"
)

// exchangeBytes is what an exchange counts against the memory limit.
const exchangeBytes = 1 << 10

var errOver = errors.New("http: the handler of this request has returned")

// exchange is a request of the host's, with its writer, while a script serves it.
// The script may keep it for longer, but then reaches neither.
type exchange struct {
	// turn is held by whoever uses the next five, or what they lead to.
	turn sync.Mutex
	// request is nil once the exchange is over.
	request *http.Request
	// out is never used again, since a faulty handler may keep it, and must not reach a later response.
	out         *writer
	abilities   int
	known       mirror
	knownHeader agreed

	// arrived is the request as it came, without what is changed in place. It is nil once the exchange is over.
	arrived atomic.Pointer[http.Request]
	// reading is held by whoever reads the body.
	reading sync.Mutex
	// finished takes the script's last message, if a server inside the script waits for it.
	finished chan string

	// account is all that the script has been sent of the request as it came. It only grows.
	account     message
	hasSentHead bool
	// original is where arrived points, and does not change.
	original http.Request
	// originalHeader is the response's, as it came.
	originalHeader string
}

// begin makes an exchange of one that has only its abilities, and perhaps has sent
// the head. It returns what the script's open reads.
func (x *exchange) begin(w http.ResponseWriter, header http.Header, r *http.Request) message {
	x.request, x.out, x.original = r, &writer{target: w}, *r
	x.original.URL, x.original.Header, x.original.Form, x.original.PostForm = nil, nil, nil, nil
	x.arrived.Store(&x.original)
	kind := hostsBody
	switch r.Body {
	case nil:
		kind = nilBody
	case http.NoBody:
		kind = emptyBody
	}
	start := len(x.account)
	x.addHead(r)
	x.known.mayBeInUse = false
	x.account = x.account.wholeHeader(&x.known.header, r.Header).int(kind).int(x.abilities)
	x.noteOriginal(header)
	return x.account[start:]
}

// addHead returns what it adds to the account: the head, unless that has been sent.
func (x *exchange) addHead(r *http.Request) message {
	start := len(x.account)
	x.account = x.account.flag(!x.hasSentHead)
	if !x.hasSentHead {
		x.account = x.account.head(r)
		x.known.head, x.hasSentHead = x.account[start+1:].view(), true
		x.known.see(r)
	}
	return x.account[start:]
}

// noteOriginal adds the response's header to the account.
func (x *exchange) noteOriginal(header http.Header) {
	start := len(x.account)
	x.account = x.account.wholeHeader(&x.knownHeader, header)
	x.originalHeader = x.account[start:].view()
}

// end takes the script's last changes, if any, once nothing uses the writer.
// It returns how far the response has come.
func (x *exchange) end(changes reader) (reached progress, err error) {
	x.turn.Lock()
	defer x.turn.Unlock()
	if changes != "" {
		err = x.take(changes)
	}
	reached = x.out.progress()
	x.arrived.Store(nil)
	x.request, x.out = nil, nil
	return reached, err
}

func (x *exchange) take(changes reader) (err error) {
	defer bridge.Recover(&err)
	changes.changesInto(&x.known, x.request)
	changes.headerChangesInto(&x.knownHeader, x.out.Header())
	return nil
}

// undo returns the changes that take back what the script did to the response's header.
func (x *exchange) undo() reader {
	return reader(message(nil).flag(false).int(endOfChanges)) + reader(x.originalHeader)
}

func (x *exchange) context() context.Context {
	if arrived := x.arrived.Load(); arrived != nil {
		return arrived.Context()
	}
	return nil
}

func (x *exchange) body() io.ReadCloser {
	if arrived := x.arrived.Load(); arrived != nil {
		return arrived.Body
	}
	return nil
}

// Read and Close are those of the request's body.
func (x *exchange) Read(p []byte) (int, error) {
	x.reading.Lock()
	defer x.reading.Unlock()
	if body := x.body(); body != nil {
		return body.Read(p)
	}
	return 0, http.ErrBodyReadAfterClose
}

func (x *exchange) Close() error {
	if body := x.body(); body != nil {
		return body.Close()
	}
	return nil
}

func (x *exchange) trailer() http.Header {
	x.reading.Lock()
	defer x.reading.Unlock()
	if arrived := x.arrived.Load(); arrived != nil {
		return arrived.Trailer.Clone()
	}
	return nil
}

func pathValue(c *call) {
	value := ""
	if arrived := on[*exchange](c).arrived.Load(); arrived != nil {
		value = arrived.PathValue(c.in.text())
	}
	c.out = c.out.text(value)
}

// respond does one thing to the writer, between taking the script's changes to the header and giving the host's.
func respond(c *call) {
	c.copyData()
	held := worldOf(c.Memory).ticketOf(c.Memory, c.slots[onSlot], uint64(c.in.number()))
	c.exchange = held.exchange
	held.users++
	c.wait(func(c *call) { c.exchange.respond(c) })
	held.users--
}

func (x *exchange) respond(c *call) {
	x.turn.Lock()
	defer x.turn.Unlock()
	if x.request == nil {
		c.out = c.out.int(endOfChanges).err(errOver).int(0)
		return
	}
	c.in.headerChangesInto(&x.knownHeader, x.out.Header())
	op, number, when := c.in.int(), c.in.int(), c.in.time()
	if op == opHijack {
		x.hijack(c)
		return
	}
	n, err := x.apply(op, number, when, c.buffer)
	c.out = c.out.headerChanges(&x.knownHeader, x.out.Header()).err(err).int(n)
}

// apply keeps from the server the mistakes that it would log, so that a script cannot fill the host's log.
func (x *exchange) apply(op, number int, when time.Time, data []byte) (n int, err error) {
	switch control := http.NewResponseController(x.out); {
	case op == opWriteHeader && !x.out.started:
		x.out.WriteHeader(number)
	case x.out.hijacked:
		err = http.ErrHijacked
	case op == opWrite:
		n, err = x.out.Write(data)
	case op == opFlush:
		err = control.Flush()
	case op == opReadDeadline:
		err = control.SetReadDeadline(when)
	case op == opWriteDeadline:
		err = control.SetWriteDeadline(when)
	case op == opFullDuplex:
		err = control.EnableFullDuplex()
	}
	return n, err
}

func (x *exchange) hijack(c *call) {
	taken, buffers, err := x.out.hijack()
	if c.out = c.out.int(endOfChanges).err(err); err != nil {
		return
	}
	if buffers != nil && buffers.Reader != nil {
		ahead, _ := buffers.Peek(buffers.Reader.Buffered()) // they are there
		c.bulk = slices.Clone(ahead)
	}
	c.give(&conn{Conn: taken}, connBytes)
}
