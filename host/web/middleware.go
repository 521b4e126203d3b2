package web

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/stdlib/nethttp"
)

const (
	defaultMaxCPU = time.Second
	// retryDelay is how long a plugin that failed to start again is left alone.
	retryDelay = time.Second
)

// Middleware starts a plugin, and returns its handler. The program is compiled with
// [Package], and has these functions:
//
//	func CreateConfig() *Config
//	func New(ctx context.Context, next http.Handler, config *Config, name string) (http.Handler, error)
//
// Config is filled from config as Traefik does: by field name in any case, and with
// text converted to numbers, bools and lists. The map must not change afterwards.
// The script's os.Args has only name, unless [host.Args] says otherwise.
//
// Concurrent requests share one instance, and so one state, until ctx ends. Each
// has a second of [host.MaxCPU], unless an option says otherwise. A panic fails only
// its request. A limit fails all those in progress, and the plugin starts afresh for
// the next. A request that fails gets a 500, or is cut off if its response has
// begun, and [OnError] is told why. It never goes to next without the plugin.
func Middleware(ctx context.Context, prog *host.Program, name string, config map[string]any, next http.Handler, opts ...host.Option) (http.Handler, error) {
	if prog == nil || next == nil {
		return nil, fmt.Errorf("plugin %s: the program and the next handler must not be nil", name)
	}
	m := &middleware{ctx: ctx, program: prog, name: name, config: config, next: nethttp.Next{Handler: next}}
	m.options = slices.Concat([]host.Option{host.MaxCPU(defaultMaxCPU), host.Args(name)}, opts, []host.Option{host.Shared()})
	first, err := m.start()
	if err != nil {
		return nil, fmt.Errorf("plugin %s: %w", name, err)
	}
	m.current.Store(first)
	if m.report = nethttp.WorldOf(&first.settings.World).OnError; m.report == nil {
		m.report = logError
	}
	return m, nil
}

type middleware struct {
	ctx     context.Context
	program *host.Program
	name    string
	config  map[string]any
	next    nethttp.Next
	options []host.Option
	report  func(*http.Request, error)

	current atomic.Pointer[plugin]
	// restarting guards the rest, which tell of the last start that failed.
	restarting sync.Mutex
	failure    error
	failedAt   time.Time
}

// plugin is one life of the script.
type plugin struct {
	instance *host.Instance
	settings *driver.Settings
	// end closes the instance, and ends the context that New was given.
	end context.CancelFunc
	// isReported is set once the host has been told why it stopped.
	isReported atomic.Bool
}

func (m *middleware) start() (*plugin, error) {
	p := new(plugin)
	connect := func(s *driver.Settings) {
		world := nethttp.WorldOf(&s.World)
		p.settings, world.Next, world.Config = s, &m.next, m.config
	}
	var err error
	if p.instance, err = m.program.NewInstance(m.ctx, append(slices.Clip(m.options), connect)...); err != nil {
		return nil, err
	}
	life, end := context.WithCancel(m.ctx)
	context.AfterFunc(life, func() { p.instance.Close() })
	p.end = end
	if err := p.install(life, m.name); err != nil {
		end()
		return nil, err
	}
	return p, nil
}

// install calls CreateConfig and New, and leaves the handler in the script.
func (p *plugin) install(ctx context.Context, name string) error {
	createConfig, noConfig := host.Func0[host.Object](p.instance, "CreateConfig")
	construct, noNew := host.Func4[context.Context, host.Object, host.Object, string, host.Object](p.instance, "New")
	if err := errors.Join(noConfig, noNew); err != nil {
		return err
	}
	nextHandler, err := host.Func0[host.Object](p.instance, graph.PluginNext)
	if err != nil {
		return errors.New("the program does not use the net/http of web.Package")
	}
	config, err := createConfig(ctx)
	if err != nil {
		return fmt.Errorf("CreateConfig: %w", err)
	}
	if _, err := p.instance.Call(ctx, graph.PluginConfigure, config); err != nil {
		return err
	}
	next, err := nextHandler(ctx)
	if err != nil {
		return err
	}
	handler, err := construct(ctx, ctx, next, config, name)
	if err == nil {
		_, err = p.instance.Call(ctx, graph.PluginInstall, handler)
	}
	if err != nil {
		return fmt.Errorf("New: %w", err) //nolint:staticcheck // the function's name
	}
	return nil
}

// restart replaces a plugin that has stopped, unless another request has done so.
func (m *middleware) restart(stopped *plugin) (*plugin, error) {
	m.restarting.Lock()
	defer m.restarting.Unlock()
	if p := m.current.Load(); p != stopped {
		return p, nil
	}
	stopped.end()
	if m.failure != nil && time.Since(m.failedAt) < retryDelay {
		return nil, m.failure
	}
	p, err := m.start()
	if err != nil {
		m.failure, m.failedAt = fmt.Errorf("starting again: %w", err), time.Now()
		return nil, m.failure
	}
	m.failure = nil
	m.current.Store(p)
	return p, nil
}

func (m *middleware) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if m.ctx.Err() != nil {
		m.fail(w, r, false, context.Cause(m.ctx))
		return
	}
	p := m.current.Load()
	if why := p.instance.Err(); why != nil {
		if !p.isReported.Swap(true) { // a goroutine of its own stopped it, between requests
			m.report(r, fmt.Errorf("plugin %s had stopped: %w", m.name, why))
		}
		var err error
		if p, err = m.restart(p); err != nil {
			m.fail(w, r, false, err)
			return
		}
	}
	asked := r.URL
	started, err := nethttp.Serve(&p.settings.World, w, r)
	if err == nil {
		return
	}
	if p.instance.Err() != nil {
		p.isReported.Store(true)
		p.end()
	}
	if r.URL == nil { // the script took it away, and whoever is told will read it
		r.URL = asked
	}
	m.fail(w, r, started, err)
}

func (m *middleware) fail(w http.ResponseWriter, r *http.Request, started bool, err error) {
	if panicked, ok := errors.AsType[*host.PanicError](err); ok && !panicked.Fatal && panicked.Message == abortMessage {
		panic(http.ErrAbortHandler)
	}
	m.report(r, fmt.Errorf("plugin %s: %w", m.name, err))
	switch {
	case !started:
		http.Error(w, http.StatusText(http.StatusInternalServerError), http.StatusInternalServerError)
	case r.Context().Value(http.ServerContextKey) != nil:
		panic(http.ErrAbortHandler) // so that the client does not take a part for the whole
	}
}

// abortMessage is that of a script which asks, as a Go handler would, for the connection to be cut.
var abortMessage = "panic: " + http.ErrAbortHandler.Error()

func logError(r *http.Request, err error) {
	trace := ""
	if panicked, ok := errors.AsType[*host.PanicError](err); ok {
		trace = "\n" + panicked.Trace()
	}
	log.Printf("%s %q: %v%s", r.Method, r.URL.Path, err, trace)
}
