package pipeline

import (
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/scalar"
)

// Passes lists every pass once.
var Passes = []*pass.Pass{
	// Scalar passes.
	{Name: "inline", Run: scalar.Inline, Summary: "inlines hot and small calls, and guesses the targets of indirect ones"},
	{Name: "sccp", Run: scalar.SCCP, Summary: "propagates constants and copies, also through the branches that they decide"},
	{Name: "simplify", Run: scalar.Simplify, Summary: "applies algebraic identities, and divides by constants without dividing"},
	{Name: "simplify/lower", Run: scalar.Lower, Keeps: pass.Flow, Summary: "the part of simplify that hides what loop passes look for"},
	{Name: "gvn", Run: scalar.GVN, Keeps: pass.Flow, Summary: "removes repeated computations, checks and loads, and forwards stores to loads"},
	{Name: "dce", Run: scalar.DCE, Summary: "removes unused values, dead stores, and branches and loops without effect"},

	// Loop passes.

	// Loop nests.
}

// schedule is the order in which the passes run. A name may come many times;
// a pass is skipped if the function is as that pass last left it.
var schedule = []string{
	// Expose what the calls hide.
	"simplify", "inline", "simplify", "gvn", "inline", "sccp", "simplify", "gvn",

	// Clean up the scalar code.
	"dce", "simplify",

	// Bring the loops into shape.

	// Transform the nests.

	// Shape the inner loops for the engine.

	// Clean up.
	"simplify", "simplify/lower", "gvn", "dce", "simplify",
}

// constraints are the facts about the schedule that passes depend on: some run
// of the first comes before the last run of the second.
var constraints = []struct{ first, then, why string }{
	// Scalar passes.
	{"gvn", "inline", "forwarding a closure's stores makes its calls direct"},
	{"inline", "sccp", "constant arguments decide the callee's branches"},
	{"simplify/lower", "gvn", "a quotient and its remainder share their multiplication"},

	// Loop passes.

	// Loop nests.
}
