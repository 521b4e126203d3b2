// Bench times the benchmark programs on runjit, native Go and other script
// engines, as whole processes, and fails if runjit's output differs from Go's.
//
//	go -C bench run .                    # interpreted, optimized and native
//	go -C bench run . -columns all -json out.json -svg out.svg
//	go -C bench run . -passes            # what each pass is worth
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"
)

type options struct {
	filter      *regexp.Regexp
	columns     string
	runs        int
	shrink      int
	limit       time.Duration
	passes      bool
	json, chart string
}

func main() {
	o := options{filter: regexp.MustCompile("")}
	flag.TextVar(o.filter, "run", regexp.MustCompile(""), "measure the programs whose set/name matches this `REGEXP`")
	flag.StringVar(&o.columns, "columns", "interp,wazero,cached", "the engines to set beside native Go, or all: "+columnHelp())
	flag.IntVar(&o.runs, "runs", 3, "how often to run each program on each engine")
	flag.IntVar(&o.shrink, "shrink", 10, "divide each program's size by this for interpreters")
	flag.DurationVar(&o.limit, "limit", 20*time.Second, "the time that one run may take")
	flag.BoolVar(&o.passes, "passes", false, "switch off each pass in turn, and report what it is worth")
	flag.StringVar(&o.json, "json", "", "write every measurement to this `FILE`")
	flag.StringVar(&o.chart, "svg", "", "write a chart of the real set to this `FILE`")
	flag.Parse()
	if err := run(o); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(o options) error {
	if o.runs < 1 || o.shrink < 1 {
		return errors.New("-runs and -shrink must be at least 1")
	}
	programs, err := findPrograms(o.filter)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "runjit-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	w := &workshop{dir: dir, built: map[string]string{}}
	if o.passes {
		return reportPasses(w, programs, o)
	}
	engines, err := chooseEngines(o.columns)
	if err != nil {
		return err
	}
	rows, err := measureAll(w, programs, engines, o)
	if err != nil {
		return err
	}
	writeTables(os.Stdout, rows, engines, o)
	return errors.Join(save(rows, engines, o), wrongOutputs(rows))
}

func save(rows []row, engines []engine, o options) error {
	if o.json != "" {
		data, err := json.MarshalIndent(rows, "", "  ")
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Clean(o.json), data, 0o644); err != nil {
			return err
		}
	}
	if o.chart == "" {
		return nil
	}
	return os.WriteFile(filepath.Clean(o.chart), []byte(drawChart(rows, engines)), 0o644)
}

// wrongOutputs reports runjit's failures; a peer's are only marked in the table.
func wrongOutputs(rows []row) error {
	var errs []error
	for _, r := range rows {
		for _, c := range r.Cells {
			if (c.Status == statusWrong || c.Status == statusFailed) && !c.Peer {
				errs = append(errs, fmt.Errorf("%s on %s: %s: %s", r.Program, c.Engine, c.Status, c.Detail))
			}
		}
	}
	return errors.Join(errs...)
}
