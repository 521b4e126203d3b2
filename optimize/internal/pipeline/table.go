package pipeline

import (
	"github.com/runjit/runjit/optimize/internal/pass"
)

// Passes lists every pass once.
var Passes = []*pass.Pass{
	// Scalar passes.

	// Loop passes.

	// Loop nests.
}

// schedule is the order in which the passes run. A name may come many times;
// a pass is skipped if the function is as that pass last left it.
var schedule = []string{
	// Expose what the calls hide.

	// Clean up the scalar code.

	// Bring the loops into shape.

	// Transform the nests.

	// Shape the inner loops for the engine.

	// Clean up.
}

// constraints are the facts about the schedule that passes depend on: some run
// of the first comes before the last run of the second.
var constraints = []struct{ first, then, why string }{
	// Scalar passes.

	// Loop passes.

	// Loop nests.
}
