package native

import (
	"math"

	"github.com/runjit/runjit/internal/bridge"
)

// BesselCost is that of math.Jn and math.Yn, which loop up to the order.
func BesselCost(order int, _ float64) bridge.Cost {
	return bridge.Cost{Work: 20 * math.Abs(float64(order))}
}
