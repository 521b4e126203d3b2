// Package typed gives the front end the types of checked syntax, and is a fast path for checking trusted code.
//
// Most of what go/types spends on a body goes to being general: scopes, maps of records, the signature
// once more, and the wording of errors. Check knows only the usual forms of code, and reports no errors.
// It accepts a body only if it has verified each rule that bears on it, and then records what go/types
// would. At anything else, an error included, it gives up, and the body is left to go/types.
// Tests compare the two on real code, and on the same code with faults put in.
package typed

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"math"
	"slices"
	"sync"
)

// Surroundings are what a body can name outside its function.
type Surroundings interface {
	// Lookup returns a name of the body's own package, or nil.
	Lookup(name string) types.Object
	Qualifiers
}

// Qualifiers are the names that a file gives its imports.
type Qualifiers interface {
	// Imported returns a name of the package that the file imports as qualifier, or nil.
	Imported(qualifier, name string) types.Object
	// Imports reports whether the file has such a qualifier.
	Imports(qualifier string) bool
}

// checker is used again and again, for its buffers and for what it has learned of types.
type checker struct {
	Info
	around Surroundings
	pkg    *types.Package

	// locals are the names in scope, the innermost last. Those of the present block start at blockStart.
	locals     []local
	blockStart int
	function
	// operands is a stack of the lists that are being checked.
	operands []operand
	// calls counts those so far that are not constant, and receives too.
	calls int
	// round counts the calls of begin.
	round int
	// iota is nil outside the constants of a package.
	iota constant.Value

	members      map[member]*selected
	implementers map[[2]types.Type]bool
	pointers     map[types.Type]*types.Pointer
}

type local struct {
	name   string
	object types.Object
	isUsed bool
	// use indexes the fact of a variable's uses, once it has any.
	use uint16
}

// function is the state of the innermost function.
type function struct {
	results *types.Tuple
	targets []*target
	labels  []*label
	// branches are the statements that name a label.
	branches []*ast.BranchStmt
}

var checkers = sync.Pool{New: func() any {
	const usualFacts = 768
	c := &checker{members: map[member]*selected{}, implementers: map[[2]types.Type]bool{}, pointers: map[types.Type]*types.Pointer{}}
	c.facts = make([]fact, 0, usualFacts)
	return c
}}

// mostRemembered bounds what a checker has learned, which keeps the packages of earlier programs alive.
const mostRemembered = 10_000

// givingUp is the panic that ends a check.
type givingUp struct{}

// need gives up unless a condition holds.
func need(condition bool) {
	if !condition {
		panic(givingUp{})
	}
}

// as gives up unless x is a T.
func as[T any](x any) T {
	t, ok := x.(T)
	need(ok)
	return t
}

func newChecker() *checker { return checkers.Get().(*checker) }

// finish is deferred, and ends any giving up.
func (c *checker) finish() {
	if cause := recover(); cause != nil && cause != (givingUp{}) {
		panic(cause)
	}
	clear(c.facts)
	c.slots, c.around, c.function, c.iota = nil, nil, function{}, nil
	if len(c.members)+len(c.implementers)+len(c.pointers) <= mostRemembered {
		checkers.Put(c)
	}
}

// begin forgets all facts, and makes room for those between two positions.
func (c *checker) begin(start, end token.Pos) {
	clear(c.facts)
	c.start, c.slots, c.facts = start, make([]uint16, end-start), append(c.facts[:0], fact{})
	c.constants, c.details = append(c.constants[:0], nil), append(c.details[:0], nil)
	c.locals, c.blockStart, c.operands = c.locals[:0], 0, c.operands[:0]
	c.references = c.references[:0]
	c.round++
}

// Check describes the body in decl, which declares fn, or else returns nil. It changes
// no object and no scope, so any number of bodies may be checked at once.
// The syntax must be a parser's, in which no two expressions share their positions.
func Check(fn *types.Func, decl *ast.FuncDecl, around Surroundings) (info *Info) {
	c := newChecker()
	defer c.finish()
	c.around, c.pkg = around, fn.Pkg()
	c.begin(decl.Pos(), decl.End())

	sig := fn.Signature()
	c.define(decl.Name.NamePos, fn)
	for _, params := range [...]*types.TypeParamList{sig.RecvTypeParams(), sig.TypeParams()} {
		for param := range params.TypeParams() {
			c.declare(param.Obj()).isUsed = true
		}
	}
	if sig.Recv() != nil {
		c.declareParameter(sig.Recv())
	}
	c.body(sig, decl.Body)
	return &Info{
		start: c.start, slots: c.slots, facts: slices.Clone(c.facts),
		constants: cloneIndexed(c.constants, noConstants), details: cloneIndexed(c.details, noDetails), references: slices.Clone(c.references),
	}
}

var noConstants, noDetails = []constant.Value{nil}, []*detail{nil}

// cloneIndexed returns empty for a list that has only its index zero.
func cloneIndexed[T any](list, empty []T) []T {
	if len(list) == 1 {
		return empty
	}
	return slices.Clone(list)
}

// body checks a function in the present block.
func (c *checker) body(sig *types.Signature, block *ast.BlockStmt) {
	for _, tuple := range [...]*types.Tuple{sig.Params(), sig.Results()} {
		for v := range tuple.Variables() {
			c.declareParameter(v)
		}
	}
	outer := c.function
	c.function = function{results: sig.Results()}
	ends := c.statements(block.List, block)
	need(ends || sig.Results().Len() == 0)
	c.resolveLabels()
	c.needUses()
	c.function = outer
}

// record returns the fact for a position. It is good until the next call.
func (c *checker) record(pos token.Pos) *fact {
	slot := c.slot(pos)
	if *slot == 0 {
		*slot = appendIndexed(&c.facts, fact{})
	}
	return &c.facts[*slot]
}

func (c *checker) slot(pos token.Pos) *uint16 {
	offset := uint(pos - c.start)
	need(offset < uint(len(c.slots)))
	return &c.slots[offset]
}

// share records a position that has the same fact as some others. Index is zero for the first of them.
func (c *checker) share(pos token.Pos, index *uint16) *fact {
	if *index == 0 {
		*index = appendIndexed(&c.facts, fact{})
	}
	*c.slot(pos) = *index
	return &c.facts[*index]
}

func appendIndexed[T any](list *[]T, item T) uint16 {
	need(len(*list) <= math.MaxUint16)
	*list = append(*list, item)
	return uint16(len(*list) - 1)
}

func (c *checker) define(pos token.Pos, obj types.Object) {
	known := c.record(pos)
	known.object, known.isDefined = obj, true
}

// declare adds a name to the present block. The result is good until the next call.
func (c *checker) declare(obj types.Object) *local {
	// Names are searched one by one.
	const mostLocals = 500
	name := obj.Name()
	need(len(c.locals) < mostLocals && (name == "_" || c.inBlock(name) == nil))
	c.define(obj.Pos(), obj)
	c.locals = append(c.locals, local{name: name, object: obj, isUsed: name == "_"})
	return &c.locals[len(c.locals)-1]
}

func (c *checker) declareParameter(v *types.Var) {
	if v.Name() != "" {
		c.declare(v).isUsed = true
	}
}

func (c *checker) newVar(name *ast.Ident, t types.Type) *types.Var {
	v := types.NewVar(name.NamePos, c.pkg, name.Name, t)
	v.SetKind(types.LocalVar)
	return v
}

func findLocal(locals []local, name string) *local {
	for i := len(locals) - 1; i >= 0; i-- {
		if locals[i].name == name {
			return &locals[i]
		}
	}
	return nil
}

func (c *checker) inBlock(name string) *local { return findLocal(c.locals[c.blockStart:], name) }

// open starts a block, and returns what close needs.
func (c *checker) open() (outer int) {
	outer, c.blockStart = c.blockStart, len(c.locals)
	return outer
}

func (c *checker) close(outer int) {
	c.needUses()
	c.locals, c.blockStart = c.locals[:c.blockStart], outer
}

func (c *checker) needUses() {
	for _, l := range c.locals[c.blockStart:] {
		need(l.isUsed)
	}
}

// resolve finds what a name refers to, which is not a package, and notes that it is used.
func (c *checker) resolve(name *ast.Ident) (obj types.Object) {
	need(name.Name != "_")
	if l := findLocal(c.locals, name.Name); l != nil {
		obj, l.isUsed = l.object, true
		if _, isVariable := obj.(*types.Var); isVariable {
			c.share(name.NamePos, &l.use)
		}
	} else if obj = c.around.Lookup(name.Name); obj != nil {
		c.refer(name, obj)
	} else {
		obj = types.Universe.Lookup(name.Name)
		need(obj != nil && !c.around.Imports(name.Name))
	}
	c.record(name.NamePos).object = obj
	return obj
}
