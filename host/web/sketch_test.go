package web_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/host/web"
	"github.com/runjit/runjit/host/web/testdata/editor"
	"github.com/runjit/runjit/host/web/testdata/sketcher"
	"github.com/runjit/runjit/runtime"
)

// showing writes all that it is given, and leaves its marks.
var showing = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	_, canFlush := w.(http.Flusher)
	_, _ = fmt.Fprint(w, editor.Describe(w, r), canFlush)
	r.Header.Set("Next", "request")
	w.Header().Set("Next", "response")
})

func TestRandomUsesOfASketchAreAsInGo(t *testing.T) {
	for _, tier := range []runtime.Tier{runtime.Interp, runtime.JIT} {
		compiled, err := sketcher.New(t.Context(), showing, nil, "")
		require.NoError(t, err)
		program, err := host.CompileFS("sketcher", os.DirFS("testdata/sketcher"), web.Package(), host.Configure(runtime.Config{Tier: tier}))
		require.NoError(t, err)
		scripted, err := web.Middleware(t.Context(), program, "sketcher", nil, showing)
		require.NoError(t, err)
		for seed := range uint64(1000) {
			require.Equal(t, serveAtRandom(t, compiled, seed), serveAtRandom(t, scripted, seed), "seed %d", seed)
		}
	}
}

func serveAtRandom(t *testing.T, h http.Handler, seed uint64) string {
	dice := rand.New(rand.NewPCG(seed, 0))
	target := []string{"/a?b", "/c", "https://other.test/d"}[dice.IntN(3)]
	recorder, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
	lists := [][]string{nil, {}, {""}, {strconv.FormatUint(seed, 10)}, {"x", "y"}}
	for _, header := range []http.Header{r.Header, recorder.Header()} {
		for range dice.IntN(5) {
			list := lists[dice.IntN(len(lists))]
			header[[]string{"K", "bad k"}[dice.IntN(2)]+strconv.Itoa(dice.IntN(4))] = list[:len(list):len(list)]
		}
	}
	w := []http.ResponseWriter{recorder, struct{ http.ResponseWriter }{recorder}}[dice.IntN(2)]
	h.ServeHTTP(w, r)
	return fmt.Sprint(recorder.Code, recorder.Body, editor.Describe(w, r))
}

// casesPlugin has a handler for each body, which the query's number picks. They may add to trail.
func casesPlugin(t *testing.T, bodies []string, rest string, opts ...host.CompileOption) *host.Program {
	var handlers strings.Builder
	for _, body := range bodies {
		fmt.Fprintf(&handlers, "func(w http.ResponseWriter, r *http.Request) {\n%s\n},\n", body)
	}
	return pluginOf(t, `
		behind = next
		if number, err := strconv.Atoi(r.URL.RawQuery); err == nil {
			handlers[number](w, r)
			return
		}
		io.WriteString(w, trail)
		trail = ""
		}), nil
	}
	var behind http.Handler
	var trail string
	var handlers = []http.HandlerFunc{`+handlers.String()+`}
	`+rest+`
	func _() (any, error) { return (func() {`, opts...)
}

// A request that is larger than the plugin's memory gets through only if it is not copied there.
func TestWhatAPluginDoesNotUseDoesNotCross(t *testing.T) {
	bodies := []string{
		`behind.ServeHTTP(w, r)`,
		`r.Header.Set("A", r.Header.Get("B")); r.Header.Add("A", r.UserAgent()); w.Header().Del("C"); behind.ServeHTTP(w, r)`,
		`in := r.Header; out := w.Header(); out.Set("A", in.Get("B")); behind.ServeHTTP(w, r)`,
		`r.Host = r.RemoteAddr + r.URL.Query().Get("a"); r.URL.Path += "/"; if r.TLS == nil { behind.ServeHTTP(w, r) }`,
		`for range 3 { if r.Method == "GET" { behind.ServeHTTP(w, r); return } }`,
		`switch clientOf(r) { case "": behind.ServeHTTP(w, r); default: http.NotFound(w, r) }`,
		`if r.Close { w.WriteHeader(400) } else { finish(1, w, r) }`,
		`struct{ http.Handler }{behind}.ServeHTTP(w, r)`,
		`http.HandlerFunc(behind.ServeHTTP).ServeHTTP(w, r)`,
	}
	program := casesPlugin(t, bodies, `
		func clientOf(r *http.Request) string { return r.Header.Get("X-Real-IP") }
		func finish[T any](_ T, w http.ResponseWriter, r *http.Request) { behind.ServeHTTP(w, r) }`)
	next := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusAccepted) })
	h, err := web.Middleware(t.Context(), program, "demo", nil, next, host.MaxMemory(4<<20))
	require.NoError(t, err)
	huge := strings.Repeat("x", 5<<20)
	for i, body := range bodies {
		w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, fmt.Sprint("/?", i), nil)
		r.Header.Set("Huge", huge)
		h.ServeHTTP(w, r)
		assert.Equal(t, http.StatusAccepted, w.Code, body)
	}
}

// Each of these can tell whether the next handler has run, or reaches the request in a roundabout way.
func TestWhateverCouldTellSeesTheWholeRequest(t *testing.T) {
	bodies := []string{
		`behind.ServeHTTP(w, r); trail = r.Header.Get("Next")`,
		`defer note(); behind.ServeHTTP(w, r)`,
		`for range 2 { trail = marks(); behind.ServeHTTP(w, r) }`,
		`if behind.ServeHTTP(w, r); true { note() }`,
		`switch behind.ServeHTTP(w, r); { default: note() }`,
		`switch { case true: behind.ServeHTTP(w, r); fallthrough; default: note() }`,
		`{ behind.ServeHTTP(w, r) }; note()`,
		`pass(w, r); note()`,
		`passAndNote(w, r)`,
		`for range func(yield func() bool) { yield(); note() } { behind.ServeHTTP(w, r); return }`,
		`func() { behind.ServeHTTP(w, r) }(); note()`,
		`func(a http.ResponseWriter, _ ...*http.Request) { behind.ServeHTTP(a, r); note() }(w, r)`,
		`behind.ServeHTTP(w, r.WithContext(r.Context())); note()`,
		`r.Header.Get("A"); trail = (*r).Header.Get("Came")`,
		`trail = r.Header["Came"][0]`,
		`trail = http.Header.Get(r.Header, "Came")`,
		`h := r.Header; for _, values := range h { trail = values[0] }`,
		`h := r.Header; func() { trail = h["Came"][0] }()`,
		`var h http.Header; h = r.Header; trail = h["Came"][0]`,
		`p := &r; trail = (*p).Header["Came"][0]`,
		`trail = first(r.Header)`,
		`trail = came(r)`,
		`trail = any(r).(*http.Request).Header["Came"][0]`,
		`trail = comer(nil).Came(r)`,
		`done := make(chan bool); go func(r *http.Request) { trail = r.Header["Came"][0]; done <- true }(r); <-done`,
		`mux := http.NewServeMux(); mux.HandleFunc("/", func(_ http.ResponseWriter, r *http.Request) { trail = r.Header["Came"][0] }); mux.ServeHTTP(w, r)`,
		`http.StripPrefix("/", http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { trail = r.Header["Came"][0] })).ServeHTTP(w, r)`,
	}
	var marks string
	program := casesPlugin(t, bodies, `
		func marks() string { return app.Marks() }
		func note() { trail = marks() }
		func pass(w http.ResponseWriter, r *http.Request) { behind.ServeHTTP(w, r) }
		func passAndNote(w http.ResponseWriter, r *http.Request) (ok bool) { behind.ServeHTTP(w, r); return func() bool { note(); return true }() }
		func first[M ~map[string][]string](m M) string { return m["Came"][0] }
		func came[R any](r R) string { return any(r).(*http.Request).Header["Came"][0] }
		type comer func()
		func (comer) Came(r any) string { return came(r) }`,
		host.Package("app", host.Symbols{"Marks": func() string { return marks }}))
	next := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		marks = "seen"
		r.Header.Set("Next", "seen")
	})
	h, err := web.Middleware(t.Context(), program, "demo", nil, next)
	require.NoError(t, err)
	for i, body := range bodies {
		marks = ""
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, fmt.Sprint("/?", i), nil)
		r.Header.Set("Came", "seen")
		h.ServeHTTP(httptest.NewRecorder(), r)
		assert.Equal(t, "seen", get(h, "/").Body.String(), body)
	}
}

func TestAHandlerThatReflectMadeSeesTheWholeRequest(t *testing.T) {
	program := pluginOf(t, `
		reflect.MakeFunc(reflect.TypeFor[http.HandlerFunc](), func(in []reflect.Value) []reflect.Value {
			io.WriteString(in[0].Interface().(io.Writer), in[1].Elem().FieldByName("Host").String())
			return nil
		}).Interface().(http.HandlerFunc)(w, r)`, host.AllowReflect())
	h, err := web.Middleware(t.Context(), program, "demo", nil, http.NotFoundHandler())
	require.NoError(t, err)
	assert.Equal(t, "example.com", get(h, "/").Body.String())
}

func TestAPanicBehindASketchLeavesTheHeaderAsItCame(t *testing.T) {
	reasons := make(chan error, 1)
	next := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Next", "1")
		if r.URL.Path == "/abort" {
			panic(http.ErrAbortHandler)
		}
		panic(io.ErrShortWrite)
	})
	program := pluginOf(t, `w.Header().Set("Outer", "changed"); w.Header().Set("Plugin", "1"); next.ServeHTTP(w, r)`)
	h, err := web.Middleware(t.Context(), program, "demo", nil, next, reportingTo(reasons))
	require.NoError(t, err)
	w := httptest.NewRecorder()
	w.Header().Set("Outer", "kept")
	h.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil))
	assert.Equal(t, http.StatusInternalServerError, w.Code)
	assert.Equal(t, "kept", w.Header().Get("Outer")+w.Header().Get("Plugin")+w.Header().Get("Next"))
	require.EqualError(t, <-reasons, "plugin demo: panic: short write")
	assert.NotContains(t, get(h, "/").Header(), "Outer")
	<-reasons
	assert.PanicsWithValue(t, http.ErrAbortHandler, func() { get(h, "/abort") })
}

// A server sends the header after the handler has returned, when other requests may have come.
func TestAHeaderThatIsRestoredSharesNothingWithLaterRequests(t *testing.T) {
	next := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.UserAgent() == "" {
			panic("no")
		}
	})
	program := pluginOf(t, `r.Header.Set("Agent", r.UserAgent()); next.ServeHTTP(w, r)`)
	h, err := web.Middleware(t.Context(), program, "demo", nil, next, web.OnError(func(*http.Request, error) {}))
	require.NoError(t, err)
	for range 10 { // a pool may drop what it is given
		failed := httptest.NewRecorder()
		failed.Header().Set("Outer", "as it came")
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
		h.ServeHTTP(failed, r)
		r.Header.Set("User-Agent", strings.Repeat("secret", 10))
		h.ServeHTTP(httptest.NewRecorder(), r)
		require.Equal(t, []string{"as it came"}, failed.Header()["Outer"], failed.Header())
	}
}

// Requests that give way while they are sketches, or while they fill one in, keep their own.
func TestConcurrentSketchesStayApart(t *testing.T) {
	program := pluginOf(t, `
		id := r.Header.Get("Id")
		r.Header.Set("Early", id)
		if count.Add(1)%3 == 0 {
			time.Sleep(time.Microsecond)
		}
		if count.Load()%5 == 0 {
			id = r.Header["Early"][0]
		}
		w.Header().Set("Late", id+r.URL.RawQuery+r.Header.Get("Early"))
		next.ServeHTTP(w, r)`)
	next := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.Header.Get("Early")) })
	h, err := web.Middleware(t.Context(), program, "demo", nil, next)
	require.NoError(t, err)
	var clients sync.WaitGroup
	for client := range 8 {
		clients.Go(func() {
			for i := range 200 {
				id := fmt.Sprint(client, ".", i)
				w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/?"+id, nil)
				r.Header.Set("Id", id)
				h.ServeHTTP(w, r)
				assert.Equal(t, strings.Repeat(id, 4), w.Header().Get("Late")+w.Body.String())
			}
		})
	}
	clients.Wait()
}
