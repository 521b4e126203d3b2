package suite

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/pack"
	"github.com/runjit/runjit/runtime"
)

func eachQuickCase(t *testing.T, test func(*testing.T, Case)) {
	cases, err := Find(corpus)
	require.NoError(t, err)
	for i, c := range cases {
		if strings.HasSuffix(c.Path, ".src") && !strings.Contains(c.Path, "textbook") && (*full || i%4 == 0) {
			t.Run(filepath.Base(c.Path), func(t *testing.T) {
				t.Parallel()
				test(t, c)
			})
		}
	}
}

func TestCachedRunsPrintTheSame(t *testing.T) {
	eachQuickCase(t, func(t *testing.T, c Case) {
		mode := Mode{Config: runtime.Config{Tier: runtime.JIT}, Cache: t.TempDir(), Timeout: 2 * time.Minute}
		first := Run(c.Path, mode)
		assert.Equal(t, first, Run(c.Path, mode))
	})
}

// dropEmpty makes empty slices nil and drops ties, which is all that packing may change in a body.
func dropEmpty(f *graph.Func) {
	for _, b := range f.Load().Blocks {
		lists := []*[]*graph.Value{&b.Params, &b.Values, &b.Controls}
		for _, v := range b.Values {
			lists, v.Tie = append(lists, &v.Args), nil
			if v.Sig != nil {
				v.Sig = &graph.Signature{Params: append([]graph.Type(nil), v.Sig.Params...), Results: append([]graph.Type(nil), v.Sig.Results...)}
			}
		}
		for _, e := range b.Succs {
			lists = append(lists, &e.Args)
		}
		for _, list := range lists {
			*list = append([]*graph.Value(nil), *list...)
		}
		b.Preds, b.Succs = append([]*graph.Edge(nil), b.Preds...), append([]*graph.Edge(nil), b.Succs...)
	}
	f.Recipe = nil
}

func TestPackingKeepsEveryFieldOfAModule(t *testing.T) {
	eachQuickCase(t, func(t *testing.T, c Case) {
		text, err := os.ReadFile(c.Path)
		require.NoError(t, err)
		module, err := driver.Script{Name: c.Path, Text: text}.Lower(nil)
		if err != nil {
			t.Skip("it is refused")
		}
		data, err := pack.Module(module)
		require.NoError(t, err)
		opened, err := pack.OpenModule(data)
		require.NoError(t, err)
		for id := 1; id < len(module.Funcs); id++ {
			dropEmpty(module.Funcs[id])
			dropEmpty(opened.Funcs[id])
		}
		loading := reflect.ValueOf(opened).Elem().FieldByName("loading") // holds the time that it took
		reflect.NewAt(loading.Type(), loading.Addr().UnsafePointer()).Elem().SetZero()
		assert.True(t, reflect.DeepEqual(module, opened))
	})
}
