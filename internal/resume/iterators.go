// A pulled iterator runs on the stack of whoever calls next, and suspends at each yield.
// That is right only if every function between the two is a copy: nothing could get at
// the caller's frames from above any other. So a function gets a copy only if it confines
// yield. It may call it, pass it to a function that confines it too, or keep it in a local
// variable or a closure, which it must then confine as well.
//
// The callee of an indirect call is known only then. If it is to be given yield and has no
// copy, the iterator suspends first, and package iter resumes it on a goroutine for good.
// Until that happens, no other goroutine and no code but the copies can reach yield, so
// they may call anything else, and even wait.

package resume

import (
	"fmt"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// maxTrial is the most functions that one iterator's direct calls and closures may bring in.
const maxTrial = 64

// Iterators names the functions of package iter that the copies rest on.
type Iterators struct {
	// Each driver calls a function whose last parameter is a token, and takes a frame and
	// a depth after the arguments for that. It is made to call the copy, and return its frame.
	Drivers []*graph.Func
	// Suspend and Depth take the token. In a copy they suspend, and give its depth.
	Suspend, Depth *graph.Func
}

// CopyIterators gives copies to the functions that may be given a pulled iterator's yield, and that confine it.
func (p *Program) CopyIterators(it Iterators) {
	for _, driver := range it.Drivers {
		p.Unshare(driver)
	}
	c := p.confineDrivers(it)
	c.followIndirectCalls()
	if c.escapes || c.isTooLarge() {
		c = p.confineDrivers(it)
	}
	if c.escapes {
		panic("package iter lets its token escape")
	}
	c.build()
	for _, driver := range it.Drivers {
		call, params := callIn(driver), driver.Entry().Params
		b := graph.Builder{Block: driver.Entry(), Pos: call.Pos}
		b.Block.Values = b.Block.Values[:slices.Index(b.Block.Values, call)]
		b.End(graph.Return, b.Call(c.byFunc[call.Callee].copy, slices.Concat(call.Args, params[len(params)-2:])...)...)
	}
}

func callIn(driver *graph.Func) *graph.Value {
	values := driver.Entry().Values
	return values[slices.IndexFunc(values, func(v *graph.Value) bool { return v.Op == graph.OpCall })]
}

func (p *Program) confineDrivers(it Iterators) *confinement {
	c := newConfinement(p, it)
	for _, driver := range it.Drivers {
		root := callIn(driver).Callee
		c.pass(root, len(root.Sig.Params)-1, holding{kinds: callable})
	}
	c.settle(len(p.Funcs))
	return c
}

// holdKinds are the ways in which a value may lead to yield.
type holdKinds uint8

const (
	callable holdKinds = 1 << iota // it is a func value: yield, or a closure that leads there
	cell                           // it is the address of a variable that holds a callable
)

// holding is what is known of a value. It is zero if that does not lead to yield.
type holding struct {
	kinds holdKinds
	// closure is set for the object from which that function reads its captures.
	closure *graph.Func
}

// indirectCall is a kind of call whose callee is a table's matter.
type indirectCall struct {
	sig *graph.Signature
	// given lists the parameters that get callables. If there are none, the func value is one.
	given []int
	table *table
}

// confinement follows yield through a family.
type confinement struct {
	*family
	Iterators
	params map[*member][]holding
	// captures has what each closure holds, by offset, and readers the members that are given its object.
	captures map[*graph.Func]map[int64]holdKinds
	readers  map[*graph.Func][]*member
	// indirect lists the kinds of call, and indirectByKey finds them.
	indirect      []*indirectCall
	indirectByKey map[string]*indirectCall
	work          []*member
	// escapes is set once yield may have gone where it cannot be followed.
	escapes bool
}

func newConfinement(p *Program, it Iterators) *confinement {
	return &confinement{
		family: newFamily(p, "-pulled"), Iterators: it, params: map[*member][]holding{},
		captures: map[*graph.Func]map[int64]holdKinds{}, readers: map[*graph.Func][]*member{},
		indirectByKey: map[string]*indirectCall{},
	}
}

// followIndirectCalls adds each function that an indirect call may run, if it confines what it is given.
func (c *confinement) followIndirectCalls() {
	for i := 0; i < len(c.indirect) && !c.escapes; i++ {
		call := c.indirect[i]
		for _, f := range c.Funcs {
			if len(call.given) > 0 && hasSignature(f, call.sig) && c.confines(f, call.given) {
				c.passAll(f, call.given)
				call.table.members = append(call.table.members, c.byFunc[f])
			}
		}
		c.settle(len(c.Funcs))
	}
	c.listClosures()
}

// listClosures fills the tables of the calls that are given nothing.
func (c *confinement) listClosures() {
	for _, call := range c.indirect {
		for _, m := range c.members {
			if len(call.given) == 0 && c.captures[m.original] != nil && hasSignature(m.original, call.sig) {
				call.table.members = append(call.table.members, m)
			}
		}
	}
}

func hasSignature(f *graph.Func, sig *graph.Signature) bool {
	return slices.Equal(f.Sig.Params, sig.Params) && slices.Equal(f.Sig.Results, sig.Results)
}

// confines tries f alone. The IR does not say which parameters are funcs, but most others fail this.
func (c *confinement) confines(f *graph.Func, given []int) bool {
	trial := newConfinement(c.Program, c.Iterators)
	trial.passAll(f, given)
	trial.settle(maxTrial)
	return !trial.escapes
}

func (c *confinement) passAll(f *graph.Func, given []int) {
	for _, i := range given {
		c.pass(f, i, holding{kinds: callable})
	}
}

// pass notes what a parameter of f may be given.
func (c *confinement) pass(f *graph.Func, param int, h holding) {
	if c.copyable(f) == nil {
		c.escapes = true
		return
	}
	m := c.add(f)
	if c.params[m] == nil {
		c.params[m] = make([]holding, len(f.Sig.Params))
	}
	if c.join(&c.params[m][param], h) {
		c.work = append(c.work, m)
		if h.closure != nil {
			c.readers[h.closure] = append(c.readers[h.closure], m)
		}
	}
}

// capture notes what the closures of f may hold at an offset.
func (c *confinement) capture(f *graph.Func, offset int64, kinds holdKinds) {
	if c.captures[f] == nil {
		c.captures[f] = map[int64]holdKinds{}
	}
	c.pass(f, 0, holding{closure: f})
	if had := c.captures[f][offset]; had|kinds != had {
		c.captures[f][offset] = had | kinds
		c.work = append(c.work, c.readers[f]...)
	}
}

// join adds h to what is known, and reports whether that is news.
func (c *confinement) join(known *holding, h holding) bool {
	before := *known
	known.kinds |= h.kinds
	if h.closure != nil {
		c.escapes = c.escapes || before.closure != nil && before.closure != h.closure
		known.closure = h.closure
	}
	return *known != before
}

// settle follows yield until nothing is new. Past so many members, it counts as escaped.
func (c *confinement) settle(most int) {
	for len(c.work) > 0 && !c.escapes {
		m := c.work[len(c.work)-1]
		c.work = c.work[:len(c.work)-1]
		c.CheckInterrupt()
		c.follow(m)
		c.escapes = c.escapes || len(c.members) > most
	}
}

// indirectSite returns the site of an indirect call that gives callables to these parameters.
func (c *confinement) indirectSite(sig *graph.Signature, given []int) site {
	key := fmt.Sprint(*sig, given)
	if c.indirectByKey[key] == nil {
		call := &indirectCall{sig: sig, given: given, table: new(table)}
		c.indirectByKey[key], c.indirect = call, append(c.indirect, call)
	}
	return site{kind: looksUpCopy, table: c.indirectByKey[key].table, needsCarrier: len(given) > 0}
}
