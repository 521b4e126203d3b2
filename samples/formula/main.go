// Formula is a tiny language of its own that runs on runjit's tiers: it builds
// IR for a formula in x, and integrates that from 0 to 1.
//
//	go run ./samples/formula '4 / (1 + x^2)'
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/ir"
)

// library is all that a formula can reach outside itself.
var library = host.Package("lib", host.Symbols{
	"Sin": host.Wrap1(math.Sin), "Cos": host.Wrap1(math.Cos),
	"Exp": host.Wrap1(math.Exp), "Log": host.Wrap1(math.Log), "Pow": host.Wrap2(math.Pow),
})

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: formula '4 / (1 + x^2)'")
	}
	area, err := integrate(context.Background(), os.Args[1], 10_000_000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.10g\n", area)
}

func integrate(ctx context.Context, formula string, strips int) (float64, error) {
	module := ir.NewModule()
	f, err := compileFormula(module, formula)
	if err != nil {
		return 0, err
	}
	buildIntegral(module, f)
	program, err := host.CompileIR("formula", module, library)
	if err != nil {
		return 0, err
	}
	instance, err := program.NewInstance(ctx)
	if err != nil {
		return 0, err
	}
	defer instance.Close()
	integral, err := host.Func1[int, float64](instance, "Integral")
	if err != nil {
		return 0, err
	}
	return integral(ctx, strips)
}

// buildIntegral adds Integral(n), the mean of formula at the middles of n strips.
func buildIntegral(module *ir.Module, formula *ir.Func) {
	f := module.Func("Integral", []ir.Type{ir.I64}, []ir.Type{ir.F64})
	i, sum := f.NewVar(ir.I64), f.NewVar(ir.F64)
	test, body, done := f.NewBlock(), f.NewBlock(), f.NewBlock()
	n := f.Convert("inttofloat", ir.F64, f.Param(0))
	f.Jump(test)

	f.Enter(test)
	f.If(f.Op("lts", f.Get(i), f.Param(0)), body, done)

	f.Enter(body)
	middle := f.Op("fadd", f.Convert("inttofloat", ir.F64, f.Get(i)), f.Float(ir.F64, 0.5))
	f.Set(sum, f.Op("fadd", f.Get(sum), f.Call(formula, f.Op("fdiv", middle, n))[0]))
	f.Set(i, f.Op("add", f.Get(i), f.Int(ir.I64, 1)))
	f.Jump(test)

	f.Enter(done)
	f.Return(f.Op("fdiv", f.Get(sum), n))
}
