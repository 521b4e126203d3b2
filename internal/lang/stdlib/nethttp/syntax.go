package nethttp

import (
	"bufio"
	"bytes"
	"io"
	"maps"
	"net/http"
	"strings"
)

func statusText(in *reader, out message) message { return out.text(http.StatusText(in.int())) }

func sniff(in *reader, out message) message {
	return out.text(http.DetectContentType([]byte(in.text())))
}

// recording is the response of one of Go's stock handlers, for the script to play.
type recording struct {
	strings.Builder
	header http.Header
	status int
}

func (r *recording) Header() http.Header    { return r.header }
func (r *recording) WriteHeader(status int) { r.status = status }

func (m message) recording(r *recording) message {
	return m.int(r.status).header(r.header).text(r.String())
}

func redirect(in *reader, out message) message {
	request := &http.Request{Method: in.text(), URL: in.url()}
	target, status, hasType := in.text(), in.int(), in.flag()
	recorded := &recording{header: http.Header{}}
	if hasType {
		recorded.header["Content-Type"] = nil
	}
	http.Redirect(recorded, request, target, status)
	if hasType {
		delete(recorded.header, "Content-Type")
	}
	return out.recording(recorded)
}

// serveContent takes the type that the script gives the content's name, since it may know more extensions.
func serveContent(c *call) {
	c.compute(6, func() {
		in := &c.in
		request, recorded := &http.Request{Method: in.text(), Header: in.header()}, &recording{header: http.Header{}}
		maps.Copy(recorded.header, in.header())
		byName, modified := in.text(), in.time()
		if _, isGiven := recorded.header["Content-Type"]; !isGiven && byName != "" {
			recorded.header.Set("Content-Type", byName)
		}
		limitRanges(request)
		http.ServeContent(recorded, request, "", modified, strings.NewReader(in.text()))
		c.out = c.out.recording(recorded)
	})
}

// maxRanges keeps the headers of the parts from outweighing the content.
const maxRanges = 100

// limitRanges passes over a request for very many, as a server may.
func limitRanges(r *http.Request) {
	if strings.Count(r.Header.Get("Range"), ",") >= maxRanges {
		r.Header.Del("Range")
	}
}

func formatCookie(in *reader, out message) message {
	if !in.flag() {
		return out.text("").err((*http.Cookie)(nil).Valid())
	}
	c := &http.Cookie{
		Name: in.text(), Value: in.text(), Quoted: in.flag(), Path: in.text(), Domain: in.text(), Expires: in.time().UTC(), MaxAge: in.int(),
		Secure: in.flag(), HttpOnly: in.flag(), SameSite: http.SameSite(in.int()), Partitioned: in.flag(),
	}
	invalid := c.Valid()
	// String would drop these too, but tell the host's log.
	c.Value, c.Path = printable(c.Value, `";\`), printable(c.Path, ";")
	if (&http.Cookie{Name: "n", Domain: c.Domain}).Valid() != nil {
		c.Domain = ""
	}
	return out.text(c.String()).err(invalid)
}

// printable drops what is not printable ASCII, and what is banned.
func printable(text, banned string) string {
	return strings.Map(func(c rune) rune {
		if c < ' ' || c > '~' || strings.ContainsRune(banned, c) {
			return -1
		}
		return c
	}, text)
}

func (m message) cookies(list []*http.Cookie, err error) message {
	if err != nil {
		return m.err(err)
	}
	m = m.err(nil).int(len(list))
	for _, c := range list {
		m = m.text(c.Name).text(c.Value).flag(c.Quoted).text(c.Path).text(c.Domain).time(c.Expires).text(c.RawExpires).int(c.MaxAge)
		m = m.flag(c.Secure).flag(c.HttpOnly).int(int(c.SameSite)).flag(c.Partitioned).text(c.Raw).texts(c.Unparsed)
	}
	return m
}

func parseCookies(in *reader, out message) message {
	isStrict, lines := in.flag(), in.texts()
	if isStrict {
		return out.cookies(http.ParseCookie(lines[0]))
	}
	return out.cookies((&http.Request{Header: http.Header{"Cookie": lines}}).Cookies(), nil)
}

func parseSetCookie(in *reader, out message) message {
	isStrict, lines := in.flag(), in.texts()
	if isStrict {
		cookie, err := http.ParseSetCookie(lines[0])
		return out.cookies([]*http.Cookie{cookie}, err)
	}
	return out.cookies((&http.Response{Header: http.Header{"Set-Cookie": lines}}).Cookies(), nil)
}

func parseRequest(in *reader, out message) message {
	request, err := http.ReadRequest(bufio.NewReader(strings.NewReader(in.text())))
	if err != nil {
		return out.err(err)
	}
	return out.err(nil).flag(true).head(request).int(replaceHeader).header(request.Header).flag(request.Body != http.NoBody)
}

func parseResponse(in *reader, out message) message {
	head, method := in.text(), in.text()
	response, err := http.ReadResponse(bufio.NewReader(strings.NewReader(head)), &http.Request{Method: method})
	if err != nil {
		return out.err(err)
	}
	defer response.Body.Close()
	return out.err(nil).response(response).flag(response.Body != http.NoBody)
}

// wholeBody reads a body that the script sent in full.
func (r *reader) wholeBody() io.ReadCloser {
	switch kind, content := r.int(), r.text(); kind {
	case nilBody:
		return nil
	case emptyBody:
		return http.NoBody
	default:
		return io.NopCloser(strings.NewReader(content))
	}
}

func formatRequest(in *reader) ([]byte, error) {
	request := new(http.Request)
	in.changesInto(new(mirror), request)
	request.Body = in.wholeBody()
	write := request.Write
	if in.flag() {
		write = request.WriteProxy
	}
	var text bytes.Buffer
	err := write(&text)
	return text.Bytes(), err
}

func formatResponse(in *reader) ([]byte, error) {
	response := in.response()
	response.Body = in.wholeBody()
	response.Request = &http.Request{Method: in.text()}
	var text bytes.Buffer
	err := response.Write(&text)
	return text.Bytes(), err
}
