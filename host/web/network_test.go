package web_test

import (
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/host/web"
	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

func TestOnlyThisPackageLinksHTTP(t *testing.T) {
	for pkg, want := range map[string]bool{"..": false, ".": true} {
		listing, err := exec.CommandContext(t.Context(), "go", "list", "-deps", pkg).Output()
		require.NoError(t, err)
		assert.Equal(t, want, strings.Contains(string(listing), "\nnet/http\n"), pkg)
	}
}

func TestPackageOpensOnlyTheNetworksPackages(t *testing.T) {
	compile := func(path string, opts ...host.CompileOption) error {
		_, err := host.Compile("s.src", []byte(`import _ "`+path+`"`), opts...)
		return err
	}
	for _, path := range []string{"net", "net/http", "net/http/httptest", "net/textproto", "crypto/tls"} {
		require.NoError(t, compile(path, web.Package()))
		require.ErrorContains(t, compile(path), "web.Package")
	}
	require.NoError(t, compile("net", host.AllowStandIns()))
	require.ErrorContains(t, compile("net/http", host.AllowStandIns()), "web.Package")
	for _, path := range []string{"os/exec", "syscall", "reflect", "unsafe"} {
		require.ErrorContains(t, compile(path, web.Package()), "a host allows it with host.Allow")
	}
}

func TestTheNetworkIsReachedOnlyThroughTheTransport(t *testing.T) {
	var strays atomic.Int32
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { strays.Add(1) }))
	defer other.Close()
	granted := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/away" {
			http.Redirect(w, r, other.URL, http.StatusFound)
			return
		}
		_, _ = io.Copy(w, r.Body)
	}))
	defer granted.Close()
	program, err := host.Compile("s.src", []byte(`
		func Post(address string) (string, error) {
			client := http.Client{Transport: &http.Transport{DialContext: new(net.Dialer).DialContext}}
			response, err := client.Post(address, "text/plain", strings.NewReader("echo"))
			if err != nil {
				return "", err
			}
			defer response.Body.Close()
			body, err := io.ReadAll(response.Body)
			return string(body), err
		}
		func Dial(address string) error { _, err := net.Dial("tcp", address); return err }
		func Listen(address string) error { return http.ListenAndServe(address, nil) }
		func Look(name string) error { _, err := net.LookupHost(name); return err }`), web.Package())
	require.NoError(t, err)
	call := func(name, argument string, opts ...host.Option) ([]any, error) {
		instance, err := program.NewInstance(t.Context(), opts...)
		require.NoError(t, err)
		defer instance.Close()
		return instance.Call(t.Context(), name, argument)
	}
	grant := web.Transport(web.OnlyHosts(granted.Client().Transport, granted.Listener.Addr().String()))

	results, err := call("Post", granted.URL, grant)
	require.NoError(t, err)
	assert.Equal(t, []any{"echo"}, results)
	_, err = call("Post", other.URL)
	require.ErrorContains(t, err, "web.Transport")
	for _, c := range [][2]string{
		{"Post", other.URL}, {"Post", granted.URL + "/away"}, {"Dial", granted.Listener.Addr().String()}, {"Listen", "127.0.0.1:0"}, {"Look", "localhost"},
	} {
		_, err := call(c[0], c[1], grant)
		require.ErrorIs(t, err, fs.ErrPermission, c)
	}
	assert.Zero(t, strays.Load())
}

// nowhere answers without a network.
type nowhere struct{}

func (nowhere) RoundTrip(*http.Request) (*http.Response, error) {
	return httptest.NewRecorder().Result(), nil
}

func TestOnlyHosts(t *testing.T) {
	transport := web.OnlyHosts(nowhere{}, "Any.test", "one.test:443", "[::1]", "127.0.0.1:80")
	for target, want := range map[string]bool{
		"http://any.test:1/": true, "https://one.test": true, "http://[::1]:2": true, "http://127.0.0.1": true,
		"http://one.test": false, "http://sub.any.test": false, "http://any.test@other.test": false, "http://127.0.0.1:81": false, "/path": false,
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
		require.NoError(t, err)
		response, err := transport.RoundTrip(request)
		if assert.Equal(t, want, err == nil, target) && want {
			response.Body.Close()
		}
	}
}

func TestDeclarationsRecordWhatPackageAllows(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, host.WriteDeclarations(dir, web.Package()))
	manifest, err := driver.ReadDeclarations(dir)
	require.NoError(t, err)
	assert.Equal(t, source.AllowWeb, manifest.Access.Allowed)
	assert.True(t, manifest.HasOffers, "Go's source")
	assert.False(t, manifest.OffersModules)
}

func TestInstalledGoGivesNoReflection(t *testing.T) {
	for _, path := range []string{"reflect", "go/ast", "testing/quick"} {
		script := []byte(`import _ "` + path + `"`)
		_, err := host.Compile("s.src", script, web.Package())
		require.ErrorContains(t, err, "host.AllowReflect", path)
		_, err = host.Compile("s.src", script, web.Package(), host.AllowReflect())
		require.NoError(t, err, path)
	}
}

func TestPackageOffersTheInstalledGo(t *testing.T) {
	compile := func(opts ...host.CompileOption) error {
		_, err := host.Compile("s.src", []byte(`import _ "go/version"`), opts...)
		return err
	}
	require.ErrorContains(t, compile(), "host.GoRoot")
	require.NoError(t, compile(web.Package()))
	require.ErrorContains(t, compile(web.Package(), host.GoRoot(nil)), "host.GoRoot")
	require.ErrorContains(t, compile(host.GoRoot(nil), web.Package()), "host.GoRoot")
	require.ErrorContains(t, compile(web.Package(), host.AllowImports("fmt")), "host.AllowImports")
}

func TestTheInstalledGoOffersOnlyItsPackages(t *testing.T) {
	for _, path := range []string{"go/build/testdata/doc", "go/doc/testdata", "crypto/md5/_asm"} {
		_, err := host.Compile("s.src", []byte(`import _ "`+path+`"`), web.Package())
		assert.ErrorContains(t, err, "package "+path+" is not available: it is not in the supported library")
	}
}
