package frontend_test

import (
	"encoding/binary"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

func lowerWith(t *testing.T, path string, options frontend.Options) *graph.Module {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	program, err := source.Config{Library: library, Access: source.Access{Allowed: source.AllowAll}}.Load(source.File{Name: path, Text: text})
	require.NoError(t, err)
	module, err := options.Lower(program)
	require.NoError(t, err)
	return module
}

var allTemplates = flag.Bool("all-templates", false, "compare linking and packing with plain lowering on every case, and not on a few")

func libraryUsers(t *testing.T) (paths []string) {
	patterns := []string{"../stdlib/testdata/json.src", "../stdlib/testdata/time.src", "../../../testdata/cases/reflect/calls.src"}
	if *allTemplates {
		patterns = []string{"../stdlib/testdata/*.src", "../../../testdata/cases/*/*.src"}
	}
	for _, pattern := range patterns {
		matches, err := filepath.Glob(pattern)
		require.NoError(t, err)
		paths = append(paths, matches...)
	}
	return paths
}

// Linking numbers things in another order, and must change nothing else.
func TestTemplatesGiveTheSameProgram(t *testing.T) {
	var templates frontend.Templates
	drafts := 0
	for i, path := range libraryUsers(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			options := frontend.Options{Metered: i%2 == 0}
			plain := lowerWith(t, path, options)
			options.Templates = &templates
			linked := lowerWith(t, path, options)
			for _, f := range linked.Funcs[1:] {
				if fmt.Sprintf("%T", f.Recipe) == "frontend.draft" {
					drafts++
				}
			}
			for _, f := range linked.Funcs[1:] {
				f.Load()
			}
			(&twins{T: t, modules: [2]*graph.Module{plain, linked}, pairs: map[any]any{}}).compareModules()
		})
	}
	assert.Greater(t, drafts, 300)
}

func TestTemplatesOfOtherProgramsChangeNothing(t *testing.T) {
	const path = "../stdlib/testdata/regexp.src"
	var used frontend.Templates
	lowerWith(t, "../stdlib/testdata/time.src", frontend.Options{Templates: &used})
	first, later := lowerWith(t, path, frontend.Options{Templates: new(frontend.Templates)}), lowerWith(t, path, frontend.Options{Templates: &used})
	assert.Equal(t, first.String(), later.String())
}

// twins compares two modules up to their numbering.
type twins struct {
	*testing.T
	modules [2]*graph.Module
	// pairs gives what stands in the second module for a class or a global of the first, and back.
	pairs map[any]any
}

// baseName leaves out the numbers that tell functions of one name apart.
func baseName(name string) string {
	if strings.HasPrefix(name, "reflect.allocate") {
		return "reflect.allocate"
	}
	base, _, _ := strings.Cut(name, "#")
	return base
}

// outline lists all but the bodies.
func outline(m *graph.Module) (lines []string) {
	add := func(parts ...any) { lines = append(lines, fmt.Sprintln(parts...)) }
	for _, f := range m.Funcs[1:] {
		add("func", baseName(f.Name), f.Sig, f.Flags, f.OtherFiles, f.Wraps != nil, f.Size())
	}
	for _, e := range m.Externs {
		add("extern", e.Name, e.Sig, e.Pure)
	}
	for _, d := range m.Descs[1:] {
		add("type", d.String, d.Confined, d.Unchanged, d.Shareable)
		for _, field := range d.Fields {
			add("field", d.String, field.Name, field.Unused)
		}
		for _, method := range d.Methods {
			add("method", d.String, method.Name, method.Func != nil)
		}
	}
	for _, l := range m.Layouts {
		add("layout", l.Size, l.Refs)
	}
	for _, g := range m.Globals {
		if !g.ReadOnly {
			add("variable", g.Name, g.Size)
		}
	}
	for _, key := range m.RecordKeys {
		add("key", key.Text)
	}
	add(slices.Sorted(maps.Keys(m.Helpers)))
	for field, value := range reflect.ValueOf(m).Elem().Fields() {
		if field.Name != "loading" {
			add(field.Name, value.IsZero())
		}
	}
	slices.Sort(lines)
	return lines
}

func isSamePlace(a, b *graph.Pos) bool {
	if a == nil || b == nil {
		return a == b
	}
	isSameLine := a.File == b.File && a.Line == b.Line && a.Column == b.Column
	return isSameLine && baseName(a.Func.Name) == baseName(b.Func.Name) && isSamePlace(a.Caller, b.Caller)
}

func (c *twins) compareModules() {
	require.Equal(c, outline(c.modules[0]), outline(c.modules[1]))
	byName := [2]map[string][]*graph.Func{{}, {}}
	for side, m := range c.modules {
		for _, f := range m.Funcs[1:] {
			byName[side][baseName(f.Name)] = append(byName[side][baseName(f.Name)], f)
		}
	}
	for name, funcs := range byName[0] {
		if len(funcs) > 1 {
			continue
		}
		a, b := funcs[0], byName[1][name][0]
		require.True(c, isSamePlace(a.Pos, b.Pos), name)
		others := slices.Collect(graph.ValuesIn(b.Blocks))
		for i, v := range slices.Collect(graph.ValuesIn(a.Blocks)) {
			if !c.areAlike(v, others[i]) {
				c.Fatalf("operation %d differs in\n%s\n%s", i, a, b)
			}
		}
	}
}

func (c *twins) areAlike(a, b *graph.Value) bool {
	sameOperands := slices.EqualFunc(a.Args, b.Args, func(x, y *graph.Value) bool { return x.ID == y.ID })
	switch {
	case a.Op != b.Op || a.Type != b.Type || a.Width != b.Width || !sameOperands || !isSamePlace(a.Pos, b.Pos):
		return false
	case !c.pairClasses(a.Alias.Type, b.Alias.Type) || !c.pairClasses(a.Alias.Field, b.Alias.Field):
		return false
	case a.Callee != nil:
		return baseName(a.Callee.Name) == baseName(b.Callee.Name) && b.Callee == c.modules[1].Funcs[b.Callee.ID]
	case a.Extern != nil:
		return a.Extern.Name == b.Extern.Name && b.Extern == c.modules[1].Externs[b.Extern.ID]
	case a.Layout != nil:
		return a.Layout.Size == b.Layout.Size && b.Layout == c.modules[1].Layouts[b.Layout.ID]
	case a.Global != nil:
		return slices.Contains(c.modules[1].Globals, b.Global) && c.areSameData(a.Global, b.Global)
	}
	return b.Global == nil && (a.Imm == b.Imm || a.Op == graph.OpConst && c.meanTheSame(uint64(a.Imm), uint64(b.Imm)))
}

// pairClasses reports whether the two classes always stand for each other.
func (c *twins) pairClasses(a, b uint32) bool {
	forth, back := [2]uint32{0, a}, [2]uint32{1, b}
	if c.pairs[forth] == nil && c.pairs[back] == nil {
		c.pairs[forth], c.pairs[back] = b, a
	}
	return c.pairs[forth] == b && c.pairs[back] == a && (a == 0) == (b == 0)
}

func (c *twins) areSameData(a, b *graph.Global) bool {
	isData := strings.HasPrefix(a.Name, "data")
	if !isData || a.Size != b.Size {
		return baseName(a.Name) == baseName(b.Name) && a.Size == b.Size
	}
	x, y := append(slices.Clone(a.Init), 0, 0, 0), append(slices.Clone(b.Init), 0, 0, 0)
	for at := 0; at < len(a.Init); at += 4 {
		if i, j := binary.LittleEndian.Uint32(x[at:]), binary.LittleEndian.Uint32(y[at:]); i != j && !c.meanTheSame(uint64(i), uint64(j)) {
			return false
		}
	}
	return true
}

// meanTheSame reports whether two numbers are the IDs of one type or function, or the addresses of equal data.
func (c *twins) meanTheSame(a, b uint64) bool {
	first, second := c.modules[0], c.modules[1]
	isID := func(count int) bool { return min(a, b) > 0 && max(a, b) < uint64(count) }
	if isID(len(first.Descs)) && first.Descs[a].String == second.Descs[b].String {
		return true
	}
	if isID(len(first.Funcs)) && baseName(first.Funcs[a].Name) == baseName(second.Funcs[b].Name) {
		return true
	}
	at := func(m *graph.Module, addr uint64) int {
		return slices.IndexFunc(m.Globals, func(g *graph.Global) bool { return uint64(g.Addr) == addr })
	}
	i, j := at(first, a), at(second, b)
	return i >= 0 && j >= 0 && c.areSameData(first.Globals[i], second.Globals[j])
}
