package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/host/web"
)

func (r *runner) grantHost(name string) error {
	if parsed, err := url.Parse("//" + name); err != nil || parsed.Host != name || parsed.Hostname() == "" {
		return errors.New("want a host such as example.com, 127.0.0.1:8080 or [::1]")
	}
	r.hosts = append(r.hosts, name)
	return nil
}

func (r *runner) network() host.Option {
	return web.Transport(namingTheFlag{web.OnlyHosts(http.DefaultTransport, r.hosts...)})
}

// namingTheFlag tells how to allow a request that is refused.
type namingTheFlag struct{ http.RoundTripper }

func (t namingTheFlag) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := t.RoundTripper.RoundTrip(r)
	var refusal interface{ RefusedHost() string }
	if errors.As(err, &refusal) {
		err = fmt.Errorf("%w; grant it with -net %s", err, refusal.RefusedHost())
	}
	return response, err
}
