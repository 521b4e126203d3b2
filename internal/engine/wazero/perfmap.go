//go:build perfmap

package wazero

const writesPerfMap = true
