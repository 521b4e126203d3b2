// A graph takes ten times the room of its code, and is seldom looked at once it has been
// loaded or compiled, if it ever is. So a function may have a recipe in place of its
// blocks. The interpreter and the compiler ask for copies. A body that is loaded
// instead stays until the compiler drops them all.

package graph

import "sync"

// longBody is the count of values from which a body is made only once, since that cannot be interrupted.
const longBody = 5000

// Recipe makes the body of a function, the same each time. Any goroutine may use it.
type Recipe interface {
	// Build returns a function that is f with blocks and variables, and no recipe.
	Build(f *Func) *Func
}

// Lender is a Recipe that can make a body in memory that it uses again.
type Lender interface {
	// Lend calls use with what Build would return. Only its positions and signatures outlast that.
	// If bare is set, its values and blocks may lack their positions.
	Lend(f *Func, bare bool, use func(body *Func))
}

// loading guards the blocks, variables and counts of a module's functions that have a recipe.
type loading struct{ sync.Mutex }

// Load sees to it that f has its blocks, and returns f. Calls may overlap each other, but not DropBodies.
func (f *Func) Load() *Func {
	if f.Recipe != nil {
		f.loadFromRecipe()
	}
	return f
}

func (f *Func) loadFromRecipe() {
	loading := &f.Module.loading
	loading.Lock()
	isLoaded := f.Blocks != nil
	loading.Unlock()
	if isLoaded {
		return
	}

	body := f.Recipe.Build(f)
	loading.Lock()
	defer loading.Unlock()
	if f.Blocks == nil {
		f.Adopt(body)
	}
}

// CountValues is NumValues for a function that another goroutine may be loading. It loads nothing.
func (f *Func) CountValues() int {
	if f.Recipe != nil {
		f.Module.loading.Lock()
		defer f.Module.loading.Unlock()
	}
	return f.NumValues
}

// Body returns f or a copy of it, with blocks. It may be called while bodies are loaded or dropped.
func (f *Func) Body() *Func {
	if f.Recipe == nil || f.CountValues() >= longBody {
		return f.Load()
	}
	return f.Recipe.Build(f)
}

// WithBody is Body for a caller that keeps no value, block or edge.
func (f *Func) WithBody(use func(body *Func)) { f.lendBody(false, use) }

// WithBareBody is WithBody for a caller that can do without positions. A long body has them anyway.
func (f *Func) WithBareBody(use func(body *Func)) { f.lendBody(true, use) }

func (f *Func) lendBody(bare bool, use func(body *Func)) {
	if lender, ok := f.Recipe.(Lender); ok && f.CountValues() < longBody {
		lender.Lend(f, bare, use)
	} else {
		use(f.Body())
	}
}

// Adopt gives f the blocks and variables of body, which must not be used again.
func (f *Func) Adopt(body *Func) {
	f.Blocks, f.Vars = body.Blocks, body.Vars
	if f.NumValues != body.NumValues || f.NumBlocks != body.NumBlocks { // or else they may be read meanwhile
		f.NumValues, f.NumBlocks = body.NumValues, body.NumBlocks
	}
	for _, b := range f.Blocks {
		b.Func = f
	}
}

// DropBodies takes the blocks from all but long functions with a recipe, and forgets what the optimizer learned from them.
func (m *Module) DropBodies() {
	m.Summaries.Clear()
	m.loading.Lock()
	defer m.loading.Unlock()
	for _, f := range m.Funcs[1:] {
		if f.Recipe != nil && f.NumValues < longBody {
			f.Blocks, f.Vars = nil, nil
		}
	}
}
