package web

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/lang/stdlib/nethttp"
)

// OnlyHosts returns a transport that gives base the requests to these hosts, and
// refuses any other with an error that is fs.ErrPermission. A host is a name or an
// IP address as a URL spells it, for any port, or "host:port" for one. Names are
// compared and not resolved, so "localhost" does not grant "127.0.0.1". A request's
// Host must be granted as well as its URL, since a proxy goes by that.
func OnlyHosts(base http.RoundTripper, hosts ...string) http.RoundTripper {
	return onlyHosts{base, slices.Clone(hosts)}
}

type onlyHosts struct {
	base  http.RoundTripper
	hosts []string
}

var defaultPorts = map[string]string{"http": "80", "https": "443"}

func (o onlyHosts) grants(u *url.URL) bool {
	name, port := u.Hostname(), u.Port()
	if port == "" {
		port = defaultPorts[u.Scheme]
	}
	isGranted := func(granted string) bool {
		return strings.EqualFold(strings.Trim(granted, "[]"), name) || strings.EqualFold(granted, net.JoinHostPort(name, port))
	}
	return name != "" && slices.ContainsFunc(o.hosts, isGranted)
}

// hostRefusal is a refusal that granting a host would lift.
type hostRefusal struct {
	error
	host string
}

func (r hostRefusal) Unwrap() error       { return r.error }
func (r hostRefusal) RefusedHost() string { return r.host }

// refusal says what a request names that is not granted, or is nil.
func (o onlyHosts) refusal(r *http.Request) error {
	const noAccess = "the script has no access to "
	switch target := r.URL.RequestURI(); {
	case !o.grants(r.URL):
		return hostRefusal{nethttp.Refusal(noAccess + r.URL.Host), r.URL.Host}
	case r.Host != "" && !o.grants(&url.URL{Scheme: r.URL.Scheme, Host: r.Host}):
		return hostRefusal{nethttp.Refusal(noAccess + r.Host + ", the request's Host"), r.Host}
	case !strings.HasPrefix(target, "/") && target != "*":
		// A proxy would read it as a host, or as the rest of one.
		return nethttp.Refusal("the request's target is not a path: " + target)
	}
	return nil
}

func (o onlyHosts) RoundTrip(r *http.Request) (*http.Response, error) {
	refusal := o.refusal(r)
	if refusal == nil {
		return o.base.RoundTrip(r)
	}
	if r.Body != nil {
		r.Body.Close()
	}
	return nil, refusal
}
