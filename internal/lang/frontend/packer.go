package frontend

import (
	"slices"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/graph/pack"
)

// packer packs finished functions, and takes back their memory.
type packer struct {
	shrinker  pack.Shrinker
	workspace graph.Workspace
	notes     map[*graph.Func]packedNote
}

// packedNote says enough of a packed function for the passes over the whole program.
type packedNote struct {
	calls   []callSite
	classes []graph.Alias
}

// packEarly packs f while the module is still growing.
func (k *packer) packEarly(f *graph.Func) {
	k.notes[f] = packedNote{callsIn(f), classesIn(f)}
	if err := k.shrinker.ShrinkEarly(f); err != nil {
		panic(err)
	}
	k.workspace.Reclaim(f)
}

// shrink packs f in a complete module, and keeps any note that it has. Its
// memory is not used again, since a function that is yet to be packed may have its positions.
func (k *packer) shrink(f *graph.Func) {
	if err := k.shrinker.Shrink(f); err != nil {
		panic(err)
	}
}

func classesIn(f *graph.Func) []graph.Alias {
	classes := make([]graph.Alias, 0, 64)
	for v := range graph.ValuesIn(f.Blocks) {
		if v.Alias.Type != 0 && !slices.Contains(classes, v.Alias) {
			classes = append(classes, v.Alias)
		}
	}
	return append([]graph.Alias(nil), classes...)
}
