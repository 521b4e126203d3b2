package host_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/internal/engine/wazero"
	"github.com/runjit/runjit/runtime"
)

func TestCacheKeepsProfilesAcrossAnEdit(t *testing.T) {
	if (wazero.Engine{}).Traits().Unavailable {
		t.Skip("nothing is compiled on this machine")
	}
	// So much code is warm that it is compiled quickly at first.
	var library, calls strings.Builder
	for i := range 60 {
		fmt.Fprintf(&library, "func f%d(n int) int { for range 3 { %s }; return n }\n", i, strings.Repeat("n = n*31 ^ n>>7; ", 12))
		fmt.Fprintf(&calls, "n = f%d(n); ", i)
	}
	dir := t.TempDir()
	runUntil := func(want string, start int) {
		var stats lockedText
		isSeen := func() bool {
			stats.Lock()
			defer stats.Unlock()
			return strings.Contains(stats.String(), want)
		}
		text := fmt.Sprintf("package main\nimport \"app\"\nfunc main() { for n := %d; !app.IsSeen(); { %s } }\n%s", start, &calls, &library)
		program, err := host.Compile("edited.go", []byte(text),
			host.Cache(dir), host.Configure(runtime.Config{Stats: &stats}), host.Package("app", host.Symbols{"IsSeen": isSeen}))
		require.NoError(t, err)
		instance, err := program.NewInstance(t.Context())
		require.NoError(t, err)
		defer instance.Close()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		require.NoError(t, instance.Run(ctx), "the stats never said %q", want)
	}
	runUntil("(quickly)", 1)
	runUntil("profiles from an earlier version", 2)
}
