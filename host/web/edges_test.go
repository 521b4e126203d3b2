package web_test

import (
	"context"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/url"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/host/web"
)

func TestOnlyHostsHoldsBehindAProxy(t *testing.T) {
	asked := make(chan string, 1)
	proxy := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { asked <- r.URL.Host }))
	defer proxy.Close()
	base := &http.Transport{Proxy: http.ProxyURL(&url.URL{Scheme: "http", Host: proxy.Listener.Addr().String()})}
	defer base.CloseIdleConnections()
	send := func(change func(*http.Request)) (string, error) {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://granted.test/", nil)
		require.NoError(t, err)
		change(request)
		response, err := web.OnlyHosts(base, "granted.test").RoundTrip(request)
		if err != nil {
			return "", err
		}
		response.Body.Close()
		require.Len(t, asked, 1)
		return <-asked, nil
	}
	reached, err := send(func(*http.Request) {})
	require.NoError(t, err)
	assert.Equal(t, "granted.test", reached)
	for name, change := range map[string]func(*http.Request){
		"Host":   func(r *http.Request) { r.Host = "other.test" },
		"Opaque": func(r *http.Request) { r.URL.Opaque = "http://other.test/" },
		"Path":   func(r *http.Request) { r.URL.Path = "@other.test/" },
	} {
		reached, err := send(change)
		assert.ErrorIs(t, err, fs.ErrPermission, "%s reached %s", name, reached)
	}
}

// Without the key, a reverse proxy ends a broken response as if it were whole.
func TestADerivedContextKeepsItsServer(t *testing.T) {
	var seen any
	next := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { seen = r.Context().Value(http.ServerContextKey) })
	program := pluginOf(t, `next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), "k", 1)))`)
	h, err := web.Middleware(t.Context(), program, "demo", nil, next)
	require.NoError(t, err)
	server := new(http.Server)
	ctx := context.WithValue(t.Context(), http.ServerContextKey, server)
	h.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
	assert.Same(t, server, seen)
}

func TestAFlushThatIsRefusedBeginsNoResponse(t *testing.T) {
	next := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		assert.ErrorIs(t, http.NewResponseController(w).Flush(), http.ErrNotSupported)
	})
	h, err := web.Middleware(t.Context(), pluginOf(t, `next.ServeHTTP(w, r); w.WriteHeader(403)`), "demo", nil, next)
	require.NoError(t, err)
	w := httptest.NewRecorder()
	h.ServeHTTP(struct{ http.ResponseWriter }{w}, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil))
	assert.Equal(t, http.StatusForbidden, w.Code)
}

func TestAFailedRequestIsReportedWithItsURL(t *testing.T) {
	var reported *url.URL
	report := web.OnError(func(r *http.Request, _ error) { reported = r.URL })
	h, err := web.Middleware(t.Context(), pluginOf(t, `r.URL = nil; next.ServeHTTP(w, r)`), "demo", nil, http.NewServeMux(), report)
	require.NoError(t, err)
	assert.Equal(t, http.StatusInternalServerError, get(h, "/asked").Code)
	require.NotNil(t, reported)
	assert.Equal(t, "/asked", reported.Path)
}

// A race on the request's header would end the process.
func TestAHandlerMayOutliveItsTimeout(t *testing.T) {
	const after = `; r.Header.Set("After", r.Header.Get("Before")+r.Header.Get("Late")); w.Header().Set("After", r.Header.Get("After"))`
	for body, want := range map[string]string{
		`next.ServeHTTP(w, r)`:                                        "",
		`next.ServeHTTP(w, r)` + after:                                "1",
		`next.ServeHTTP(struct{ http.ResponseWriter }{w}, r)` + after: "1",
		`next.ServeHTTP(w, r.WithContext(r.Context()))` + after:       "1",
	} {
		ctx, hangUp := context.WithCancel(t.Context())
		stop, stopped := make(chan struct{}), make(chan struct{})
		slow := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			defer close(stopped)
			r.Header.Set("Late", "late")
			for hangUp(); ; runtime.Gosched() {
				select {
				case <-stop:
					return
				default:
					r.Header.Set("Late", r.Header.Get("Before")+"late")
					r.URL.Path = "/late"
				}
			}
		})
		// The timeout comes once the handler is at work, and leaves the request's own context alone.
		next := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			http.TimeoutHandler(slow, time.Hour, "").ServeHTTP(w, r.WithContext(ctx))
		})
		h, err := web.Middleware(t.Context(), pluginOf(t, `r.Header.Set("Before", "1"); `+body), "demo", nil, next)
		require.NoError(t, err)
		w := get(h, "/")
		close(stop)
		require.Equal(t, http.StatusServiceUnavailable, w.Code, body)
		<-stopped
		assert.Equal(t, want, w.Header().Get("After"), body)
	}
}

func TestAPluginsArgumentsAreItsName(t *testing.T) {
	program := pluginOf(t, `fmt.Fprint(w, os.Args)`)
	for want, opts := range map[string][]host.Option{"[demo]": nil, "[a b]": {host.Args("a", "b")}} {
		h, err := web.Middleware(t.Context(), program, "demo", nil, http.NotFoundHandler(), opts...)
		require.NoError(t, err)
		assert.Equal(t, want, get(h, "/").Body.String())
	}
}
