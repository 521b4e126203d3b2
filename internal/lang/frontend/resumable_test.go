package frontend_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runjit/runjit/internal/lang/frontend"
)

// A function that lacks its copy still gives the right result, but slowly.
func TestWhichFunctionsGetResumableCopies(t *testing.T) {
	for _, test := range []struct {
		name, suffix  string
		with, without []string
	}{
		{
			"runtime/pulled", "-pulled",
			[]string{"main.(*tree).push", "main.(*tree).byClosure.func1.func1", "main.(*tree).byRange-range2", "main.list.each", "main.zip.func1-body", "slices.Values[[]int,int].func1"},
			[]string{"main.throughGlobal", "main.throughGoroutine", "main.whenDeferred", "main.setTo", "main.(*tree).insert"},
		},
		{
			"runtime/suspended", "-resumable",
			[]string{"main.stage-body", "main.descend", "main.selects.func1", "main.mixed.func1", "sync.(*WaitGroup).Go.func1"},
			[]string{"main.pipeline", "main.source.receive", "sync.(*Mutex).contend"},
		},
	} {
		for _, packed := range []bool{false, true} {
			names := map[string]bool{}
			for _, f := range lowerWith(t, cases+test.name+".src", frontend.Options{MainOnly: true, Packed: packed}).Funcs[1:] {
				names[f.Name] = true
			}
			for _, name := range test.with {
				assert.True(t, names[name+test.suffix], name)
			}
			for _, name := range test.without {
				assert.True(t, names[name] && !names[name+test.suffix], name)
			}
		}
	}
}
