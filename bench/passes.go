package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// reportPasses prints how much slower the programs get without each pass.
func reportPasses(w *workshop, programs []program, o options) error {
	engines, err := enginesWithoutEachPass(w)
	if err != nil {
		return err
	}
	rows, err := measureAll(w, programs, engines, o)
	if err != nil {
		return err
	}
	writeLine(os.Stdout, []string{"without", "geometric mean", "most slowed"})
	writeLine(os.Stdout, []string{"---", "---", "---"})
	for _, e := range engines[1:] {
		slowdown := func(r row) float64 { return r.cell(e.name).median(seconds) / r.cell(engines[0].name).median(seconds) }
		var all []float64
		for _, r := range rows {
			all = append(all, slowdown(r))
		}
		worst := slices.MaxFunc(rows, func(a, b row) int { return cmp.Compare(slowdown(a), slowdown(b)) })
		writeLine(os.Stdout, []string{"`" + strings.TrimPrefix(e.name, "no-") + "`", times(geometricMean(all)), fmt.Sprint(worst.Program, " ", times(slowdown(worst)))})
	}
	return cmp.Or(save(rows, engines, o), wrongOutputs(rows))
}

// enginesWithoutEachPass lists runjit with every pass, then without each.
func enginesWithoutEachPass(w *workshop) ([]engine, error) {
	binary, err := w.build(runjit...)
	if err != nil {
		return nil, err
	}
	listing, err := exec.Command(binary, "passes").Output()
	if err != nil {
		return nil, err
	}
	engines := []engine{{name: "wazero", extension: ".src", build: runjit, args: limited()}}
	for line := range strings.Lines(string(listing)) {
		// The cost model is listed beside the passes, and parallel needs threads.
		if name := strings.Fields(line)[0]; name != "costs" && name != "parallel" {
			engines = append(engines, without(name))
		}
	}
	return engines, nil
}
