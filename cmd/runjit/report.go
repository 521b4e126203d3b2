package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// The exit statuses, other than the script's own.
const (
	statusRejected = 1
	statusPanic    = 2
	statusLimit    = 3
)

const (
	// maxQuoted is how many errors get their source line; the rest take one line each.
	maxQuoted = 10
	// quoteReach is how many bytes of a long line are shown on each side of the caret.
	quoteReach = 100
)

// errSilent is a failure that has been reported already.
var errSilent = errors.New("already reported")

// limitError is a limit that stopped the script.
type limitError struct {
	error
	stack []host.Frame
}

// report prints err, if there is one, and returns the exit status.
func (s *session) report(err error) int {
	if problems, ok := err.(source.ErrorList); ok { //nolint:errorlint // only the outermost error decides
		for i, e := range problems {
			s.reportProblem(host.Problem{File: e.Pos.Filename, Line: e.Pos.Line, Column: e.Pos.Column, Message: e.Msg}, i < maxQuoted)
		}
		return statusRejected
	}
	if errors.Is(err, errSilent) {
		return statusRejected
	}
	return describeEnding(s.stderr, err)
}

// describeEnding prints what ended a script, unless it did so itself.
func describeEnding(out io.Writer, err error) (status int) {
	if failure := driver.FailureOf(err); failure != nil {
		printFailure(out, failure)
		return statusPanic
	}
	switch err := err.(type) { //nolint:errorlint // only the outermost error decides
	case nil:
		return 0
	case *extern.Exit:
		return err.Code
	case limitError:
		fmt.Fprintln(out, "runjit:", err)
		if len(err.stack) > 0 {
			fmt.Fprint(out, "\n", driver.Trace(err.stack))
		}
		return statusLimit
	}
	fmt.Fprintln(out, "runjit:", err)
	return statusRejected
}

func printFailure(w io.Writer, failure *driver.Failure) {
	fmt.Fprintln(w, failure.Report)
	if len(failure.Stack) > 0 {
		fmt.Fprint(w, "\n", driver.Trace(failure.Stack))
	}
}

func (s *session) reportProblem(p host.Problem, quoted bool) {
	var line []byte
	if quoted && p.Line > 0 {
		line = lineOf(s.script.text(p.File), p.Line)
	}
	fmt.Fprint(s.stderr, formatProblem(p, line, s.stderr.colorful()))
}

// lineOf returns a line without its ending, or nil if text has no such line.
func lineOf(text []byte, number int) []byte {
	for line := range bytes.Lines(bytes.TrimPrefix(text, []byte("\uFEFF"))) {
		number--
		if number == 0 {
			return bytes.TrimRight(line, "\r\n")
		}
	}
	return nil
}

// formatProblem writes a problem above its line, if there is one, and a caret.
func formatProblem(p host.Problem, line []byte, color bool) string {
	paint := func(style, text string) string {
		if !color {
			return text
		}
		return "\x1b[" + style + "m" + text + "\x1b[0m"
	}
	place := strings.TrimSuffix(p.String(), p.Message)
	text := paint("1", place) + paint("31", p.Message) + "\n"
	if len(line) == 0 {
		return text
	}
	before, after := excerpt(line, min(max(p.Column-1, 0), len(line)))
	gutter := fmt.Sprintf("%5d | ", p.Line)
	text += paint("2", gutter) + before + after + "\n"
	return text + paint("2", fmt.Sprintf("%*s", len(gutter), "| ")) + indentLike(before) + paint("1;31", "^") + "\n"
}

// excerpt splits a line at a byte, in a form that is safe to show.
func excerpt(line []byte, at int) (before, after string) {
	start, end := max(at-quoteReach, 0), min(at+quoteReach, len(line))
	before, after = printable(line[start:at]), printable(line[at:end])
	if start > 0 {
		before = "..." + before
	}
	if end < len(line) {
		after += "..."
	}
	return before, after
}

// printable keeps a script's control characters away from the terminal.
func printable(text []byte) string {
	return strings.Map(func(r rune) rune {
		if r != '\t' && !unicode.IsGraphic(r) {
			return utf8.RuneError
		}
		return r
	}, string(text))
}

// indentLike returns blanks that take as much room as text on a terminal.
func indentLike(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '\t':
			b.WriteByte('\t')
		case unicode.Is(unicode.Mn, r):
		case unicode.In(r, unicode.Han, unicode.Hangul, unicode.Hiragana, unicode.Katakana), r >= 0x1F300 && r <= 0x1FAFF:
			b.WriteString("  ")
		default:
			b.WriteByte(' ')
		}
	}
	return b.String()
}
