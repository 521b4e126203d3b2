// A body that is checked on demand is that of a twin: a function named _, with the same signature.

package source

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/syntax"
	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// checkOnDemand tries the fast path first. Only go/types reports errors.
func (f Func) checkOnDemand() (_ *Body, err error) {
	defer report(&err)
	block, err := f.parseBody()
	if err != nil {
		return nil, err
	}
	twin := f.twin(block)
	info := f.checkQuickly(twin)
	if info == nil {
		info, err = f.checkInGeneral(twin)
	}
	if err != nil {
		return nil, err
	}
	sig := info.Def(twin.Name).Type().(*types.Signature)
	return &Body{Decl: twin, Signature: sig, Info: info, Usage: f.Pkg.UsageContext(info).Analyze(twin)}, nil
}

// bodyText runs from brace to brace.
func (f Func) bodyText() (text []byte, at token.Pos) {
	if f.late != nil {
		return f.late.text, f.late.block.Lbrace
	}
	return f.lazy.file.text[f.lazy.body:f.lazy.end], f.lazy.file.tokens.Pos(f.lazy.body)
}

func (f Func) parseBody() (*ast.BlockStmt, error) {
	if f.late != nil && len(f.late.block.List) > 0 {
		return f.late.block, nil
	}
	text, at := f.bodyText()
	if block := syntax.Body(text, at); block != nil {
		return block, nil
	}
	parsed, err := parseBraces("func _()", text, at)
	if err != nil {
		return nil, positioned(err, f.Pkg.Fset)
	}
	return parsed.(*ast.FuncDecl).Body, nil
}

func (f Func) twin(block *ast.BlockStmt) *ast.FuncDecl {
	return &ast.FuncDecl{Recv: f.Decl.Recv, Name: &ast.Ident{NamePos: f.Decl.Name.Pos(), Name: "_"}, Type: f.Decl.Type, Body: block}
}

// checkQuickly returns nil for a body that is unusual or wrong.
func (f Func) checkQuickly(twin *ast.FuncDecl) *typed.Info {
	if f.late != nil {
		if len(f.late.block.List) > 0 && twin.Type.End() > twin.Body.Lbrace {
			return nil // the loader made the syntax up
		}
		own := f.Pkg.Info.Defs[f.Decl.Name].(*types.Func)
		return typed.Check(own, twin, &surroundings{f.Pkg, f.late.file.imports, f.Pkg.late.deps})
	}
	return typed.Check(f.lazy.function, twin, &surroundings{f.Pkg, f.lazy.file.imports, f.Pkg.lazy.deps})
}

func (f Func) checkInGeneral(twin *ast.FuncDecl) (*typed.Info, error) {
	info := newInfo(int(twin.End() - twin.Pos()))
	if f.late != nil {
		return typed.Wrap(info), f.checkLate(twin, info)
	}
	return typed.Wrap(info), f.Pkg.lazy.checkBody(f.lazy, twin, info)
}

// surroundings are those of the bodies in a file.
type surroundings struct {
	own      *Package
	imported []fileImport
	deps     imports
}

// Lookup implements typed.Surroundings.
func (s *surroundings) Lookup(name string) types.Object { return s.own.find(name) }

// Imports implements typed.Surroundings.
func (s *surroundings) Imports(qualifier string) bool { return s.pathOf(qualifier) != "" }

// Imported implements typed.Surroundings.
func (s *surroundings) Imported(qualifier, name string) types.Object {
	path := s.pathOf(qualifier)
	if path == "unsafe" {
		return types.Unsafe.Scope().Lookup(name)
	}
	return s.deps[path].pkg.find(name)
}

func (s *surroundings) pathOf(qualifier string) string {
	i := slices.IndexFunc(s.imported, func(imported fileImport) bool { return imported.name == qualifier })
	if i < 0 || qualifier == "_" {
		return ""
	}
	return s.imported[i].path
}

// find is Lookup for a goroutine that holds no lock. A fault of the library shows as a missing name.
func (p *Package) find(name string) types.Object {
	if p.late != nil {
		return p.late.visible.Scope().Lookup(name)
	}
	obj, _ := p.Lookup(name)
	return obj
}
