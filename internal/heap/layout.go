// Package heap is an instance's linear memory, allocator and collector.
//
// Small objects live in spans that hold one size class of one layout, so an
// object needs no header. Each layout has a cursor per class in linear memory:
// two I32, the next free address and the end of its run of zeroed objects.
// Allocating is therefore
//
//	p := next; if p+size <= end { next = p+size } else { p = ask the heap }
package heap

import "github.com/runjit/runjit/internal/graph"

// MaxSmall is the size of the largest object that a cursor serves.
const MaxSmall = 8192

// ClassSizes gives the bytes of an object of each size class.
var ClassSizes = [...]uint32{
	8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256,
	320, 384, 448, 512, 640, 768, 896, 1024, 1280, 1536, 1792, 2048,
	2560, 3072, 3584, 4096, 5120, 6144, 7168, MaxSmall,
}

// ClassOf returns the smallest class that holds size, which is at most MaxSmall.
func ClassOf(size uint32) int { return int(classByWords[(size+7)/8]) }

var classByWords = func() (table [MaxSmall/8 + 1]uint8) {
	class := uint8(0)
	for words := range table {
		if uint32(8*words) > ClassSizes[class] {
			class++
		}
		table[words] = class
	}
	return table
}()

// CursorSize is the bytes from the cursor of one size class to the next.
const CursorSize = 8

// CursorAddr returns the address of a layout's cursor for a size class.
func CursorAddr(layout *graph.Layout, class int) uint32 {
	return layout.Cursors + CursorSize*uint32(class)
}
