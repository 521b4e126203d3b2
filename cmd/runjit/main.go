// Runjit runs Go programs as scripts, and shows what its optimizer does to them.
// Run "runjit help" for the commands and flags.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"text/tabwriter"
)

// command is one way to call runjit.
type command struct {
	name, operands, summary string
	// define declares the command's flags and returns its body.
	define func(*flag.FlagSet) func(s *session, args []string) error
}

// commands starts with the one that needs no name.
func commands() []command {
	return []command{
		{"run", "SCRIPT [ARGS...]", "run a script (the word run is optional)", defineRun},
		{"repl", "", "run statements and expressions as they are typed", defineREPL},
		{"test", "[DIR | DIR/...]...", "run the tests, examples and benchmarks in _test files", defineTest},
		{"check", "SCRIPT", "report a script's errors without running it", defineCheck},
		{"bundle", "-o FILE.zip SCRIPT", "write a script with all the source that it needs", defineBundle},
		{"explain", "SCRIPT", "list by line what the optimizer does and declines", defineExplain},
		{"ir", "SCRIPT", "print a script's IR", defineIR},
		{"wasm", "-o FILE SCRIPT", "write a script as an optimized Wasm module", defineWasm},
		{"expand", "SCRIPT", "write each file of a script as plain Go, for Go's own tools", defineExpand},
		{"bind", "IMPORTPATH", "write the host.Symbols that offer a Go package to scripts", defineBind},
		{"passes", "", "list the optimizer's passes", withoutFlags(listPasses)},
		{"version", "", "print the version", withoutFlags(printVersion)},
		{"help", "[COMMAND]", "describe runjit or a command", defineHelp},
	}
}

// session is one run of the command.
type session struct {
	*console
	// script is set once it is read, so that errors can quote it.
	script *script
	// tags are those of the flag -tags.
	tags []string
}

func main() {
	goHeap.start()
	s := &session{console: newConsole(os.Stdin, os.Stdout, os.Stderr)}
	os.Exit(s.execute(os.Args[1:]))
}

// execute runs a command line and returns the exit status.
func (s *session) execute(args []string) int {
	defer s.flush() // even if runjit itself panics
	status := s.report(s.dispatch(args))
	s.flush()
	if err := s.stdout.failure(); err != nil && status == 0 {
		return s.report(err)
	}
	return status
}

func (s *session) dispatch(args []string) error {
	if len(args) == 0 {
		describeAll(s.stderr)
		return errSilent
	}
	cmd, named := findCommand(args[0])
	if named {
		args = args[1:]
	}
	flags := newFlagSet(cmd)
	body := cmd.define(flags)
	err := parseFlags(flags, args)
	switch {
	case errors.Is(err, flag.ErrHelp) && !named:
		describeAll(s.stdout)
	case errors.Is(err, flag.ErrHelp):
		describe(s.stdout, cmd)
	case err != nil:
		return err
	default:
		s.tags = tagsOf(flags)
		return body(s, flags.Args())
	}
	return nil
}

// findCommand returns the command of that name, or else run.
func findCommand(name string) (cmd command, found bool) {
	all := commands()
	i := slices.IndexFunc(all, func(c command) bool { return c.name == name })
	return all[max(i, 0)], i >= 0
}

func commandNames() []string {
	var names []string
	for _, c := range commands() {
		names = append(names, c.name)
	}
	return names
}

func withoutFlags(body func(*session)) func(*flag.FlagSet) func(*session, []string) error {
	return func(flags *flag.FlagSet) func(*session, []string) error {
		return func(s *session, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("%s takes no arguments", flags.Name())
			}
			body(s)
			return nil
		}
	}
}

func defineHelp(*flag.FlagSet) func(*session, []string) error {
	return func(s *session, args []string) error {
		if len(args) == 0 {
			describeAll(s.stdout)
			return nil
		}
		cmd, found := findCommand(args[0])
		if !found {
			return fmt.Errorf("unknown command %q%s", args[0], suggest(args[0], commandNames(), ""))
		}
		describe(s.stdout, cmd)
		return nil
	}
}

func describeAll(w *stream) {
	fmt.Fprint(w, `runjit runs Go programs as scripts, and their hot code as native code.

Usage: runjit [COMMAND] [FLAGS] SCRIPT [ARGS...]

SCRIPT is a file, several .src or .go files of one folder, a folder, a bundle
(.zip), a file of IR (.ir), or - for standard input.

Commands:
`)
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	for _, c := range commands() {
		fmt.Fprintf(table, "  %s\t%s\n", c.name, c.summary)
	}
	table.Flush()
	describeFlags(w, commands()[0])
	fmt.Fprint(w, `
Compiled code is kept in the user's cache folder. RUNJIT_CACHE names another,
or is off.

Exit status: 0, or what the script gives os.Exit; 1 for a rejected script or
wrong usage; 2 for a panic; 3 for a limit.
`)
}

func describe(w *stream, cmd command) {
	fmt.Fprintf(w, "runjit %s: %s\n\nUsage: runjit %s [FLAGS] %s\n", cmd.name, cmd.summary, cmd.name, cmd.operands)
	describeFlags(w, cmd)
}

func describeFlags(w *stream, cmd command) {
	flags := newFlagSet(cmd)
	cmd.define(flags)
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	heading := "\nFlags of " + cmd.name + ":\n"
	flags.VisitAll(func(f *flag.Flag) {
		operand, usage := flag.UnquoteUsage(f)
		fmt.Fprintf(table, "%s  -%s %s\t%s\n", heading, f.Name, operand, usage)
		heading = ""
	})
	table.Flush()
}

func printVersion(s *session) {
	version := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		version = info.Main.Version
	}
	fmt.Fprintf(s.stdout, "runjit %s %s %s/%s\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
