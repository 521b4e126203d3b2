package main

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var followAuthors = flag.Bool("authors", false, "follow docs/authors.md, which needs bash, gopls and dlv")

// TestAuthorsPage saves each file of the page and runs each command, in order.
func TestAuthorsPage(t *testing.T) {
	if !*followAuthors {
		t.Skip("give -authors")
	}
	page, err := os.ReadFile("../../docs/authors.md")
	require.NoError(t, err)
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	dir, transcript := t.TempDir(), ""
	for _, block := range regexp.MustCompile("(?s)```(go|sh)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		if block[1] == "go" {
			name, _, _ := strings.Cut(strings.TrimPrefix(block[2], "// "), "\n")
			require.NoError(t, os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o755))
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(block[2]), 0o644))
			continue
		}
		cmd := exec.Command("bash", "-euo", "pipefail", "-c", block[2])
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "RUNJIT="+root, "PWD="+dir)
		output, err := cmd.CombinedOutput()
		t.Logf("%s%s", block[2], output)
		require.NoError(t, err)
		transcript += string(output)
	}
	for _, want := range []string{
		"symbols.go lists what was left out (1)",
		"// Scripts do not get: Changed.",
		"defined here as func shop.Rate(string) (float64, error)",
		"--- PASS: TestRules/TestPrice",
		"main.greet() greet.src:4 (hits",
		`"ADA"`,
		"0.25\n",
	} {
		assert.Contains(t, transcript, want)
	}
	assert.NotRegexp(t, `price\.go:\d+:\d+-\d+: `, transcript, "gopls found a fault")
}
