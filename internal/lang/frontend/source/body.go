package source

import (
	"bytes"
	"go/ast"
	"go/types"
	"slices"

	"github.com/runjit/runjit/internal/lang/frontend/typed"
	"github.com/runjit/runjit/internal/lang/frontend/usage"
)

// directivePrefix starts a line of a library function's doc comment that guides the compiler.
const directivePrefix = "//runjit:"

// directiveNames are all that there are.
var directiveNames = []string{"inline", "noinline", "outofline", "hidden", "pure", "intrinsic", "unmetered"}

// Func is a declared function or method.
type Func struct {
	Pkg *Package
	// Decl has a Body unless the function is an extern, but only the method
	// Body gives its statements.
	Decl *ast.FuncDecl
	lazy *declaration
	late *lateBody
}

// Body is the code of a function.
type Body struct {
	Decl *ast.FuncDecl
	// Signature declares the type parameters, parameters and results that Decl
	// refers to, which need not be those of the function's object.
	Signature *types.Signature
	// Info describes what is inside Decl.
	Info *typed.Info
	// Usage is nil unless the body was checked on demand, and all its instances have the same.
	Usage *usage.Usage
}

// Func returns the declaration of a function or a method of the package. Its
// Decl is nil for a method of an interface.
func (p *Package) Func(obj *types.Func) Func {
	if p.lazy == nil {
		p.indexed.Do(p.indexFuncs)
		return Func{Pkg: p, Decl: p.funcs[obj], late: p.late.of(p.funcs[obj])}
	}
	if d := p.lazy.declarationOf(obj); d != nil {
		return Func{Pkg: p, Decl: d.syntax.(*ast.FuncDecl), lazy: d}
	}
	return Func{Pkg: p}
}

// Funcs lists the functions and methods of a package that Library.Import gave.
func (p *Package) Funcs() []Func {
	var funcs []Func
	for i := range p.lazy.all {
		if decl, ok := p.lazy.all[i].syntax.(*ast.FuncDecl); ok {
			funcs = append(funcs, Func{Pkg: p, Decl: decl, lazy: &p.lazy.all[i]})
		}
	}
	return funcs
}

func (p *Package) indexFuncs() {
	if p.funcs == nil {
		p.funcs = map[*types.Func]*ast.FuncDecl{}
	}
	for _, file := range p.Files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				p.funcs[p.Info.Defs[decl.Name].(*types.Func)] = decl
			}
		}
	}
}

// HasDirective reports whether a function of the library has a line //runjit:NAME.
func (f Func) HasDirective(name string) bool {
	if !f.Pkg.Library || f.Decl.Doc == nil {
		return false
	}
	return slices.ContainsFunc(f.Decl.Doc.List, func(c *ast.Comment) bool { return c.Text == directivePrefix+name })
}

// Body returns the code of a function that has some. An error is an ErrorList for a
// dependency, or else a fault of the library.
func (f Func) Body() (*Body, error) {
	d := f.demand()
	if d == nil {
		return f.checkedBody(), nil
	}
	return d.borrow(f) // for good
}

// checkedBody is Body in a package that was checked whole.
func (f Func) checkedBody() *Body {
	return &Body{Decl: f.Decl, Signature: f.Pkg.Info.Defs[f.Decl.Name].Type().(*types.Signature), Info: typed.Wrap(f.Pkg.Info)}
}

// UsageContext is for analyzing the package's code that info describes.
func (p *Package) UsageContext(info *typed.Info) usage.Context {
	return usage.Context{Info: info, SharesLoopVars: p.SharesLoopVars, Lasting: p.Lasting, IsScript: !p.Library}
}

// MayMention reports false if the function's body surely lacks a word. It checks nothing.
func (f Func) MayMention(word string) bool {
	if f.demand() == nil {
		return true
	}
	text, _ := f.bodyText()
	return bytes.Contains(text, []byte(word))
}

// Initializer returns what gives a package-level variable its value, or nil,
// and the description of that code.
func (p *Package) Initializer(v *types.Var) (*types.Initializer, *types.Info) {
	info := p.Info
	if p.lazy != nil {
		info = p.lazy.declarationOf(v).info
	}
	for _, init := range info.InitOrder {
		if slices.Contains(init.Lhs, v) {
			return init, info
		}
	}
	return nil, nil
}
