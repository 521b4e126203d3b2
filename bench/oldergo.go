package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
)

const integerExtremes = `
func min(a, b int) int { if a < b { return a }; return b }
func max(a, b int) int { if a > b { return a }; return b }
`

// olderGo spells out what yaegi lacks: a range over an integer becomes a
// counted loop, and min and max become functions.
func olderGo(text string) (string, error) {
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "", text, 0)
	if err != nil {
		return "", err
	}
	// Imports are not needed to tell an integer, so their errors are ignored.
	info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}
	_, _ = (&types.Config{Error: func(error) {}}).Check("main", fset, []*ast.File{file}, info)

	between := func(from, to token.Pos) string { return text[from-file.FileStart : to-file.FileStart] }
	var out strings.Builder
	done := file.FileStart
	for node := range ast.Preorder(file) {
		loop, ok := node.(*ast.RangeStmt)
		if !ok {
			continue
		}
		if basic, ok := info.TypeOf(loop.X).(*types.Basic); ok && basic.Info()&types.IsInteger != 0 {
			counter := "trip"
			if loop.Key != nil {
				counter = between(loop.Key.Pos(), loop.Key.End())
			}
			fmt.Fprintf(&out, "%sfor %s := 0; %[2]s < %s; %[2]s++ ", between(done, loop.For), counter, between(loop.X.Pos(), loop.X.End()))
			done = loop.Body.Lbrace
		}
	}
	return out.String() + between(done, file.FileEnd) + integerExtremes, nil
}
