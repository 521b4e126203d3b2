package host

import (
	"io"
	"slices"

	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/lang/stdlib"
)

// Option sets a limit of an instance, or grants it something.
type Option func(*driver.Settings)

// MaxMemory bounds an instance's globals, heap, goroutines and what the library
// holds for it, in bytes. The default is 256 MiB, and the heap never exceeds
// 4 GiB. A script that needs more stops with [ErrMemory].
func MaxMemory(bytes int64) Option {
	return func(s *driver.Settings) { s.Runtime.MaxMemory = uint64(max(bytes, 1)) }
}

// MaxDepth bounds the calls in progress on one goroutine of the script. The
// default is 1,000,000. A script that goes deeper stops with [ErrDepth].
// Under a lower limit each iterator of iter.Pull takes a goroutine, which is slower.
func MaxDepth(calls int) Option {
	return func(s *driver.Settings) { s.Runtime.MaxDepth = max(calls, 1) }
}

// Coroutines makes the script's goroutines switch about twice as fast, by running
// them as [iter.Pull] does. Use it only if no goroutine that calls or closes the
// instance, and no function that the script can call, is locked to an OS thread:
// by runtime.LockOSThread, in a callback from C, or during the program's package
// initialization. Go ends the process otherwise. It has no effect on wasmtime.
func Coroutines() Option { return func(s *driver.Settings) { s.Runtime.Coroutines = true } }

// Stdin gives the script a standard input. By default it is empty.
//
// If a script is stopped while it reads, no input is lost. A reader with a
// working SetReadDeadline is interrupted, and is left with no deadline. Any other
// read goes on, and its bytes go to the next script that is given this option or
// the same pointer; so do not reset such a reader to serve another caller.
func Stdin(r io.Reader) Option {
	input := stdlib.NewInput(r)
	return func(s *driver.Settings) { s.World.Stdin = input }
}

// Stdout receives what the script prints. By default that is dropped.
func Stdout(w io.Writer) Option { return func(s *driver.Settings) { s.World.Stdout = w } }

// Stderr receives the script's standard error, which print, println and package
// log write to. By default that is dropped.
func Stderr(w io.Writer) Option { return func(s *driver.Settings) { s.World.Stderr = w } }

// Args sets os.Args, which starts with the name of the program.
func Args(args ...string) Option {
	args = slices.Clone(args)
	return func(s *driver.Settings) { s.World.Args = args }
}

// Env adds to the script's environment. Each entry is "key=value".
func Env(entries ...string) Option {
	entries = slices.Clone(entries)
	return func(s *driver.Settings) { s.World.Env = append(s.World.Env, entries...) }
}

// Dir lets the script read and write the files below a folder. It may be given
// several times; relative names start at the first folder.
func Dir(path string) Option { return grant(stdlib.Grant{Path: path}) }

// ReadOnlyDir is like [Dir], but the script can change nothing there. It may hold
// other granted folders, but may not lie in one that can be written.
func ReadOnlyDir(path string) Option { return grant(stdlib.Grant{Path: path, ReadOnly: true}) }

// QuotaDir is like [Dir], but a change fails if it would make the folder hold
// more than so many bytes. What is there already counts, and each file and folder
// counts 4 KiB besides its length. Instances that write at the same time must
// share the option, as those of a pool do. The folder may hold no other granted
// one, and may not lie in one that can be written.
func QuotaDir(path string, bytes int64) Option {
	return grant(stdlib.Grant{Path: path, Quota: stdlib.NewQuota(bytes)})
}

func grant(folder stdlib.Grant) Option {
	return func(s *driver.Settings) { s.Dirs = append(s.Dirs, folder) }
}

// MaxOpenFiles bounds the files that the script has open; opening another fails.
// The default is 4,096. Each also counts 64 KiB against [MaxMemory].
func MaxOpenFiles(files int) Option {
	return func(s *driver.Settings) { s.World.MaxOpenFiles = max(files, 1) }
}
