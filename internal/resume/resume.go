// Package resume lets code wait without a native stack.
//
// A function gets a resumable copy, which can suspend: it saves its live variables in a
// frame on the heap, and returns that. Its caller does the same, and so on up to a driver.
// To resume, the driver calls the outermost copy with its frame, and each passes the next
// frame on to the call that it was in. So a switch is returns and calls in ordinary IR, the
// same on every tier, and while code runs its callers are on the stack, for panics,
// traces and the limit on depth. The price grows with the depth, so deep code does not suspend.
//
// There are two families of copies: for goroutines that wait on channels, and for
// pulled iterators. Whatever has no copy waits as usual, on a carrier.
package resume

import (
	"encoding/binary"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

const (
	// maxCopied is the most values in a function that gets a copy.
	maxCopied = 5000
	// maxGrowth bounds the values in the copies of a family, beyond as many as the program has.
	maxGrowth = 1 << 17
)

// Program is what the front end lends. Its functions are in variable form, without
// block parameters, and have yet to be metered. Calls of those that it names are not inlined.
type Program struct {
	// Funcs are those that may be copied, in the order of their IDs.
	Funcs []*graph.Func
	// Body returns f, or a stand-in with its blocks, to be read.
	Body func(f *graph.Func) *graph.Func
	// Unshare gives f blocks of its own, to be changed.
	Unshare func(f *graph.Func)
	NewFunc func(name string, sig graph.Signature, flags graph.FuncFlags) *graph.Func
	// ReadOnly returns static data with these contents, and Variable some with this many zero bytes.
	ReadOnly func(image []byte) *graph.Global
	Variable func(name string, size uint32) *graph.Global
	// Frames is the class of the accesses to frames.
	Frames graph.Alias
	// CheckInterrupt is called before the work on each function, and may panic to end it.
	CheckInterrupt func()

	bodies map[*graph.Func]*graph.Func
}

// copyable returns the body of f, or nil if f cannot have a copy.
func (p *Program) copyable(f *graph.Func) *graph.Func {
	if f.ID < p.Funcs[0].ID || f.NumValues > maxCopied {
		return nil
	}
	if p.bodies == nil {
		p.bodies = map[*graph.Func]*graph.Func{}
	}
	if p.bodies[f] == nil {
		p.CheckInterrupt()
		p.bodies[f] = p.Body(f)
	}
	return p.bodies[f]
}

// siteKind says what a copy does in place of a call.
type siteKind uint8

const (
	callsCopy   siteKind = iota + 1 // calls or tries the callee's copy
	looksUpCopy                     // calls the copy that the site's table has, if there is one
	suspends                        // suspends
	readsDepth                      // gives the number of copies that lie under this one
	parks                           // suspends in place of a park, if that is worth it
)

// site is a call that a copy makes in another way.
type site struct {
	kind  siteKind
	table *table
	// needsCarrier is set if a call that finds no copy must suspend first, unless the depth is carried.
	needsCarrier bool
	// streak is for a park: see isWorthSuspending.
	streak *graph.Global
}

// member is a function of a family.
type member struct {
	original, body, copy *graph.Func
	// sites has the body's, by the ID of the call.
	sites map[int]site
	// isTried is set for the body of a function that defers. Its copy can have no
	// result, and stores the frame through one more parameter.
	isTried bool
}

// family is a set of copies that call each other.
type family struct {
	*Program
	suffix  string
	members []*member
	byFunc  map[*graph.Func]*member
}

func newFamily(p *Program, suffix string) *family {
	return &family{Program: p, suffix: suffix, byFunc: map[*graph.Func]*member{}}
}

// add returns the member for f, which must be copyable.
func (fam *family) add(f *graph.Func) *member {
	if fam.byFunc[f] == nil {
		m := &member{original: f, body: fam.copyable(f), sites: map[int]site{}}
		fam.byFunc[f], fam.members = m, append(fam.members, m)
	}
	return fam.byFunc[f]
}

// isTooLarge reports whether the copies might pass maxGrowth. Each site saves all that is live,
// so a short function can have a very long copy.
func (fam *family) isTooLarge() bool {
	const valuesPerSaved, valuesPerSite = 6, 40
	size := 0
	for _, m := range fam.members {
		size += 2*m.body.NumValues + len(m.sites)*(valuesPerSite+valuesPerSaved*mostSaved(m.body))
	}
	for _, f := range fam.Funcs {
		size -= f.NumValues
	}
	return size > maxGrowth
}

// mostSaved bounds the variables and values that are live across any call.
func mostSaved(f *graph.Func) int {
	definedIn, counted := make([]int, f.NumValues), make([]bool, f.NumValues)
	count, run := len(f.Vars), 0
	note := func(operands []*graph.Value) {
		for _, v := range operands {
			if definedIn[v.ID] != run && !counted[v.ID] && !v.Op.IsConstant() {
				counted[v.ID] = true
				count++
			}
		}
	}
	for _, b := range f.Blocks {
		run++
		for _, v := range b.Values {
			note(v.Args)
			if v.Op.IsCall() {
				run++
			}
			definedIn[v.ID] = run
		}
		note(b.Controls)
	}
	return count
}

// build makes the copies. Each takes its original's parameters, a frame or nil, and
// its depth. It returns its original's results, and a frame if it has suspended.
func (fam *family) build() {
	for _, m := range fam.members {
		f, sig := m.original, resumableSignature(&m.original.Sig)
		if m.isTried {
			sig.Params, sig.Results = append(sig.Params, graph.Ref), nil
		}
		m.copy = fam.NewFunc(f.Name+fam.suffix, sig, f.Flags)
		m.copy.Pos = f.Pos
	}
	for _, m := range fam.members {
		fam.CheckInterrupt()
		fam.rewrite(m)
	}
}

func resumableSignature(sig *graph.Signature) graph.Signature {
	return graph.Signature{
		Params:  slices.Concat(sig.Params, []graph.Type{graph.Ref, graph.I32}),
		Results: slices.Concat(sig.Results, []graph.Type{graph.Ref}),
	}
}

// table leads from the IDs of some members to those of their copies.
type table struct {
	members []*member
	// global has a word for each ID from first on, and then a zero.
	global      *graph.Global
	first, size int
}

// lookUp emits the ID of the copy of the function with an ID, or zero.
func (fam *family) lookUp(b *graph.Builder, t *table, id *graph.Value) *graph.Value {
	if len(t.members) == 0 {
		return b.Const(graph.I32, 0)
	}
	if t.global == nil {
		fam.place(t)
	}
	index, size := b.OpConst(graph.OpSub, id, int64(t.first)), b.Const(graph.I32, int64(t.size))
	index = b.Convert(graph.OpZext, graph.I64, b.Select(b.Op(graph.OpLtU, index, size), index, size))
	return b.Load(b.Index(b.Addr(t.global), index, 4), graph.Scalar{Type: graph.I32}, graph.ReadOnly)
}

func (fam *family) place(t *table) {
	byID := func(a, b *member) int { return a.original.ID - b.original.ID }
	t.first = slices.MinFunc(t.members, byID).original.ID
	t.size = slices.MaxFunc(t.members, byID).original.ID - t.first + 1
	image := make([]byte, 4*(t.size+1))
	for _, m := range t.members {
		binary.LittleEndian.PutUint32(image[4*(m.original.ID-t.first):], uint32(m.copy.ID))
	}
	t.global = fam.ReadOnly(image)
}

// callsClosure reports whether v calls a func value, and not an interface's method.
func callsClosure(v *graph.Value) bool {
	if v.Op != graph.OpCallIndirect || len(v.Args) < 2 {
		return false
	}
	return readsFuncID(v.Args[0]) && v.Args[0].Args[0] == v.Args[1]
}

func readsFuncID(v *graph.Value) bool {
	return v.Op == graph.OpLoad && v.Alias == graph.WriteOnce && v.Imm == 0 && v.Type == graph.I32
}
