// A program uses a small part of most modules, so the bodies of their functions are
// checked as the library's are: when first lowered.

package source

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"sync"
)

// lateBodies holds the functions of a package that are not checked yet.
type lateBodies struct {
	bodies map[*ast.FuncDecl]*lateBody
	// visible is what importers see, because each check writes to the package itself.
	visible *types.Package
	// initOrder stands in for the checker's, which has seen no bodies.
	initOrder func() ([]*types.Initializer, error)

	// mu is held while checking.
	mu   sync.Mutex
	deps imports
}

type lateFile struct {
	syntax  *ast.File
	imports []fileImport
}

type lateBody struct {
	onDemand
	file *lateFile
	// text runs from brace to brace, and block is empty if the parser has not seen that.
	text  []byte
	block *ast.BlockStmt
}

// postponeBodies takes the body from each function, or puts in a stand-in if the checker needs one.
func postponeBodies(p *Package, scripts []*script, deps imports) *lateBodies {
	late := &lateBodies{bodies: map[*ast.FuncDecl]*lateBody{}, deps: deps, initOrder: sync.OnceValues(p.orderInitializers)}
	for _, s := range scripts {
		file := &lateFile{syntax: s.file, imports: deps.namesIn(s.file)}
		for _, decl := range s.file.Decls {
			fn, ok := decl.(*ast.FuncDecl)
			if !ok || fn.Body == nil {
				continue
			}
			text := s.gaps.text[fn.Body.Pos()-s.file.FileStart : fn.Body.End()-s.file.FileStart]
			late.bodies[fn] = &lateBody{file: file, text: text, block: fn.Body}
			if fn.Type.TypeParams != nil || fn.Name.Name == "init" {
				fn.Body = endlessLoop(fn.Body.Lbrace)
			} else {
				fn.Body = nil
			}
		}
	}
	return late
}

// publish follows the check of a package's declarations.
func (l *lateBodies) publish(checked *types.Package) {
	for fn, body := range l.bodies {
		fn.Body = body.block
	}
	l.visible = types.NewPackage(checked.Path(), checked.Name())
	for _, obj := range objectsIn(checked.Scope()) {
		l.visible.Scope().Insert(obj)
	}
	l.visible.MarkComplete()
}

// of takes nil for a package whose bodies are all checked.
func (l *lateBodies) of(decl *ast.FuncDecl) *lateBody {
	if l == nil {
		return nil
	}
	return l.bodies[decl]
}

func (f Func) checkLate(twin *ast.FuncDecl, info *types.Info) error {
	p, file := f.Pkg, *f.late.file.syntax
	specs, selected := p.late.deps.usedBy(twin, file.Imports)
	file.Decls = []ast.Decl{&ast.GenDecl{Tok: token.IMPORT, Specs: specs}, twin}

	var found []types.Error
	config := checkerConfig(p.Fset, p.late.deps, &found)
	config.DisableUnusedImportCheck = true

	p.late.mu.Lock()
	defer p.late.mu.Unlock()
	if err := p.late.deps.expose(selected); err != nil {
		return err
	}
	_ = types.NewChecker(config, p.Fset, p.Types, info).Files([]*ast.File{&file}) // the errors are in found
	var errs ErrorList
	for _, e := range found {
		errs.Addf(p.Fset.Position(e.Pos), "%s", e.Msg)
	}
	if len(errs) > 0 {
		return errs.Err()
	}
	return nil
}

// usedBy returns those of a file's imports that a function may use, and what it selects from them.
func (m imports) usedBy(fn *ast.FuncDecl, all []*ast.ImportSpec) (used []ast.Spec, selected selections) {
	names := make([]string, len(all))
	for i, spec := range all {
		names[i] = m.nameOf(spec)
		if names[i] == "." {
			used = append(used, spec)
		}
	}
	for qualifier, name := range qualifiedNames(fn) {
		i := slices.Index(names, qualifier.Name)
		if i < 0 {
			continue
		}
		selected.add(importPath(all[i]), name)
		if !slices.Contains(used, ast.Spec(all[i])) {
			used = append(used, all[i])
		}
	}
	return used, selected
}

func (m imports) namesIn(file *ast.File) (names []fileImport) {
	for _, spec := range file.Imports {
		names = append(names, fileImport{name: m.nameOf(spec), path: importPath(spec)})
	}
	return names
}

// nameOf returns the name that an import declares.
func (m imports) nameOf(spec *ast.ImportSpec) string {
	if spec.Name != nil {
		return spec.Name.Name
	}
	if v := m[importPath(spec)]; v != nil {
		return v.visible.Name()
	}
	return importPath(spec) // unsafe
}
