package engine

import (
	"sync"

	"github.com/runjit/runjit/internal/graph"
)

// Recording is an Engine for one program, whose code is kept from one process to the next.
type Recording struct {
	Engine
	// Earlier is what a snapshot gave in an earlier process, or nil.
	Earlier []byte
	// EarlierVersion is the module that it was made for, unless that is the program's own.
	EarlierVersion *graph.Module
	// Changed is called whenever there is new code, and must not wait. Snapshot may be
	// called at any later time.
	Changed func(snapshot func() []byte)
}

// Remembering is an Engine that need not make the same machine code twice.
type Remembering interface {
	// StartWith is Start for a compiler that takes machine code from store, and adds to it.
	StartWith(store *Store) (Compiler, error)
}

// Recaller is a Compiler that has no more use for the bodies of a unit in its store.
type Recaller interface {
	// Hollow returns the rest of such a unit.
	Hollow(unit []byte) []byte
	// Recall is Compile for what Hollow gave. It fails if the store lacks the code.
	Recall(hollow []byte) (Code, error)
}

// Store holds machine code, under keys that the engine chooses. They cover the
// Wasm and the processor's features.
type Store struct {
	sync.Mutex
	Code map[[32]byte][]byte
	// Earlier holds that of an earlier process, which moves to Code if it is used.
	Earlier map[[32]byte][]byte
}
