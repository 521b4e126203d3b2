package source

import (
	"flag"
	"fmt"
	"go/ast"
	"go/constant"
	"go/scanner"
	"go/token"
	"go/types"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/goenv"
	"github.com/runjit/runjit/internal/lang/frontend/typed"
	"github.com/runjit/runjit/internal/lang/stdlib"
)

var (
	corpusFolders = flag.String("corpus", "", "also compare the two checkers on the dependencies of the programs in these `folders`, with commas between")
	faultsPerBody = flag.Int("faults", 2, "how many changed copies of each body to compare the two checkers on")
)

// oddBodies are easy to get wrong, and some of them are wrong.
const oddBodies = `package dep
import _ "unsafe"
//go:linkname linkedBelow runtime.fastrandn
func linkedBelow(n uint32) uint32
type flag bool
type marker[T any] interface{ mark() }
func marked[T any](marker[T]) {}
func triple() *[3]int { return nil }
func lengthOfCall() int { return len(triple()) + cap(*triple()) }
func lengthOfReceive(c chan [3]int) int { return len(<-c) }
func lengthOfVariable(a *[3]int) int { return len(a) }
func namedOK(m map[int]int) (n int, ok flag) { n, ok = m[0]; return }
func uninferable(m marker[int]) { marked(m) }
func shifted(n int) (int8, float64, bool) { return 1 << n, 1 << 3, 1<<n == 2 }
func shiftedFloat(n int) float64 { return 1 << n }
func jumpsOver() { goto end; x := 1; _ = x; end: }
func shadowedResult() (n int) { { n := 1; _ = n; return } }
func squared() bool { const a = min(1<<200, 1e300); const b = a * a; return b*b > 0 }
func sliced[T ~[]byte | string](s T) (T, byte, int) { return s[1:], s[0], len(s) }
func stored[T string | []byte](s T) { s[0] = 1 }
func asserted(x any) int { if m, ok := x.(interface{ mark(n int) int; Len() int }); ok { return m.mark(m.Len()) }; return 0 }
func narrowed[T ~int8]() T { const c int = 300; return T(c) }
`

// corpus lists the bodies of the library, of a few packages of Go's source, and of any that the flag asks for.
func corpus(t *testing.T) (funcs []Func) {
	t.Helper()
	library := NewLibrary(stdlib.Sources)
	for _, path := range library.Paths() {
		p, err := library.Import(path)
		require.NoError(t, err)
		funcs = append(funcs, p.Funcs()...)
	}
	seen := map[string]bool{}
	var gather func(*Package)
	gather = func(p *Package) {
		if seen[p.Types.Path()] && p.late != nil || p.lazy != nil {
			return
		}
		seen[p.Types.Path()] = true
		for _, imported := range p.Imports {
			gather(imported)
		}
		for _, file := range p.Files {
			for _, decl := range file.Decls {
				if fn, ok := decl.(*ast.FuncDecl); ok {
					funcs = append(funcs, Func{Pkg: p, Decl: fn, late: p.late.of(fn)})
				}
			}
		}
	}
	inFolder := func(dir string) func() Files { return func() Files { return Files{os.DirFS(dir), dir} } }
	config := Config{Library: library, Access: Access{Allowed: AllowAll}}
	config.Offers, config.ModuleCache = []*Offer{OfferGoRoot(inFolder(goenv.Root(GoVersion)))}, inFolder(goenv.ModuleCache())
	program, err := config.Load(File{Name: "s.src", Text: []byte(`import (_ "go/parser"; _ "text/template/parse")`)})
	require.NoError(t, err)
	gather(program.Main)
	tree := treeOf(
		"go.mod", "module app\ngo 1.26\n", "main.go", "package main\nimport _ \"example.com/dep\"",
		"vendor/modules.txt", "# example.com/dep v1.0.0\n", "vendor/example.com/dep/dep.go", oddBodies)
	program, err = Config{Library: library, Access: config.Access, Sources: Sources{CheckLate: true}}.LoadFS(tree, "app")
	require.NoError(t, err)
	gather(program.Main)
	for folder := range strings.FieldsFuncSeq(*corpusFolders, func(r rune) bool { return r == ',' }) {
		config.Folder = folder
		program, err := config.LoadFS(os.DirFS(folder), folder)
		require.NoError(t, err)
		gather(program.Main)
	}
	return slices.DeleteFunc(funcs, func(f Func) bool { return f.demand() == nil })
}

func TestFastPathDeclaresAsGoTypesDoes(t *testing.T) {
	t.Parallel()
	seen, compared := map[*Package]bool{}, 0
	for _, f := range corpus(t) {
		p := f.Pkg
		if seen[p] || !p.isPlain {
			continue
		}
		seen[p] = true
		require.NoError(t, p.late.deps.exposeFor(p.Files, false))
		var errs []types.Error
		config, info := checkerConfig(p.Fset, p.late.deps, &errs), newInfo(0)
		config.IgnoreFuncBodies = true
		_, _ = config.Check(p.Types.Path(), p.Fset, p.Files, info) // the errors are in errs
		require.Empty(t, errs)
		for name, obj := range p.Info.Defs {
			if want := info.Defs[name]; want != nil {
				assert.Equal(t, fmt.Sprint(want, want.Pos(), valueOf(want)), fmt.Sprint(obj, obj.Pos(), valueOf(obj)))
			}
		}
		if len(p.Info.Defs) < len(info.Defs) {
			compared++
		}
	}
	assert.Positive(t, compared, "the fast path has declared no package")
}

func valueOf(obj types.Object) string {
	if c, ok := obj.(*types.Const); ok {
		return c.Val().ExactString()
	}
	return ""
}

func TestFastPathAgreesWithGoTypes(t *testing.T) {
	t.Parallel()
	funcs, random := corpus(t), rand.New(rand.NewPCG(1, 2))
	accepted, stillAccepted, refused := 0, 0, 0
	for _, f := range funcs {
		block, err := f.parseBody()
		require.NoError(t, err)
		if !compareCheckers(t, f, block, "") {
			continue
		}
		accepted++
		text, at := f.bodyText()
		for range *faultsPerBody {
			changed := withFault(string(text), random)
			parsed, err := parseBraces("func _()", []byte(changed), at)
			switch {
			case err != nil || parsed.(*ast.FuncDecl).Body == nil:
			case compareCheckers(t, f, parsed.(*ast.FuncDecl).Body, changed):
				stillAccepted++
			default:
				refused++
			}
		}
	}
	t.Logf("accepted %d of %d bodies; of the changed ones, accepted %d and refused %d", accepted, len(funcs), stillAccepted, refused)
	assert.Greater(t, accepted, len(funcs)*4/5)
}

// compareCheckers reports whether the fast path accepts a body.
func compareCheckers(t *testing.T, f Func, block *ast.BlockStmt, changed string) bool {
	t.Helper()
	twin := f.twin(block)
	quick := f.checkQuickly(twin)
	if quick == nil {
		return false
	}
	general, err := f.checkInGeneral(twin)
	if !assert.NoError(t, err, "the fast path accepts %s", changed) {
		return true
	}
	ast.Inspect(block, func(node ast.Node) bool {
		want, got := describeNode(general, node), describeNode(quick, node)
		if want != got {
			t.Errorf("%s: %T is\n%s, not\n%s\n%s", f.Pkg.Fset.Position(node.Pos()), node, got, want, changed)
		}
		// Nothing reads the operands of a constant.
		e, _ := node.(ast.Expr)
		return want == got && general.Of(e).Value == nil
	})
	assert.Equal(t, placesOf(general.References(f.Pkg.Types)), placesOf(quick.References(f.Pkg.Types)))
	return true
}

func placesOf(objects []types.Object) (list []token.Pos) {
	for _, obj := range objects {
		list = append(list, obj.Pos())
	}
	return list
}

// describeNode spells out all that an Info says of a node.
func describeNode(info *typed.Info, node ast.Node) string {
	var text []byte
	if e, ok := node.(ast.Expr); ok {
		x := info.Of(e)
		if x.IsValue() || x.IsType() || x.IsVoid() {
			text = fmt.Append(text, x.IsValue(), x.IsType(), x.IsVoid(), x.IsNil(), " ", describeType(x.Type))
		}
		if x.Value != nil {
			text = fmt.Append(text, " = ", x.Value.ExactString(), x.Value.Kind() == constant.String)
		}
	}
	switch node := node.(type) {
	case *ast.Ident:
		text = fmt.Append(text, " uses ", describeObject(info.Use(node)), " defines ", describeObject(info.Def(node)))
		for _, arg := range info.TypeArgs(node) {
			text = fmt.Append(text, " with ", describeType(arg))
		}
	case *ast.SelectorExpr:
		if s := info.Selection(node); s != nil {
			text = fmt.Append(text, " selects ", s.Kind(), s.Index(), s.Indirect(), describeObject(s.Obj()))
		}
	case *ast.CaseClause:
		text = fmt.Append(text, describeObject(info.Implicit(node)))
	}
	return string(text)
}

func describeObject(obj types.Object) string {
	if _, isPackage := obj.(*types.PkgName); isPackage || obj == nil {
		return ""
	}
	return fmt.Sprintf("%T %s at %d of %s", obj, obj.Name(), obj.Pos(), describeType(obj.Type()))
}

// describeType gives identical types one spelling. A twin has type parameters of its own, so they cannot be compared.
func describeType(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return types.Typ[t.Kind()].Name()
	case *types.Pointer:
		return "*" + describeType(t.Elem())
	case *types.Slice:
		return "[]" + describeType(t.Elem())
	case *types.Map:
		return "map[" + describeType(t.Key()) + "]" + describeType(t.Elem())
	case *types.Signature:
		return fmt.Sprint("func", describeType(t.Params()), describeType(t.Results()), t.Variadic())
	case *types.Tuple:
		var parts []string
		for v := range t.Variables() {
			parts = append(parts, describeType(v.Type()))
		}
		return fmt.Sprint(parts)
	default:
		return strings.NewReplacer("interface{}", "any", "byte", "uint8", "rune", "int32").Replace(t.String())
	}
}

var strayTokens = strings.Fields(`+ - * / % & | ^ << >> &^ && || == != < >= = := += <<= %= ++ ! <- ... _ nil true iota
	0 1 -1 300 1.5 2.0 1e100 1<<63 'a' "s" int byte int8 uint float32 string any error bool []byte
	len cap append copy make new min delete panic clear break continue return fallthrough defer go var const default`)

// withFault changes a token or drops a line, which mostly makes the body wrong.
func withFault(text string, random *rand.Rand) string {
	if lines := strings.SplitAfter(text, "\n"); random.IntN(6) == 0 {
		i, j := random.IntN(len(lines)), random.IntN(len(lines))
		if random.IntN(2) == 0 {
			return strings.Join(slices.Delete(lines, i, i+1), "")
		}
		return strings.Join(slices.Insert(lines, i, lines[j]), "")
	}
	var s scanner.Scanner
	var words []span
	s.Init(token.NewFileSet().AddFile("", 1, len(text)), []byte(text), nil, 0)
	for pos, kind, literal := s.Scan(); kind != token.EOF; pos, kind, literal = s.Scan() {
		if start := int(pos) - 1; kind.IsLiteral() || kind.IsKeyword() {
			words = append(words, span{start, start + len(literal)})
		} else if kind.IsOperator() && !strings.Contains("(){}[],;.", kind.String()) {
			words = append(words, span{start, start + len(kind.String())})
		}
	}
	if len(words) == 0 {
		return text
	}
	old, other := words[random.IntN(len(words))], words[random.IntN(len(words))]
	replacement := text[other.start:other.end]
	if random.IntN(2) == 0 {
		replacement = strayTokens[random.IntN(len(strayTokens))]
	}
	return text[:old.start] + replacement + text[old.end:]
}
