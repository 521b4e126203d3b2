package wasmgen_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/wasmgen"
)

// A call that entered the first unit may go on to a stub of any later one.
func TestTheFirstUnitLeavesRoomForEveryStub(t *testing.T) {
	const params = 400
	var list []string
	for i := range params {
		list = append(list, fmt.Sprintf("p%d i64", i))
	}
	m, err := graph.Parse("wide.ir", "func @first() {\nb0:\n\treturn\n}\nfunc @wide("+strings.Join(list, ", ")+") {\nb0:\n\treturn\n}\n")
	require.NoError(t, err)
	unit, err := wasmgen.Compile(wasmgen.Batch{Funcs: m.Funcs[1:2]})
	require.NoError(t, err)
	require.GreaterOrEqual(t, unit.RedZone, uint32(params*abi.SlotSize))
}
