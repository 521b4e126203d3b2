package driver

import (
	"context"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/runjit/runjit/internal/cache"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/engine/wazero"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/pack"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/runtime"
)

// saveAfter is how long a change waits for others before it is written.
const saveAfter = time.Second

// kept is a program's entry in the cache. The code is in the same entry as the module
// that it was made for, since lowering twice need not number things alike.
type kept struct {
	inputs       source.Inputs
	module, code []byte
}

// keeper writes a program to the cache, and again as it gains code. Its methods take nil
// for a program that is not cached.
type keeper struct {
	dir cache.Dir
	key cache.Key
	// hintsKey is the same for all versions of the program.
	hintsKey cache.Key
	inputs   source.Inputs
	module   func() ([]byte, error)
	// code gives the latest. It is nil if the entry is up to date.
	code   atomic.Pointer[func() engine.Snapshot]
	saving sync.Mutex
}

// lowerOrRecall is LowerFor by way of the cache, if the options name one. It changes
// their engine to one that takes up the code of earlier runs.
func (s Script) lowerOrRecall(ctx context.Context, target Target, options *Options) (*graph.Module, *keeper, error) {
	config := &options.Config
	isRepeatable := !config.Verify && config.SwitchAt == 0 && s.Tests == nil
	if options.Cache == "" || !isRepeatable || ctx.Err() != nil {
		module, err := s.LowerFor(ctx, target)
		return module, nil, err
	}
	if config.Engine == nil {
		config.Engine = wazero.Engine{}
	}
	k := &keeper{dir: cache.Dir(options.Cache), hintsKey: s.placeKey(target, *config)}
	k.key = cache.NewKey(string(k.hintsKey[:]), string(s.Text), s.mainFiles())
	recording := &engine.Recording{Engine: config.Engine, Changed: k.changed}
	if module, entry := s.recall(k.dir.Get(k.key)); module != nil {
		k.inputs, k.module = entry.inputs, func() ([]byte, error) { return entry.module, nil }
		recording.Earlier.Code, config.Engine = entry.code, recording
		return module, k, nil
	}
	s.Sources.Watch = new(source.Watch)
	module, err := s.LowerFor(ctx, target)
	inputs, decided := s.Sources.Inputs()
	if err != nil || !decided {
		return module, nil, err
	}
	k.inputs, k.module = inputs, sync.OnceValues(func() ([]byte, error) { return pack.Module(module) })
	go k.module() //nolint:errcheck // save looks at the error
	k.changed(func() engine.Snapshot { return engine.Snapshot{} })
	recording.Earlier.Hints, config.Engine = k.dir.Get(k.hintsKey), recording
	return module, k, nil
}

// placeKey covers all that bears on the code, but for the source.
func (s Script) placeKey(target Target, config runtime.Config) cache.Key {
	sources, folder := s.Sources, ""
	if sources.Folder != "" {
		folder, _ = filepath.Abs(sources.Folder) // the loader would fail too
	}
	places := fmt.Sprint(len(sources.Offers), sources.ModuleCache != nil, s.Tree != nil)
	sources.Offers, sources.ModuleCache = nil, nil
	machine := fmt.Sprintf("%T %#v", config.Engine, config.Engine.Traits())
	config.Engine, config.Stats = nil, nil
	parts := []string{s.Name, folder, places, machine}
	for _, path := range slices.Sorted(maps.Keys(target.Host)) {
		parts = append(parts, path, string(target.Host[path]))
	}
	target.Host = nil
	// Whole structs, so that a new field is covered too.
	return cache.NewKey(append(parts, fmt.Sprintf("%#v %#v %#v", sources, target, config))...)
}

// mainFiles keeps most trees of one name, such as those of a host's tenants, from
// taking turns in one entry.
func (s Script) mainFiles() string {
	if s.Tree == nil {
		return ""
	}
	selection, _ := s.Tree.(source.Selection)
	summary := fmt.Append(nil, selection.Names)
	if s.Sources.Folder == "" {
		entries, _ := fs.ReadDir(s.Tree, ".") // the loader reports that
		for _, entry := range entries {
			if info, err := entry.Info(); err == nil && !info.IsDir() {
				summary = fmt.Append(summary, info.Name(), info.Size())
			}
		}
	}
	return string(summary)
}

// recall opens an entry, unless there is none or a file has changed.
func (s Script) recall(data []byte) (*graph.Module, kept) {
	var entry kept
	if data == nil || pack.OpenValue(nil, data, &entry) != nil {
		return nil, entry
	}
	opened := make(chan *graph.Module, 1)
	go func() {
		module, _ := pack.OpenModule(entry.module) // nil is a miss
		opened <- module
	}()
	if !s.Sources.Unchanged(entry.inputs, source.Files{FS: s.Tree, Label: s.Name}) {
		return nil, entry
	}
	return <-opened, entry
}

func (k *keeper) changed(code func() engine.Snapshot) {
	if k.code.Swap(&code) == nil {
		time.AfterFunc(saveAfter, k.save)
	}
}

// save writes what has changed.
func (k *keeper) save() {
	if k == nil {
		return
	}
	k.saving.Lock()
	defer k.saving.Unlock()
	code := k.code.Swap(nil)
	if code == nil {
		return
	}
	module, err := k.module()
	if err != nil {
		return
	}
	snapshot := (*code)()
	if data, err := pack.Value(nil, &kept{k.inputs, module, snapshot.Code}); err == nil {
		k.dir.Put(k.key, data)
	}
	if snapshot.Hints != nil {
		k.dir.Put(k.hintsKey, snapshot.Hints)
	}
}
