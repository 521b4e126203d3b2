package native

import (
	"math"
	"math/rand"
	randv2 "math/rand/v2"

	"github.com/runjit/runjit/internal/bridge"
)

// FirstDraws returns the first n numbers of a math/rand source.
func FirstDraws(seed int64, n int) []uint64 {
	return draw(rand.NewSource(seed).(rand.Source64), n)
}

// FirstDrawsCost is mostly that of seeding.
func FirstDrawsCost(_ int64, n int) bridge.Cost { return bridge.Linear(8*n + 5000) }

// ChaCha8State is a newly seeded generator, marshalled.
func ChaCha8State(seed []byte) []byte {
	state, _ := randv2.NewChaCha8([32]byte(seed)).MarshalBinary() // never fails
	return state
}

// ChaCha8Draws returns the next numbers of a marshalled generator, and its state after them.
func ChaCha8Draws(state []byte) (draws []uint64, after []byte) {
	var source randv2.ChaCha8
	bridge.Check(source.UnmarshalBinary(state))
	draws = draw(&source, 256)
	after, _ = source.MarshalBinary() // never fails
	return draws, after
}

func draw(source randv2.Source, n int) []uint64 {
	draws := make([]uint64, n)
	for i := range draws {
		draws[i] = source.Uint64()
	}
	return draws
}

// replay is a source that gives numbers which the script drew, and then panics with itself.
type replay []uint64

func (r *replay) Uint64() uint64 {
	if len(*r) == 0 {
		panic(r)
	}
	x := (*r)[0]
	*r = (*r)[1:]
	return x
}

func (r *replay) Int63() int64 { return int64(r.Uint64()) }
func (r *replay) Seed(int64)   {}

// The distributions, as in random.src.
const (
	normal = iota
	exponential
	zipf
	normalV2
	exponentialV2
	zipfV2
)

// Sample has Go turn some draws into a sample, unless it needs more of them. The
// result is a float's bits, except for Zipf's law, to which the parameters belong.
func Sample(distribution int, draws []uint64, s, v float64, limit uint64) (sample uint64, enough bool) {
	source := replay(draws)
	defer func() {
		if r := recover(); r != nil && r != any(&source) {
			panic(r)
		}
	}()
	switch distribution {
	case normal:
		sample = math.Float64bits(rand.New(&source).NormFloat64())
	case exponential:
		sample = math.Float64bits(rand.New(&source).ExpFloat64())
	case zipf:
		sample = rand.NewZipf(rand.New(&source), s, v, limit).Uint64()
	case normalV2:
		sample = math.Float64bits(randv2.New(&source).NormFloat64())
	case exponentialV2:
		sample = math.Float64bits(randv2.New(&source).ExpFloat64())
	case zipfV2:
		sample = randv2.NewZipf(randv2.New(&source), s, v, limit).Uint64()
	}
	return sample, true
}
