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
	// lasting is set if the store is kept. Otherwise it stays empty.
	lasting bool
	// made is the code that wazero has just made, and offered is what it is given for any key.
	made, offered []byte
	// hits counts the times that wazero has found code in the store.
	hits int
}

func (c *fileCache) Get(key [32]byte) (io.ReadCloser, bool, error) {
	c.Lock()
	defer c.Unlock()
	if c.offered != nil {
		if c.lasting {
			c.Code[key] = c.offered
		}
		return io.NopCloser(bytes.NewReader(c.offered)), true, nil
	}
	if code, found := c.Earlier[key]; found {
		c.Code[key] = code
	}
	code, found := c.Code[key]
	if found {
		c.hits++
	}
	return io.NopCloser(bytes.NewReader(code)), found, nil
}

func (c *fileCache) Add(_ [32]byte, content io.Reader) error {
	var code bytes.Buffer
	if _, err := io.Copy(&code, content); err != nil {
		return err
	}
	c.made = code.Bytes()
	return nil
}

func (c *fileCache) Delete(key [32]byte) error {
	c.Lock()
	defer c.Unlock()
	delete(c.Code, key)
	delete(c.Earlier, key)
	return nil
}

// offerMade offers the code that wazero has just made, after the peephole pass. It
// reports false if there is nothing to gain by that.
func (c *fileCache) offerMade(unit []byte) bool {
	made := c.made
	c.made = nil
	if made != nil && tightens {
		tight, err := tighten(made, unit)
		if err == nil {
			c.offered = tight
			return true
		}
		debughook.LeftLoose(err)
	}
	if c.lasting {
		c.offered = made
	}
	return c.offered != nil
}

// finish follows each compilation.
func (c *fileCache) finish() { c.made, c.offered = nil, nil }
