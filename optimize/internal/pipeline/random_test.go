package pipeline_test

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/passtest"
	"github.com/runjit/runjit/optimize/internal/pipeline"
)

var programs = flag.Uint64("programs", 200, "how many random IR programs to optimize")

var scalarPasses = []string{
	"inline", "sccp", "simplify", "simplify/lower", "gvn", "dce", "escape", "branches",
	"select", "select/convert", "reassociate", "sink", "sink/loads", "pre",
}

// Each scalar pass must be right whatever came before it, so half the programs
// get a random schedule.
func TestRandomProgramsKeepTheirMeaning(t *testing.T) {
	fired := map[string]bool{}
	passtest.Seeds(*programs, func(seed uint64, r *rand.Rand) {
		m := passtest.RandomProgram(r)
		plain := slices.Clone(m.Funcs[1:])
		options := pipeline.Options{Verify: true}
		if seed%2 == 1 {
			options.Force = r.IntN(4) == 0
			for range 12 {
				options.Schedule = append(options.Schedule, scalarPasses[r.IntN(len(scalarPasses))])
			}
		}
		var optimized []*graph.Func
		for _, f := range plain {
			c, err := pipeline.Run(f, options)
			require.NoError(t, err, "seed %d, %v", seed, options.Schedule)
			for _, remark := range c.Remarks() {
				fired[remark.Pass] = fired[remark.Pass] || remark.Done
			}
			optimized = append(optimized, c.Func)
		}
		for _, f := range optimized {
			f.ID, m.Funcs = len(m.Funcs), append(m.Funcs, f)
		}

		machine := passtest.NewMachine(t, m)
		defer machine.Close()
		for trial := range 36 {
			i, globals, x, y := trial%len(plain), passtest.RandomGlobals(r, m), r.Int64N(12)-3, r.Int64N(12)-3
			require.Equal(t, machine.Call(plain[i], globals, x, y), machine.Call(optimized[i], globals, x, y),
				"seed %d, %v\n%s\n%s", seed, options.Schedule, plain[i], optimized[i])
		}
	})
	for _, name := range scalarPasses {
		assert.True(t, fired[pass.PublicName(name)], "%s never fired", name)
	}
}
