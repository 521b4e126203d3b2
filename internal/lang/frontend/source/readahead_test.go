package source

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSessionFindsAPackageThatWasMissing(t *testing.T) {
	config := testConfig()
	config.Folder, config.ModuleCache = t.TempDir(), func() Files { return Files{FS: treeOf()} }
	require.NoError(t, os.CopyFS(config.Folder, treeOf("go.mod", "module app\ngo 1.26\n")))
	session, input := config.NewSession(), File{Name: "input", Text: []byte(`import "app/late"`)}
	accept := func(*Program) error { return nil }
	require.ErrorContains(t, session.Add(input, accept), "not available")

	require.NoError(t, os.CopyFS(config.Folder, treeOf("late/late.go", "package late")))
	require.NoError(t, session.Add(input, accept))
}
