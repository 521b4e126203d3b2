package pack

import "unsafe"

// pointer is an address with its type, since a struct shares that of its first field.
type pointer struct {
	target  *codec
	address unsafe.Pointer
}

// writer numbers strings and pointers, and writes each in full only once.
type writer struct {
	// What has been written is the pieces and then data. Long runs of bytes are
	// pieces of their own, or they would be copied each time that data grows.
	pieces   [][]byte
	data     []byte
	strings  map[string]int
	pointers map[pointer]int
}

// uint appends in place, which takes no write barrier.
func (w *writer) uint(x uint64) {
	for ; x >= 0x80; x >>= 7 {
		w.data = append(w.data, byte(x)|0x80)
	}
	w.data = append(w.data, byte(x))
}

func (w *writer) int(x int64) { w.uint(uint64(x<<1 ^ x>>63)) }
func (w *writer) count(n int) { w.uint(uint64(n)) }

func (w *writer) bytes(b []byte) {
	const long = 256
	w.count(len(b))
	if len(b) < long {
		w.data = append(w.data, b...)
		return
	}
	w.pieces = append(w.pieces, w.data, b)
	w.data = w.data[len(w.data):]
}

func (w *writer) written() [][]byte { return append(w.pieces, w.data) }

func (w *writer) string(s string) {
	if number, known := w.strings[s]; known {
		w.count(1 + number)
		return
	}
	w.strings[s] = len(w.strings)
	w.count(0)
	w.count(len(s))
	w.data = append(w.data, s...)
}

type reader struct {
	// data is not cut short as it is read, which would take a write barrier each time.
	data     []byte
	at       int
	strings  []string
	pointers []unsafe.Pointer
}

func (r *reader) uint() (x uint64) {
	for shift := 0; ; shift += 7 {
		next := r.data[r.at]
		r.at++
		x |= uint64(next&0x7f) << (shift & 63)
		if next < 0x80 {
			return x
		}
	}
}

func (r *reader) int() int64 {
	x := r.uint()
	return int64(x>>1) ^ -int64(x&1)
}

func (r *reader) count() int { return int(r.uint()) }

func (r *reader) bytes() []byte {
	size := r.count()
	b := r.data[r.at:][:size:size]
	r.at += size
	return b
}

func (r *reader) string() string {
	if number := r.count(); number > 0 {
		return r.strings[number-1]
	}
	b := r.bytes()
	s := unsafe.String(unsafe.SliceData(b), len(b))
	r.strings = append(r.strings, s)
	return s
}
