package frontend_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// homes are the places of a dependency, which decide how much of it is skimmed and checked late.
var homes = []string{"folder", "vendor", "cache", "cache that is read ahead"}

// withDependency returns a program whose package example.com/dep has these files.
func withDependency(home, main string, files map[string]string) driver.Script {
	tree, cache := fstest.MapFS{}, fstest.MapFS{}
	add := func(to fstest.MapFS, name, text string) { to[name] = &fstest.MapFile{Data: []byte(text)} }
	add(tree, "main.go", main)
	add(tree, "go.mod", "module app\ngo 1.26\nrequire example.com/dep v1.0.0\n")
	store, dir := cache, "example.com/dep@v1.0.0/"
	switch home {
	case "folder":
		store, dir = tree, "dep/"
		add(tree, "go.mod", "module example.com\ngo 1.26\n")
	case "vendor":
		store, dir = tree, "vendor/example.com/dep/"
		add(tree, "vendor/modules.txt", "# example.com/dep v1.0.0\n## explicit; go 1.26\n")
	}
	for name, text := range files {
		add(store, dir+name, text)
	}
	sources := source.Sources{CheckLate: true, ModuleCache: func() source.Files { return source.Files{FS: cache} }}
	if home == "cache that is read ahead" {
		sources.Folder, sources.Workspace = "app", "off"
	}
	return driver.Script{Name: "app", Tree: tree, Sources: sources}
}

func readText(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// runMain runs a script as the command does, and returns its output.
func runMain(t *testing.T, script driver.Script, with ...func(*driver.Settings)) string {
	options := driver.Options{MainOnly: true, Access: source.Access{Allowed: source.AllowAll}}
	options.Config.Verify = true
	program, err := driver.Compile(t.Context(), script, options)
	require.NoError(t, err)

	var output strings.Builder
	settings := driver.Apply(with)
	settings.World.Stdout = &output
	instance, err := program.NewInstance(t.Context(), settings)
	require.NoError(t, err)
	defer instance.Close()
	require.NoError(t, instance.Run(t.Context()))
	return output.String()
}

func TestDependencyRunsAsInGoWhereverItLies(t *testing.T) {
	paths, err := filepath.Glob("testdata/dependency/*.src")
	require.NoError(t, err)
	files := map[string]string{}
	for _, path := range paths {
		files[strings.TrimSuffix(filepath.Base(path), ".src")+".go"] = readText(t, path)
	}
	for _, home := range homes {
		t.Run(home, func(t *testing.T) {
			script := withDependency(home, readText(t, "testdata/dependency/main.txt"), files)
			assert.Equal(t, readText(t, "testdata/dependency/main.out"), runMain(t, script, driver.Stress))
		})
	}
}

func TestInitializersKeepNothingThatTheProgramDrops(t *testing.T) {
	const dep = `package dep
import "runtime"

type node struct {
	next *node
	any  any
	list []node
	load [64]byte
}

func same[T any](x T) T { return x }

var pointer, boxed, slice, passed = &node{}, &node{}, []node{{}}, same(&node{})

func live() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func Keeps(work func()) bool {
	before := live()
	for range 10_000 {
		work()
	}
	return live()-before > 256<<10
}

func Pointer() { pointer.next = &node{}; pointer = pointer.next }
func Boxed()   { boxed.any = &node{}; boxed = boxed.any.(*node) }
func Slice()   { slice[0].list = make([]node, 1); slice = slice[0].list }
func Passed()  { passed.next = &node{}; passed = passed.next }
`
	const main = `package main
import ("fmt"; "example.com/dep")

type log struct{ lines []string }

var dropped, kept = &log{}, &log{}

func main() {
	fmt.Print(dep.Keeps(dep.Pointer), dep.Keeps(dep.Boxed), dep.Keeps(dep.Slice), dep.Keeps(dep.Passed))
	fmt.Print(" ", dep.Keeps(func() {
		if dropped != nil {
			dropped.lines = make([]string, 1<<17)
			dropped = nil
		}
	}))
	fmt.Print(" ", dep.Keeps(func() { kept.lines = append(kept.lines, "", "", "", "", "", "", "", "") }))
}`
	for _, home := range homes {
		script := withDependency(home, main, map[string]string{"dep.go": dep})
		assert.Equal(t, "false false false false false true", runMain(t, script), home)
	}
}

func TestFaultInADependencyHasOnePlaceWhereverItLies(t *testing.T) {
	padding := strings.Repeat("0, ", 30)
	groups := strings.Repeat("{1, 2}, ", 10)
	for _, c := range []struct{ declaration, want string }{
		{"var T = []uint8{256, " + padding + "}", "dep.go:2:17: cannot use 256"},
		{"var T = []int8{-129, " + padding + "}", "dep.go:2:16: cannot use -129"},
		{"var T = []int8{0177, 0200, " + padding + "}", "dep.go:2:22: cannot use 0200"},
		{"var T = []int{08, " + padding + "}", "dep.go:2:16: syntax error"},
		{"var T = []uint{-1, " + padding + "}", "dep.go:2:16: cannot use -1"},
		{"var T = []uint64{18446744073709551616, " + padding + "}", "dep.go:2:18: cannot use 18446744073709551616"},
		{"var T = []int{1: 1, 1: 2, " + padding + "}", "dep.go:2:21: duplicate index 1"},
		{"var T = [1]int{1, 2, " + padding + "}", "dep.go:2:19: index 1 is out of bounds"},
		{"var T = []string{1, " + padding + "}", "dep.go:2:18: cannot use 1"},
		{"var T = []int{1\n, " + padding + "}", "dep.go:2:16: syntax error"},
		{"var T = []struct{ a, b int }{{1}, " + groups + "}", "dep.go:2:32: too few values"},
		{"var T = []struct{ a, b int }{{c: 1}, " + groups + "}", "dep.go:2:31: unknown field c"},
		{"var T = []struct{ a, b int }{{a: 1, a: 2}, " + groups + "}", "dep.go:2:37: duplicate field name a"},
		{"var T = []struct{ a, b int }{{a: 1, 2}, " + groups + "}", "dep.go:2:37: mixture of field:value and value"},
		{"var T = [][2]int{{1, 2, 3}, " + groups + "}", "dep.go:2:25: index 2 is out of bounds"},
		{"var T = f()\nfunc f() int { return T }", "dep.go:2:5: initialization cycle"},
		{"var T = f()\nfunc f() int { return 1 + }", "dep.go:3:27: syntax error"},
		{"var T = f()\nfunc f() int { return g }", "dep.go:3:23: undefined: g"},
	} {
		for _, home := range homes {
			files := map[string]string{"dep.go": "package dep\n" + c.declaration + "\n"}
			_, err := withDependency(home, "package main\nimport \"example.com/dep\"\nfunc main() { _ = dep.T }", files).Lower(nil)
			assert.ErrorContains(t, err, c.want, "%s in the %s", c.declaration, home)
		}
	}
}
