package source

import (
	"go/ast"
	"go/scanner"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// InputFunc names the function that holds an input's statements.
const InputFunc = "<input>"

// shownBy is the name under which a session imports fmt to show values. Like
// InputFunc, no script can spell it.
const shownBy = "<fmt>"

// earlierDots is the path of a package that holds what earlier inputs took in by
// dot imports. Each input imports it in the same way.
const earlierDots = "internal/earlier"

// Session checks the inputs of a REPL as files of one growing package. A name
// that an input declares hides any earlier one, and an input with errors
// leaves no trace.
type Session struct {
	loader  *loader
	main    *Package
	checker *types.Checker
	deps    imports
	errs    []types.Error
	// names are the package's objects, and imported its imports, by name.
	names    map[string]types.Object
	imported map[string]string
	// retired counts the methods that were replaced or had errors.
	retired int
}

// NewSession starts a session with no inputs.
func (c Config) NewSession() *Session {
	s := &Session{loader: c.newLoader(), deps: imports{}, names: map[string]types.Object{}, imported: map[string]string{}}
	s.loader.editions.final = true
	s.main = &Package{Types: types.NewPackage("main", "main"), Info: newInfo(0), Fset: s.loader.fset, Lasting: map[*types.Var]bool{}}
	s.main.indexFuncs()
	s.deps.add(earlierDots, &Package{Types: types.NewPackage(earlierDots, "earlier")})
	s.deps[earlierDots].visible.MarkComplete()
	s.checker = types.NewChecker(checkerConfig(s.main.Fset, s.deps, &s.errs), s.main.Fset, s.main.Types, s.main.Info)
	return s
}

// Incomplete reports whether text stops in the middle of an input.
func Incomplete(text []byte) bool {
	unterminated := false
	var s scanner.Scanner
	s.Init(token.NewFileSet().AddFile("", -1, len(text)), text, func(_ token.Position, msg string) {
		unterminated = unterminated || msg == "raw string literal not terminated" || msg == "comment not terminated"
	}, 0)
	depth, last := 0, token.SEMICOLON
	for _, tok, _ := s.Scan(); tok != token.EOF; _, tok, _ = s.Scan() {
		last = tok
		switch tok {
		case token.LPAREN, token.LBRACK, token.LBRACE:
			depth++
		case token.RPAREN, token.RBRACK, token.RBRACE:
			depth--
		}
	}
	return unterminated || depth > 0 || depth == 0 && last != token.SEMICOLON && last.IsOperator()
}

// Add checks one more input. The program's main package has only its file, and
// an InputFunc if it has statements. If accept fails, the input is forgotten.
func (s *Session) Add(input File, accept func(*Program) error) (err error) {
	defer report(&err)
	l := s.loader
	l.errs, l.bytes = nil, 0
	maps.DeleteFunc(l.loaded, func(_ packageKey, p *Package) bool { return p == nil }) // to be refused anew
	defer func() { err = l.chains.explain(err) }()
	runtime, err := l.Library.open("runtime")
	if err != nil {
		return err
	}
	sc := s.prepare(input, nil)
	if sc == nil {
		return l.errs.Err()
	}
	undo := s.check(sc)
	// Which statements have a value is known only now, so those go round again.
	if shown := s.valueStatements(sc); len(shown) > 0 {
		undo()
		l.errs = nil
		sc = s.prepare(input, shown)
		if sc == nil {
			return l.errs.Err()
		}
		undo = s.check(sc)
	}
	err = l.errs.Err()
	if err == nil {
		err = accept(&Program{Main: s.describe(sc), Runtime: runtime, Allowed: l.Allowed})
	}
	if err != nil {
		undo()
		return err
	}
	s.keep(sc)
	return nil
}

// prepare parses an input, with the statements at these indices wrapped so
// that they print their values. It returns nil if it reports errors.
func (s *Session) prepare(input File, shown []int) *script {
	l := s.loader
	sc := l.parse(input, false)
	if sc == nil {
		return nil
	}
	file := sc.file
	file.Name.Name = "main"
	if sc.body != nil {
		for _, i := range shown {
			stmt := sc.body.List[i].(*ast.ExprStmt)
			at := stmt.Pos()
			show := &ast.SelectorExpr{X: &ast.Ident{NamePos: at, Name: shownBy}, Sel: &ast.Ident{NamePos: at, Name: "Println"}}
			stmt.X = &ast.CallExpr{Fun: show, Lparen: at, Args: []ast.Expr{stmt.X}, Rparen: stmt.End()}
		}
		file.Decls = append(file.Decls, funcAround(InputFunc, sc.body))
	}
	s.addImports(file)
	deps := l.importAll(folder{importPath: "main"}, []*ast.File{file})
	if deps == nil {
		return nil
	}
	for path, v := range deps {
		s.deps.add(path, v.pkg)
	}
	if err := s.deps.exposeFor([]*ast.File{file}, true); err != nil {
		l.errorf(file.Pos(), "%v", err)
		return nil
	}
	l.boundGrowth([]*script{sc})
	if len(l.errs) > 0 {
		return nil
	}
	l.requireBodies([]*ast.File{file}, nil)
	for _, e := range l.findEmbeddings(sc) {
		l.errorf(e.at, "go:embed is not available in the REPL")
	}
	return sc
}

// addImports gives the file the packages that it uses: those that earlier
// inputs imported, or else the library's of that name.
func (s *Session) addImports(file *ast.File) {
	uses := freeSelectors(file)
	for _, spec := range file.Imports {
		delete(uses, importName(spec))
	}
	for _, name := range slices.Sorted(maps.Keys(uses)) {
		path := s.imported[name]
		switch {
		case name == shownBy:
			path = "fmt"
		case s.names[name] != nil:
			continue
		case path == "":
			path = s.loader.choosePackage(name, uses[name])
		}
		if path != "" {
			addNamedImport(file, name, path, uses[name][0].Pos())
		}
	}
}

// check type-checks an input, and returns how to take back its methods.
func (s *Session) check(sc *script) (undo func()) {
	visible := maps.Clone(s.names)
	for _, decl := range sc.file.Decls {
		for _, name := range declaredNames(decl) {
			delete(visible, name.Name)
		}
	}
	for _, spec := range sc.file.Imports {
		delete(visible, importName(spec))
	}
	for _, obj := range s.dotImported(sc) {
		delete(visible, obj.Name())
	}
	restores := s.makeRoomForMethods(sc, visible)
	s.setScopes(sc, visible)
	s.errs = nil
	_ = s.checker.Files([]*ast.File{sc.file}) // the errors are in s.errs
	for _, err := range s.errs {
		if unused := strings.Contains(err.Msg, "and not used"); !unused {
			s.loader.errorf(err.Pos, "%s", err.Msg)
		}
	}
	return func() {
		for _, decl := range sc.file.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok && fn.Recv != nil {
				if added, ok := s.main.Info.Defs[fn.Name].(*types.Func); ok {
					s.retire(added)
				}
			}
		}
		for _, restore := range restores {
			restore()
		}
	}
}

// setScopes makes these names, and no others, visible to an input.
func (s *Session) setScopes(sc *script, visible map[string]types.Object) {
	own, dotted := s.main.Types.Scope(), s.deps[earlierDots].visible.Scope()
	// go/types can add to a scope but not take from one, so they are made anew.
	for _, scope := range []*types.Scope{own, dotted} {
		*scope = *types.NewPackage("main", "main").Scope()
	}
	for _, obj := range visible {
		if obj.Pkg() == s.main.Types {
			own.Insert(obj)
		} else {
			dotted.Insert(obj)
		}
	}
	importer := &ast.File{}
	addNamedImport(importer, ".", earlierDots, sc.file.Pos())
	sc.file.Decls = append(importer.Decls, sc.file.Decls...)
}

// dotImported lists the objects that an input's dot imports bring in.
func (s *Session) dotImported(sc *script) (objects []types.Object) {
	for _, spec := range sc.file.Imports {
		if dep := s.deps[importPath(spec)]; dep != nil && importName(spec) == "." {
			objects = append(objects, objectsIn(dep.visible.Scope())...)
		}
	}
	return slices.DeleteFunc(objects, func(obj types.Object) bool { return !obj.Exported() })
}

// valueStatements finds the top-level expressions whose values are worth showing.
func (s *Session) valueStatements(sc *script) (indices []int) {
	if sc.body == nil {
		return nil
	}
	for i, stmt := range sc.body.List {
		if e, ok := stmt.(*ast.ExprStmt); ok && s.main.Info.Types[e.X].IsValue() && !s.prints(e.X) {
			indices = append(indices, i)
		}
	}
	return indices
}

// prints reports whether e calls one of fmt's printing functions.
func (s *Session) prints(e ast.Expr) bool {
	call, ok := e.(*ast.CallExpr)
	if !ok {
		return false
	}
	selector, ok := call.Fun.(*ast.SelectorExpr)
	if !ok {
		return false
	}
	fn, ok := s.main.Info.Uses[selector.Sel].(*types.Func)
	return ok && (strings.HasPrefix(fn.FullName(), "fmt.Print") || strings.HasPrefix(fn.FullName(), "fmt.Fprint"))
}

// describe gives the input as a package for the front end.
func (s *Session) describe(sc *script) *Package {
	info := *s.main.Info
	p := &Package{Types: s.main.Types, Info: &info, Fset: s.main.Fset, Files: []*ast.File{sc.file}, Lasting: s.main.Lasting, funcs: s.main.funcs}
	p.Allowed = s.loader.Allowed
	p.indexed.Do(p.indexFuncs)
	info.InitOrder = slices.DeleteFunc(slices.Clone(info.InitOrder), func(init *types.Initializer) bool {
		return init.Rhs.Pos() < sc.file.FileStart
	})
	for _, spec := range sc.file.Imports {
		if dep := s.deps[importPath(spec)]; dep != nil {
			p.Imports = append(p.Imports, dep.pkg)
		}
	}
	for _, obj := range s.statementNames(sc) {
		if v, ok := obj.(*types.Var); ok {
			s.main.Lasting[v] = true
		}
	}
	return p
}

// statementNames lists what the input's top-level statements declare.
func (s *Session) statementNames(sc *script) []types.Object {
	if sc.body == nil {
		return nil
	}
	return objectsIn(s.main.Types.Scope().Lookup(InputFunc).(*types.Func).Scope())
}

func objectsIn(scope *types.Scope) []types.Object {
	var objects []types.Object
	for _, name := range scope.Names() {
		objects = append(objects, scope.Lookup(name))
	}
	return objects
}

// keep makes the input's names those that later inputs see.
func (s *Session) keep(sc *script) {
	clear(s.names)
	earlier := objectsIn(s.deps[earlierDots].visible.Scope())
	for _, obj := range slices.Concat(earlier, s.dotImported(sc), objectsIn(s.main.Types.Scope()), s.statementNames(sc)) {
		s.names[obj.Name()] = obj
	}
	delete(s.names, InputFunc)
	for _, spec := range sc.file.Imports {
		// An import that addImports made has its name and its path at one place.
		if spec.Name == nil || spec.Name.Pos() != spec.Path.Pos() {
			s.imported[importName(spec)] = importPath(spec)
		}
	}
}
