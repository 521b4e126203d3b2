package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/marshal"
)

func TestGeneratedFilesAreCurrent(t *testing.T) {
	files, err := generate(table())
	require.NoError(t, err)
	for name, want := range files {
		have, err := os.ReadFile(filepath.Join("..", name))
		require.NoError(t, err)
		assert.True(t, string(have) == string(want), "%s is stale: run go generate ./internal/lang/stdlib", name)
	}
}

// scheduled are the externs that the runtime implements itself.
var scheduled = strings.Fields(`throw throwText catch rethrow drop supersede spawn self ready yield disown park
	nanotime collect goroutines stackLoans fatal typeName missingMethod
	callers describePC heapStats identify isStatic finalizerFault callFinalizer`)

func TestEveryExternIsClassed(t *testing.T) {
	library := source.NewLibrary(os.DirFS("../src"))
	var declared []string
	for _, path := range library.Paths() {
		pkg, err := library.Import(path)
		require.NoError(t, err, path)
		// Package nethttp links the last, so that only the hosts that want it pay for it.
		if path == "internal/intrinsic" || path == "internal/prelude" || path == "net/http" {
			continue
		}
		for _, name := range bodiless(pkg) {
			isScheduled := path == "runtime" && slices.Contains(scheduled, name)
			if !isScheduled && marshal.Resolve(path+"."+name) == nil {
				declared = append(declared, path+"."+name)
			}
		}
	}
	var classed []string
	for _, r := range table() {
		classed = append(classed, r.externName())
	}
	slices.Sort(declared)
	assert.ElementsMatch(t, slices.Compact(declared), classed)
}

func bodiless(pkg *source.Package) (names []string) {
	for _, fn := range pkg.Funcs() {
		if fn.Decl.Body == nil && !fn.HasDirective("intrinsic") {
			names = append(names, fn.Decl.Name.Name)
		}
	}
	return names
}
