// The fast path declares a package's constants, types and functions, and go/types then adds the
// imports and the variables. If either fails, go/types starts again with all, and words any error.

package source

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// declareQuickly fills in the Types and Info of a package whose bodies are checked late, or else reports false.
func (p *Package) declareQuickly(path string, deps imports, interrupt Interrupt) bool {
	files, count := make([]typed.File, len(p.Files)), 0
	for i, file := range p.Files {
		names := deps.namesIn(file)
		if slices.ContainsFunc(names, func(imported fileImport) bool { return imported.name == "." }) {
			return false
		}
		files[i] = typed.File{Decls: file.Decls, Qualifiers: &surroundings{p, names, deps}}
		for _, decl := range file.Decls {
			if group, ok := decl.(*ast.GenDecl); ok {
				count += len(group.Specs)
			} else {
				count++
			}
		}
	}
	pkg, info := types.NewPackage(path, p.Files[0].Name.Name), newInfo(0)
	info.Defs = make(map[*ast.Ident]types.Object, count)
	if pkg.Name() == "_" || !typed.Declare(pkg, files, info.Defs) {
		return false
	}
	rest := onlyVariables(p.Files)
	if deps.exposeFor(rest, false) != nil {
		return false
	}
	var errs []types.Error
	config := checkerConfig(p.Fset, deps, &errs)
	config.Sizes, config.DisableUnusedImportCheck = pollingSizes{Sizes, interrupt}, true
	if types.NewChecker(config, p.Fset, pkg, info).Files(rest) != nil {
		return false
	}
	p.Types, p.Info = pkg, info
	return true
}

// onlyVariables returns copies of files that declare nothing else but imports.
func onlyVariables(files []*ast.File) []*ast.File {
	copies := make([]*ast.File, len(files))
	for i, file := range files {
		copies[i] = new(*file)
		copies[i].Decls = nil
		for _, decl := range file.Decls {
			if group, ok := decl.(*ast.GenDecl); ok && (group.Tok == token.VAR || group.Tok == token.IMPORT) {
				copies[i].Decls = append(copies[i].Decls, decl)
			}
		}
	}
	return copies
}
