package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func tagging(tag string) string {
	return `
		func CreateConfig() *struct{} { return nil }
		func New(_ context.Context, next http.Handler, _ *struct{}, _ string) (http.Handler, error) {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				next.ServeHTTP(w, r)
				io.WriteString(w, "` + tag + `")
			}), nil
		}`
}

func TestPluginsAreReloaded(t *testing.T) {
	entered, release := make(chan struct{}), make(chan struct{})
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/slow" {
			close(entered)
			<-release
		}
		_, _ = io.WriteString(w, "backend ")
	}))
	defer backend.Close()
	target, err := url.Parse(backend.URL)
	require.NoError(t, err)
	p := &proxy{dir: t.TempDir(), backend: httputil.NewSingleHostReverseProxy(target)}
	defer p.switchTo(nil)
	require.NoError(t, os.CopyFS(p.dir, os.DirFS("plugins")))
	write := func(name, text string) error {
		path := filepath.Join(p.dir, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
		return p.reload()
	}
	get := func(path string) string {
		w := httptest.NewRecorder()
		p.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		return w.Body.String() + w.Header().Get("X-Requests-Left")
	}

	require.NoError(t, p.reload())
	assert.Equal(t, "backend 4", get("/"))
	require.NoError(t, write("tag/tag.go", tagging("old ")))
	slow := make(chan string)
	go func() { slow <- get("/slow") }()
	<-entered
	require.NoError(t, write("tag/tag.go", tagging("newer ")))
	assert.Equal(t, "backend newer 2", get("/"), "the other plugin keeps its state")
	close(release)
	assert.Equal(t, "backend old 3", <-slow, "a request ends with the plugin that it began with")

	require.ErrorContains(t, write("tag/tag.go", "func ("), "tag/tag.go:1:")
	require.ErrorContains(t, write("limit/config.json", `{"perMinute": -1}`), "at least 1")
	assert.Equal(t, "backend newer 1", get("/"), "faulty plugins leave the old ones in place")
	require.NoError(t, os.RemoveAll(filepath.Join(p.dir, "tag")))
	require.NoError(t, p.reload())
	assert.Equal(t, "backend 0", get("/"))
	assert.Equal(t, "slow down\n", get("/"))
}

func TestNoRequestSkipsAPlugin(t *testing.T) {
	p, elsewhere := &proxy{dir: t.TempDir(), backend: http.NotFoundHandler()}, filepath.Join(t.TempDir(), "tag")
	defer p.switchTo(nil)
	get := func() string {
		w := httptest.NewRecorder()
		p.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
		return w.Body.String()
	}
	if err := os.Symlink(elsewhere, filepath.Join(p.dir, "tag")); err != nil {
		t.Skip("no links:", err)
	}
	require.Error(t, p.reload())
	assert.Equal(t, "Internal Server Error\n", get(), "a link that leads nowhere")

	require.NoError(t, os.Mkdir(elsewhere, 0o777))
	require.NoError(t, os.WriteFile(filepath.Join(elsewhere, "tag.go"), []byte("func ("), 0o666))
	require.Error(t, p.reload())
	assert.Equal(t, "Internal Server Error\n", get(), "a plugin that has never been good")

	require.NoError(t, os.WriteFile(filepath.Join(elsewhere, "tag.go"), []byte(tagging("linked")), 0o666))
	require.NoError(t, p.reload())
	assert.Equal(t, "404 page not found\nlinked", get())

	require.NoError(t, os.RemoveAll(elsewhere))
	require.Error(t, p.reload())
	assert.Equal(t, "404 page not found\nlinked", get(), "the last good version stays")
}
