// A plugin's next handler gets the host's own writer and request where the script has
// replaced neither, and else stand-ins for the script's.

package nethttp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"reflect"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/bridge"
	"github.com/runjit/runjit/internal/lang/marshal"
	"github.com/runjit/runjit/internal/lang/stdlib/native"
)

// Next is the handler behind a plugin, through all of that plugin's lives.
type Next struct {
	http.Handler
	// forwarded counts its calls that are running on goroutines of their own.
	forwarded atomic.Int64
}

// spareForwards is how many of those there may be, beyond one for each request in progress.
// They can outlive their requests, and the script's memory no longer counts one that it has left.
const spareForwards = 1024

var errTooManyForwards = errors.New("http: too many calls of the next handler are in progress")

func (n *Next) admit(requests int) {
	if n.forwarded.Add(1) > int64(requests+spareForwards) {
		n.forwarded.Add(-1)
		panic(errTooManyForwards)
	}
}

// loan is what a new request for the next handler is made of, besides its message. Each may be nil.
type loan struct {
	from *exchange
	ctx  context.Context
	body *mailbox
}

// loanBytes allows for the request that is made of it.
const loanBytes = 1 << 10

// variable lets a Go value of type T cross to or from a place in script memory.
func variable[T any](m bridge.Memory, place bridge.Value) marshal.Variable {
	v, err := native.StateOf(m).Binder.NewVariable(reflect.TypeFor[T](), place.Desc, place.Addr)
	bridge.Check(err)
	return v
}

func contextOf(m bridge.Memory, fn *graph.Desc, slots []uint64) {
	ctx, place := behind[*exchange](m, slots[0]).context(), m.Make(fn.Results[0])
	bridge.Check(variable[context.Context](m, place).Set(m.Thread, unsafe.Pointer(&ctx)))
	slots[0], slots[1] = uint64(m.Load32(place.Addr)), uint64(m.Load32(place.Addr+4))
}

func lend(m bridge.Memory, fn *graph.Desc, slots []uint64) {
	lent := &loan{from: behind[*exchange](m, slots[0]), body: bridge.Behind[*mailbox](m, slots[3])}
	if uint32(slots[1]) != 0 {
		place := m.Make(fn.Params[1])
		m.Store32(place.Addr, uint32(slots[1]))
		m.Store32(place.Addr+4, uint32(slots[2]))
		bridge.Check(variable[context.Context](m, place).Get(m.Thread, unsafe.Pointer(&lent.ctx)))
	}
	slots[0] = m.Hold(bridge.Held{Value: lent, Bytes: loanBytes})
}

// takeLoan empties the loan, which the script's memory may hold for long.
func takeLoan(m bridge.Memory, slot uint64) (taken loan) {
	if lent := bridge.Behind[*loan](m, slot); lent != nil {
		taken, *lent = *lent, loan{}
	}
	return taken
}

// request makes the one that the script describes. It shares no map with any other.
func (l loan) request(in *reader, known *mirror) *http.Request {
	var arrived *http.Request
	if l.from != nil {
		arrived = l.from.arrived.Load()
	}
	if arrived == nil {
		arrived = new(http.Request)
	}
	ctx := l.ctx
	if ctx == nil {
		ctx = arrived.Context()
	}
	// What only Go can copy is kept, such as the values in the path.
	base := *arrived
	base.Trailer, base.MultipartForm, base.GetBody = nil, nil, nil
	r := base.Clone(ctx)
	in.changesInto(known, r)
	switch kind := in.int(); {
	case kind == nilBody:
		r.Body = nil
	case kind == hostsBody && l.from != nil:
		r.Body, r.MultipartForm = ownBody{l.from, r.Trailer}, arrived.MultipartForm
	case kind == scriptsBody && l.body != nil:
		r.Body = scriptBody{l.body, r.Trailer}
	default:
		r.Body = http.NoBody
	}
	return r
}

// ownBody is an exchange's body in another request, whose trailer it fills.
type ownBody struct {
	*exchange
	announced http.Header
}

func (b ownBody) Read(p []byte) (int, error) {
	n, err := b.exchange.Read(p)
	if b.announced != nil && errors.Is(err, io.EOF) {
		for name, values := range b.trailer() {
			b.announced[name] = values
		}
	}
	return n, err
}

// A multipart form that has been parsed crosses as a body again, whose first line has a boundary of this length.
const formBoundaryBytes = 60

// setForm gives r the form in body, if there is one. It panics for one that Go would not parse.
func setForm(r *http.Request, body []byte) {
	if len(body) == 0 {
		return
	}
	boundary := string(body[len("--"):][:formBoundaryBytes])
	form, err := multipart.NewReader(bytes.NewReader(body), boundary).ReadForm(math.MaxInt64 / 2) // so none goes to disk
	if err != nil {
		panic(err)
	}
	r.MultipartForm = form
}

// parsedForm gives the multipart form that the host had parsed before the request came, if any.
func parsedForm(c *call) {
	arrived := on[*exchange](c).arrived.Load()
	if arrived == nil || arrived.MultipartForm == nil {
		c.out = c.out.err(nil)
		return
	}
	var size int64
	for _, files := range arrived.MultipartForm.File {
		for _, file := range files {
			size += file.Size
		}
	}
	c.Await(2*float64(size), func() {
		var body bytes.Buffer
		c.out = c.out.err(encodeForm(multipart.NewWriter(&body), arrived.MultipartForm))
		c.bulk = bytes.TrimPrefix(body.Bytes(), []byte("\r\n"))
	})
}

func encodeForm(w *multipart.Writer, form *multipart.Form) (err error) {
	for name, values := range form.Value {
		for _, value := range values {
			err = errors.Join(err, w.WriteField(name, value))
		}
	}
	for name, files := range form.File {
		for _, file := range files {
			err = errors.Join(err, encodeFile(w, name, file))
		}
	}
	return errors.Join(err, w.Close())
}

func encodeFile(w *multipart.Writer, name string, file *multipart.FileHeader) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	header := textproto.MIMEHeader{"Content-Disposition": {multipart.FileContentDisposition(name, file.Filename)}}
	for key, values := range file.Header {
		if header[key] == nil {
			header[key] = values
		}
	}
	part, err := w.CreatePart(header)
	if err == nil {
		_, err = io.Copy(part, content)
	}
	return err
}

// serve calls a handler, and returns what it panicked with.
func serve(h http.Handler, w http.ResponseWriter, r *http.Request) (panicked any) {
	defer func() { panicked = recover() }()
	h.ServeHTTP(w, r)
	return nil
}

// serve is for a request that the script may look at afterwards. A handler that has given
// up waiting, as http.TimeoutHandler does, leaves a goroutine that may be changing that.
func (w *writer) serve(h http.Handler, abilities int, known *mirror, r *http.Request) (panicked any) {
	ctx := r.Context()
	panicked = serve(h, w.able(abilities), r)
	known.mayBeInUse = known.mayBeInUse || w.hasGivenUp || ctx.Err() != nil
	return panicked
}

// outcome adds what the next handler did to the request, and any panic.
func (m message) outcome(known *mirror, r *http.Request, panicked any) message {
	m = m.changes(known, r).flag(panicked != nil)
	if panicked == nil {
		return m
	}
	return m.panicked(panicked)
}

func (m message) panicked(panicked any) message {
	err, _ := panicked.(error)
	return m.err(err).text(fmt.Sprint(panicked))
}

// The slots of next's arguments.
const exchangeSlot, numberSlot, lentSlot, changesSlot, formSlot = 0, 1, 2, 3, 6

// next calls the next handler with the exchange's own writer, which is then its alone.
func next(t extern.Thread, slots []uint64) (err error) {
	m := bridge.Memory{Thread: t}
	defer m.Conclude(&err)
	world := worldOf(m)
	sent, form := bridge.Slice[byte](m, slots[changesSlot:]), bridge.Slice[byte](m, slots[formSlot:])
	m.Admit(bridge.Linear(len(sent) + len(form)))
	call := nextCall{handler: world.Next.Handler, in: reader(sent), form: slices.Clone(form), lent: takeLoan(m, slots[lentSlot])}
	held := world.ticketOf(m, slots[exchangeSlot], slots[numberSlot])
	held.users++
	outcome := call.run(t.(sharedThread), held.exchange)
	held.users--
	m.PutText(slots, outcome)
	return nil
}

// nextCall holds none of the script's memory.
type nextCall struct {
	handler http.Handler
	in      reader
	form    []byte
	lent    loan
}

// run returns nothing if the handler has changed nothing and did not panic.
func (c *nextCall) run(t sharedThread, x *exchange) message {
	t.StepAway()
	defer t.StepIn()
	x.turn.Lock()
	defer x.turn.Unlock()
	if x.request == nil {
		panic(errOver)
	}
	r, known := x.request, &x.known
	if isInPlace := c.in.flag(); isInPlace {
		trailer := r.Trailer
		c.in.changesInto(known, r)
		keepTrailer(r, trailer)
	} else {
		known = new(mirror)
		r = c.lent.request(&c.in, known)
	}
	c.in.headerChangesInto(&x.knownHeader, x.out.Header())
	setForm(r, c.form) // only now, since the script takes its changes for delivered even after a panic
	panicked := x.out.serve(c.handler, x.abilities, known, r)
	header := x.out.Header()
	if panicked == nil && x.knownHeader.matches(header) && known.isUpToDate(r) {
		return nil
	}
	return make(message, 0, 256).headerChanges(&x.knownHeader, header).outcome(known, r, panicked)
}

// keepTrailer gives a request whose head has crossed the map that its body fills.
func keepTrailer(r *http.Request, trailer http.Header) {
	if trailer != nil && r.Trailer != nil {
		r.Trailer = trailer
	}
}

// forward starts the next handler with a writer of the script's, and returns the mailbox of that.
func forward(c *call) {
	world, known := worldOf(c.Memory), new(mirror)
	c.in.flag()
	r := takeLoan(c.Memory, c.slots[withSlot]).request(&c.in, known)
	setForm(r, slices.Clone(c.data()))
	w := &scriptWriter{mailbox: c.newMailbox(), header: http.Header{}}
	c.in.headerChangesInto(&w.known, w.header)
	out, abilities := &writer{target: w}, c.in.int()
	next := world.Next
	next.admit(world.visits.count())
	go func() {
		var panicked any = http.ErrAbortHandler // if it ends in runtime.Goexit
		defer func() {
			next.forwarded.Add(-1)
			w.asking.Lock()
			defer w.asking.Unlock()
			last := message(nil).headerChanges(&w.known, w.header).int(opReturn).int(0).time(time.Time{})
			w.put(w.questions, letter{text: last.outcome(known, r, panicked).view()})
		}()
		panicked = out.serve(next.Handler, abilities, known, r)
	}()
}
