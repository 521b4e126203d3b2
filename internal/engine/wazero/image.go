package wazero

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"reflect"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/tetratelabs/wazero"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/debughook"
	"github.com/runjit/runjit/internal/engine/peephole"
	"github.com/runjit/runjit/internal/wasm"
)

// An image is a unit's machine code, as wazero writes it for a cache:
//
//	header; u32 count; u64 entry of each function; u64 size; code; u32 CRC; trailer
//
// The header names the one version of wazero whose code the peephole pass knows.
// The trailer says that nothing else refers to places in the code.
const (
	knownVersion = "v1.12.0"
	imageTrailer = "\x00\x00\x00\x00\x00"
)

var imageHeader = sync.OnceValue(func() []byte {
	version := knownVersion
	if info, ok := debug.ReadBuildInfo(); !ok || len(info.Deps) == 0 {
		// A test's binary lists no modules, but the paths of its source name their versions.
		start := reflect.ValueOf(wazero.NewRuntime).Pointer()
		if file, _ := runtime.FuncForPC(start).FileLine(start); strings.Contains(file, "wazero@"+knownVersion+"/") {
			version = "dev"
		}
	}
	return fmt.Appendf(nil, "WAZEVO%c%s", len(version), version)
})

var errImage = errors.New("wazero's machine code is of an unknown version")

// tighten runs the peephole pass on an image.
func tighten(image, source []byte) ([]byte, error) {
	unit, ok := readImage(image)
	if !ok {
		return nil, errImage
	}
	module := peephole.Module{Outline: wasm.ReadOutline(source), Guard: abi.Guard, Passed: debughook.LeftLoose, Scarce: debughook.ScarceRegisters}
	unit, err := peephole.Tighten(unit, &module)
	if err != nil {
		return nil, err
	}
	return writeImage(unit), nil
}

func readImage(image []byte) (unit peephole.Unit, ok bool) {
	image, hasHeader := bytes.CutPrefix(image, imageHeader())
	image, hasTrailer := bytes.CutSuffix(image, []byte(imageTrailer))
	if !hasHeader || !hasTrailer || len(image) < 4 {
		return unit, false
	}
	count, image := int(binary.LittleEndian.Uint32(image)), image[4:]
	if len(image) < 8*count+8+4 {
		return unit, false
	}
	for i := range count {
		unit.Entries = append(unit.Entries, int(binary.LittleEndian.Uint64(image[8*i:])))
	}
	unit.Code = image[8*count+8 : len(image)-4]
	return unit, binary.LittleEndian.Uint64(image[8*count:]) == uint64(len(unit.Code))
}

func writeImage(unit peephole.Unit) []byte {
	size := len(imageHeader()) + 4 + 8*len(unit.Entries) + 8 + len(unit.Code) + 4 + len(imageTrailer)
	image := append(make([]byte, 0, size), imageHeader()...)
	image = binary.LittleEndian.AppendUint32(image, uint32(len(unit.Entries)))
	for _, entry := range unit.Entries {
		image = binary.LittleEndian.AppendUint64(image, uint64(entry))
	}
	image = binary.LittleEndian.AppendUint64(image, uint64(len(unit.Code)))
	image = append(image, unit.Code...)
	image = binary.LittleEndian.AppendUint32(image, crc32.Checksum(unit.Code, crc32.MakeTable(crc32.Castagnoli)))
	return append(image, imageTrailer...)
}
