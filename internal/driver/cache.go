package driver

import (
	"bytes"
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
	// latestKey is the same for all versions of the program. Its entry is the key of the last to be written.
	latestKey cache.Key
	// isVersioned is set if one version takes up the code of another.
	isVersioned bool
	inputs      source.Inputs
	module      func() ([]byte, error)
	// code gives the latest. It is nil if the entry is up to date.
	code   atomic.Pointer[func() []byte]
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
	// What the numbers of an earlier version can change, such as the order of a map, must not
	// reach a deterministic instance, a count of steps, or another tenant's script of the same name.
	target.Versioned = target.MainOnly && !target.Metered
	k := &keeper{dir: cache.Dir(options.Cache), latestKey: s.placeKey(target, *config), isVersioned: target.Versioned}
	k.key = cache.NewKey(string(k.latestKey[:]), string(s.Text), s.mainFiles())
	entry, earlier, isCurrent := s.recall(k)
	recording := &engine.Recording{Engine: config.Engine, Earlier: entry.code, Changed: k.changed}
	if isCurrent {
		k.inputs, k.module = entry.inputs, func() ([]byte, error) { return entry.module, nil }
		config.Engine = recording
		return earlier, k, nil
	}
	s.Sources.Watch = new(source.Watch)
	module, err := s.lowerAfter(ctx, target, earlier)
	inputs, decided := s.Sources.Inputs()
	if err != nil || !decided {
		return module, nil, err
	}
	k.inputs, k.module = inputs, sync.OnceValues(func() ([]byte, error) { return pack.Module(module) })
	k.changed(func() []byte { return nil })
	recording.EarlierVersion, config.Engine = earlier, recording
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

// recall opens the program's entry. The module is nil if there is none, and that of an earlier version if a file has changed.
func (s Script) recall(k *keeper) (entry kept, module *graph.Module, isCurrent bool) {
	data := k.dir.Get(k.key)
	isOwn := data != nil
	if !isOwn && k.isVersioned {
		if latest := k.dir.Get(k.latestKey); len(latest) == len(k.key) {
			data = k.dir.Get(cache.Key(latest))
		}
	}
	if data == nil || pack.OpenValue(nil, data, &entry) != nil {
		return kept{}, nil, false
	}
	opened := make(chan *graph.Module, 1)
	go func() {
		module, _ := pack.OpenModule(entry.module) // nil is a miss
		opened <- module
	}()
	isCurrent = isOwn && s.Sources.Unchanged(entry.inputs, source.Files{FS: s.Tree, Label: s.Name})
	if isCurrent || k.isVersioned {
		module = <-opened
	}
	if module == nil {
		return kept{}, nil, false
	}
	return entry, module, isCurrent
}

func (k *keeper) changed(code func() []byte) {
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
	go k.module() //nolint:errcheck // which is seen below
	snapshot := (*code)()
	module, err := k.module()
	if err != nil {
		return
	}
	pieces, err := pack.Pieces(nil, &kept{k.inputs, module, snapshot})
	if err != nil {
		return
	}
	k.dir.Put(k.key, pieces...)
	if k.isVersioned && snapshot != nil && !bytes.Equal(k.dir.Get(k.latestKey), k.key[:]) {
		k.dir.Put(k.latestKey, k.key[:])
	}
}
