// The type checker cannot be interrupted, and a few lines can cost it minutes
// or gigabytes, because each may double what the one before it made:
//
//	type T1 struct{ a, b T0 }     const s1 = s0 + s0     x1 := pair(x0, x0)
//
// So the size of every type and constant is first estimated on the syntax, in
// time that is linear in the source. The estimates err on the large side.

package source

import (
	"fmt"
	"go/ast"
	"go/token"
)

const (
	// maxTreeDepth bounds chains without brackets, such as a+b+c+….
	maxTreeDepth = 5_000
	// maxChain bounds how deep an estimate follows one declaration into another.
	maxChain = 10_000
	// maxSteps bounds the work of estimating. Like maxAllTypeParts, it grows with the source.
	maxSteps = 20_000_000
	// maxTypeParts bounds one type, written out in full; maxAllTypeParts, the
	// declared and instantiated types of a program together.
	maxTypeParts    = 100_000
	maxAllTypeParts = 2_000_000
	// maxConstantBytes bounds all the strings that constant expressions join.
	maxConstantBytes = 32 << 20
)

const tooDeeplyDependent = "declarations depend on each other too deeply"

// object is the parser's idea of a declared name, which is all there is before
// types are checked.
type object = ast.Object //nolint:staticcheck // see above

// growth holds the estimates for a program, whose packages arrive imports first.
type growth struct {
	// global holds the package-level names of every package. A name that its
	// own file does not declare is taken for the largest of those spelt like it.
	global map[string][]*object
	// members holds the fields and methods of generic types, by name.
	members map[string][]member
	// values holds what each constant and variable is declared from.
	values map[*object]ast.Expr

	shapes  map[shapeKey]*shape
	weights map[ast.Node]float64
	lengths map[ast.Node]float64

	// scale multiplies the totals.
	scale            int
	interrupt        Interrupt
	depth, steps     int
	exhausted        bool
	parts, constants float64
}

func newGrowth(interrupt Interrupt) *growth {
	return &growth{
		scale:     1,
		interrupt: interrupt,
		global:    map[string][]*object{},
		members:   map[string][]member{},
		values:    map[*object]ast.Expr{},
		shapes:    map[shapeKey]*shape{},
		weights:   map[ast.Node]float64{},
		lengths:   map[ast.Node]float64{},
	}
}

// boundGrowth reports the first place at which a package grows too much.
func (l *loader) boundGrowth(scripts []*script) {
	l.growth.scale = scaleFor(l.bytes)
	for _, s := range scripts {
		l.growth.collect(s.file)
	}
	for _, s := range scripts {
		if pos, why := l.growth.inspect(s.file); why != "" {
			l.errorf(pos, "%s", why)
			return
		}
	}
	names, before := typeNamesIn(scripts), len(l.errs)
	l.refuseInterfaceCycles(scripts, names)
	if len(l.errs) == before {
		l.refuseEndlessTypes(scripts, names)
	}
}

// tooDeep returns a place at which the tree is deeper than maxTreeDepth, if any.
func tooDeep(root ast.Node) (deep ast.Node) {
	depth := 0
	ast.Inspect(root, func(n ast.Node) bool {
		switch {
		case n == nil:
			depth--
		case deep != nil:
			return false
		case depth == maxTreeDepth:
			deep = n
			return false
		default:
			depth++
		}
		return true
	})
	return deep
}

func (g *growth) collect(file *ast.File) {
	for _, decl := range file.Decls {
		for _, name := range declaredNames(decl) {
			if name.Obj != nil && name.Name != "_" {
				g.global[name.Name] = append(g.global[name.Name], name.Obj)
			}
		}
	}
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.GenDecl:
			g.collectValues(n)
		case *ast.AssignStmt:
			if n.Tok == token.DEFINE {
				g.define(n.Lhs, n.Rhs)
			}
		case *ast.RangeStmt:
			if n.Tok == token.DEFINE {
				g.define([]ast.Expr{n.Key, n.Value}, []ast.Expr{n.X})
			}
		case *ast.TypeSpec:
			g.collectFields(n)
		case *ast.FuncDecl:
			g.collectMethod(n)
		}
		return true
	})
}

func (g *growth) collectValues(decl *ast.GenDecl) {
	var from []ast.Expr
	for _, spec := range decl.Specs {
		spec, ok := spec.(*ast.ValueSpec)
		if !ok {
			return
		}
		switch {
		case decl.Tok == token.VAR && spec.Type != nil:
			from = []ast.Expr{spec.Type}
		case len(spec.Values) > 0: // a constant without one repeats the last
			from = spec.Values
		}
		names := make([]ast.Expr, len(spec.Names))
		for i, name := range spec.Names {
			names[i] = name
		}
		g.define(names, from)
	}
}

func (g *growth) define(names, from []ast.Expr) {
	for i, name := range names {
		if id, ok := name.(*ast.Ident); ok && id.Obj != nil && g.values[id.Obj] == nil && len(from) > 0 {
			g.values[id.Obj] = from[min(i, len(from)-1)]
		}
	}
}

// inspect estimates everything in a file.
func (g *growth) inspect(file *ast.File) (pos token.Pos, why string) {
	joined := map[ast.Expr]bool{} // operands of a sum that has been counted
	ast.Inspect(file, func(n ast.Node) bool {
		if why != "" {
			return false
		}
		parts := 0.0
		switch n := n.(type) {
		case *ast.TypeSpec:
			parts = g.shapeOf(n, true).fixed
			g.parts += parts
		case *ast.IndexExpr, *ast.IndexListExpr:
			parts = g.size(n.(ast.Expr), true, nil)
			g.parts += parts
		case *ast.CallExpr, *ast.SelectorExpr:
			parts = g.weight(n.(ast.Expr))
		case *ast.BinaryExpr:
			if !joined[n] {
				g.constants += g.length(n)
			}
			joined[n.X] = n.Op == token.ADD
		default:
			return true
		}
		why = g.verdict(parts)
		if why != "" {
			pos = n.Pos()
		}
		return true
	})
	return pos, why
}

func (g *growth) verdict(parts float64) string {
	switch {
	case g.exhausted:
		return tooDeeplyDependent
	case parts > maxTypeParts:
		return fmt.Sprintf("type is too large: written out in full it has more than %d parts", maxTypeParts)
	case g.parts > float64(g.scale*maxAllTypeParts):
		return fmt.Sprintf("types are too large: written out in full they have more than %d parts", g.scale*maxAllTypeParts)
	case g.constants > maxConstantBytes:
		return fmt.Sprintf("string constants are too large: the limit is %d MiB in all", maxConstantBytes>>20)
	}
	return ""
}

// descend reports whether an estimate may go a level deeper. If so, the caller
// decrements depth when it is done.
func (g *growth) descend() bool {
	g.interrupt.poll()
	g.steps++
	g.exhausted = g.exhausted || g.depth >= maxChain || g.steps > g.scale*maxSteps
	if !g.exhausted {
		g.depth++
	}
	return !g.exhausted
}

// remember computes an estimate once. A cycle, which is the type checker's to
// report, sees zero.
func (g *growth) remember(memo map[ast.Node]float64, n ast.Node, compute func() float64) float64 {
	value, known := memo[n]
	if !known && g.descend() {
		memo[n] = 0
		value = min(compute(), huge)
		memo[n] = value
		g.depth--
	}
	return value
}

// huge is past every limit, and far from overflowing.
const huge = 1e15

// meanings lists what a name or a qualified name may stand for.
func (g *growth) meanings(e ast.Expr) []*object {
	var found []*object
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		if e.Obj != nil {
			return []*object{e.Obj}
		}
		found = g.global[e.Name]
	case *ast.SelectorExpr:
		if isQualified(e) {
			found = g.global[e.Sel.Name]
		}
	}
	g.steps += len(found)
	if g.steps > g.scale*maxSteps {
		g.exhausted = true
		return nil
	}
	return found
}

func isQualified(e *ast.SelectorExpr) bool {
	x, ok := e.X.(*ast.Ident)
	return ok && x.Obj == nil
}

// length estimates the bytes of the constant strings that e joins.
func (g *growth) length(e ast.Expr) float64 {
	const libraryConstant, oneRune = 32, 4
	return g.remember(g.lengths, e, func() (longest float64) {
		switch e := ast.Unparen(e).(type) {
		case *ast.BasicLit:
			if e.Kind == token.STRING {
				return float64(len(e.Value))
			}
		case *ast.BinaryExpr:
			if e.Op == token.ADD {
				return g.length(e.X) + g.length(e.Y)
			}
		case *ast.CallExpr: // a conversion, min or max
			longest = oneRune
			for _, arg := range e.Args {
				longest = max(longest, g.length(arg))
			}
		case *ast.SelectorExpr:
			longest = libraryConstant
		case *ast.Ident:
			if e.Obj == nil && e.Name != "iota" { // perhaps from a dot import
				longest = oneRune
			}
		}
		for _, obj := range g.meanings(e) {
			if from := g.values[obj]; obj.Kind == ast.Con && from != nil {
				longest = max(longest, g.length(from))
			}
		}
		return longest
	})
}
