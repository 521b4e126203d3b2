package machine

import (
	"fmt"
	"runtime"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/heap"
)

// makeHeap gives the machine its memory, and a heap in it.
func (m *Machine) makeHeap() error {
	config := heap.Config{Module: m.Program.Module, Mutator: m.mutator(), Limit: m.options.MaxMemory, Stress: m.options.Stress}
	if m.options.Replay != nil {
		config.KeepWatched, config.Sweep = true, m.forgetIdentities
	}
	config.Keeper, _ = m.options.Host.(extern.Keeper)
	size := heap.Reservation(config.Module, config.Limit)
	var err error
	if owner, ok := m.Program.tier.(MemoryOwner); ok {
		m.memory, err = owner.NewMemory(m, size)
	} else {
		err = m.reserveMemory(&config)
	}
	if err != nil {
		return fmt.Errorf("reserving %d bytes for an instance: %w", size, err)
	}
	m.heap, err = heap.New(m.memory, config)
	if err != nil {
		m.freeMemory(size)
	}
	return err
}

// reserveMemory takes memory from the system, and fits a heap's configuration to it.
func (m *Machine) reserveMemory(config *heap.Config) error {
	memory, limit, err := heap.Reserve(config.Module, config.Limit)
	if err != nil {
		return err
	}
	m.memory, m.unmap = memory, new(runtime.AddCleanup(m, heap.Unmap, memory))
	config.Limit = limit
	if heap.Grows {
		config.Grown = m.growMemory
	}
	return nil
}

// growMemory tells all that test addresses of a longer committed part. Threads that
// are not running learn of it when they resume.
func (m *Machine) growMemory(committed []byte) {
	m.memory = committed
	if m.running != nil {
		m.running.Stack.SetMemory(committed)
	}
	if m.Linked != nil {
		m.Linked.Grow(committed)
	}
}

func (m *Machine) freeMemory(extent uint64) {
	if m.Linked != nil {
		m.Linked.Close()
	}
	if m.unmap != nil {
		m.unmap.Stop()
		heap.Recycle(m.memory[:cap(m.memory)], extent)
	}
	m.memory, m.Linked = nil, nil
}

// Memory returns linear memory, which never moves. Where it is committed as it is
// used, an allocation may make it longer.
func (m *Machine) Memory() []byte { return m.memory }

// MemoryInUse returns the bytes that count against the limit.
func (m *Machine) MemoryInUse() uint64 { return m.heap.Used() }
