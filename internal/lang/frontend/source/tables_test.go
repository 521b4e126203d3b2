package source

import (
	"go/types"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestValuesKeptBySkimmingGiveTheSameImage(t *testing.T) {
	isKept := map[string]bool{
		"1, 127": true, "128": true, "0xff, 0400": true, "0x7fffffff": true, "4294967295": true, "200: 5, 6, 210: 7": true,
		strings.Repeat("1, 2, 3, ", 5000) + "4": true,
		"4294967296":                            false, "1, -1": false, "1000: 1": false, "5: 1, 2: 2": false, "1, 0: 1": false, "{1}": false,
	}
	for elements, want := range isKept {
		found := findTable([]byte("{"+elements+strings.Repeat(" ", minTable)+"}"), 0)
		require.NotNil(t, found, elements)
		assert.Equal(t, want, !found.values.isLost, elements)
		reread := *found
		reread.values.lose()
		for kind := types.Int; kind <= types.Uintptr; kind++ {
			wanted, fits := reread.image(types.NewSlice(types.Typ[kind]), nil)
			image, ok := found.image(types.NewSlice(types.Typ[kind]), nil)
			require.Equal(t, fits, ok, elements)
			if ok {
				assert.Equal(t, wanted, image, elements)
			}
		}
	}
}
