package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/host/web"
)

// proxy passes each request through its plugins, in the order of their names.
type proxy struct {
	dir     string
	backend http.Handler
	options []host.CompileOption
	// stamps tells, by name, the files that were last tried, whether or not they were good.
	stamps map[string]string

	// mu guards chain, which is replaced and never changed.
	mu    sync.RWMutex
	chain []*plugin
}

type plugin struct {
	name    string
	handler http.Handler
	stop    context.CancelFunc
	// users counts the requests that it is serving.
	users sync.WaitGroup
}

// retire stops a plugin that has left the chain, once its requests are done.
func (p *plugin) retire() {
	p.users.Wait()
	p.stop()
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) { p.after("").ServeHTTP(w, r) }

// after returns the rest of the chain as it is when a request comes. So a
// plugin keeps its state while others are reloaded around it.
func (p *proxy) after(name string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next := p.acquireAfter(name)
		if next == nil {
			p.backend.ServeHTTP(w, r)
			return
		}
		defer next.users.Done()
		next.handler.ServeHTTP(w, r)
	})
}

func (p *proxy) acquireAfter(name string) *plugin {
	p.mu.RLock()
	defer p.mu.RUnlock()
	for _, link := range p.chain {
		if link.name > name {
			link.users.Add(1)
			return link
		}
	}
	return nil
}

// reload brings the chain up to date with the folder. It must not be called concurrently.
func (p *proxy) reload() error {
	entries, err := os.ReadDir(p.dir)
	if err != nil {
		return err
	}
	var chain []*plugin
	var faults []error
	stamps := map[string]string{}
	for _, entry := range entries {
		name, folder := entry.Name(), filepath.Join(p.dir, entry.Name())
		if isFile(folder) || strings.HasPrefix(name, ".") {
			continue
		}
		link := unloaded(name)
		if i := slices.IndexFunc(p.chain, func(old *plugin) bool { return old.name == name }); i >= 0 {
			link = p.chain[i]
		}
		stamps[name] = stampOf(folder)
		if last, isKnown := p.stamps[name]; !isKnown || last != stamps[name] {
			if fresh, err := p.load(name, os.DirFS(folder)); err == nil {
				link = fresh
			} else {
				faults = append(faults, err)
			}
		}
		chain = append(chain, link)
	}
	p.stamps = stamps
	p.switchTo(chain)
	return errors.Join(faults...)
}

// isFile follows links. One that leads nowhere is a plugin that does not load.
func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// unloaded holds the place of a plugin that has had no good version, so that no request skips it.
func unloaded(name string) *plugin {
	refuse := func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, http.StatusText(http.StatusInternalServerError), http.StatusInternalServerError)
	}
	return &plugin{name: name, handler: http.HandlerFunc(refuse), stop: func() {}}
}

func (p *proxy) switchTo(chain []*plugin) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, old := range p.chain {
		if !slices.Contains(chain, old) {
			go old.retire()
		}
	}
	p.chain = chain
}

// stampOf changes whenever a file below a folder does, or the folder that its link leads to.
func stampOf(folder string) string {
	var stamp strings.Builder
	// What cannot be read is left for the compiler to report.
	target, _ := filepath.EvalSymlinks(folder)
	fmt.Fprintln(&stamp, target)
	tree := os.DirFS(folder)
	_ = fs.WalkDir(tree, ".", func(name string, _ fs.DirEntry, _ error) error {
		if info, err := fs.Stat(tree, name); err == nil && !info.IsDir() {
			fmt.Fprintln(&stamp, name, info.Size(), info.ModTime())
		}
		return nil
	})
	return stamp.String()
}

// load starts the plugin in a tree, with the settings in its config.json, if it has one.
func (p *proxy) load(name string, tree fs.FS) (*plugin, error) {
	var config map[string]any
	text, err := fs.ReadFile(tree, "config.json")
	if err == nil {
		err = json.Unmarshal(text, &config)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s/config.json: %w", name, err)
	}
	program, err := host.CompileFS(name, tree, append([]host.CompileOption{web.Package()}, p.options...)...)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	handler, err := web.Middleware(ctx, program, name, config, p.after(name),
		host.MaxMemory(32<<20), host.Stdout(os.Stdout), host.Stderr(os.Stderr))
	if err != nil {
		stop()
		return nil, err
	}
	log.Printf("loaded %s", name)
	return &plugin{name: name, handler: handler, stop: stop}, nil
}
