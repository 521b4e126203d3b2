package loop_test

import (
	"encoding/binary"
	"fmt"

	"github.com/runjit/runjit/internal/graph"
)

// machine runs a function in SSA form, and lets a test watch every value.
type machine struct {
	memory []byte
	values []int64
	fuel   int
	// onEdge runs once the edge's arguments are passed, and onValue after each value.
	onEdge  func(*graph.Edge)
	onValue func(*graph.Value)
}

// outcome is all that a run shows.
type outcome struct {
	Results []int64
	Stop    string // a panic's message, or one of those below
	Memory  []byte
}

const (
	outOfFuel   = "out of fuel"
	wildAddress = "wild address"
)

func (m *machine) of(v *graph.Value) int64 { return m.values[v.ID] }

func (m *machine) run(f *graph.Func, args []int64) outcome {
	m.values = make([]int64, f.NumValues)
	b := f.Entry()
	for i, p := range b.Params {
		m.values[p.ID] = graph.Canonical(p.Type, args[i])
	}
	for {
		for _, v := range b.Values {
			if stop := m.step(v); stop != "" {
				return outcome{Stop: stop, Memory: m.memory}
			}
			if m.onValue != nil {
				m.onValue(v)
			}
		}
		if m.fuel -= len(b.Values) + 1; m.fuel < 0 {
			return outcome{Stop: outOfFuel}
		}
		if b.Kind == graph.Return {
			return outcome{Results: m.all(b.Controls), Memory: m.memory}
		}
		e := b.Succs[0]
		if b.Kind == graph.If && m.of(b.Controls[0]) == 0 {
			e = b.Succs[1]
		}
		b = e.To
		for i, x := range m.all(e.Args) {
			m.values[b.Params[i].ID] = x
		}
		if m.onEdge != nil {
			m.onEdge(e)
		}
	}
}

func (m *machine) all(values []*graph.Value) []int64 {
	out := make([]int64, len(values))
	for i, v := range values {
		out[i] = m.of(v)
	}
	return out
}

func (m *machine) step(v *graph.Value) (stop string) {
	var x, y, result int64
	if len(v.Args) > 0 {
		x, y = m.of(v.Args[0]), m.of(v.Args[min(1, len(v.Args)-1)])
	}
	switch {
	case v.Op.IsCheck():
		if !graph.CheckPasses(v.Op, x, y) {
			return v.Fault().Message(x, y)
		}
	case v.Op == graph.OpLoad || v.Op == graph.OpStore:
		return m.access(v, int64(uint32(x))+v.Imm, y)
	case v.Op == graph.OpConst:
		result = v.Imm
	case v.Op == graph.OpOffset:
		result = x + v.Imm
	case v.Op == graph.OpIndex:
		result = x + y*v.Imm
	case v.Op == graph.OpSelect:
		if result = y; x == 0 {
			result = m.of(v.Args[2])
		}
	case v.Op != graph.OpKeep:
		var ok bool
		if result, ok = graph.Eval(v.Op, v.Args[0].Type, v.Type, x, y); !ok {
			return fmt.Sprint("cannot run ", v.Op)
		}
	}
	m.values[v.ID] = graph.Canonical(v.Type, result)
	return ""
}

func (m *machine) access(v *graph.Value, address, x int64) (stop string) {
	size := int64(v.AccessSize())
	if address+size > int64(len(m.memory)) {
		return wildAddress
	}
	var bytes [8]byte
	if v.Op == graph.OpStore {
		binary.LittleEndian.PutUint64(bytes[:], uint64(x))
		copy(m.memory[address:address+size], bytes[:])
		return ""
	}
	copy(bytes[:size], m.memory[address:])
	m.values[v.ID] = graph.Canonical(v.Type, int64(binary.LittleEndian.Uint64(bytes[:])))
	return ""
}
