package pipeline

import (
	"github.com/runjit/runjit/optimize/internal/loopopt"
	"github.com/runjit/runjit/optimize/internal/nest"
	"github.com/runjit/runjit/optimize/internal/pass"
	"github.com/runjit/runjit/optimize/internal/scalar"
)

// Passes lists every pass once.
var Passes = []*pass.Pass{
	// Scalar passes.
	{Name: "inline", Run: scalar.Inline, Summary: "inlines hot and small calls, and guesses the targets of indirect ones"},
	{Name: "sccp", Run: scalar.SCCP, Summary: "propagates constants and copies, also through the branches that they decide"},
	{Name: "simplify", Run: scalar.Simplify, Summary: "applies algebraic identities, and divides by constants without dividing"},
	{Name: "simplify/lower", Run: scalar.Lower, Summary: "the part of simplify that hides what loop passes look for"},
	{Name: "gvn", Run: scalar.GVN, Keeps: pass.Flow, Summary: "removes repeated computations, checks and loads, and forwards stores to loads"},
	{Name: "dce", Run: scalar.DCE, Summary: "removes unused values, dead stores, and branches and loops without effect"},
	{Name: "escape", Run: scalar.Escape, Keeps: pass.Flow, Summary: "splits objects into values, and keeps others that do not escape off the heap"},
	{Name: "branches", Run: scalar.Branches, Summary: "removes tests that earlier ones settle, and threads jumps"},
	{Name: "select", Run: scalar.Select, Summary: "moves operations into the arms of choices, and replaces cheap branches with selects"},
	{Name: "select/convert", Run: scalar.IfConvert, Summary: "the part of select that hides the tests that loop passes look for"},
	{Name: "reassociate", Run: scalar.Reassociate, Keeps: pass.Flow, Summary: "regroups integer sums and products by loop depth"},
	{Name: "sink", Run: scalar.Sink, Summary: "moves computations to the paths that use them"},
	{Name: "sink/loads", Run: scalar.SinkLoads, Summary: "the part of sink that makes loads conditional"},
	{Name: "pre", Run: scalar.PRE, Costly: true, Summary: "removes computations, checks, loads and stores that some paths have already made"},

	// Loop passes.
	{Name: "rotate", Run: loopopt.Rotate, Summary: "turns while loops into guarded do-while loops"},
	{Name: "licm", Run: loopopt.LICM, Summary: "moves invariant values, loads, checks and pure calls out of loops, and keeps locations in locals"},
	{Name: "closedform", Run: loopopt.ClosedForm, Summary: "replaces a loop that only sums polynomials of its counter with a formula"},
	{Name: "unswitch", Run: loopopt.Unswitch, Costly: true, Summary: "moves invariant tests out of loops"},
	{Name: "peel", Run: loopopt.Peel, Costly: true, Summary: "peels the first or last trips of a loop where that decides a test"},
	{Name: "split", Run: loopopt.Split, Costly: true, Summary: "cuts a loop in two where a test on its counter flips"},
	{Name: "bounds", Run: loopopt.Bounds, Costly: true, Summary: "removes the checks that ranges prove, and turns others into tests before the loop"},
	{Name: "carry", Run: loopopt.Carry, Summary: "keeps an array element in a local from one trip to the next"},
	{Name: "unroll", Run: loopopt.Unroll, Costly: true, Summary: "unrolls short loops fully, and others by a factor with a remainder loop"},
	{Name: "unroll/full", Run: loopopt.UnrollFully, Costly: true, Summary: "the part of unroll whose straight code the scalar passes then fold"},
	{Name: "strength", Run: loopopt.Strength, Summary: "turns multiplication into addition and indexing into stepped pointers, and removes idle counters"},
	{Name: "strength/differences", Run: loopopt.Differences, Summary: "the part of strength that computes polynomials by finite differences"},

	// Loop nests.
	{Name: "interchange", Run: nest.Interchange, Costly: true, Summary: "swaps, reverses and skews loops so that the inner one walks memory by rows"},
	{Name: "tile", Run: nest.Tile, Costly: true, Summary: "cuts a large nest into tiles that fit the cache, and makes one loop of a contiguous nest"},
	{Name: "fuse", Run: nest.Fuse, Costly: true, Summary: "joins neighbouring loops into one pass over memory"},
	{Name: "distribute", Run: nest.Distribute, Costly: true, Summary: "splits a loop so that a part of it can be vectorized"},
	{Name: "parallel", Run: nest.Parallel, Costly: true, Summary: "runs a large loop with independent trips on several threads"},
	{Name: "vectorize", Run: nest.Vectorize, Costly: true, Summary: "runs several trips of a loop at once, with SIMD or by unroll-and-jam"},

	{Name: costModel, Summary: "holds the other passes back from what is legal but would not pay"},
}

// schedule is the order in which the passes run. A name may come many times;
// a pass is skipped if the function is as that pass last left it.
// The test lists what the passes need of this order, and why.
var schedule = []string{
	// Expose what the calls hide.
	"simplify", "inline", "simplify", "gvn", "escape", "inline", "sccp", "simplify", "gvn", "dce", "escape",

	// Clean up the scalar code.
	"branches", "simplify", "gvn", "dce", "select", "reassociate", "simplify",

	// Bring the loops into shape.
	"rotate", "simplify", "licm", "gvn", "closedform", "unroll/full", "sccp", "simplify", "branches", "gvn", "escape",
	"licm", "unswitch", "peel", "split", "simplify", "licm", "gvn", "closedform",

	// Transform the nests.
	"parallel", "interchange", "tile", "fuse", "vectorize", "distribute", "vectorize",

	// Shape the inner loops for the engine.
	"bounds", "simplify", "gvn", "dce", "reassociate", "licm", "sink", "select/convert", "simplify",
	"carry", "strength/differences", "dce", "unroll", "simplify", "strength", "licm", "closedform",

	// Clean up.
	"simplify", "gvn", "branches", "pre", "simplify/lower", "gvn", "dce", "sink/loads", "simplify",
}

// quickSchedule is for code that is merely warm. It leaves out whatever copies loops,
// and keeps the passes that save the engine more time than they take.
var quickSchedule = []string{"inline", "simplify", "gvn", "escape", "branches", "simplify", "dce", "simplify/lower"}
