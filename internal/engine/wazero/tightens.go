//go:build amd64 && !nopeephole && !perfmap

package wazero

// tightens is set where the peephole pass runs. A map for perf would describe the code before it.
const tightens = true
