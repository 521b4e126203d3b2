package driver

import (
	"context"
	"fmt"
	"reflect"
	"unsafe"

	"github.com/runjit/runjit/internal/extern"
	"github.com/runjit/runjit/internal/lang/marshal"
	"github.com/runjit/runjit/internal/lang/stdlib"
	"github.com/runjit/runjit/runtime"
)

// Instance is a program with its own globals, heap and goroutines. Its errors
// are the runtime's own, unless the settings give them another form.
type Instance struct {
	Runtime *runtime.Instance
	program *Program
	world   *stdlib.State
	// leave is Runtime.Leave, which is made once.
	leave func()
}

// NewInstance makes an instance and initializes the script's packages in it. The caller must close it.
func (p *Program) NewInstance(ctx context.Context, settings *Settings) (*Instance, error) {
	return p.start(settings, func(opts runtime.Options) (*runtime.Instance, error) { return p.runtime.NewInstance(ctx, opts) })
}

// start makes an instance around the runtime's one from create.
func (p *Program) start(settings *Settings, create func(runtime.Options) (*runtime.Instance, error)) (*Instance, error) {
	in := &Instance{program: p, world: &settings.World}
	in.world.Binder, settings.Runtime.Wild = p.binder, p.wild
	in.world.Metered = p.module.Metered
	// The host may not call a pooled script's funcs and objects after the call that gave them.
	if !settings.Runtime.Pooled {
		in.world.Enter, in.leave = in.reenter, func() { in.Runtime.Leave() }
	}
	if in.world.Publish == nil {
		in.world.Publish = func(err error) error { return err }
	}
	err := in.world.OpenRoots(settings.Dirs)
	if err == nil {
		in.Runtime, err = create(settings.Runtime)
	}
	if err != nil {
		in.world.CloseRoots()
		return nil, in.world.Publish(err)
	}
	return in, nil
}

// reenter starts a call of a func value or an object that the script gave the host.
func (in *Instance) reenter(ctx context.Context) (extern.Thread, func(), error) {
	if in.Runtime == nil {
		return nil, nil, runtime.ErrBusy // its packages are being initialized
	}
	t, err := in.Runtime.Enter(ctx)
	return t, in.leave, err
}

// With runs work inside the instance.
func (in *Instance) With(ctx context.Context, work func(extern.Thread) error) error {
	t, err := in.Runtime.Enter(ctx)
	if err != nil {
		return in.world.Publish(err)
	}
	defer in.Runtime.Leave()
	return in.world.Publish(work(t))
}

// IsMetered reports whether the program counts its steps.
func (p *Program) IsMetered() bool { return p.module.Metered }

// CheckMain says why the program cannot be run.
func (p *Program) CheckMain() error {
	if p.module.Main == nil {
		return fmt.Errorf("%s has nothing to run: no func main and no top-level statements", p.name)
	}
	return nil
}

// Run calls the script's main.
func (in *Instance) Run(ctx context.Context) error {
	if err := in.program.CheckMain(); err != nil {
		return err
	}
	main := in.program.module.Main
	return in.With(ctx, func(t extern.Thread) error { return t.Call(main, make([]uint64, len(main.Sig.Results))) })
}

// Get sets the zero Go value at to to the global variable of that name.
func (in *Instance) Get(ctx context.Context, name string, typ reflect.Type, to unsafe.Pointer) error {
	v, err := in.program.variable(name, typ)
	if err != nil {
		return err
	}
	return in.With(ctx, func(t extern.Thread) error { return v.Get(t, to) })
}

// Set is the converse of Get.
func (in *Instance) Set(ctx context.Context, name string, typ reflect.Type, from unsafe.Pointer) error {
	v, err := in.program.variable(name, typ)
	if err != nil {
		return err
	}
	return in.With(ctx, func(t extern.Thread) error { return v.Set(t, from) })
}

func (p *Program) variable(name string, typ reflect.Type) (v marshal.Variable, err error) {
	export := p.module.Exports[name]
	if export.Global == nil {
		return v, p.missing("global variable", name)
	}
	if export.Desc == nil {
		export.Desc, err = describeGlobal(export.Global, typ)
	}
	if err == nil {
		v, err = p.binder.NewVariable(typ, export.Desc, export.Global.Addr)
	}
	if err != nil {
		return v, fmt.Errorf("global %s: %w", name, err)
	}
	return v, nil
}

// NewBuffer makes n zeros of a kind of number, which stay until they are unpinned.
func (in *Instance) NewBuffer(kind reflect.Kind, n uint32) (b marshal.Buffer, err error) {
	b = marshal.Buffer{Owner: &in.world.Boundary, Length: n}
	err = in.With(context.Background(), func(t extern.Thread) (err error) {
		if b.Addr, err = t.Alloc(scalarDescs[kind].Layout, uint64(n)); err == nil {
			b.Unpin = t.Pin(b.Addr)
		}
		return err
	})
	return b, err
}

// Err returns the error that stopped the instance, or nil if it is usable.
func (in *Instance) Err() error { return in.world.Publish(in.Runtime.Err()) }

// Lingering returns a function that waits for library calls that could not be
// stopped, or nil if none is running.
func (in *Instance) Lingering() (wait func()) { return in.world.Lingering() }

// Close ends the instance's goroutines and frees what it holds.
func (in *Instance) Close() {
	in.Runtime.Close()
	in.world.CloseRoots()
	in.program.keeper.save() // in case the process is about to end
}
