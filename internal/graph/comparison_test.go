package graph

import (
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const compared = `
extern @host.Rate(i64) (i64)
global @state 8
global @text 8 readonly "abcd"

func @top(p ref) (i64) {
	x = load i64 p alias(5, 6) at "a.go":3:1
	y = call @middle x at "a.go":4:1
	return y
}

func @middle(x i64) (i64) {
	y = call @bottom x at "b.go":1:1
	return y
}

func @bottom(x i64) (i64) {
	p = addr @state at "c.go":1:1
	store p, x alias(5, 7)
	q = alloc layout(16, 0)
	one = const i64 1
	y = callhost @host.Rate one
	return y
}

func @apart() (ref) {
	p = addr @text at "d.go":1:1
	return p
}
`

// keptNames parses two versions. Optimizing is what the optimizer does to the first.
func keptNames(t *testing.T, edit []string, optimizing func(m *Module)) string {
	earlier, err := Parse("m.ir", compared)
	require.NoError(t, err)
	later, err := Parse("m.ir", strings.NewReplacer(edit...).Replace(compared))
	require.NoError(t, err)
	earlier.Premises = new(Premises)
	optimizing(earlier)
	c := Compare(earlier, later, []int{1, 4}, earlier.Premises.All())
	var kept []string
	for _, f := range earlier.Funcs[1:] {
		if c.KeepsCode(f.ID) {
			kept = append(kept, f.Name)
		}
	}
	return strings.Join(kept, " ")
}

func TestCodeIsKeptUnlessItLeadsToAChange(t *testing.T) {
	const all = "top middle bottom apart"
	for name, test := range map[string]struct {
		edit []string
		want string
	}{
		"nothing":               {nil, all},
		"a constant":            {[]string{"const i64 1", "const i64 2"}, "apart"},
		"a caller":              {[]string{"load i64 p ", "load i64 p +8 "}, "apart"},
		"a callee":              {[]string{"call @bottom", "call @middle"}, "apart"},
		"a flag":                {[]string{"@bottom(x i64) (i64)", "@bottom(x i64) (i64) traced"}, "apart"},
		"an extern":             {[]string{"host.Rate", "host.Cost"}, "apart"},
		"its purity":            {[]string{"Rate(i64) (i64)", "Rate(i64) (i64) pure"}, "apart"},
		"a layout":              {[]string{"layout(16, 0)", "layout(16, 4)"}, "apart"},
		"an address":            {[]string{"global @text", "global @new 8\nglobal @text"}, ""},
		"a file":                {[]string{"b.go", "e.go"}, "apart"},
		"bytes that are unread": {[]string{"abcd", "abce"}, all},
		"renumbered classes":    {[]string{"alias(5, 6)", "alias(9, 7)", "alias(5, 7)", "alias(9, 6)"}, all},
		"merged classes":        {[]string{"alias(5, 7)", "alias(5, 6)"}, "apart"},
		"an erased class":       {[]string{"alias(5, 7)", "alias(5, 0)"}, "apart"},
		"less static memory":    {[]string{"q = alloc layout(16, 0)", "q = alloc layout(16)"}, ""},
	} {
		t.Run(name, func(t *testing.T) { require.Equal(t, test.want, keptNames(t, test.edit, func(*Module) {})) })
	}
}

func TestCodeIsKeptUnlessAPremiseFails(t *testing.T) {
	middleReads := func(offset int64) func(*Module) {
		return func(m *Module) { m.Funcs[2].StaticBits(m.Globals[1], offset, 2) }
	}
	require.Equal(t, "top middle bottom apart", keptNames(t, []string{"abcd", "abce"}, middleReads(0)))
	require.Equal(t, "bottom apart", keptNames(t, []string{"abcd", "abce"}, middleReads(2)))
	require.Equal(t, "bottom", keptNames(t, []string{"8 readonly", "8"}, middleReads(0)))

	edit := []string{"const i64 1", "const i64 2"}
	require.Empty(t, keptNames(t, edit, func(m *Module) { m.Funcs[4].RelyOn(m.Funcs[2]) }))
	require.Empty(t, keptNames(t, edit, func(m *Module) { (&Func{Module: m}).RelyOn(m.Funcs[3]) }), "as a parallel loop's body would")
}

// Whoever adds a field must see to it that a Comparison covers it, if code can depend on it.
func TestComparisonKnowsEveryField(t *testing.T) {
	for typ, want := range map[reflect.Type]string{
		reflect.TypeFor[Value]():  "ID Op Type Args Block Pos Attrs",
		reflect.TypeFor[Block]():  "ID Func Params Values Kind Controls Succs Preds Pos Marks",
		reflect.TypeFor[Edge]():   "From To Args Weight Untaken",
		reflect.TypeFor[Global](): "Name Addr Size Layout Init ReadOnly PerType",
		reflect.TypeFor[Layout](): "ID Size Refs Cursors",
		reflect.TypeFor[Extern](): "ID Name Sig Desc Pure",
	} {
		var names []string
		for field := range typ.Fields() {
			names = append(names, field.Name)
		}
		require.Equal(t, want, strings.Join(names, " "), typ)
	}
}
