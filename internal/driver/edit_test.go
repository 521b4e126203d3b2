package driver

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/engine/wazero"
	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/stdlib"
	"github.com/runjit/runjit/runtime"
)

var (
	randomEdits = flag.Int("edits", 8, "how many versions to make at random in each mode")
	editSeed    = flag.Uint64("seed", 1, "the seed of those")
)

var (
	editPattern = regexp.MustCompile(`(?s)«([^:]+):(.*?)»`)
	filePattern = regexp.MustCompile(`(?m)^-- (.+) --\n`)
)

// editor holds a version of testdata/edits.txt, and a cache that has seen the earlier ones.
type editor struct {
	t        *testing.T
	template string
	// names lists the edits, and choices counts how often each has been made.
	names   []string
	choices map[string]int
	cache   string
	// switchAt is zero if all is compiled before it runs.
	switchAt int
}

func newEditor(t *testing.T, switchAt int) *editor {
	if (wazero.Engine{}).Traits().Unavailable {
		t.Skip("nothing is compiled on this machine")
	}
	template, err := os.ReadFile("testdata/edits.txt")
	require.NoError(t, err)
	e := &editor{t: t, template: string(template), choices: map[string]int{}, cache: t.TempDir(), switchAt: switchAt}
	for _, edit := range editPattern.FindAllStringSubmatch(e.template, -1) {
		if !slices.Contains(e.names, edit[1]) {
			e.names = append(e.names, edit[1])
		}
	}
	return e
}

func (e *editor) script() Script {
	text := editPattern.ReplaceAllStringFunc(e.template, func(edit string) string {
		parts := editPattern.FindStringSubmatch(edit)
		choices := strings.Split(parts[2], "¦")
		return choices[e.choices[parts[1]]%len(choices)]
	})
	tree, texts := fstest.MapFS{}, filePattern.Split(text, -1)[1:]
	for i, name := range filePattern.FindAllStringSubmatch(text, -1) {
		tree[name[1]] = &fstest.MapFile{Data: []byte(texts[i])}
	}
	return Script{Name: "app", Tree: tree}
}

// outcome is what a run gave. The output ends in a panic, with its stack.
type outcome struct {
	output, stats string
	module        *graph.Module
}

type lockedText struct {
	sync.Mutex
	strings.Builder
}

func (l *lockedText) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.Builder.Write(p)
}

func (e *editor) run(script Script, options Options) outcome {
	t := e.t
	var printed strings.Builder
	var stats lockedText
	options.Config.Stats = &stats
	target := Target{Access: source.Access{Allowed: source.AllowAll}, MainOnly: true, Metered: options.Metered, Packed: true}
	module, keeper, err := script.lowerOrRecall(t.Context(), target, &options)
	require.NoError(t, err, e.choices)
	if options.Config.Tier == runtime.Auto {
		options.Config.SwitchAt = e.switchAt // only now, or nothing would be cached
	}
	symbols, err := declare(nil, options.Types)
	require.NoError(t, err)
	program, err := link(script.Name, module, symbols, options.Config, stdlib.Resolve)
	require.NoError(t, err)
	program.keeper = keeper
	program.runtime.Pause()() // waits for the earlier code
	if e.switchAt == provisional {
		debughook.Set(program.runtime, debughook.Modes{PromoteAt: 1, Fuel: func(int) int { return 1100 }})
	}
	settings := &Settings{}
	settings.World.Stdout, settings.Runtime.Host = &printed, &settings.World
	in, err := program.NewInstance(t.Context(), settings)
	require.NoError(t, err)
	failure, isPanic := errors.AsType[*extern.Panic](in.Run(t.Context()))
	in.Close()
	require.True(t, isPanic, "%v\n%s", e.choices, printed.String())
	fmt.Fprintln(&printed, failure.Text)
	for _, pos := range failure.Stack {
		fmt.Fprintln(&printed, pos.Func.Name, pos.File, pos.Line)
	}
	stats.Lock()
	defer stats.Unlock()
	return outcome{printed.String(), stats.String(), module}
}

func (e *editor) runCached() outcome {
	options := Options{Cache: e.cache}
	if e.switchAt == eager {
		options.Config.Tier = runtime.JIT
	}
	return e.run(e.script(), options)
}

// edit makes some edits, and checks the next run against one with no cache and no compiler.
func (e *editor) edit(names ...string) outcome {
	for _, name := range names {
		require.Contains(e.t, e.names, name)
		e.choices[name]++
	}
	got, want := e.runCached(), e.run(e.script(), Options{Config: runtime.Config{Tier: runtime.Interp}})
	require.Equal(e.t, want.output, got.output, "after %q, at %v\n%s", names, e.choices, got.stats)
	require.NotContains(e.t, got.stats, "cannot")
	require.InDelta(e.t, want.module.StaticBytes(), got.module.StaticBytes(), 256, "the limit on memory must not move")
	return got
}

// compiled matches the stats of a run that has compiled a function.
func compiled(name string) string { return `(compiled|with|,) ` + regexp.QuoteMeta(name) + `[ ,]` }

// The modes are values of editor.switchAt.
const eager, provisional, profiled = 0, 2, 3

func TestEachEditTakesEffect(t *testing.T) {
	t.Parallel()
	e := newEditor(t, profiled)
	e.edit()
	for _, name := range e.names {
		require.Regexp(t, `kept \d+ of [1-9]`, e.edit(name).stats, name)
	}
}

func TestRandomEditsTakeEffect(t *testing.T) {
	for name, mode := range map[string]int{"eager": eager, "provisional": provisional} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e, random := newEditor(t, mode), rand.New(rand.NewPCG(*editSeed, uint64(mode)))
			pick := func() string { return e.names[random.IntN(len(e.names))] }
			for range *randomEdits {
				output := e.edit(pick(), pick(), pick()).output
				if random.IntN(3) == 0 {
					require.Equal(t, output, e.runCached().output, "the same version again")
				}
			}
		})
	}
}

func TestAnEditKeepsTheCodeThatItDoesNotReach(t *testing.T) {
	e := newEditor(t, eager)
	untouched := []string{"example.com/dep.chain-value", "fmt.toStdout"}
	first := e.edit()
	for _, name := range append(untouched, "main.main") {
		require.Regexp(t, compiled(name), first.stats)
	}
	for _, edit := range []string{"statement", "type", "global", "function", "import", "string", "implementer", "package", "dependency"} {
		stats := e.edit(edit).stats
		require.Contains(t, stats, " compiled ", edit)
		for _, name := range untouched {
			require.NotRegexp(t, compiled(name), stats, edit)
		}
	}
	for _, edit := range []string{"lines", "dependency's lines", "table"} {
		require.NotRegexp(t, compiled("main.main"), e.edit(edit).stats, edit)
	}
	require.NotContains(t, e.runCached().stats, " compiled ")
}

func TestManyEditsLeaveLittleBehind(t *testing.T) {
	e := newEditor(t, eager)
	var sizes [][3]int
	for version := range 40 {
		// Each version has a function, a type and a large global that no other has.
		text := fmt.Sprintf(`type T%[1]d struct{ n int }
			var g [40_000 + %[1]d]int
			func f%[1]d() any { return T%[1]d{g[0]} }
			func main() { panic(f%[1]d()) }`, version)
		got := e.run(Script{Name: "s.src", Text: []byte(text)}, Options{Cache: e.cache, Config: runtime.Config{Tier: runtime.JIT}})
		require.Contains(t, got.output, fmt.Sprint("main.T", version))
		require.Less(t, got.module.Spare, uint64(2<<20))
		var units int
		if _, after, found := strings.Cut(got.stats, "took "); found {
			_, _ = fmt.Sscan(after, &units) // zero is checked below
		}
		sizes = append(sizes, [3]int{len(got.module.Funcs), len(got.module.Descs), units})
	}
	for i, early := range sizes[3] {
		require.Positive(t, early)
		require.LessOrEqual(t, sizes[len(sizes)-1][i], early+4)
	}
}

func TestAMeteredProgramOwesNothingToEarlierVersions(t *testing.T) {
	e := newEditor(t, eager)
	e.run(e.script(), Options{Cache: e.cache, Metered: true, Config: runtime.Config{Tier: runtime.Interp}})
	e.choices["type"]++
	cached := e.run(e.script(), Options{Cache: e.cache, Metered: true, Config: runtime.Config{Tier: runtime.Interp}})
	plain := e.run(e.script(), Options{Metered: true, Config: runtime.Config{Tier: runtime.Interp}})
	require.Equal(t, plain.module.String(), cached.module.String())
	require.Zero(t, cached.module.Spare)
}
