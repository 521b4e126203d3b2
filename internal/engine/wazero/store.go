package wazero

import (
	"bytes"
	"io"
	"reflect"

	"github.com/tetratelabs/wazero"

	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/engine"
)

// StartWith implements engine.Remembering.
func (Engine) StartWith(store *engine.Store) (engine.Compiler, error) {
	return start(&fileCache{Store: store, lasting: true})
}

// cacheOver makes wazero keep machine code in files. Its own cache on disk waits
// for the disk after each unit, and checks only part of what it reads back, and it
// offers no other. If wazero has changed, the result stores nothing.
func cacheOver(files *fileCache) wazero.CompilationCache {
	cache := wazero.NewCompilationCache()
	if field := fieldOf(reflect.ValueOf(cache), "fileCache"); field.IsValid() && reflect.TypeOf(files).AssignableTo(field.Type()) {
		field.Set(reflect.ValueOf(files))
	}
	return cache
}

// fileCache has the methods of wazero's interface of that name.
type fileCache struct {
	*engine.Store
	// lasting is set if the store is kept. Otherwise it only hands code back to wazero.
	lasting bool
	// added is the key of the code that wazero has just made, if any.
	added *[32]byte
}

func (c *fileCache) Get(key [32]byte) (io.ReadCloser, bool, error) {
	c.Lock()
	defer c.Unlock()
	code, found := c.Code[key]
	return io.NopCloser(bytes.NewReader(code)), found, nil
}

func (c *fileCache) Add(key [32]byte, content io.Reader) error {
	var code bytes.Buffer
	if _, err := io.Copy(&code, content); err != nil {
		return err
	}
	c.Lock()
	defer c.Unlock()
	c.Code[key], c.added = code.Bytes(), &key
	return nil
}

func (c *fileCache) Delete(key [32]byte) error {
	c.Lock()
	defer c.Unlock()
	delete(c.Code, key)
	return nil
}

// tightenAdded runs the peephole pass on the code that wazero has just made, and reports whether it did.
func (c *fileCache) tightenAdded() bool {
	if c.added == nil || !tightens {
		return false
	}
	c.Lock()
	image := c.Code[*c.added]
	c.Unlock()
	image, err := tighten(image)
	if err != nil {
		debughook.LeftLoose(err)
		return false
	}
	c.Lock()
	defer c.Unlock()
	c.Code[*c.added] = image
	return true
}

// finish follows each compilation.
func (c *fileCache) finish() {
	c.added = nil
	if !c.lasting {
		clear(c.Code)
	}
}
