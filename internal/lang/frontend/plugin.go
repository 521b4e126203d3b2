package frontend

import (
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// exportPluginEntries lets the host reach the library's half of a plugin: a program
// that the host may call, and that has CreateConfig, New and the library's net/http.
func (p *program) exportPluginEntries() {
	isPlugin := p.module.Exports["CreateConfig"].Func != nil && p.module.Exports["New"].Func != nil
	if p.access == nil || !isPlugin || !p.hasLibraryPackage(httpPath) {
		return
	}
	for _, entry := range []string{graph.PluginNext, graph.PluginConfigure, graph.PluginInstall} {
		p.exportSignature(p.exportEntry(entry).sig)
	}
	for _, entry := range []string{graph.PluginServe, graph.PluginSketch, graph.PluginRaise} {
		p.exportEntry(entry)
	}
	context := p.libraryType("context", "Context")
	p.crosses(context, inward)
	p.crosses(context, outward)
}

func (p *program) exportEntry(entry string) *instance {
	path, name, _ := strings.Cut(entry, ".")
	fn := p.instanceOf(p.libraryFunc(path, name), nil)
	p.module.Exports[entry] = graph.Export{Func: p.irOf(fn), Desc: p.descs.OfSignature(fn.sig)}
	return fn
}

// settleSketches allows none in a program that could make a handler which does not track them.
func (p *program) settleSketches() {
	if p.module.Exports[graph.PluginSketch].Func == nil || !p.hasLibraryPackage("reflect") {
		return
	}
	if p.instances[instanceKey{obj: p.libraryFunc("reflect", "MakeFunc")}] != nil {
		delete(p.module.Exports, graph.PluginSketch)
	}
}

func (p *program) hasLibraryPackage(path string) bool {
	return slices.ContainsFunc(p.ordered, func(pkg *source.Package) bool {
		return pkg.Library && !pkg.Host && pkg.Types.Path() == path
	})
}
