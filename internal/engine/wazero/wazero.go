// Package wazero is the default engine.
package wazero

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"
	"golang.org/x/sys/cpu"

	"github.com/runjit/runjit/internal/abi"
	"github.com/runjit/runjit/internal/engine"
	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/wasm"
)

// Engine runs Wasm on wazero's compiler, and never on its interpreter, which is
// slower than ours.
type Engine struct{}

// Traits implements engine.Engine.
func (Engine) Traits() engine.Traits {
	target := abi.Target{AliasMemory: true, ChecksAddresses: true}
	switch runtime.GOARCH {
	case "amd64":
		target.FewRegisters = true
		target.NonzeroBitScans = !cpu.X86.HasBMI1 || !cpu.X86.HasBMI2
	case "arm64":
		target.NoRemainder, target.WidePopcount, target.PartialWrites = true, true, true
	}
	return engine.Traits{Target: target, Unavailable: !hasCompiler() || !engine.MayExecute()}
}

func hasCompiler() bool {
	systems := []string{"linux", "darwin", "freebsd", "netbsd", "windows"}
	switch runtime.GOARCH {
	case "amd64":
		systems = append(systems, "dragonfly", "solaris", "illumos")
		// wazero asks only for SSE4.1, but emits these too.
		return cpu.X86.HasSSE41 && cpu.X86.HasSSE42 && cpu.X86.HasPOPCNT && slices.Contains(systems, runtime.GOOS)
	case "arm64":
		return slices.Contains(systems, runtime.GOOS)
	}
	return false
}

// Start implements engine.Engine.
func (Engine) Start() (engine.Compiler, error) {
	return start(&fileCache{Store: &engine.Store{Code: map[[32]byte][]byte{}}})
}

func start(files *fileCache) (_ engine.Compiler, err error) {
	defer diagnose(&err)
	ctx := context.Background()
	config := wazero.NewRuntimeConfigCompiler().WithDebugInfoEnabled(false)
	if files.lasting || tightens {
		config = config.WithCompilationCache(cacheOver(files))
	}
	rt := wazero.NewRuntimeWithConfig(ctx, config)
	params := []api.ValueType{api.ValueTypeI32, api.ValueTypeI64, api.ValueTypeI64, api.ValueTypeI64}
	hostModule, err := rt.NewHostModuleBuilder(abi.HostModule).NewFunctionBuilder().
		WithGoFunction(new(server), params, []api.ValueType{api.ValueTypeI32}).
		Export(abi.HostFunc).Compile(ctx)
	if err == nil {
		_, err = rt.InstantiateModule(ctx, hostModule, moduleConfig().WithName(abi.HostModule))
	}
	if err != nil {
		return nil, err
	}
	base, err := rt.CompileModule(ctx, abi.Base(0))
	if err != nil {
		return nil, err
	}
	files.finish()
	return &compiler{runtime: rt, base: base, files: files}, nil
}

// diagnose is deferred. wazero panics where it cannot make some of its code executable.
func diagnose(err *error) {
	if fault := recover(); fault != nil {
		*err = fmt.Errorf("wazero: %v", fault)
	}
	*err = engine.Diagnose(*err)
}

type compiler struct {
	runtime wazero.Runtime
	base    wazero.CompiledModule
	// compiling is held while files serves one unit.
	compiling sync.Mutex
	files     *fileCache
}

func (c *compiler) Compile(unit []byte) (engine.Code, error) {
	return c.compile(context.Background(), unit)
}

// CompileContext implements engine.Interruptible. wazero looks at the context
// only if it has more than one worker.
func (c *compiler) CompileContext(ctx context.Context, unit []byte) (engine.Code, error) {
	return c.compile(experimental.WithCompilationWorkers(ctx, 2), unit)
}

func (c *compiler) compile(ctx context.Context, unit []byte) (engine.Code, error) {
	return c.serveUnit(func() (wazero.CompiledModule, error) {
		compiled, err := c.runtime.CompileModule(ctx, unit)
		if err != nil || !c.files.offerMade(unit) {
			return compiled, err
		}
		// wazero takes that from the cache, and has no bodies to check again.
		_ = compiled.Close(ctx) // never fails
		return c.fill(ctx, wasm.Hollow(unit))
	})
}

// serveUnit gives compile the sole use of files, and closes any module that comes with an error.
func (c *compiler) serveUnit(compile func() (wazero.CompiledModule, error)) (_ engine.Code, err error) {
	defer diagnose(&err)
	c.compiling.Lock()
	defer c.compiling.Unlock()
	defer c.files.finish()
	compiled, err := compile()
	if err == nil {
		dropSource(compiled)
		return compiled, nil
	}
	if compiled != nil {
		_ = compiled.Close(context.Background()) // never fails
	}
	return nil, err
}

var errNotStored = errors.New("wazero: the machine code is missing, or is for another processor")

// fill gives a hollow unit the machine code that files has for it.
func (c *compiler) fill(ctx context.Context, hollow []byte) (wazero.CompiledModule, error) {
	compiled, err := c.runtime.CompileModule(ctx, hollow)
	if err == nil && c.files.made != nil { // so wazero has compiled the traps
		return compiled, errNotStored
	}
	return compiled, err
}

// Hollow implements engine.Recaller.
func (*compiler) Hollow(unit []byte) []byte { return wasm.Hollow(unit) }

// Recall implements engine.Recaller.
func (c *compiler) Recall(hollow []byte) (engine.Code, error) {
	return c.serveUnit(func() (wazero.CompiledModule, error) {
		hits := c.files.hits
		compiled, err := c.fill(context.Background(), hollow)
		if err == nil && c.files.hits == hits { // so wazero does not consult files
			return compiled, errNotStored
		}
		return compiled, err
	})
}

// moduleConfig is anonymous and runs nothing. Without a source of randomness,
// wazero would seed one for every module.
var moduleConfig = sync.OnceValue(func() wazero.ModuleConfig {
	return wazero.NewModuleConfig().WithName("").WithStartFunctions().WithRandSource(rand.Reader)
})

func (c *compiler) NewInstance(memory []byte, _ uint64) (engine.Instance, error) {
	if len(memory) < abi.Guard+wasm.PageSize {
		return nil, extern.ErrMemory
	}
	base, err := c.runtime.InstantiateModule(context.Background(), c.base, moduleConfig())
	if err != nil {
		return nil, err
	}
	return &instance{runtime: c.runtime, memory: memory, modules: map[string]api.Module{abi.BaseModule: base}}, nil
}

// adopted is memory that wazero uses but does not own. Every unit adopts the same.
type adopted []byte

func (m adopted) Allocate(_, _ uint64) experimental.LinearMemory { return m }
func (m adopted) Reallocate(size uint64) []byte                  { return m[:size] }
func (adopted) Free()                                            {}

type instance struct {
	runtime wazero.Runtime
	memory  []byte
	modules map[string]api.Module
}

func (in *instance) Memory() []byte { return in.memory }

func (in *instance) Link(code engine.Code) error {
	ctx := experimental.WithImportResolver(context.Background(), func(name string) api.Module { return in.modules[name] })
	unit, err := in.runtime.InstantiateModule(experimental.WithMemoryAllocator(ctx, adopted(in.memory)), code.(wazero.CompiledModule), moduleConfig())
	if err != nil {
		return err
	}
	in.modules[abi.UnitName(len(in.modules)-1)] = unit
	// Tightened code may reach into the guard.
	if _, ok := unit.Memory().Grow(uint32((len(in.memory) - abi.Guard) / wasm.PageSize)); !ok {
		return extern.ErrMemory
	}
	return nil
}

func (in *instance) Grow(memory []byte) {
	pages := uint32((len(memory) - len(in.memory)) / wasm.PageSize)
	in.memory = memory
	for name, unit := range in.modules {
		if name != abi.BaseModule {
			unit.Memory().Grow(pages) // cannot fail within the reservation
		}
	}
}

func (*instance) Grant() (room uint32, calls int) { return abi.MaxRoom, abi.MaxCalls }

func (in *instance) NewCaller(host engine.Host) engine.Caller {
	enter := in.modules[abi.BaseModule].ExportedFunction(abi.EnterFunc)
	return &caller{Context: context.Background(), enter: enter, stack: stackOf(enter), host: host}
}

func (in *instance) Close() {
	for _, m := range in.modules {
		_ = m.Close(context.Background()) // fails only for files, and there are none
	}
}

// caller is also the context of its calls, which is how the server finds it.
type caller struct {
	context.Context
	enter  api.Function
	stack  *[]byte
	host   engine.Host
	params [4]uint64
	// failure is the host's error while it unwinds compiled code.
	failure error
}

func (*caller) Value(any) any { return nil }

func (c *caller) Enter(unit, function int32, stack abi.Stack, fuel int32) (int32, error) {
	c.params = [...]uint64{api.EncodeI32(unit), api.EncodeI32(function), uint64(stack), api.EncodeI32(fuel)}
	err := c.enter.CallWithStack(c, c.params[:])
	switch {
	case err == nil:
		return int32(c.params[0]), nil
	case c.failure != nil:
		err, c.failure = c.failure, nil
		return 0, err
	}
	message, _, _ := strings.Cut(err.Error(), "\n")
	return 0, engine.Trap(message, trapCauses)
}

// server is the one host function. An api.GoFunc would add a call to each crossing.
type server struct{}

func (*server) Call(ctx context.Context, params []uint64) {
	c := ctx.(*caller)
	result, err := c.host.Serve(abi.Request(params[0]), abi.Stack(params[1]), params[2], params[3])
	if err != nil {
		c.failure = err
		panic(err) // wazero recovers, and drops the compiled frames
	}
	params[0] = api.EncodeI32(result)
}

var trapCauses = map[string]*extern.Fatal{
	"out of bounds memory access": extern.ErrAddress,
	"invalid table access":        extern.ErrCallee,
	"indirect call type mismatch": extern.ErrCallee,
	"integer divide by zero":      extern.ErrDivisor,
	"wasm error: unreachable":     extern.ErrUnreachable,
}
