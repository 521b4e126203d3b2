package main

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
)

// engine is a column of the table.
type engine struct {
	name, label string
	extension   string
	// build holds the arguments of go build; without any, name is an installed command.
	build []string
	args  []string
	// slow engines run a smaller size, beside native Go at that size.
	slow bool
	peer bool
	// tenfold engines run ten times the work, beside native Go at that size.
	tenfold bool
	// cached engines find in the cache what one earlier run left there. Others find it empty.
	cached bool
	// edited engines run the driver with an edit, which that earlier run did not have.
	edited bool
	// oneFile engines cannot run the real set, and realOnly ones are for nothing else.
	oneFile, realOnly bool
	// target, if set, is the environment in which Go builds the program for the engine.
	target []string
	// adapt, if set, rewrites a program into what the engine can run.
	adapt func(string) (string, error)
}

var (
	runjit         = []string{"-C", "..", "./cmd/runjit"}
	runjitWasmtime = []string{"-C", "..", "-tags=wasmtime", "./cmd/runjit"}
	otherLanguages = []string{"./peer"}
)

// limited runs a script with limits on, as a host would.
func limited(args ...string) []string { return append(args, "-timeout=10m", "-max-memory=2GiB") }

var allEngines = []engine{
	{name: "interp", label: "runjit, interpreted", extension: ".src", build: runjit, args: limited("-tier=interp"), slow: true},
	{name: "plain", label: "runjit, passes off", extension: ".src", build: runjit, args: limited("-disable=all")},
	{name: "wazero", label: "runjit", extension: ".src", build: runjit, args: limited("-stats")},
	{name: "edited", label: "runjit, after an edit", extension: ".src", build: runjit, args: limited(), cached: true, edited: true, realOnly: true},
	{name: "cached", label: "runjit, cached", extension: ".src", build: runjit, args: limited(), cached: true},
	{name: "tenfold", label: "runjit, ten times the work", extension: ".src", build: runjit, args: limited(), tenfold: true, realOnly: true},
	{name: "wasip1", label: "Go for wasip1, on wazero", extension: ".go", build: []string{"./wasip1"}, target: []string{"GOOS=wasip1", "GOARCH=wasm"}, peer: true, realOnly: true},
	{name: "wasmtime", label: "runjit on wasmtime", extension: ".src", build: runjitWasmtime, args: limited("-engine=wasmtime")},
	{name: "yaegi", extension: ".go", build: []string{"github.com/traefik/yaegi/cmd/yaegi"}, args: []string{"run"}, slow: true, peer: true, oneFile: true, adapt: olderGo},
	{name: "ixgo", extension: ".go", build: []string{"-ldflags=-checklinkname=0", "github.com/goplus/ixgo/cmd/ixgo"}, args: []string{"run"}, slow: true, peer: true},
	{name: "gopher-lua", extension: ".lua", build: otherLanguages, slow: true, peer: true, oneFile: true},
	{name: "goja", extension: ".js", build: otherLanguages, slow: true, peer: true, oneFile: true},
	{name: "tengo", extension: ".tengo", build: otherLanguages, slow: true, peer: true, oneFile: true},
	{name: "luajit", label: "LuaJIT (C)", extension: ".lua", peer: true, oneFile: true},
}

func engineNames() []string {
	var names []string
	for _, e := range allEngines {
		names = append(names, e.name)
	}
	return names
}

func chooseEngines(list string) ([]engine, error) {
	if list == "all" {
		return slices.DeleteFunc(slices.Clone(allEngines), func(e engine) bool {
			_, missing := exec.LookPath(e.name)
			return e.build == nil && missing != nil
		}), nil
	}
	var chosen []engine
	for name := range strings.SplitSeq(list, ",") {
		switch i := slices.Index(engineNames(), name); {
		case i >= 0:
			chosen = append(chosen, allEngines[i])
		case strings.HasPrefix(name, "no-"):
			chosen = append(chosen, without(name[len("no-"):]))
		case strings.HasPrefix(name, "threads="):
			chosen = append(chosen, engine{name: name, extension: ".src", build: runjit, args: limited("-" + name)})
		default:
			return nil, fmt.Errorf("no column is named %q; there are %s", name, columnHelp())
		}
	}
	return chosen, nil
}

func columnHelp() string { return strings.Join(engineNames(), ", ") + ", threads=N and no-PASS+PASS" }

// without is runjit with some passes off, given as "gvn+licm".
func without(passes string) engine {
	return engine{name: "no-" + passes, extension: ".src", build: runjit, args: limited("-disable=" + strings.ReplaceAll(passes, "+", ","))}
}

// command gives the command line that runs a source file.
func (e engine) command(w *workshop, source string) ([]string, error) {
	binary := e.name
	if e.build != nil {
		var err error
		if binary, err = w.build(e.build...); err != nil {
			return nil, err
		}
	}
	if e.target != nil {
		var err error
		if source, err = w.buildFor(e.target, portableTags, source); err != nil {
			return nil, err
		}
	}
	return slices.Concat([]string{binary}, e.args, []string{source}), nil
}
