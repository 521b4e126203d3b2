package jit

// Compiled code holds addresses and IDs, which any edit may shift, so it fits only the
// module that it was made for. What was learned of a function still holds in the next
// version, if that function is as it was. It then has its profile from the start, gets
// code at its first call, and is promoted after a glance if it was hot.

import (
	"time"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/pack"
)

// fingerprint identifies a function across versions without reading its body. An edit
// that it misses leaves a profile out of date, which costs only time.
type fingerprint struct {
	name   string
	values int
}

func fingerprintOf(f *graph.Func) fingerprint { return fingerprint{f.Name, f.CountValues()} }

// hint is a profile that refers to no module, and says what came of it.
type hint struct {
	calls              uint64
	edges              map[int][]uint64
	targets            map[int][]namedTarget
	compiled, promoted bool
}

type namedTarget struct {
	callee fingerprint
	share  float64
}

// packHints gives nil for a program with no provisional code, which compiles soon enough anyway.
func (t *Tier) packHints(latest *code, profiles map[int]*graph.Profile) []byte {
	if !latest.isSpread {
		return nil
	}
	hints := make(map[fingerprint]hint, len(profiles))
	for id, profile := range profiles {
		e := latest.function(id)
		h := hint{calls: profile.Calls, edges: profile.Edges, compiled: e != nil, promoted: e != nil && e.promoted}
		h.targets = make(map[int][]namedTarget, len(profile.Targets))
		for call, targets := range profile.Targets {
			for _, target := range targets {
				h.targets[call] = append(h.targets[call], namedTarget{fingerprintOf(target.Func), target.Share})
			}
		}
		hints[fingerprintOf(t.Program.Module.Funcs[id])] = h
	}
	data, _ := pack.Value(nil, &hints) // a test sees to it that this can be done
	return data
}

// takeHints comes before the first job. Compiling is held.
func (t *Tier) takeHints() {
	start := time.Now()
	var hints map[fingerprint]hint
	if pack.OpenValue(nil, t.recorder.Earlier.Hints, &hints) != nil {
		return
	}
	unchanged := map[fingerprint]*graph.Func{}
	for _, f := range t.Program.Module.Funcs[1:] {
		if _, known := hints[fingerprintOf(f)]; known {
			unchanged[fingerprintOf(f)] = f
		}
	}
	r := t.recorder
	r.profiles, r.wasPromoted = map[int]*graph.Profile{}, map[int]bool{}
	for key, f := range unchanged {
		h := hints[key]
		r.profiles[f.ID], r.wasPromoted[f.ID] = h.profile(unchanged), h.promoted
		if h.compiled {
			t.Program.Code.Func(f.ID).Promote()
		}
	}
	t.logf(start, "took %d of %d profiles from an earlier version", len(unchanged), len(hints))
}

func (h hint) profile(unchanged map[fingerprint]*graph.Func) *graph.Profile {
	profile := &graph.Profile{Calls: h.calls, Edges: h.edges, Targets: map[int][]graph.Target{}}
	for call, targets := range h.targets {
		for _, target := range targets {
			if callee := unchanged[target.callee]; callee != nil {
				profile.Targets[call] = append(profile.Targets[call], graph.Target{Func: callee, Share: target.share})
			}
		}
	}
	return profile
}
