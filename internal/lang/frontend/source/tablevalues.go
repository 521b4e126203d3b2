package source

import (
	"encoding/binary"
	"math"
)

// tableValues keeps what skimming reads of a table, so that the commonest kind is read only
// once: its indices rise and leave few gaps, and its elements are integers of 32 bits without a sign.
type tableValues struct {
	// chunks hold one for each index, and are never copied to grow.
	chunks  [][]uint32
	count   int
	largest uint64
	// isLost is set for any other kind.
	isLost bool
}

func (v *tableValues) lose() { *v = tableValues{isLost: true} }

// add takes how many bytes of the table's text have been read, which bounds the room that it takes.
func (v *tableValues) add(index int, magnitude uint64, isNegative bool, read int) {
	const firstGap = 256
	if v.isLost || isNegative || magnitude > math.MaxUint32 || index < v.count || index > read+firstGap {
		v.lose()
		return
	}
	for v.count < index {
		v.push(0)
	}
	v.push(uint32(magnitude))
	v.largest = max(v.largest, magnitude)
}

func (v *tableValues) push(value uint32) {
	const leastChunk, mostChunk = 16, 4096
	last := len(v.chunks) - 1
	if last < 0 || len(v.chunks[last]) == cap(v.chunks[last]) {
		v.chunks, last = append(v.chunks, make([]uint32, 0, min(max(v.count, leastChunk), mostChunk))), last+1
	}
	v.chunks[last] = append(v.chunks[last], value)
	v.count++
}

// image reports false if some value does not fit the cell.
func (v *tableValues) image(c cell) (_ []byte, ok bool) {
	const word = 8
	image, at := make([]byte, v.count*c.size+word), 0
	for _, chunk := range v.chunks {
		for _, value := range chunk {
			binary.LittleEndian.PutUint64(image[at:], uint64(value)) // the next overwrites what is too much
			at += c.size
		}
	}
	return image[:at:at], v.largest <= c.largest()
}
