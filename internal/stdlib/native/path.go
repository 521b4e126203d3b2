package native

import (
	"path"

	"github.com/runjit/runjit/internal/bridge"
)

// Match is path.Match, whose only error is a bad pattern.
func Match(pattern, name string) (matched, valid bool) {
	matched, err := path.Match(pattern, name)
	return matched, err == nil
}

// MatchCost allows for trying the pattern at each place in the name.
func MatchCost(pattern, name string) bridge.Cost {
	return bridge.Cost{Bytes: float64(len(pattern) + len(name)), Work: 2 * float64(len(pattern)+1) * float64(len(name)+1)}
}
