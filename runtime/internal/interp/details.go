package interp

import "github.com/runjit/runjit/internal/graph"

// details is what traces, the collector and a change of tier need to know of some code.
// They ask about few functions, so those are translated a second time to find it.
type details struct {
	// positions is parallel to the instructions.
	positions []*graph.Pos
	// vars and homes give the registers of variables, and by ID of the values
	// that outlive their blocks.
	vars, homes []reg
	// entrances gives the index at which each outermost loop is entered, by its header's ID.
	entrances map[int]int
	// numbers has the registers that never hold a reference. It is nil if the function
	// makes references of numbers, or keeps one that no instruction reads.
	numbers registerSet
}

func (c *code) details() *details {
	if c.known.Load() == nil {
		c.fn.Graph.WithBody(func(body *graph.Func) {
			t := newTranslator(c.fn, body)
			defer t.release()
			if err := t.run(); err != nil {
				panic(err) // which it did not the first time
			}
			c.known.Store(t.details())
		})
	}
	return c.known.Load()
}

func (t *translator) details() *details {
	d := &details{
		positions: append([]*graph.Pos(nil), t.positions...), vars: append([]reg(nil), t.vars...),
		homes: make([]reg, len(t.locations)), entrances: map[int]int{}, numbers: t.numberRegisters(),
	}
	for id, p := range t.locations {
		if p.shared {
			d.homes[id] = p.reg
		}
	}
	for _, n := range t.nests {
		d.entrances[n.header.ID] = n.start
	}
	return d
}

func (t *translator) numberRegisters() registerSet {
	numbers := newRegisterSet(t.frame)
	numbers.add(t.numberPool.all...)
	for i, typ := range t.body.Vars {
		if typ != graph.Ref {
			numbers.add(t.vars[i])
		}
	}
	for _, c := range t.constants {
		numbers.add(c.reg)
	}
	uses := t.body.UseCounts()
	for _, b := range t.order {
		for _, v := range b.Values {
			if v.Op == graph.OpCheckNil {
				uses[v.Args[0].ID]-- // an interface's type is checked as if it were a reference
			}
		}
	}
	for _, b := range t.order {
		for _, values := range [...][]*graph.Value{b.Params, b.Values} {
			for _, v := range values {
				if v.Op == graph.OpKeep || v.Op == graph.OpBitcast && v.Type == graph.Ref && uses[v.ID] > 0 {
					return nil
				}
				if t.isHoused(v) && v.Type != graph.Ref {
					numbers.add(t.locations[v.ID].reg)
				}
			}
		}
	}
	return numbers
}

// isHoused reports whether v has a register for good.
func (t *translator) isHoused(v *graph.Value) bool {
	if v.Op == graph.OpResult {
		v = v.Args[0]
	} else if v.Type == graph.Void {
		return false
	}
	return t.locations[v.ID].shared
}

// registers lists those of some variables, and then of values that outlive their blocks.
func (d *details) registers(vars []int, values []*graph.Value) (list []reg) {
	for _, i := range vars {
		list = append(list, d.vars[i])
	}
	for _, v := range values {
		list = append(list, d.homes[root(v).ID])
	}
	return list
}
