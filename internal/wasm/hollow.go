package wasm

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

const (
	header                     = "\x00asm\x01\x00\x00\x00"
	customSection, codeSection = 0, 10
)

// Hollow returns what Encode gave, with a trap for each function's body and no names.
// An engine that already has the machine code links that as well, and checks it sooner.
// It ends in a digest of the whole, since engines tell modules apart by their bytes.
func Hollow(module []byte) []byte {
	out := []byte(header)
	for id, content := range sections(module) {
		switch id {
		case customSection:
			continue
		case codeSection:
			const size, locals = 3, 0
			count, _ := binary.Uvarint(content)
			trap := []byte{size, locals, byte(Unreachable), byte(opEnd)}
			content = append(appendUint(nil, uint32(count)), slices.Repeat(trap, int(count))...)
		}
		out = appendSized(append(out, id), content)
	}
	digest := sha256.Sum256(module)
	return appendSized(append(out, customSection), append(appendSized(nil, "digest"), digest[:]...))
}
