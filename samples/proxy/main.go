// Proxy is a reverse proxy whose middleware is a folder of plugins, written as
// Traefik's are. It reloads each as it changes, and keeps the old one if the new
// one is faulty. It does not start with a faulty plugin, and requests get a 500 while
// one that was added later has had no good version.
//
//	go run ./samples/proxy -plugins samples/proxy/plugins -backend http://localhost:8081
//	curl -i localhost:8080
package main

import (
	"flag"
	"io"
	"log"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"time"

	"github.com/runjit/runjit/host"
)

func greet(w http.ResponseWriter, _ *http.Request) {
	_, _ = io.WriteString(w, "hello from the backend\n")
}

func main() {
	address := flag.String("listen", "localhost:8080", "the `address` to serve on")
	backend := flag.String("backend", "", "the `URL` to pass requests to; by default they get a greeting")
	dir := flag.String("plugins", "plugins", "the `folder` that has a folder for each plugin")
	goRoot := flag.String("goroot", "", "a Go `installation`, for standard packages that runjit does not ship; by default this machine's")
	flag.Parse()

	p := &proxy{dir: *dir, backend: http.HandlerFunc(greet)}
	if *backend != "" {
		target, err := url.Parse(*backend)
		if err != nil {
			log.Fatal(err)
		}
		p.backend = httputil.NewSingleHostReverseProxy(target)
	}
	if *goRoot != "" {
		p.options = []host.CompileOption{host.GoRoot(os.DirFS(*goRoot))}
	}
	// To start without a plugin would let through what it is there to stop.
	if err := p.reload(); err != nil {
		log.Fatal(err)
	}
	go func() {
		for range time.Tick(time.Second) {
			if err := p.reload(); err != nil {
				log.Print(err)
			}
		}
	}()
	log.Printf("serving on %s", *address)
	log.Fatal(http.ListenAndServe(*address, p))
}
