// Package editor is a plugin that changes a request and its response's header at random.
package editor

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
)

type Config struct{}

func CreateConfig() *Config { return nil }

type Dice struct{ State uint32 }

func (d *Dice) roll(sides int) int {
	d.State = d.State*1664525 + 1013904223
	return int(d.State>>16) % sides
}

func editHeader(d *Dice, h http.Header) {
	name, value := "K"+strconv.Itoa(d.roll(8)), strconv.Itoa(d.roll(3))
	switch d.roll(12) {
	case 0, 1, 2:
		h.Set(name, value)
	case 3, 4:
		h.Add(name, value)
	case 5, 6:
		delete(h, name)
	case 7:
		h[name] = nil
	case 8:
		h[name] = []string{}
	case 9, 10:
		if values := h[name]; len(values) > 0 {
			values[len(values)-1] = value
		}
	case 11:
		if d.roll(4) == 0 {
			clear(h)
		}
	}
}

func editHead(d *Dice, r *http.Request) {
	text := []string{"", "a", "b"}[d.roll(3)]
	u := r.URL
	texts := []*string{
		&r.Method, &r.Proto, &r.Host, &r.RequestURI, &r.Pattern,
		&u.Scheme, &u.Opaque, &u.Host, &u.Path, &u.RawPath, &u.RawQuery, &u.Fragment, &u.RawFragment,
	}
	flags := []*bool{&r.Close, &u.ForceQuery, &u.OmitHost}
	switch d.roll(12) {
	case 0:
		*flags[d.roll(len(flags))] = text != ""
	case 1:
		r.ProtoMajor, r.ProtoMinor = 1+d.roll(2), d.roll(2)
	case 2:
		r.ContentLength = int64(d.roll(300)) - 1
	case 3:
		r.URL = &url.URL{Path: text}
	case 4:
		u.User = url.User(text)
	case 5:
		r.TransferEncoding = [][]string{nil, {text}}[d.roll(2)]
	case 6:
		if r.TLS == nil {
			r.TLS = &tls.ConnectionState{ServerName: text}
		} else {
			r.TLS = nil
		}
	case 7:
		r.Header = r.Header.Clone()
	default:
		*texts[d.roll(len(texts))] = text
	}
}

func Describe(w http.ResponseWriter, r *http.Request) string {
	u := r.URL
	head := []string{r.Method, r.Proto, r.Host, r.RequestURI, r.Pattern, u.Scheme, u.Opaque, u.Host, u.Path, u.RawPath, u.RawQuery, u.Fragment, u.RawFragment}
	rest := fmt.Sprintln(r.Close, u.ForceQuery, u.OmitHost, r.ProtoMajor, r.ProtoMinor, r.ContentLength, u.User.String(), r.TransferEncoding, r.TLS != nil)
	return fmt.Sprintf("%q %s%#v\n%#v\n", head, rest, r.Header, w.Header())
}

// Edit writes what it sees, and makes some changes.
func Edit(d *Dice, w http.ResponseWriter, r *http.Request) {
	fmt.Fprint(w, Describe(w, r))
	for range d.roll(4) {
		editHeader(d, r.Header)
	}
	for range d.roll(4) {
		editHeader(d, w.Header())
	}
	if d.roll(2) == 0 {
		editHead(d, r)
	}
}

func New(_ context.Context, next http.Handler, _ *Config, _ string) (http.Handler, error) {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		seed, _ := strconv.Atoi(r.RemoteAddr)
		d := &Dice{State: uint32(seed)}
		for range 3 {
			Edit(d, w, r)
			if d.roll(3) == 0 {
				next.ServeHTTP(struct{ http.ResponseWriter }{w}, r)
			} else {
				next.ServeHTTP(w, r)
			}
		}
		Edit(d, w, r)
	}), nil
}
