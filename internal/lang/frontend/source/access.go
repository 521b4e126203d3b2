package source

import (
	"fmt"
	"slices"
	"strings"
)

// Permissions is a set of features that a user's code gets only if the host asks.
type Permissions uint8

// Each permission has the name of the host's option that gives it.
const (
	AllowReflect Permissions = 1 << iota
	AllowUnsafe
	AllowEmbed
	AllowStandIns
	AllowWeb

	AllowAll = AllowReflect | AllowUnsafe | AllowEmbed | AllowStandIns | AllowWeb
)

var optionNames = map[Permissions]string{
	AllowReflect:  "host.AllowReflect",
	AllowUnsafe:   "host.AllowUnsafe",
	AllowEmbed:    "host.AllowEmbed",
	AllowStandIns: "host.AllowStandIns",
	AllowWeb:      "web.Package",

	AllowStandIns | AllowWeb: "host.AllowStandIns or web.Package",
}

// Has reports whether p includes all of these.
func (p Permissions) Has(needed Permissions) bool { return p&needed == needed }

// Access bounds what a user's code may import. It binds neither the library nor
// the host's own code.
type Access struct {
	Allowed Permissions
	// Imports lists the standard packages that may be imported, unless it is nil.
	Imports []string
}

// gate keeps a package, and those below it, from code that lacks a permission.
type gate struct {
	// needs has each permission that opens the gate, if any does.
	needs Permissions
	why   string
}

var gates = map[string]gate{
	"unsafe":        {AllowUnsafe, "it would break the memory safety of scripts"},
	"reflect":       {AllowReflect, "it shows what types keep to themselves"},
	"go/ast":        {AllowReflect, "it hands out reflect's values"},
	"testing/quick": {AllowReflect, "it hands out reflect's values"},
	"embed":         {AllowEmbed, "it reads files beside the script"},
	"net":           {AllowStandIns | AllowWeb, "scripts have no access to the network"},
	"net/http":      {AllowWeb, "scripts have no access to the network"},
	"crypto/tls":    {AllowStandIns | AllowWeb, "scripts have no access to the network"},
	"os/exec":       {AllowStandIns, "scripts cannot start processes"},
	"os/signal":     {AllowStandIns, "signals belong to the host"},
	"os/user":       {AllowStandIns, "users belong to the host"},
	"syscall":       {AllowStandIns, "scripts cannot call the operating system directly"},
	"plugin":        {why: "scripts cannot load native code"},
	"C":             {why: "scripts cannot call C (cgo)"},
	"runtime/cgo":   {why: "scripts cannot call C (cgo)"},
}

// ungated lie below a gate, but only handle text.
var ungated = []string{"net/netip", "net/url"}

// gateOf returns the nearest gate that stands before a standard package.
func gateOf(path string) (_ gate, found bool) {
	nearest := ""
	for root := range gates {
		if isWithin(path, root) && len(root) > len(nearest) {
			nearest = root
		}
	}
	return gates[nearest], nearest != "" && !slices.Contains(ungated, path)
}

// admits says why a user's code may not import a standard package, or returns nil.
func (a Access) admits(path string) error {
	switch g, gated := gateOf(path); {
	case gated && g.needs == 0:
		return notAvailable(path, g.why)
	case gated && a.Allowed&g.needs == 0:
		return notAvailable(path, g.why+"; a host allows it with "+optionNames[g.needs])
	case a.Imports != nil && !slices.Contains(a.Imports, path):
		return notAvailable(path, "it is not among those of host.AllowImports")
	}
	return nil
}

func notAvailable(path, why string) error {
	return fmt.Errorf("package %s is not available: %s", path, why)
}

// yieldingGates stand before paths that a program's own folders may have.
var yieldingGates = []string{"embed", "go/ast", "testing/quick", "crypto/tls", "net/http", "os/user"}

// isSystemPath reports whether a path means a package behind a gate even if the
// program has a folder of that name. Only the main module's go.mod can claim
// a path below one.
func (l *loader) isSystemPath(path string) bool {
	for root := range gates {
		isBelow := strings.HasPrefix(path, root+"/") && !l.tree.declares(path)
		if !slices.Contains(yieldingGates, root) && (path == root || isBelow) {
			return true
		}
	}
	return false
}
