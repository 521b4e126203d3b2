package frontend

import (
	"go/token"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLocatorAgreesWithTheFileSet(t *testing.T) {
	var sets [2]*token.FileSet
	for i, texts := range [...][]string{{"a\nbc\n\n\ndef", "", "\n", "x\n"}, {"one line", "\n\ny\n\n"}} {
		sets[i] = token.NewFileSet()
		for _, text := range texts {
			sets[i].AddFile(text, sets[i].Base()+2, len(text)).SetLinesForContent([]byte(text))
		}
	}
	var l locator
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		fset, start := sets[random.IntN(2)], 1+random.IntN(30)
		for pos := token.Pos(start); pos < token.Pos(start+6); pos++ {
			require.Equal(t, fset.Position(pos), l.position(fset, pos))
		}
	}
}
