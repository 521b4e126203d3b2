// Package web gives scripts net/http, and runs those that are written as
// Traefik's plugins are.
//
// [Package] is the compile option, and [Middleware] puts a plugin in front of a
// handler. A script's HTTP client reaches nothing until [Transport] grants it.
// A host that does not import this package does not link net/http.
package web

import (
	"net/http"
	"os"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/goenv"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/stdlib/nethttp"
)

// Package lets the script, and the modules in its tree, import net/http,
// net/http/httptest, net/textproto, net and crypto/tls. It grants no socket.
//
// Plugins use much of Go's library, so it also stands for [host.GoRoot] with this
// machine's Go installation, if there is one: that in GOROOT, or that of go on the
// PATH. That option names another, and host.GoRoot(nil) none.
func Package() host.CompileOption {
	return driver.Allow[host.CompileOption](source.AllowWeb, installedGo)
}

var installedGo = source.OfferInstalledGo(func() source.Files {
	root := goenv.Root(source.GoVersion)
	if root == "" {
		return source.Files{}
	}
	return source.Files{FS: os.DirFS(root), Label: "$GOROOT"}
})

// Transport sends the requests of the script's HTTP clients, each redirect too, and
// so decides what the script can reach. It must be safe for concurrent use. Without
// it, they fail with an error that is fs.ErrPermission.
func Transport(transport http.RoundTripper) host.Option {
	return func(s *driver.Settings) { nethttp.WorldOf(&s.World).Transport = transport }
}

// OnError is told why a request to a [Middleware] failed: by a [*host.PanicError], a
// limit's error or the like. It is called on the request's goroutine, before the
// response is written. By default the reason goes to package log.
func OnError(report func(r *http.Request, err error)) host.Option {
	return func(s *driver.Settings) { nethttp.WorldOf(&s.World).OnError = report }
}
