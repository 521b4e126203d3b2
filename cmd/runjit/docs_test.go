package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	docScript  = regexp.MustCompile("(?s)```go\n(// (\\S+)\n.*?)```")
	docSession = regexp.MustCompile("(?s)```console\n\\$ runjit (.*?)\n(.*?)```")
)

func TestDocs(t *testing.T) {
	for _, path := range []string{"README.md", "docs/command.md", "docs/language.md"} {
		t.Run(path, func(t *testing.T) { runSessions(t, "../../"+path) })
	}
}

// runSessions saves each script of a page under the name in its first line, and
// runs each session there.
func runSessions(t *testing.T, path string) {
	page, err := os.ReadFile(path)
	require.NoError(t, err)
	dir := t.TempDir()
	for _, script := range docScript.FindAllSubmatch(page, -1) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, string(script[2])), script[1], 0o644))
	}
	sessions := docSession.FindAllStringSubmatch(string(page), -1)
	require.NotEmpty(t, sessions)
	for _, session := range sessions {
		cmd := exec.Command("runjit", strings.Fields(session[1])...)
		cmd.Dir = dir
		output, _ := cmd.CombinedOutput() // some show failures
		assert.Equal(t, session[2], string(output), session[1])
	}
}

func TestSamples(t *testing.T) {
	want := map[string]string{
		"mandelbrot.src": ";-@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@:,",
		"maze.src":       "··\n█████",
		"primes.src":     "\n3001134 primes\n",
		"sudoku.src":     "8 1 2 | 7 5 3 | 6 4 9\n",
		"words.src":      "the      2 ▇",
	}
	paths, err := filepath.Glob("../../samples/*.src")
	require.NoError(t, err)
	require.Len(t, paths, len(want))
	for _, path := range paths {
		cmd := exec.Command("runjit", path)
		cmd.Stdin = strings.NewReader("The more, the merrier.")
		output, err := cmd.CombinedOutput()
		assert.NoError(t, err, path)
		assert.Contains(t, string(output), want[filepath.Base(path)])
	}
}
