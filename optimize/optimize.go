// Package optimize turns IR into fast code in SSA form, and says what it did
// and what it declined. Start at [Module].
package optimize

import (
	"fmt"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/analysis"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/pipeline"
)

// Config chooses how to optimize. The zero Config runs every pass.
type Config struct {
	// Disable names the passes to leave out.
	Disable []string
	// Quick runs only a few cheap passes, and inlines only small functions. It takes
	// a fraction of the time, and makes slower code.
	Quick bool
	// Profile, if not nil, gives what the interpreter saw in a function, or nil.
	// It is for runjit's own use.
	Profile func(*graph.Func) *graph.Profile
	// Cold, if not nil, picks the callees that are neither inlined nor analysed.
	// It is for runjit's own use.
	Cold func(*graph.Func) bool
	// Shared, if not nil, saves the work that some calls of Func have in common. They
	// must not overlap, and must disable the same passes. It is for runjit's own use.
	Shared *Shared
	// Threads is the most cores that one loop may use.
	Threads int
	// NoRemarks saves the time that remarks take.
	NoRemarks bool
	// Verify checks the function after each pass.
	Verify bool
	// After, if not nil, sees the function after SSA construction ("ssa") and
	// at each step of the pipeline, in which a pass may come several times. It
	// must neither change f nor keep it. It is for runjit's own use.
	After func(pass string, f *graph.Func)
	// Progress, if not nil, is told many times a second how many more steps of work
	// have been done. An error that it returns ends the work, and comes back wrapped.
	Progress func(steps int) error
}

// Shared is for Config.Shared. The zero Shared is empty.
//
// It is for runjit's own use.
type Shared struct{ results pass.Shared }

// Release empties s, and lets later work have its memory.
func (s *Shared) Release() { s.results.Release() }

// Remark says what a pass did at a place in the script, or why it did not.
type Remark struct {
	Pass string
	// File is empty if the place is not known.
	File         string
	Line, Column int
	// Library is set if the place is in library code. It is then given as the
	// nearest call in the script through which that code was inlined, if any.
	Library bool
	// Done is false for a refusal, whose Text gives the reason.
	Done bool
	Text string
}

func (r Remark) String() string {
	if r.File == "" {
		return r.Pass + ": " + r.Text
	}
	return fmt.Sprintf("%s:%d:%d: %s: %s", r.File, r.Line, r.Column, r.Pass, r.Text)
}

// Pass describes one pass.
type Pass struct{ Name, Summary string }

// Passes lists the passes that Config.Disable accepts.
func Passes() []Pass {
	var list []Pass
	for _, p := range pipeline.Passes {
		if p.Name == pass.PublicName(p.Name) {
			list = append(list, Pass{p.Name, p.Summary})
		}
	}
	return list
}

// Func returns an optimized copy of f, in SSA form. The functions that the copy
// calls are those of f's module. Func is safe for concurrent use.
//
// It is for runjit's own use; other programs call [Module].
func Func(f *graph.Func, cfg Config) (*graph.Func, []Remark, error) {
	config := pass.Config{Disable: cfg.Disable, Quick: cfg.Quick, Profile: cfg.Profile, Cold: cfg.Cold, Threads: cfg.Threads, NoRemarks: cfg.NoRemarks}
	if cfg.Shared != nil {
		config.Shared = &cfg.Shared.results
	}
	c, err := pipeline.Run(f, pipeline.Options{
		Meter:  graph.NewMeter(cfg.Progress),
		Config: config,
		Verify: cfg.Verify,
		After:  cfg.After,
	})
	if err != nil {
		return nil, nil, err
	}
	c.Func.Meter, c.Func.Opaque = nil, nil
	return c.Func, publishAll(c.Remarks()), nil
}

// Cost estimates the work in one call of f, which is in SSA form: each operation
// counts one and each branch three, times how often it is expected to run.
//
// It is for runjit's own use.
func Cost(f *graph.Func) float64 {
	return analysis.Cost(f, pass.NewContext(f, pass.Config{}).Frequencies())
}

// publishAll leaves out the refusals that a later run of the same pass overturned.
func publishAll(remarks []pass.Remark) []Remark {
	type subject struct {
		pass string
		pos  *graph.Pos
	}
	lastDone := make(map[subject]int, len(remarks))
	for i, r := range remarks {
		if r.Done {
			lastDone[subject{r.Pass, r.Pos}] = i
		}
	}
	published := make([]Remark, 0, len(remarks))
	for i, r := range remarks {
		if r.Done || lastDone[subject{r.Pass, r.Pos}] <= i {
			published = append(published, publish(r))
		}
	}
	return published
}

func publish(r pass.Remark) Remark {
	remark := Remark{Pass: r.Pass, Done: r.Done, Text: r.Text}
	for pos := r.Pos; pos != nil; pos = pos.Caller {
		remark.File, remark.Line, remark.Column = pos.File, int(pos.Line), int(pos.Column)
		if pos.Func == nil || pos.Func.Flags&graph.Library == 0 {
			break
		}
		remark.Library = true
	}
	return remark
}
