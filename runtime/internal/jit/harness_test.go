package jit_test

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/engine/wazero"
	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/lang/stdlib"
	"github.com/runjit/runjit/runtime"
)

var (
	engines = map[string]runtime.Engine{"wazero": wazero.Engine{}}
	library = source.NewLibrary(stdlib.Sources)
)

func eachEngine(t *testing.T, test func(t *testing.T, e runtime.Engine)) {
	for name, e := range engines {
		if !e.Traits().Unavailable {
			t.Run(name, func(t *testing.T) { test(t, e) })
		}
	}
}

// script is a program under test, with its stats.
type script struct {
	*runtime.Program
	t      *testing.T
	module *graph.Module
	lock   sync.Mutex
	stats  strings.Builder
}

func lower(t *testing.T, text string) *graph.Module {
	t.Helper()
	return lowerWith(t, frontend.Options{}, text)
}

func lowerWith(t *testing.T, options frontend.Options, text string) *graph.Module {
	t.Helper()
	loaded, err := source.Config{Library: library}.Load(source.File{Name: "test.src", Text: []byte(text)})
	require.NoError(t, err)
	m, err := options.Lower(loaded)
	require.NoError(t, err)
	return m
}

func newScript(t *testing.T, m *graph.Module, cfg runtime.Config) *script {
	t.Helper()
	s := &script{t: t, module: m}
	cfg.Stats, cfg.Verify = s, true
	var err error
	s.Program, err = runtime.NewProgram(m, stdlib.Resolve, cfg)
	require.NoError(t, err)
	return s
}

func (s *script) Write(line []byte) (int, error) {
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.stats.Write(line)
}

func (s *script) log() string {
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.stats.String()
}

func (s *script) instance(opts runtime.Options) *runtime.Instance {
	s.t.Helper()
	in, err := s.NewInstance(s.t.Context(), opts)
	require.NoError(s.t, err)
	s.t.Cleanup(in.Close)
	return in
}

// call runs an exported func(int) int.
func (s *script) call(in *runtime.Instance, name string, x int) (int, error) {
	slots := []uint64{uint64(x)}
	err := in.Call(s.t.Context(), s.module.Exports[name].Func, slots)
	return int(slots[0]), err
}

func (s *script) expect(in *runtime.Instance, name string, x, want int) {
	s.t.Helper()
	got, err := s.call(in, name, x)
	require.NoError(s.t, err)
	require.Equal(s.t, want, got)
}

// watched is an engine that counts its starts and the entries into its code.
type watched struct {
	engine.Engine
	starts  int
	entries atomic.Int64
	// growth is what each entry seems to add to every native stack.
	growth int
}

type (
	watchedCompiler struct {
		engine.Compiler
		*watched
	}
	watchedInstance struct {
		engine.Instance
		*watched
	}
	watchedCaller struct {
		engine.Caller
		*watched
	}
)

func (w *watched) Start() (engine.Compiler, error) {
	w.starts++
	compiler, err := w.Engine.Start()
	return watchedCompiler{compiler, w}, err
}

func (w watchedCompiler) NewInstance(memory []byte, size uint64) (engine.Instance, error) {
	in, err := w.Compiler.NewInstance(memory, size)
	return watchedInstance{in, w.watched}, err
}

func (w watchedInstance) NewCaller(host engine.Host) engine.Caller {
	return watchedCaller{w.Instance.NewCaller(host), w.watched}
}

func (w watchedCaller) Enter(unit, function int32, stack abi.Stack, fuel int32) (int32, error) {
	w.entries.Add(1)
	return w.Caller.Enter(unit, function, stack, fuel)
}

func (w watchedCaller) StackBytes() int {
	return w.Caller.StackBytes() + w.growth*int(w.entries.Load())
}
