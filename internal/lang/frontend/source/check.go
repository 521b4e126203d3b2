package source

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"
)

const (
	// GoVersion is the release of Go that scripts are written in.
	GoVersion = "go1.26"
	// loopVarVersion gave each trip of a loop its own variables.
	loopVarVersion = "go1.22"
)

// Sizes are the sizes that constant expressions see: those of gc on amd64.
var Sizes = types.SizesFor("gc", "amd64")

// usualDeclaration is about how many bytes of one the checker sees, without its body.
const usualDeclaration = 64

// check fills in the Types, Info and Imports of p, and returns its errors.
func (p *Package) check(path string, deps imports, interrupt Interrupt) []types.Error {
	for _, spec := range importSpecs(p.Files) {
		if dep := deps[importPath(spec)]; dep != nil && !slices.Contains(p.Imports, dep.pkg) {
			p.Imports = append(p.Imports, dep.pkg)
		}
	}
	if p.isPlain && p.declareQuickly(path, deps, interrupt) {
		return nil
	}
	if err := deps.exposeFor(p.Files, p.late == nil); err != nil {
		return []types.Error{{Fset: p.Fset, Pos: p.Files[0].Pos(), Msg: err.Error()}}
	}
	var errs []types.Error
	config := checkerConfig(p.Fset, deps, &errs)
	config.Sizes = pollingSizes{Sizes, interrupt}
	config.DisableUnusedImportCheck = p.late != nil
	size := 0
	for _, f := range p.Files {
		if p.late == nil {
			size += int(f.FileEnd - f.FileStart)
		} else {
			size += usualDeclaration * len(f.Decls) // most of the text is bodies, tables and comments
		}
	}
	p.Info = newInfo(size)
	p.Types, _ = config.Check(path, p.Fset, p.Files, p.Info) // the errors are in errs
	return errs
}

// checkerConfig sets up a type checker that adds its errors to errs.
func checkerConfig(fset *token.FileSet, deps imports, errs *[]types.Error) *types.Config {
	return &types.Config{
		GoVersion: GoVersion,
		Sizes:     Sizes,
		Importer:  deps,
		Error: func(err error) {
			var e types.Error
			if !errors.As(err, &e) {
				e.Msg = err.Error()
			}
			// An indented message continues the one before it.
			if last := len(*errs) - 1; last >= 0 && strings.HasPrefix(e.Msg, "\t") {
				if at := fset.Position(e.Pos); at.IsValid() {
					(*errs)[last].Msg += "\n\t" + at.String() + ": " + e.Msg[1:]
				}
				return
			}
			*errs = append(*errs, e)
		},
	}
}

// newInfo sizes the large maps from the bytes of source, because growing them is a
// good part of start-up.
func newInfo(size int) *types.Info {
	return &types.Info{
		Types:      make(map[ast.Expr]types.TypeAndValue, size/12),
		Defs:       make(map[*ast.Ident]types.Object, size/64),
		Uses:       make(map[*ast.Ident]types.Object, size/20),
		Implicits:  map[ast.Node]types.Object{},
		Selections: map[*ast.SelectorExpr]*types.Selection{},
		Instances:  map[*ast.Ident]types.Instance{},
	}
}

func importSpecs(files []*ast.File) []*ast.ImportSpec {
	var specs []*ast.ImportSpec
	for _, f := range files {
		specs = append(specs, f.Imports...)
	}
	return specs
}

func importPath(spec *ast.ImportSpec) string {
	path, _ := strconv.Unquote(spec.Path.Value) // the parser has checked the literal
	return path
}

func wholeFile(name string) token.Position { return token.Position{Filename: name} }

func joinErrors(list []types.Error) error {
	errs := make([]error, len(list))
	for i, err := range list {
		errs[i] = err
	}
	return errors.Join(errs...)
}

func parseTrusted(fset *token.FileSet, name string, text []byte) (*ast.File, error) {
	return parser.ParseFile(fset, name, text, parser.ParseComments|parser.SkipObjectResolution)
}

// checkTrusted checks a package of the host's, which may have imports that it does not use.
func (p *Package) checkTrusted(path string, find func(string) (*Package, error)) error {
	deps := imports{}
	for _, spec := range importSpecs(p.Files) {
		if importPath(spec) == "unsafe" {
			continue
		}
		dep, err := find(importPath(spec))
		if err != nil {
			return fmt.Errorf("%s: %w", p.Fset.Position(spec.Pos()), err)
		}
		deps.add(importPath(spec), dep)
	}
	return joinErrors(slices.DeleteFunc(p.check(path, deps, nil), isUnusedImport))
}

func isUnusedImport(err types.Error) bool {
	return err.Soft && strings.HasPrefix(err.Msg, `"`) && strings.HasSuffix(err.Msg, " not used")
}
