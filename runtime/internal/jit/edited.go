package jit

// After an edit, a function keeps its code if graph.Comparison finds nothing changed that
// the code may rest on. That covers the functions that it calls directly, so it never
// runs into code that is not kept.
//
// A unit mixes functions of all packages, and later ones count on its place in the row. So
// it stays whole, and those of its functions that have changed are retired: they lose their
// entries, and no new unit imports them. One more unit then mends the table, which
// is the only other way in. No instance sees any of this code before that is linked.

import (
	"slices"
	"time"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/wasmgen"
)

// carryOver makes what was compiled for an earlier version suit this one.
func (t *Tier) carryOver(m *memory, earlier *graph.Module) error {
	start := time.Now()
	ids := m.compiledIDs()
	comparison := graph.Compare(earlier, t.Program.Module, ids, m.premises)
	m.premises, m.overLimit = comparison.Premises(), nil
	m.profiles = carriedProfiles(m.profiles, comparison, t.Program.Module)
	for i := range m.additions {
		m.additions[i].retire(comparison)
	}
	m.prune()
	t.logf(start, "kept %d of %d compiled functions from an earlier version, in %s", len(m.compiledIDs()), len(ids), milliseconds(time.Since(start)))
	if len(m.additions) == 0 {
		return nil
	}
	mending := wasmgen.Batch{Target: t.traits.Target, Mends: true}
	for _, a := range m.additions {
		a.unit.CarryOver(comparison, t.Program.Module)
		mending.After = append(mending.After, a.unit)
	}
	unit, err := wasmgen.Compile(mending)
	m.additions = append(m.additions, addition{unit: unit, mends: true})
	return err
}

// compiledIDs lists the functions that have code, for their start or for a loop.
func (m *memory) compiledIDs() (ids []int) {
	for _, a := range m.additions {
		for i, id := range a.ids {
			if a.entries[i] != nil {
				ids = append(ids, id)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (a *addition) retire(comparison *graph.Comparison) {
	for i, id := range a.ids {
		if !comparison.KeepsCode(id) {
			a.entries[i] = nil
		}
	}
	if a.loop != nil && a.entries[len(a.entries)-1] == nil {
		a.loop = nil
	}
}

// prune drops the last units if nothing in them is kept. It drops all once they are mostly
// retired, so that no number of edits makes a run link much that it cannot use.
func (m *memory) prune() {
	// Linking a unit that mends takes about as long as so many functions, and a few more do not matter.
	const mendingCost, tolerable = 8, 32
	isKept := func(e *entry) bool { return e != nil }
	for len(m.additions) > 0 && !slices.ContainsFunc(m.additions[len(m.additions)-1].entries, isKept) {
		m.additions = m.additions[:len(m.additions)-1]
	}
	kept, waste := 0, 0
	for _, a := range m.additions {
		if a.mends {
			waste += mendingCost
		}
		for _, e := range a.entries {
			if isKept(e) {
				kept++
			} else {
				waste++
			}
		}
	}
	if waste > kept+tolerable {
		m.additions = nil
	}
}

func carriedProfiles(profiles map[int]*graph.Profile, comparison *graph.Comparison, later *graph.Module) map[int]*graph.Profile {
	carried := map[int]*graph.Profile{}
	for id, profile := range profiles {
		if !comparison.IsAlike(id) {
			continue
		}
		for call, targets := range profile.Targets {
			profile.Targets[call] = nil
			for _, target := range targets {
				if callee := later.Funcs[target.Func.ID]; callee.Name == target.Func.Name {
					profile.Targets[call] = append(profile.Targets[call], graph.Target{Func: callee, Share: target.Share})
				}
			}
		}
		carried[id] = profile
	}
	return carried
}
