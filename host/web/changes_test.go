package web_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/host/web"
	"github.com/runjit/runjit/host/web/testdata/editor"
)

// The plugin, the next handler and the caller each see what they would if Go had compiled it.
func TestRandomChangesCrossAsInGo(t *testing.T) {
	next := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		seed, _ := strconv.Atoi(r.RemoteAddr)
		editor.Edit(&editor.Dice{State: uint32(seed) + uint32(len(r.Header))}, w, r)
	})
	compiled, err := editor.New(t.Context(), next, nil, "")
	require.NoError(t, err)
	program, err := host.CompileFS("editor", os.DirFS("testdata/editor"), web.Package())
	require.NoError(t, err)
	scripted, err := web.Middleware(t.Context(), program, "editor", nil, next)
	require.NoError(t, err)

	for seed := range uint64(150) {
		run := func(h http.Handler) string {
			w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/a?b", nil)
			r.RemoteAddr = fmt.Sprint(seed)
			for i := range rand.New(rand.NewPCG(seed, 0)).IntN(40) { // on both sides of what is searched
				r.Header["K"+fmt.Sprint(i)], w.Header()["K"+fmt.Sprint(i)] = []string{"request"}, []string{"response"}
			}
			h.ServeHTTP(w, r)
			return w.Body.String() + editor.Describe(w, r)
		}
		require.Equal(t, run(compiled), run(scripted), "seed %d", seed)
	}
}

func TestAWriteThroughUnwrapMayHaveBegunTheResponse(t *testing.T) {
	next := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		require.ErrorIs(t, http.NewResponseController(w).EnableFullDuplex(), http.ErrNotSupported)
		if r.URL.Path != "/wrapped" {
			_, _ = io.WriteString(w.(interface{ Unwrap() http.ResponseWriter }).Unwrap(), r.URL.RawQuery)
		}
	})
	quiet := web.OnError(func(*http.Request, error) {})
	h, err := web.Middleware(t.Context(), pluginOf(t, `next.ServeHTTP(w, r); panic("no")`), "demo", nil, next, quiet)
	require.NoError(t, err)
	assert.Equal(t, "part", get(h, "/?part").Body.String(), "no error page follows it")
	assert.Equal(t, "Internal Server Error\n", get(h, "/wrapped").Body.String())
}

func TestCallsOfNextThatAreLeftRunningAreBounded(t *testing.T) {
	release, reasons := make(chan struct{}), make(chan error, 1)
	defer close(release)
	next := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusOK)
		<-release
	})
	// The writer's panic ends the script's call, and not the handler.
	program := pluginOf(t, `next.ServeHTTP(faulty{w}, r)
		}), nil
	}
	type faulty struct{ http.ResponseWriter }
	func (faulty) WriteHeader(int) { panic("left") }
	func _() (any, error) { return (func() {`)
	h, err := web.Middleware(t.Context(), program, "demo", nil, next, reportingTo(reasons))
	require.NoError(t, err)
	for range 1024 + 1 {
		get(h, "/")
		require.ErrorContains(t, <-reasons, "panic: left")
	}
	get(h, "/")
	assert.ErrorContains(t, <-reasons, "too many calls of the next handler")
}

// The script holds one string, and the host would hold a copy for each field.
func TestHeadersThatTheHostHoldsCountAgainstTheLimit(t *testing.T) {
	program := pluginOf(t, `
		long := strings.Repeat("x", 1<<20)
		for i := range 30 {
			w.Header().Set(fmt.Sprint("K", i), long)
			next.ServeHTTP(w, r)
		}`)
	reasons, next := make(chan error, 1), http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	h, err := web.Middleware(t.Context(), program, "demo", nil, next, host.MaxMemory(16<<20), reportingTo(reasons))
	require.NoError(t, err)
	require.Equal(t, http.StatusInternalServerError, get(h, "/").Code)
	assert.ErrorIs(t, <-reasons, host.ErrMemory)
}

// A handler that writes after it has returned is at fault, but must not reach another client.
func TestAWriterThatNextKeepsStaysWithItsRequest(t *testing.T) {
	var kept []http.ResponseWriter
	next := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if len(kept) > 0 {
			_, _ = io.WriteString(kept[len(kept)-1], "late")
		}
		kept = append(kept, w)
	})
	h, err := web.Middleware(t.Context(), pluginOf(t, `next.ServeHTTP(w, r)`), "demo", nil, next)
	require.NoError(t, err)
	earlier := get(h, "/")
	for range 10 {
		latest := get(h, "/")
		require.Empty(t, latest.Body.String())
		require.Equal(t, "late", earlier.Body.String())
		earlier = latest
	}
}

func TestHeadersSurviveARequestThatCannotCross(t *testing.T) {
	program := pluginOf(t, `
		r.Header.Set("Content-Type", "multipart/form-data; boundary=b")
		r.Body = io.NopCloser(strings.NewReader("--b--"))
		r.ParseMultipartForm(0)
		r.MultipartForm.Value["k"] = make([]string, 1001) // more parts than Go parses
		defer func() { fmt.Fprint(w, recover()) }()
		w.Header().Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)`)
	h, err := web.Middleware(t.Context(), program, "demo", nil, http.NotFoundHandler())
	require.NoError(t, err)
	w := get(h, "/")
	require.Contains(t, w.Body.String(), "message too large")
	assert.Equal(t, "no-store", w.Header().Get("Cache-Control"))
}

func TestAPlainBodyLeavesNextTheHostsWriter(t *testing.T) {
	next := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.IsType(t, new(httptest.ResponseRecorder), w.(interface{ Unwrap() http.ResponseWriter }).Unwrap())
		_, _ = io.Copy(w, r.Body)
	})
	program := pluginOf(t, `r.Body = http.MaxBytesReader(w, io.NopCloser(strings.NewReader("text")), 9); next.ServeHTTP(w, r)`)
	h, err := web.Middleware(t.Context(), program, "demo", nil, next)
	require.NoError(t, err)
	assert.Equal(t, "text", get(h, "/").Body.String())
}

// A limit on uploads is often written so.
func TestABodyMayWriteTheResponse(t *testing.T) {
	next := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, err := io.ReadAll(r.Body)
		_, _ = fmt.Fprint(w, err)
	})
	for _, body := range []string{"refusing{w}", "io.NopCloser(refusing{w})", "http.MaxBytesReader(w, refusing{w}, 9)"} {
		program := pluginOf(t, `r.Body = `+body+`; next.ServeHTTP(w, r)
			}), nil
		}
		type refusing struct{ w http.ResponseWriter }
		func (refusing) Close() error { return nil }
		func (b refusing) Read([]byte) (int, error) {
			http.Error(b.w, "too long", http.StatusRequestEntityTooLarge)
			return 0, errors.New("refused")
		}
		func _() (any, error) { return (func() {`)
		h, err := web.Middleware(t.Context(), program, "demo", nil, next)
		require.NoError(t, err)
		w := get(h, "/")
		assert.Equal(t, http.StatusRequestEntityTooLarge, w.Code, body)
		assert.Equal(t, "too long\nrefused", w.Body.String(), body)
	}
}
