package main

import (
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestShrinkingScalesTheSizeInEachLanguage(t *testing.T) {
	for text, want := range map[string]string{
		"x\nconst size = 4_000\nconst other = 50": "x\nconst size = 400\nconst other = 50",
		"local size = 30":                         "local size = 3",
		"size := 5":                               "size := 1",
	} {
		require.Equal(t, want, shrunk(text, 10))
	}
}

func TestADifferentOutputFailsTheRun(t *testing.T) {
	native := &cell{Status: statusOK, command: []string{"go", "env", "GOOS"}}
	native.native = native
	same := &cell{Engine: "same", Status: statusOK, command: native.command, native: native}
	other := &cell{Engine: "other", Status: statusOK, command: []string{"go", "env", "GOARCH"}, native: native}
	for _, c := range []*cell{native, same, other} {
		c.measure(options{limit: time.Minute})
	}
	require.NoError(t, wrongOutputs([]row{{Cells: []*cell{native, same}}}))
	require.ErrorContains(t, wrongOutputs([]row{{Program: "p", Cells: []*cell{native, other}}}), "p on other: wrong")
}

func TestARunThatIsCutOffCountsAsALowerBound(t *testing.T) {
	var rows []row
	for status, ratio := range map[string]float64{statusOK: 8, statusCapped: 50, statusFailed: 0} {
		rows = append(rows, row{Cells: []*cell{{Engine: "slow", Status: status, Ratio: ratio}}})
	}
	require.Equal(t, "**≥20.0×** (29.0×, 50.0×)", summarize(ratios(rows, "slow")))
}

func TestAFilterThatMatchesNothingIsAnError(t *testing.T) {
	_, err := findPrograms(regexp.MustCompile("no such program"))
	require.Error(t, err)
}

func TestTheEditFitsEachDriver(t *testing.T) {
	drivers, err := findPrograms(regexp.MustCompile("^real/"))
	require.NoError(t, err)
	w := &workshop{dir: t.TempDir()}
	for _, p := range drivers {
		_, change, err := w.editable(p)
		require.NoError(t, err)
		require.Contains(t, change.after, addedDeclarations, p)
		require.Contains(t, change.after, addedStatement, p)
	}
}

func TestCompileTimeAddsEveryPhase(t *testing.T) {
	require.InDelta(t, 0.0045, compileTime("compiled f (optimize 1.00ms, wasmgen 0.50ms, engine 3.00ms)"), 1e-9)
}

func TestOnlyRangesOverIntegersAreSpeltOut(t *testing.T) {
	text, err := olderGo("package main\nfunc f(s []int) { for range 3 { for i := range len(s) { for j := range s { _, _ = i, j } } } }")
	require.NoError(t, err)
	require.Contains(t, text, "for trip := 0; trip < 3; trip++ { for i := 0; i < len(s); i++ { for j := range s {")
}
