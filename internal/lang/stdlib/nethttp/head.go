// The head of a request is all of it but its header, its body and its context.
// This file and the library's net/http/head.src must agree.

package nethttp

import (
	"crypto/tls"
	"net/http"
	"net/url"
)

// What a body is, as it crosses.
const (
	nilBody = iota
	emptyBody
	// hostsBody is the one that came with the exchange.
	hostsBody
	// scriptsBody is read through a mailbox.
	scriptsBody
)

// What a URL is, as it crosses.
const (
	nilURL = iota
	// plainURL has only a path and a query, as most of a server's do.
	plainURL
	fullURL
)

func isPlainURL(u *url.URL) bool {
	others := len(u.Scheme) | len(u.Opaque) | len(u.Host) | len(u.RawPath) | len(u.Fragment) | len(u.RawFragment)
	return others == 0 && u.User == nil && !u.ForceQuery && !u.OmitHost
}

func (m message) url(u *url.URL) message {
	switch {
	case u == nil:
		return append(m, nilURL)
	case isPlainURL(u):
		return append(m, plainURL).text(u.Path).text(u.RawQuery)
	}
	m = append(m, fullURL).text(u.Scheme).text(u.Opaque).text(u.Host).text(u.Path).text(u.RawPath).text(u.RawQuery)
	m = m.text(u.Fragment).text(u.RawFragment).flag(u.ForceQuery).flag(u.OmitHost).flag(u.User != nil)
	if u.User == nil {
		return m
	}
	password, hasPassword := u.User.Password()
	return m.text(u.User.Username()).text(password).flag(hasPassword)
}

func (r *reader) url() *url.URL {
	switch r.int() {
	case nilURL:
		return nil
	case plainURL:
		return &url.URL{Path: r.text(), RawQuery: r.text()}
	}
	u := &url.URL{
		Scheme: r.text(), Opaque: r.text(), Host: r.text(), Path: r.text(), RawPath: r.text(), RawQuery: r.text(),
		Fragment: r.text(), RawFragment: r.text(), ForceQuery: r.flag(), OmitHost: r.flag(),
	}
	if !r.flag() {
		return u
	}
	name, password, hasPassword := r.text(), r.text(), r.flag()
	u.User = url.User(name)
	if hasPassword {
		u.User = url.UserPassword(name, password)
	}
	return u
}

func (m message) tls(state *tls.ConnectionState) message {
	if state == nil {
		return m.flag(false)
	}
	m = m.flag(true).int(int(state.Version)).flag(state.HandshakeComplete).flag(state.DidResume)
	return m.int(int(state.CipherSuite)).text(state.NegotiatedProtocol).text(state.ServerName)
}

// tlsOver returns the state that the script sent, with the rest of the old one, such as its certificates.
func (r *reader) tlsOver(old *tls.ConnectionState) *tls.ConnectionState {
	if !r.flag() {
		return nil
	}
	state := new(tls.ConnectionState)
	if old != nil {
		*state = *old
	}
	state.Version, state.HandshakeComplete, state.DidResume = uint16(r.int()), r.flag(), r.flag()
	state.CipherSuite, state.NegotiatedProtocol, state.ServerName = uint16(r.int()), r.text(), r.text()
	return state
}

func hasLists(r *http.Request) bool {
	return r.TransferEncoding != nil || r.Form != nil || r.PostForm != nil || r.Trailer != nil
}

func (m message) head(r *http.Request) message {
	m = m.text(r.Method).text(r.Proto).text(r.Host).text(r.RemoteAddr).text(r.RequestURI).text(r.Pattern)
	m = m.int(r.ProtoMajor).int(r.ProtoMinor).number(r.ContentLength).flag(r.Close).url(r.URL).tls(r.TLS)
	if !hasLists(r) {
		return m.flag(false)
	}
	return m.flag(true).texts(r.TransferEncoding).header(r.Form).header(r.PostForm).header(r.Trailer).header(nil)
}

func (r *reader) headInto(to *http.Request) {
	to.Method, to.Proto, to.Host = r.text(), r.text(), r.text()
	to.RemoteAddr, to.RequestURI, to.Pattern = r.text(), r.text(), r.text()
	to.ProtoMajor, to.ProtoMinor, to.ContentLength, to.Close = r.int(), r.int(), r.number(), r.flag()
	to.URL, to.TLS = r.url(), r.tlsOver(to.TLS)
	if !r.flag() {
		to.TransferEncoding, to.Form, to.PostForm, to.Trailer = nil, nil, nil, nil
		return
	}
	to.TransferEncoding = r.texts()
	to.Form, to.PostForm, to.Trailer = r.header(), r.header(), r.header()
	for name, values := range r.header() {
		for _, value := range values {
			to.SetPathValue(name, value)
		}
	}
}

// mirror is a request in the form in which it last crossed, either way.
type mirror struct {
	head   string
	header agreed
	// mayBeInUse is set once a goroutine of the next handler's may have the request's maps and URL.
	// They are then neither read nor written, since a race on a map ends the process.
	mayBeInUse bool
	// The rest is the head again, if it is plain, for a quicker comparison.
	isPlain, closes                          bool
	method, path, query, requestURI, pattern string
	host, remoteAddr, proto                  string
	tls                                      *tls.ConnectionState
	major, minor                             int
	length                                   int64
}

func hasPlainHead(r *http.Request) bool { return r.URL != nil && isPlainURL(r.URL) && !hasLists(r) }

func (k *mirror) see(r *http.Request) {
	k.isPlain = hasPlainHead(r)
	if !k.isPlain {
		return
	}
	k.method, k.path, k.query, k.requestURI, k.pattern = r.Method, r.URL.Path, r.URL.RawQuery, r.RequestURI, r.Pattern
	k.host, k.remoteAddr, k.tls = r.Host, r.RemoteAddr, r.TLS
	k.proto, k.major, k.minor, k.length, k.closes = r.Proto, r.ProtoMajor, r.ProtoMinor, r.ContentLength, r.Close
}

func (k *mirror) hasSeen(r *http.Request) bool {
	if !k.isPlain || !hasPlainHead(r) {
		return false
	}
	sameTarget := r.Method == k.method && r.URL.Path == k.path && r.URL.RawQuery == k.query
	sameRoute := r.RequestURI == k.requestURI && r.Pattern == k.pattern
	sameEnds := r.Host == k.host && r.RemoteAddr == k.remoteAddr && r.TLS == k.tls
	sameProtocol := r.Proto == k.proto && r.ProtoMajor == k.major && r.ProtoMinor == k.minor
	sameFraming := r.ContentLength == k.length && r.Close == k.closes
	return sameTarget && sameRoute && sameEnds && sameProtocol && sameFraming
}

func (k *mirror) isUpToDate(r *http.Request) bool {
	return k.mayBeInUse || k.hasSeen(r) && k.header.matches(r.Header)
}

// changes adds what the script has yet to see of a request's head and header.
func (m message) changes(known *mirror, r *http.Request) message {
	if known.mayBeInUse {
		return m.flag(false).int(endOfChanges)
	}
	return m.headChanges(known, r).headerChanges(&known.header, r.Header)
}

func (m message) headChanges(known *mirror, r *http.Request) message {
	if known.hasSeen(r) {
		return m.flag(false)
	}
	head := make(message, 0, 256).head(r).view()
	known.see(r)
	if head == known.head {
		return m.flag(false)
	}
	known.head = head
	return append(m.flag(true), head...)
}

// changesInto is the converse of message.changes.
func (r *reader) changesInto(known *mirror, to *http.Request) {
	if r.flag() {
		start := *r
		r.headInto(to)
		known.head = string(start[:len(start)-len(*r)])
		known.see(to)
	}
	if peek := *r; known.mayBeInUse && peek.int() != endOfChanges {
		to.Header = known.header.copy()
	}
	to.Header = r.headerChangesInto(&known.header, to.Header)
}

// response adds all but the body and the request.
func (m message) response(r *http.Response) message {
	m = m.text(r.Status).int(r.StatusCode).text(r.Proto).int(r.ProtoMajor).int(r.ProtoMinor).header(r.Header)
	return m.number(r.ContentLength).texts(r.TransferEncoding).flag(r.Close).flag(r.Uncompressed).header(r.Trailer).tls(r.TLS)
}

func (r *reader) response() *http.Response {
	return &http.Response{
		Status: r.text(), StatusCode: r.int(), Proto: r.text(), ProtoMajor: r.int(), ProtoMinor: r.int(), Header: r.header(),
		ContentLength: r.number(), TransferEncoding: r.texts(), Close: r.flag(), Uncompressed: r.flag(), Trailer: r.header(),
		TLS: r.tlsOver(nil),
	}
}
