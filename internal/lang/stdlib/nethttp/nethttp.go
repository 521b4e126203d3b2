// Package nethttp is the host's half of the scripts' net/http. It stands apart
// from the rest of the library so that only a host that imports it links Go's.
//
// Script memory holds requests, responses and headers as plain data, which cross
// as messages. Only what cannot be copied is held by a handle: an exchange, a
// stream, a mailbox, a server or a mux. Nothing that a script sends is trusted,
// and nothing that it does, from any number of goroutines, may race on the host.
package nethttp

import (
	"net/http"
	"strings"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/bridge"
	"github.com/runjit/runjit/internal/lang/stdlib"
	"github.com/runjit/runjit/internal/lang/stdlib/native"
)

func init() { stdlib.ResolveHTTP = resolve }

// World is what one instance may reach over HTTP.
type World struct {
	// Transport sends what the script's client asks for. If it is nil, that fails.
	Transport http.RoundTripper
	// Next and Config are a plugin's.
	Next   *Next
	Config map[string]any
	// OnError is left to the package that serves requests with the plugin.
	OnError func(*http.Request, error)

	// servers are those inside the script, by address. One that is closed stays, to refuse.
	servers   map[string]*server
	visits    visitTable
	sketching sketching
	// A plugin's requests enter by these, which the first one finds. It may have no serveSketch.
	serve, serveSketch *graph.Func
}

// ForgetServers is for an instance that is restored to a snapshot, which has none that is open.
func (w *World) ForgetServers() { w.servers = nil }

// WorldOf returns an instance's world, and makes it if there is none.
func WorldOf(state *stdlib.State) *World {
	if state.HTTP == nil {
		state.HTTP = new(World)
	}
	return state.HTTP.(*World)
}

// operation finds what host.src declares with the usual form.
func operation(name string) func(*call) {
	return map[string]func(*call){
		"StatusText": syntax(statusText), "Sniff": syntax(sniff), "Redirect": syntax(redirect), "ServeContent": serveContent,
		"FormatCookie": syntax(formatCookie), "ParseCookies": syntax(parseCookies), "ParseSetCookie": syntax(parseSetCookie),
		"ParseRequest": syntax(parseRequest), "ParseResponse": syntax(parseResponse),
		"FormatRequest": bulkSyntax(formatRequest), "FormatResponse": bulkSyntax(formatResponse),
		"NewMux": newMux, "AddRoute": addRoute, "Route": route,
		"Read": read, "Write": write, "Close": closeObject, "SetDeadline": setDeadline, "NewPipe": newPipeEnd,
		"NewMailbox": newBodyMailbox, "Answer": answer,
		"Respond": respond, "Forward": forward, "PathValue": pathValue, "Multipart": parsedForm,
		"Listen": listen, "Dial": dial, "Accept": accept, "Finish": finish, "AwaitHangUp": awaitHangUp, "Control": control,
		"NewTrip": newTrip, "Send": send,
	}[name]
}

func resolve(e *graph.Extern) extern.Func {
	name, ok := strings.CutPrefix(e.Name, "net/http.host")
	if !ok || e.Desc == nil {
		return nil
	}
	if name == "Next" {
		return next
	}
	if walk := walker(name); walk != nil {
		return func(t extern.Thread, slots []uint64) (err error) {
			m := bridge.Memory{Thread: t}
			defer m.Conclude(&err)
			walk(m, e.Desc, slots)
			return nil
		}
	}
	if op := operation(name); op != nil && len(e.Sig.Params) == argumentSlots {
		return func(t extern.Thread, slots []uint64) error { return perform(op, t, slots) }
	}
	return nil
}

// walker finds what host.src declares with a form of its own.
func walker(name string) func(bridge.Memory, *graph.Desc, []uint64) {
	return map[string]func(bridge.Memory, *graph.Desc, []uint64){
		"Hold": hold, "Context": contextOf, "Lend": lend, "Configure": configure,
		"Field": sketchField, "Head": sketchHead, "Account": sketchAccount,
	}[name]
}

func worldOf(m bridge.Memory) *World { return WorldOf(native.StateOf(m)) }
