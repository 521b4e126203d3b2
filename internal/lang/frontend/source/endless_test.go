package source

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The texts do not look into their types, so go/types would end too, but with other words or at another place.
func TestEndlessTypesAreFoundBeforeChecking(t *testing.T) {
	const grows = "instantiation cycle: this type argument grows without end"
	for text, want := range map[string]string{
		"type G[P any] G[P]": "1:6: invalid recursive type: G refers to itself",
		"type T (T)":         "1:6: invalid recursive type: T refers to itself",
		"type S T; type T G[int]; type G[P any] T":                                 "1:16: invalid recursive type: T refers to itself",
		"type G[P any] H[P]; type H[P any] = G[P]":                                 "1:6: invalid recursive type: G refers to itself",
		"type G[P any] struct{ *G[[]P] }":                                          "1:28: " + grows,
		"type G[P any] [1]G[G[P]]":                                                 "1:20: " + grows,
		"type G[P, Q any] struct{ *G[Q, func(P)] }":                                "1:37: " + grows,
		"type G[P any] struct{ *H[P] }; type H[Q any] struct{ *G[Q]; h *G[*Q] }":   "1:67: " + grows,
		"type S[P any] = []P; type G[P any] struct{ *G[S[P]] }":                    "1:47: " + grows,
		"type J[P any] = S[P]; type S[P any] = []P; type G[P any] *G[J[P]]":        "1:61: " + grows,
		"func f() { type G[P any] struct{ *G[interface{ m(P) }] }; var _ G[int] }": "1:50: " + grows,
	} {
		_, err := load(text + "\nvar _ = missing")
		assert.EqualError(t, err, "s.src:"+want, text)
	}
}

func TestEndlessTypeIsFoundBehindASecondDeclaration(t *testing.T) {
	_, err := testConfig().LoadFS(treeOf("a.go", "type T G[int]", "b.go", "var T int; type G[P any] T"), "app")
	assert.EqualError(t, err, "app/a.go:1:6: invalid recursive type: T refers to itself")
}

func TestRecursiveTypesWithAnEndAreAccepted(t *testing.T) {
	for _, text := range []string{
		"type G[P any] struct{ *G[(P)]; other *G[[]int] }",
		"type G[P, Q any] struct{ *G[Q, P] }",
		"type G[P, Q any] struct{ *G[P, []P] }",
		"type B[P any] struct{ p *P }; type G[P any] struct{ B[G[P]]; b B[B[[]P]] }",
		"type K[P any] = int; type G[P any] struct{ *G[K[P]] }",
		"type J[P any] = []K[P]; type K[P any] = int; type G[P any] struct{ *G[J[P]] }",
		"type G[P any] struct{ *G[struct{ P int }] }",
		"type B[P any] []P; type T B[T]",
	} {
		_, err := load(text)
		assert.NoError(t, err, text)
	}
}
