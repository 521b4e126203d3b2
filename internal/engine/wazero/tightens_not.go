//go:build !amd64 || nopeephole || perfmap

package wazero

const tightens = false
