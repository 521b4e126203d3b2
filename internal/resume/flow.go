package resume

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// flow follows yield through one function, with no regard to the order of its operations.
type flow struct {
	*confinement
	m                 *member
	values, variables []holding
	// closures has the function of each closure that is made here.
	closures map[*graph.Value]*graph.Func
	changed  bool
}

func (c *confinement) follow(m *member) {
	body := m.body
	f := &flow{
		confinement: c, m: m, closures: map[*graph.Value]*graph.Func{}, changed: true,
		values: make([]holding, body.NumValues), variables: make([]holding, len(body.Vars)),
	}
	for i, param := range body.Entry().Params {
		f.values[param.ID] = c.params[m][i]
	}
	for f.changed && !c.escapes {
		f.changed = false
		for _, b := range body.Blocks {
			for _, v := range b.Values {
				if !f.confine(v) {
					c.escapes = true
					return
				}
			}
			c.escapes = c.escapes || slices.ContainsFunc(b.Controls, f.holds)
		}
	}
}

func (f *flow) holds(v *graph.Value) bool { return f.values[v.ID] != holding{} }

func (f *flow) learn(known *holding, h holding) { f.changed = f.join(known, h) || f.changed }

// confine notes where v takes yield, and reports false if that cannot be followed.
func (f *flow) confine(v *graph.Value) bool {
	switch v.Op {
	case graph.OpGet:
		f.learn(&f.values[v.ID], f.variables[v.Imm])
		return true
	case graph.OpStore:
		return f.store(v)
	}
	if !slices.ContainsFunc(v.Args, f.holds) {
		return true
	}
	switch v.Op {
	case graph.OpCheckNil, graph.OpEq, graph.OpNe:
		return true
	case graph.OpSet:
		f.learn(&f.variables[v.Imm], f.values[v.Args[0].ID])
		return true
	case graph.OpLoad:
		return f.load(v)
	case graph.OpCall, graph.OpTry:
		return f.call(v)
	case graph.OpCallIndirect:
		return f.callIndirect(v)
	}
	return false
}

func (f *flow) load(v *graph.Value) bool {
	switch from := f.values[v.Args[0].ID]; {
	case from.kinds == 0:
		f.learn(&f.values[v.ID], holding{kinds: f.captures[from.closure][v.Imm]})
		return v.Alias == graph.WriteOnce
	case from == holding{kinds: cell}:
		f.learn(&f.values[v.ID], holding{kinds: callable})
		return v.Type == graph.Ref && v.Imm == 0
	default:
		return from == holding{kinds: callable} && readsFuncID(v)
	}
}

// store lets yield only into an object that is allocated here, all of whose uses are then followed.
func (f *flow) store(v *graph.Value) bool {
	to, x := v.Args[0], f.values[v.Args[1].ID]
	isCapture := v.Alias == graph.WriteOnce
	switch {
	case isCapture && v.Imm == 0 && v.Args[1].Op == graph.OpFuncID:
		f.closures[to] = v.Args[1].Callee
		return true
	case x == holding{}:
		return isCapture || f.values[to.ID].kinds&callable == 0
	case to.Op != graph.OpAlloc || x.closure != nil:
		return false
	case isCapture && f.closures[to] != nil:
		f.capture(f.closures[to], v.Imm, x.kinds)
		f.learn(&f.values[to.ID], holding{kinds: callable})
		return true
	}
	f.learn(&f.values[to.ID], holding{kinds: cell})
	return x.kinds == callable && to.Layout.Size == graph.Ref.Size()
}

func (f *flow) call(v *graph.Value) bool {
	switch v.Callee {
	case f.Suspend:
		f.m.sites[v.ID] = site{kind: suspends}
		return true
	case f.Depth:
		f.m.sites[v.ID] = site{kind: readsDepth}
		return true
	}
	for i, arg := range v.Args {
		if f.holds(arg) {
			f.pass(v.Callee, i, f.values[arg.ID])
		}
	}
	if f.escapes {
		return false
	}
	f.m.sites[v.ID] = site{kind: callsCopy}
	f.byFunc[v.Callee].isTried = v.Op == graph.OpTry
	return true
}

func (f *flow) callIndirect(v *graph.Value) bool {
	var given []int
	for i, arg := range v.Args[1:] {
		switch {
		case !f.holds(arg):
		case f.values[arg.ID] != holding{kinds: callable}:
			return false
		case i > 0:
			given = append(given, i)
		case !callsClosure(v):
			return false
		}
	}
	f.m.sites[v.ID] = f.indirectSite(v.Sig, given)
	return true
}
