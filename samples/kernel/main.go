// Kernel runs a script's numeric loop on a buffer that the host shares with it,
// so no call copies the data.
//
//	go run ./samples/kernel
package main

import (
	"context"
	_ "embed"
	"fmt"
	"log"

	"github.com/runjit/runjit/host"
)

//go:embed heat.src
var script []byte

func main() {
	if err := simulate(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func simulate(ctx context.Context) error {
	program, err := host.Compile("heat.src", script)
	if err != nil {
		return err
	}
	instance, err := program.NewInstance(ctx)
	if err != nil {
		return err
	}
	defer instance.Close()
	diffuse, err := host.Func2[*host.Buffer[float64], int, struct{}](instance, "Diffuse")
	if err != nil {
		return err
	}
	rod, err := host.NewBuffer[float64](instance, 1024)
	if err != nil {
		return err
	}
	if err := rod.Use(ignite); err != nil {
		return err
	}
	for _, steps := range []int{0, 1000, 4000, 16_000} {
		if _, err := diffuse(ctx, rod, steps); err != nil {
			return err
		}
		if err := rod.Use(draw); err != nil {
			return err
		}
	}
	return nil
}

// ignite heats two stretches of the rod.
func ignite(rod []float64) {
	for i := range 96 {
		rod[256+i], rod[608+i] = 1, 1
	}
}

func draw(rod []float64) {
	bars := []rune("▁▂▃▄▅▆▇█")
	for i := 0; i < len(rod); i += 16 {
		fmt.Print(string(bars[int(rod[i]*float64(len(bars)-1)+0.5)]))
	}
	fmt.Println()
}
