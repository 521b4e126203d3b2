package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/runjit/runjit/host"
	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/tools/cpuprofile"
	"github.com/runjit/runjit/runtime"
)

// allMemory is what 32-bit addresses reach.
const allMemory = 4 << 30

// freeDepth is how deep a script with no limit on memory may recurse. The library's
// default would stop programs that Go runs, such as a search of a million cells.
const freeDepth = 4_000_000

// runner holds the flags of the run command.
type runner struct {
	*tuning
	config        runtime.Config
	stats, stress bool
	timeout       time.Duration
	maxMemory     int64
	maxSteps      uint64
	dirs, hosts   []string
	profilePath   string
}

func defineRun(flags *flag.FlagSet) func(*session, []string) error {
	r := defineRunner(flags)
	flags.StringVar(&r.profilePath, "cpuprofile", "", "write a profile of the script to this `FILE`, for go tool pprof")
	return r.run
}

func defineRunner(flags *flag.FlagSet) *runner {
	r := &runner{tuning: defineTuning(flags), maxMemory: allMemory}
	flags.Func("tier", "`WHEN` to compile: auto (what is hot; the default), interp (never) or jit (at once)", func(name string) (err error) {
		r.config.Tier, err = driver.ParseTier(name)
		return err
	})
	flags.Func("engine", "run compiled code on this `ENGINE`: wazero (the default) or wasmtime", func(name string) (err error) {
		r.config.Engine, err = parseEngine(name)
		return err
	})
	flags.BoolVar(&r.stats, "stats", false, "report on standard error what was compiled, when and at what cost")
	flags.BoolVar(&r.stress, "gc-stress", false, "collect garbage at every allocation")
	flags.IntVar(&r.config.SwitchAt, "switch-at", 0, "under auto, move to compiled code at exactly call or loop trip `N`")
	flags.DurationVar(&r.timeout, "timeout", 0, "stop the script after this `TIME`, such as 2s")
	flags.Func("max-memory", "stop the script if it needs more than this `SIZE`, such as 64MiB", func(text string) (err error) {
		r.maxMemory, err = parseSize(text)
		return err
	})
	flags.Func("max-steps", "stop the script if it takes more than `N` steps, such as 1e9", func(text string) (err error) {
		r.maxSteps, err = parseCount(text)
		return err
	})
	flags.Func("dir", "grant the files below `PATH`, as well as the current folder's; may be repeated", func(path string) error {
		r.dirs = append(r.dirs, path)
		return nil
	})
	flags.Func("net", "let the HTTP client reach `HOST`, or HOST:PORT; may be repeated", r.grantHost)
	return r
}

func (r *runner) run(s *session, args []string) error {
	if r.timeout < 0 {
		return errors.New("-timeout must not be negative")
	}
	sc, err := s.openScript(args)
	if err != nil {
		return err
	}
	ctx, cancel := r.limitTime(context.Background())
	defer cancel()
	sc.Alone = true
	program, err := sc.compile(ctx, s.stdout, driver.Options{Config: r.configure(s), MainOnly: true, Metered: r.maxSteps > 0, Cache: cacheDir()})
	if err != nil {
		return r.nameLimit(err)
	}
	go s.flushOnSignal()
	return withProfile(r.profilePath, func(sampling ...host.Option) error {
		instance, err := program.NewInstance(ctx, driver.Apply(append(r.options(s, sc), sampling...)))
		if err == nil {
			defer instance.Close()
			err = instance.Run(ctx)
		}
		return r.nameLimit(err)
	})
}

// withProfile runs a script, and however that ends writes its profile, if one is wanted.
func withProfile(path string, run func(...host.Option) error) error {
	if path == "" {
		return run()
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	recorder := cpuprofile.New()
	err = run(func(s *driver.Settings) { s.Runtime.Sample = recorder.Poll })
	return cmp.Or(recorder.Write(file), file.Close(), err)
}

func (r *runner) configure(s *session) runtime.Config {
	r.config.Disable, r.config.Threads, r.config.Verify = r.disable, r.threads, r.verify
	if r.stats {
		r.config.Stats = s.stderr
	}
	return r.config
}

func (r *runner) limitTime(ctx context.Context) (context.Context, context.CancelFunc) {
	if r.timeout > 0 {
		return context.WithTimeout(ctx, r.timeout)
	}
	return ctx, func() {}
}

// limits are the options that grant nothing.
func (r *runner) limits() []host.Option {
	opts := []host.Option{host.MaxMemory(r.maxMemory), host.MaxOpenFiles(math.MaxInt), host.Coroutines()}
	if r.maxMemory == allMemory {
		opts = append(opts, host.MaxDepth(freeDepth))
	}
	if r.maxSteps > 0 {
		opts = append(opts, host.MaxSteps(r.maxSteps))
	}
	opts = append(opts, r.network())
	if r.stress {
		opts = append(opts, driver.Stress)
	}
	return opts
}

func (r *runner) options(s *session, sc *script) []host.Option {
	opts := append(r.limits(),
		host.Stdin(s.console), host.Stdout(s.stdout), host.Stderr(s.stderr),
		host.Args(sc.args...), host.Env(os.Environ()...),
	)
	// A script that uses no files runs in a folder that cannot be opened, too.
	if here, err := os.Open("."); err == nil {
		here.Close()
		opts = append(opts, host.Dir("."))
	}
	for _, dir := range r.dirs {
		opts = append(opts, host.Dir(dir))
	}
	return opts
}

// nameLimit says which flag set the limit that err reports, if it reports one.
func (r *runner) nameLimit(err error) error {
	stack := host.StackOf(err)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return limitError{fmt.Errorf("script exceeded its time limit (-timeout %v)", r.timeout), stack}
	case errors.Is(err, host.ErrSteps):
		return limitError{fmt.Errorf("%w (-max-steps %d)", err, r.maxSteps), stack}
	case errors.Is(err, host.ErrMemory) && r.maxMemory < allMemory:
		return limitError{fmt.Errorf("%w (-max-memory %.4gMiB)", err, float64(r.maxMemory)/(1<<20)), stack}
	case errors.Is(err, host.ErrMemory), errors.Is(err, host.ErrDepth):
		return limitError{err, stack}
	}
	return err
}

func defineCheck(flags *flag.FlagSet) func(*session, []string) error {
	declared := defineHost(flags)
	return func(s *session, args []string) error {
		if declared.manifest != nil {
			_, err := declared.openModule(s, args)
			return err
		}
		sc, err := s.openAlone(args)
		if err == nil {
			_, err = sc.compile(context.Background(), s.stdout, driver.Options{Config: runtime.Config{Tier: runtime.Interp}})
		}
		return err
	}
}
