// Package interp is the register interpreter.
package interp

import "github.com/runjit/runjit/internal/graph"

type Thresholds struct{ Calls, Trips int32 }

type Program struct{}

func (p *Program) Func(id int) *Func                    { return nil }
func (p *Program) Profile(f *graph.Func) *graph.Profile { return nil }

type Func struct{ Graph *graph.Func }

func (f *Func) Calls() uint64 { return 0 }
func (f *Func) Promote()      {}

type Loop struct {
	Func   *Func
	Header *graph.Block
}

func (l *Loop) Trips() uint64                        { return 0 }
func (l *Loop) Build() (*graph.Func, *graph.Profile) { return nil, nil }

type Stack struct{ Depth int }
