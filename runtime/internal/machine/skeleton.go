// Package machine joins the heap, the interpreter and the scheduler into an instance.
package machine

import (
	"context"
	"errors"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/runtime/internal/interp"
)

var (
	ErrBusy   = errors.New("instance is already in a call")
	ErrClosed = errors.New("instance is closed")
)

type Program struct {
	Module *graph.Module
	Code   *interp.Program
}

func NewProgram(m *graph.Module, _ extern.Resolver, _ Tier, _ interp.Thresholds) (*Program, error) {
	return &Program{Module: m}, nil
}
func (p *Program) Extend() error { return errors.ErrUnsupported }

type Options struct {
	MaxMemory uint64
	MaxDepth  int
	Host      any
	Stress    bool
	Sample    func(stack func() []*graph.Pos)
}

type Machine struct {
	Program *Program
	Linked  Linked
}

func New(*Program, Options) (*Machine, error)             { return nil, errors.ErrUnsupported }
func (m *Machine) Enter(context.Context) (*Thread, error) { return nil, errors.ErrUnsupported }
func (m *Machine) Leave()                                 {}
func (m *Machine) Err() error                             { return nil }
func (m *Machine) Close()                                 {}
func (m *Machine) Memory() []byte                         { return nil }
func (m *Machine) Running() *Thread                       { return nil }
func (m *Machine) Interrupted() error                     { return nil }

type Thread struct {
	extern.Thread
	Machine *Machine
	Native  Native
	Stack   interp.Stack
	Pending *extern.Panic
}

func (t *Thread) Run(id int, slots []uint64) error                  { return nil }
func (t *Thread) CallHost(id int, slots []uint64) error             { return nil }
func (t *Thread) Poll() error                                       { return nil }
func (t *Thread) New(l *graph.Layout, count uint64) (uint32, error) { return 0, nil }
func (t *Thread) NewStack(bytes uint32) (uint32, error)             { return 0, nil }
func (t *Thread) FreeStack(addr uint32)                             {}
func (t *Thread) Charge(bytes int64) error                          { return nil }
