package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestIntegrals(t *testing.T) {
	for formula, want := range map[string]float64{
		"4 / (1 + x^2)":       math.Pi,
		"sin(pi * x)":         2 / math.Pi,
		"1 - 2 - -x^2 * 3":    0,
		"sqrt(abs(x - 1))":    2.0 / 3,
		"exp(x) + log(1 + x)": math.E - 1 + 2*math.Ln2 - 1,
	} {
		got, err := integrate(t.Context(), formula, 20_000)
		assert.NoError(t, err, formula)
		assert.InDelta(t, want, got, 1e-6, formula)
	}
}

func TestMistakes(t *testing.T) {
	for formula, want := range map[string]string{
		"":       "column 1: expected a number",
		"1 + y":  "column 5: expected a number",
		"sin(x":  `column 6: expected ")"`,
		"2 ^ x)": "column 6: expected EOF",
	} {
		_, err := integrate(t.Context(), formula, 1)
		assert.ErrorContains(t, err, want)
	}
}
