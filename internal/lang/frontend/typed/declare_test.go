package typed

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var faults = flag.Int("faults", 1500, "how many changed copies of the declarations to compare the two checkers on")

const imported = `package q
const N, hidden = 2, 3
type Box[T any] struct{ v T }
type Set[K comparable] map[K]bool
type Seq[T any] func(func(T) bool)
type I interface{ M(); m() }
type Ordered interface{ ~int | ~string }
`

// usual are declarations that the fast path takes.
const usual = `
const (a Kind = iota + 1; b; _; c, d = iota * 1.5, "s" + "t"; e, f = 1 << iota, len(d))
const g, h float32 = 1 / 3.0, 'a'
const i = Kind(q.N) | b &^ min(a, 2)
const j, k = !(a < b), max(2, 2.0)
type Kind Small
type Small uint8
type List struct { next *List; Kind; *Node; q.Box[*List]; x, y [i]Alias "tag"; _, _ int; I }
type Node struct { lists []List; seen map[Key]Node; ch <-chan func(Node) Node }
type Key struct { k [2]Kind; p *Node; e any }
type Alias = struct{ n *Node }
type Same = List
type Copy Node
type I interface { J; q.I; M(); N(i I, rest ...Kind) (n int, err error) }
type J interface { error; M(); O(interface{ P() }) }
type Number interface { ~int | Small | ~[]byte }
type Both interface { comparable; Number }
type Tree[K q.Ordered, V any] struct { left *Tree[K, V]; set q.Set[K]; all q.Seq[[]V] }
type Ints = Tree[int, Key]
type _ [len(d)]Ints
func (l *List) Len() int { for {} }
func (List) Each(func(*List), ...Same) { for {} }
func (k Kind) String() (s string) { for {} }
func (_ Copy) M() { for {} }
func (t *Tree[A, _]) Get(key A) (*Tree[A, int], bool) { for {} }
func Sum[S ~[]E, E Number, P *E](s S, p P) map[P]S { for {} }
func extern(a, b int, _ q.Set[Key])
func init() { for {} }
func _() { for {} }
var v int
`

// wrong are declarations that random changes seldom make.
var wrong = []string{
	"type T T", "type T [1]T", "type T struct{ b q.Box[T] }", "type A B; type B struct{ a A }", "type A = []A",
	"type I interface{ I }", "type T map[T]int", "type T struct{ f func() }; type M map[[1]T]int",
	"type T[P any] struct{ t *T[[]P] }", "type T[P any] P", "type T[P any] struct{ P }", "type T[P any] map[P]int",
	"type T[P any] struct{ p P }; type U struct{ t T[U] }", "type T q.Set[func()]", "var int bool; type T int",
	"const c = c", "const c = len(T{}); type T [c]int", "const c int", "const (a, b = 1, 2; c)", "const c = q.hidden", "type T [iota]int",
	"type I interface{ q.I; M(int) }", "type I interface{ m(); m() }", "type I interface{ int | ~int }", "type K int; type I interface{ ~K }",
	"func f(q.Ordered)", "func f([]comparable)", "func f(a int) (a int)", "func f[a any](a int) { for {} }", "func f[T any]()",
	"type T struct{ m int }; func (T) m()", "type T int; func (T) m(); func (*T) m()", "type T *int; func (T) m()", "func (q.I) m()",
	"type P *int; type T struct{ P }", "type T struct{ *error }", "type T struct{ int; int }", "func init()", "type init int",
}

type importsQ struct{ *types.Package }

func (importsQ) Imports(qualifier string) bool           { return qualifier == "q" }
func (q importsQ) Imported(_, name string) types.Object  { return q.Scope().Lookup(name) }
func (q importsQ) Import(string) (*types.Package, error) { return q.Package, nil }

// compareDeclarations reports whether the fast path accepts a text, and whether go/types does.
func compareDeclarations(t *testing.T, text string) (isQuick, isRight bool) {
	t.Helper()
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "", "package p; import \"q\"\n"+text, parser.SkipObjectResolution)
	if err != nil {
		return false, false
	}
	other, err := parser.ParseFile(fset, "", imported, parser.SkipObjectResolution)
	require.NoError(t, err)
	q, err := new(types.Config).Check("q", fset, []*ast.File{other}, nil)
	require.NoError(t, err)

	pkg, defs := types.NewPackage("p", "p"), map[*ast.Ident]types.Object{}
	isQuick = Declare(pkg, []File{{file.Decls, importsQ{q}}}, defs)
	config := types.Config{Importer: importsQ{q}, DisableUnusedImportCheck: true}
	info := &types.Info{Defs: map[*ast.Ident]types.Object{}}
	general, err := config.Check("p", fset, []*ast.File{file}, info)
	if !isQuick {
		assert.Zero(t, pkg.Scope().Len()+len(defs))
		return false, err == nil
	}
	file.Decls = slices.DeleteFunc(file.Decls, func(decl ast.Decl) bool {
		group, ok := decl.(*ast.GenDecl)
		return !ok || group.Tok == token.CONST || group.Tok == token.TYPE
	})
	if types.NewChecker(&config, fset, pkg, nil).Files([]*ast.File{file}) != nil {
		return false, err == nil
	}
	if assert.NoError(t, err, "the fast path accepts %s", text) {
		assert.Equal(t, general.Scope().Names(), pkg.Scope().Names())
		for name, obj := range defs {
			assert.Equal(t, describe(info.Defs[name]), describe(obj), text)
		}
	}
	return true, err == nil
}

// describe spells out an object, and those that its declaration makes besides.
func describe(obj types.Object) string {
	text := fmt.Sprintln(obj, obj.Pos())
	switch obj := obj.(type) {
	case *types.Const:
		return text + obj.Val().ExactString() + obj.Val().Kind().String()
	case *types.Var:
		return text + fmt.Sprintln(obj.Kind(), obj.Embedded())
	}
	var parts []types.Object
	if named, ok := obj.Type().(*types.Named); ok {
		parts = appendObjects(parts, slices.Collect(named.Methods()))
	}
	switch t := obj.Type().Underlying().(type) {
	case *types.Struct:
		parts = appendObjects(parts, slices.Collect(t.Fields()))
	case *types.Interface:
		parts = appendObjects(parts, slices.Collect(t.Methods()))
	case *types.Signature:
		parts = appendObjects(appendObjects(parts, slices.Collect(t.Params().Variables())), slices.Collect(t.Results().Variables()))
		if t.Recv() != nil {
			parts = append(parts, t.Recv())
		}
		for param := range t.RecvTypeParams().TypeParams() {
			text += fmt.Sprintln(param.Obj().Pos(), param.Constraint())
		}
	}
	for _, part := range parts {
		text += describe(part)
	}
	return text
}

func appendObjects[Object types.Object](list []types.Object, more []Object) []types.Object {
	for _, obj := range more {
		list = append(list, obj)
	}
	return list
}

func TestWrongDeclarationsAreLeftToGoTypes(t *testing.T) {
	for _, text := range wrong {
		isQuick, isRight := compareDeclarations(t, text)
		assert.False(t, isQuick || isRight, text)
	}
}

func TestDeclarationsAgreeWithGoTypes(t *testing.T) {
	isQuick, _ := compareDeclarations(t, usual)
	require.True(t, isQuick)

	random := rand.New(rand.NewPCG(1, 2))
	words := regexp.MustCompile(`\w+|[*~=]|\[\]|\.\.\.`).FindAllStringIndex(usual, -1)
	strays := append(strings.Fields("* [] [1] ~ = ... _ -1 300 nil comparable any init"), "", "", "")
	for range *faults {
		old, other := words[random.IntN(len(words))], words[random.IntN(len(words))]
		replacement := usual[other[0]:other[1]]
		if random.IntN(3) == 0 {
			replacement = strays[random.IntN(len(strays))]
		}
		if usual[old[0]:old[1]] != "for" { // the fast path looks at no bodies
			compareDeclarations(t, usual[:old[0]]+replacement+" "+usual[old[random.IntN(2)]:])
		}
	}
}
