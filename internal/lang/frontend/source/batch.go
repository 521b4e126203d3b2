package source

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
)

// partialFile holds some declarations of a file, with the imports that they use.
type partialFile struct {
	*ast.File
	whole *libraryFile
}

func (lp *lazyPackage) newFile(whole *libraryFile) partialFile {
	start := whole.tokens.Pos(0)
	name := &ast.Ident{NamePos: start, Name: lp.pkg.Types.Name()}
	return partialFile{&ast.File{Package: start, Name: name, FileStart: start, FileEnd: whole.tokens.Pos(whole.size)}, whole}
}

// batch is the declarations that join a package in one run of the checker.
type batch struct {
	*lazyPackage
	joining []*declaration
	partial []partialFile
	// selected holds the names that the batch takes from each import.
	selected selections
}

func (b *batch) join(d *declaration) {
	if d.syntax != nil || b.broken != nil {
		return
	}
	d.syntax, b.broken = d.parse()
	if b.broken != nil {
		return
	}
	b.joining = append(b.joining, d)
	i := slices.IndexFunc(b.partial, func(f partialFile) bool { return f.whole == d.file })
	if i < 0 {
		i, b.partial = len(b.partial), append(b.partial, b.newFile(d.file))
	}
	b.add(b.partial[i], d.syntax)
	if fn, ok := d.syntax.(*ast.FuncDecl); ok && d.end > d.body {
		fn.Body, d.demand = endlessLoop(fn.End()), new(onDemand)
	}
	for _, method := range d.methods {
		b.join(method)
	}
}

// endlessLoop is a body that suits any signature.
func endlessLoop(at token.Pos) *ast.BlockStmt {
	loop := &ast.ForStmt{For: at, Body: &ast.BlockStmt{Lbrace: at, Rbrace: at}}
	return &ast.BlockStmt{Lbrace: at, List: []ast.Stmt{loop}, Rbrace: at}
}

// add puts a declaration in a file, and gathers what it names.
func (b *batch) add(file partialFile, decl ast.Decl) {
	file.Decls = append(file.Decls, decl)
	var visit func(ast.Node) bool
	visit = func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.Ident:
			if d := b.byName[node.Name]; d != nil {
				b.join(d)
			}
		case *ast.SelectorExpr:
			b.useImport(file, node)
			ast.Inspect(node.X, visit)
			return false
		case *ast.Field:
			ast.Inspect(node.Type, visit)
			return false
		case *ast.FuncDecl:
			ast.Inspect(&ast.FuncType{Params: node.Recv}, visit)
			ast.Inspect(node.Type, visit)
			if node.Body != nil {
				ast.Inspect(node.Body, visit)
			}
			return false
		}
		return true
	}
	ast.Inspect(decl, visit)
}

func (b *batch) useImport(file partialFile, e *ast.SelectorExpr) {
	qualifier, ok := e.X.(*ast.Ident)
	if !ok {
		return
	}
	i := slices.IndexFunc(file.whole.imports, func(imported fileImport) bool { return imported.name == qualifier.Name })
	if i < 0 {
		return
	}
	path := file.whole.imports[i].path
	b.selected.add(path, e.Sel.Name)
	if !slices.ContainsFunc(file.Imports, func(spec *ast.ImportSpec) bool { return spec.Name.Name == qualifier.Name }) {
		addNamedImport(file.File, qualifier.Name, path, e.Pos())
	}
}

// finish checks the batch, and publishes what it declares.
func (b *batch) finish() error {
	if b.broken != nil || len(b.joining) == 0 {
		return b.broken
	}
	info := b.newInfo()
	b.broken = b.declare(info)
	if b.broken != nil {
		return b.broken
	}
	for _, d := range b.joining {
		switch syntax := d.syntax.(type) {
		case *ast.FuncDecl:
			d.function = info.Defs[syntax.Name].(*types.Func)
			b.declarations.Store(d.function, d)
		case *ast.GenDecl:
			if syntax.Tok == token.VAR {
				d.info = info
				for _, name := range declaredNames(syntax) {
					b.declarations.Store(info.Defs[name], d)
				}
			}
		}
	}
	// Last, since whoever finds an object may go on to any other of the batch.
	for _, d := range b.joining {
		for _, name := range declaredNames(d.syntax) {
			b.objects.Store(name.Name, info.Defs[name])
		}
	}
	return nil
}

// declare leaves the variables to go/types, and the rest too unless the fast path takes it.
func (b *batch) declare(info *types.Info) error {
	files, quick := make([]*ast.File, len(b.partial)), make([]typed.File, len(b.partial))
	for i, file := range b.partial {
		files[i] = file.File
		quick[i] = typed.File{Decls: file.Decls, Qualifiers: &surroundings{b.pkg, file.whole.imports, b.deps}}
	}
	if typed.Declare(b.pkg.Types, quick, info.Defs) {
		if !slices.ContainsFunc(b.joining, (*declaration).isVariable) {
			return nil
		}
		files = onlyVariables(files)
	}
	if err := b.deps.expose(b.selected); err != nil {
		return err
	}
	return b.check(files, info)
}

func (d *declaration) isVariable() bool { return d.kind == token.VAR.String() }

// newInfo asks for more than the objects only if there are initializers to lower.
func (b *batch) newInfo() *types.Info {
	size := 0
	for _, d := range b.joining {
		if d.isVariable() {
			size += d.end - d.start
		}
	}
	if size > 0 {
		return newInfo(size)
	}
	return &types.Info{Defs: map[*ast.Ident]types.Object{}}
}
