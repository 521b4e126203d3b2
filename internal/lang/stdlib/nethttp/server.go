// A server inside the script is one of Go's, whose connections are pipes. It hands
// each request to a goroutine of the script as an exchange.

package nethttp

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/runjit/runjit/internal/lang/bridge"
	"github.com/runjit/runjit/internal/lang/stdlib/native"
)

const (
	serverBytes = 32 << 10
	// closedServerBytes is what stays of one.
	closedServerBytes = 2 << 10
	// maxHeaderBytes keeps what the server holds for a connection within pipeBytes.
	maxHeaderBytes = 64 << 10
)

// What can be done to a server.
const (
	refuseConnections = iota
	dropConnections
	shutDown
	keepAlive
	closeAtOnce
)

type server struct {
	http     *http.Server
	listener *listener
	client   *http.Transport
	arrivals chan *exchange
	ended    chan struct{}
	ending   sync.Once
	// states maps each open net.Conn to its http.ConnState.
	states sync.Map
}

// listener is a net.Listener that only its own dial reaches.
type listener struct {
	address
	dialed  chan net.Conn
	count   atomic.Uint32
	closed  chan struct{}
	closing sync.Once
}

func (l *listener) Addr() net.Addr { return l.address }

func (l *listener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return nil
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.dialed:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

// dial connects from an address, or from a new one if that is empty.
func (l *listener) dial(from address) (net.Conn, error) {
	if from == "" {
		from = address("127.0.0.1:" + strconv.Itoa(40000+int(l.count.Add(1)%20000)))
	}
	near, far := newPipe(from, l.address)
	select {
	case l.dialed <- far:
		return near, nil
	case <-l.closed:
		near.Close()
		far.Close()
		return nil, &net.OpError{Op: "dial", Net: "tcp", Addr: l.address, Err: &describedError{text: "connect: connection refused"}}
	}
}

var errNotRepeatable = errors.New("http: a deterministic instance cannot run a server; use httptest.NewRecorder")

func listen(c *call) {
	if native.StateOf(c.Memory).Replay != nil {
		panic(errNotRepeatable)
	}
	in := &c.in
	l := &listener{address: address(in.text()), dialed: make(chan net.Conn), closed: make(chan struct{})}
	s := &server{listener: l, arrivals: make(chan *exchange), ended: make(chan struct{})}
	if isReachable := in.flag(); isReachable {
		world := worldOf(c.Memory)
		if world.servers == nil {
			world.servers = map[string]*server{}
		}
		bridge.Check(c.Account(closedServerBytes + uint64(len(l.address))))
		world.servers[string(l.address)] = s
	}
	s.http = &http.Server{
		Handler: s, ConnState: s.note, ErrorLog: log.New(io.Discard, "", 0),
		DisableGeneralOptionsHandler: in.flag(), MaxHeaderBytes: in.int(),
		ReadTimeout: time.Duration(in.number()), ReadHeaderTimeout: time.Duration(in.number()),
		WriteTimeout: time.Duration(in.number()), IdleTimeout: time.Duration(in.number()),
	}
	if limit := &s.http.MaxHeaderBytes; *limit <= 0 || *limit > maxHeaderBytes {
		*limit = maxHeaderBytes
	}
	s.client = &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return l.dial("") }}
	c.made = bridge.Held{Value: s, Bytes: serverBytes}
	go s.http.Serve(l) //nolint:errcheck // it ends only when it is closed
}

func (s *server) note(c net.Conn, state http.ConnState) {
	if state == http.StateClosed || state == http.StateHijacked {
		s.states.Delete(c)
	} else {
		s.states.Store(c, state)
	}
}

func (s *server) drop(onlyUnused bool) {
	for c, state := range s.states.Range {
		if !onlyUnused || state == http.StateNew {
			c.(net.Conn).Close()
		}
	}
}

func (s *server) Close() error {
	s.Release()
	return nil
}

// Release implements extern.Releaser.
func (s *server) Release() {
	s.ending.Do(func() { close(s.ended) })
	s.listener.Close()
	s.http.Close()
	s.client.CloseIdleConnections()
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{finished: make(chan string, 1), abilities: abilitiesOf(w)}
	x.begin(w, w.Header(), r)
	var changes string
	select {
	case s.arrivals <- x:
		select {
		case changes = <-x.finished:
		case <-s.ended:
		}
	case <-s.ended:
	}
	if _, err := x.end(reader(changes)); err != nil || changes == "" {
		panic(http.ErrAbortHandler)
	}
}

func accept(c *call) {
	s := on[*server](c)
	c.await(func(c *call) {
		select {
		case x := <-s.arrivals:
			c.out, c.made = append(c.out, x.account...), bridge.Held{Value: &ticket{exchange: x}, Bytes: exchangeBytes + uint64(len(x.account))}
		case <-s.ended:
		}
	})
}

func finish(c *call) {
	select {
	case on[*exchange](c).finished <- string(c.in):
	default:
	}
}

func awaitHangUp(c *call) {
	if ctx := on[*exchange](c).context(); ctx != nil {
		c.await(func(*call) { <-ctx.Done() })
	}
}

// dial connects to the server that it is given, from an address, or else to the one at an address.
func dial(c *call) {
	s, from := bridge.Behind[*server](c.Memory, c.slots[onSlot]), address(c.in.text())
	if s == nil {
		s, from = worldOf(c.Memory).servers[string(from)], ""
	}
	if s == nil {
		c.out = c.out.err(nil)
		return
	}
	c.Reserve(pipeBytes)
	c.await(func(c *call) {
		dialed, err := s.listener.dial(from)
		if c.out = c.out.err(err); err == nil {
			c.give(&conn{Conn: dialed}, pipeBytes)
		}
	})
}

func control(c *call) {
	switch s, action := on[*server](c), c.in.int(); action {
	case refuseConnections:
		s.listener.Close()
	case dropConnections:
		s.drop(false)
	case keepAlive, closeAtOnce:
		s.http.SetKeepAlivesEnabled(action == keepAlive)
	case shutDown:
		c.await(func(*call) {
			s.drop(true)
			_ = s.http.Shutdown(context.Background()) // it fails only if its context ends
			s.Release()
		})
	}
}
