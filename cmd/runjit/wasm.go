package main

import (
	"errors"
	"flag"
	"os"

	"github.com/runjit/runjit/optimize"
	"github.com/runjit/runjit/wasmgen"
)

func defineWasm(flags *flag.FlagSet) func(*session, []string) error {
	tuning := defineTuning(flags)
	out := flags.String("o", "", "the `FILE` to write, or - for standard output")
	return func(s *session, args []string) error {
		if *out == "" {
			return errors.New("wasm needs -o FILE, before the script")
		}
		module, err := s.openModule(args)
		if err != nil {
			return err
		}
		var batch wasmgen.Batch
		for _, f := range module.Funcs[1:] {
			optimized, _, err := optimize.Func(f, tuning.config())
			if err != nil {
				return err
			}
			batch.Funcs = append(batch.Funcs, optimized)
		}
		unit, err := wasmgen.Compile(batch)
		if err != nil {
			return err
		}
		if *out == "-" {
			_, err = s.stdout.Write(unit.Wasm)
			return err
		}
		return os.WriteFile(*out, unit.Wasm, 0o666)
	}
}
