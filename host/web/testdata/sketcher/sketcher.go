// Package sketcher is a plugin that does at random what a sketch serves, and what it does not.
package sketcher

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"strings"
)

type Config struct{}

func CreateConfig() *Config { return nil }

// run is one request's dice, and what it has seen.
type run struct {
	state uint32
	seen  string
}

func (d *run) roll(sides int) int {
	d.state = d.state*1664525 + 1013904223
	return int(d.state>>16) % sides
}

func (d *run) key() string { return []string{"K", "k", "bad k"}[d.roll(3)] + strconv.Itoa(d.roll(4)) }

func (d *run) value() string {
	if d.roll(100) == 0 {
		return strings.Repeat("long", 1500)
	}
	return []string{"", "a", "b", "c"}[d.roll(4)]
}

func (d *run) see(texts ...string) { d.seen += strings.Join(texts, ",") + ";" }

func (d *run) useRequest(r *http.Request) {
	switch h := r.Header; d.roll(12) {
	case 0, 1:
		r.Header.Set(d.key(), d.value())
	case 2, 3:
		h.Add(d.key(), d.value())
	case 4:
		h.Del(d.key())
	case 5:
		d.see(r.Host, r.Method, r.URL.Path, r.URL.String(), strconv.FormatBool(r.TLS != nil))
	case 6:
		r.Host = d.value()
	case 7:
		r.URL.Scheme, r.URL.Path = d.value(), d.value()
	default:
		d.see(r.Header.Get(d.key()))
	}
}

// kept shows what became of an earlier request's parts.
var kept func() string

type plugin struct{ next http.Handler }

func (p plugin) serve(d *run, w http.ResponseWriter, r *http.Request) {
	out := w.Header()
	for range d.roll(12) {
		switch d.roll(30) {
		case 0, 1:
			w.Header().Set(d.key(), d.value())
		case 2, 3:
			out.Add(d.key(), d.value())
		case 4:
			out.Del(d.key())
		case 5, 6, 7:
			d.see(out.Get(d.key()))
		case 8:
			d.useRarely(r)
		case 9:
			if d.roll(3) == 0 {
				d.see(fmt.Sprint(out))
			}
		default:
			d.useRequest(r)
		}
	}
	w.Header().Set("Seen", d.seen)
	switch d.roll(12) {
	case 0:
	case 1:
		p.next.ServeHTTP(w, r)
		out.Set("After", r.Header.Get("Next")+out.Get("Next"))
	case 2:
		p.next.ServeHTTP(struct{ http.ResponseWriter }{w}, r)
	case 3:
		http.Error(w, "refused", http.StatusForbidden)
	default:
		p.next.ServeHTTP(w, r)
	}
}

func (d *run) useRarely(r *http.Request) {
	switch d.roll(5) {
	case 0:
		d.see(r.Header.Values(d.key())...)
	case 1:
		host := &r.Host
		kept = func() string { return *host }
	case 2:
		h := r.Header
		kept = func() string { return fmt.Sprint(h) }
	case 3:
		url := r.URL
		kept = url.String
	default:
		if kept != nil {
			d.see(kept())
		}
	}
}

func New(_ context.Context, next http.Handler, _ *Config, _ string) (http.Handler, error) {
	kept = nil
	seed := uint32(0)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		seed += 7919
		plugin{next}.serve(&run{state: seed}, w, r)
	}), nil
}
