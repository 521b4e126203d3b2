package syntax

import (
	"bytes"
	"flag"
	"go/ast"
	goparser "go/parser"
	"go/token"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	corpusFolder  = flag.String("corpus", "../../stdlib/src", "compare the two parsers on the source below this `folder`, but for any testdata")
	faultsPerDecl = flag.Int("faults", 3, "how many changed copies of each declaration to compare the two parsers on")
)

// oddities are easy to get wrong. The fast path takes them all.
const oddities = `//go:build go1.21 && !x

package p; import (. "a"; b "b"); import _ "c"
const (a = iota; b; c, d float32 = .5e+3, 0x1p-2; e = 0b1_0 + 0o7 + 017 + 0xe+1 + 1. + 'é' + '\'' + '\377')
type (A [N]int; B[P any, Q ~[]P | int,] struct{}; C = p.T[int, []T]; D[P, Q interface{ m() }] = map[P]Q; E [N + 1]T; F [p.N]T)
type S struct { a, b int "tag"; *T; p.T; *p.G[int]; G[int]; G[a, b] "t"; c [2]int; d []int; e [n[0]]T; f func(); g (T) }
type I interface { m(int, ...T) (a, b T); p.I; G[T]; ~int | []byte; *T; (T) }
func f[S ~[]E, E any, P *E, A [2]E](a, b [2]int, c G[int], d ...T) (G[int], p.T, []int, *T)
func (G[K, V]) m(a, b, c,) func(chan<- chan int, <-chan <-chan int, chan (<-chan T)) (_ T)
func (r *T) expressions() {
	_ = -a*+b<<^c&^!d || &e == *f && <-g != h /* */ %i /*
	*/ _, _ = a[:], a[1:][:2][1:2:3][:2:3].b.(T).(*p.T)[i, j][k,]
	f(a, b...,)(make(<-chan int), []int(nil), (*T)(nil), func() {}, struct{}{}, interface{}(nil), chan int(nil))
	_ = [...]T{1: {a: {}}, {b}: "\u00e9\n", }[0] + map[K]V{} + p.T{} + G[int]{}
	a <<= 1; a &^= 2; a >>= 3; a |= 4; a--; c <- <-d
}
func statements() {
	if x := (T{}); x == (T{a: T{}}) {} else if ; f(T{}) {} else { ; }
	if func() bool { return T{} == x }() {}
	if (a) {}
	for {}; for a {}; for ;; {}; for i := 0; i < n; i++ {}; for range a {}; for k = range []T{{}} {}; for k, v := range m[T{}] {}
	switch {}; switch a; {}; switch a := b; c { case 1, 2: fallthrough; default: }
	switch a.(type) {}; switch f(); x := a.(type) { case nil, []T, <-chan T: }
	select { case <-a: case b <- c: case d, ok := <-e: f(); default: }
	var a, b T = 1, 2; type T int; const c = 1
	go f(); defer func() { return }()
outer: for { break outer; continue; goto end }
	{ end: }
}
`

// compare reports whether the fast path accepts a text, which go/parser then must as well.
func compare(t *testing.T, text []byte) (*ast.File, bool) {
	t.Helper()
	quick := File(text, 1, nil)
	if quick == nil {
		return nil, false
	}
	general, err := goparser.ParseFile(token.NewFileSet(), "", text, goparser.SkipObjectResolution)
	if assert.NoError(t, err, "the fast path accepts\n%s", text) && !isSame(reflect.ValueOf(general), reflect.ValueOf(quick)) {
		t.Errorf("the trees differ for\n%s", text)
	}
	return quick, true
}

// isSame is reflect.DeepEqual for trees, without its search for cycles.
func isSame(a, b reflect.Value) bool {
	if !a.IsValid() || !b.IsValid() || a.Type() != b.Type() {
		return !a.IsValid() && !b.IsValid()
	}
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		return isSame(a.Elem(), b.Elem())
	case reflect.Slice:
		same := a.Len() == b.Len() && a.IsNil() == b.IsNil()
		for i := 0; same && i < a.Len(); i++ {
			same = isSame(a.Index(i), b.Index(i))
		}
		return same
	case reflect.Struct:
		same := true
		for i := 0; same && i < a.NumField(); i++ {
			same = isSame(a.Field(i), b.Field(i))
		}
		return same
	}
	return a.Equal(b)
}

var (
	roughWord  = regexp.MustCompile(`\w+|[^ \t]`)
	strayWords = append(strings.Fields(`( ) [ ] { } , ; : . ... = := += <- * & ~ | - ! ++ == x _ 0 08 0x 1e 1_ 1i .5 ' '' " \ \x / // /* */ é
		func if else for range switch select case default type var const struct interface map chan go return goto break import [] () {} T{} .(type)`),
		"", "", "", "\n", "\r", "`", "\x00", "\xff", "\uFEFF", "/*\n*/", "/*line :0*/")
)

// withFault replaces a word, or puts another before it.
func withFault(text []byte, words [][]int, random *rand.Rand) []byte {
	old, stray := words[random.IntN(len(words))], strayWords[random.IntN(len(strayWords))]
	space := strings.Repeat(" ", random.IntN(2))
	return slices.Concat(text[:old[0]], []byte(space+stray+space), text[old[random.IntN(2)]:])
}

// compareWithFaults returns how many of the changed declarations the fast path accepts.
func compareWithFaults(t *testing.T, text []byte, file *ast.File, faults int, random *rand.Rand) (accepted int) {
	t.Helper()
	for _, decl := range file.Decls {
		alone := append([]byte("package p\n"), text[decl.Pos()-1:decl.End()-1]...)
		words := roughWord.FindAllIndex(alone, 500)
		for range faults {
			if _, ok := compare(t, withFault(alone, words, random)); ok {
				accepted++
			}
		}
	}
	return accepted
}

func TestOddSyntaxAgreesWithGoParser(t *testing.T) {
	t.Parallel()
	file, ok := compare(t, []byte(oddities))
	require.True(t, ok)
	assert.Positive(t, compareWithFaults(t, []byte(oddities), file, 500**faultsPerDecl, rand.New(rand.NewPCG(1, 2))))
}

func TestRealCodeAgreesWithGoParser(t *testing.T) {
	t.Parallel()
	folder, random := os.DirFS(*corpusFolder), rand.New(rand.NewPCG(3, 4))
	files, accepted, stillAccepted := 0, 0, 0
	require.NoError(t, fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || strings.Contains(entry.Name(), "fuzz")):
			return fs.SkipDir
		case entry.IsDir() || path.Ext(name) != ".go" && path.Ext(name) != ".src":
			return nil
		}
		text, err := fs.ReadFile(folder, name)
		files++
		if file, ok := compare(t, text); ok {
			accepted++
			if *faultsPerDecl > 0 {
				stillAccepted += compareWithFaults(t, text, file, *faultsPerDecl, random)
			}
		}
		return err
	}))
	t.Logf("accepted %d of %d files, and %d changed declarations", accepted, files, stillAccepted)
	assert.Greater(t, accepted, files*4/5)
}

func TestPartsAreParsedAsInTheirFile(t *testing.T) {
	const text = "package p\n//a\n// b\nfunc f() { g() }\nvar x = []int{1}"
	file, err := goparser.ParseFile(token.NewFileSet(), "", text, goparser.ParseComments|goparser.SkipObjectResolution)
	require.NoError(t, err)
	between := func(from, to token.Pos) []byte { return []byte(text[from-1 : to-1]) }
	fn, variable := file.Decls[0].(*ast.FuncDecl), file.Decls[1].(*ast.GenDecl)
	assert.Equal(t, fn, Decl(between(fn.Doc.Pos(), fn.End()), fn.Doc.Pos()))
	assert.Equal(t, fn.Body, Body(between(fn.Body.Pos(), fn.End()), fn.Body.Pos()))
	assert.Equal(t, variable, Spec(token.VAR, between(variable.Specs[0].Pos(), variable.End()), variable.Specs[0].Pos()))
	assert.Nil(t, Body([]byte("{} {}"), 1))
}

func TestTreeKeepsNothingOfTheText(t *testing.T) {
	text := []byte(oddities)
	file := File(text, 1, nil)
	clear(text)
	assert.Equal(t, File([]byte(oddities), 1, nil), file)
}

func TestGapsAreBlank(t *testing.T) {
	const text = "package p; func f() {#\n#}; var x = T{##}"
	want, ok := compare(t, []byte(strings.ReplaceAll(text, "#", " ")))
	require.True(t, ok)
	gaps := []Gap{{strings.Index(text, "{"), strings.Index(text, "}")}, {strings.LastIndex(text, "{"), len(text) - 1}}
	assert.Equal(t, want, File([]byte(text), 1, gaps))
}

func TestTextMayEndAnywhere(t *testing.T) {
	for end := range len(oddities) {
		compare(t, []byte(oddities[:end]))
	}
}

func TestDeepTreesAreLeftToGoParser(t *testing.T) {
	for _, level := range [][3]string{
		{"(", "x", ")"}, {"!", "x", ""}, {"[]", "T{}", ""}, {"{", "", "}"}, {"", "x", "+x"}, {"", "x", ".x"},
		{"L:", "", ""}, {"if x {} else ", "{}", ""}, {"T{", "", "}"},
	} {
		nested := func(depth int) []byte {
			before, after := bytes.Repeat([]byte(level[0]), depth), bytes.Repeat([]byte(level[2]), depth)
			return slices.Concat([]byte("{"), before, []byte(level[1]), after, []byte("}"))
		}
		assert.NotNil(t, Body(nested(100), 1), level)
		assert.Nil(t, Body(nested(10_000), 1), level)
	}
}
