package main

import (
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
)

const (
	consoleBuffer = 64 << 10
	// flushDelay is how long output may wait for more to join it.
	flushDelay = 10 * time.Millisecond
	// lastFlush is how long a signal waits for a reader that may never read.
	lastFlush = time.Second
)

// console is the standard streams with one buffer for both outputs. It holds
// the bytes of one stream at a time, which keeps their order, and is emptied
// before input is read, soon after any write, and when the process ends.
// What is written after a pause does not wait.
//
// When the reader of an output has gone, Go ends the process quietly by SIGPIPE.
type console struct {
	stdin          io.Reader
	stdout, stderr *stream

	mu      sync.Mutex
	pending []byte
	owner   *stream // of pending
	timer   *time.Timer
	// lastWrite is when bytes last left.
	lastWrite time.Time
}

// stream is one output of a console.
type stream struct {
	console *console
	file    *os.File
	err     error // of the first write that failed
}

func newConsole(stdin io.Reader, stdout, stderr *os.File) *console {
	c := &console{stdin: stdin}
	c.stdout, c.stderr = &stream{console: c, file: stdout}, &stream{console: c, file: stderr}
	return c
}

func (s *stream) Write(p []byte) (int, error) {
	c := s.console
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.owner != s || len(c.pending)+len(p) > consoleBuffer {
		c.drain()
		c.owner = s
	}
	switch {
	case s.err != nil:
	case len(p) > consoleBuffer, len(c.pending) == 0 && time.Since(c.lastWrite) > flushDelay:
		s.write(p)
	default:
		if len(c.pending) == 0 {
			c.flushSoon()
		}
		c.pending = append(c.pending, p...)
	}
	if s.err != nil {
		return 0, s.err
	}
	return len(p), nil
}

func (s *stream) write(p []byte) {
	_, s.err = s.file.Write(p)
	s.console.lastWrite = time.Now()
}

func (s *stream) failure() error {
	s.console.mu.Lock()
	defer s.console.mu.Unlock()
	return s.err
}

// colorful reports whether the stream is a terminal whose user wants colour.
func (s *stream) colorful() bool {
	info, err := s.file.Stat()
	term := os.Getenv("TERM")
	return err == nil && info.Mode()&os.ModeCharDevice != 0 && term != "" && term != "dumb" && os.Getenv("NO_COLOR") == ""
}

// Read shows any prompt, and then reads standard input.
func (c *console) Read(p []byte) (int, error) {
	c.flush()
	return c.stdin.Read(p)
}

func (c *console) flushSoon() {
	if c.timer == nil {
		c.timer = time.AfterFunc(flushDelay, c.flush)
	} else {
		c.timer.Reset(flushDelay)
	}
}

func (c *console) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drain()
}

func (c *console) drain() {
	if len(c.pending) > 0 {
		c.owner.write(c.pending)
		c.pending = c.pending[:0]
	}
}

// flushOnSignal lets a signal that ends the process do so after a flush.
func (c *console) flushOnSignal() {
	signals := make(chan os.Signal, 1)
	for _, sig := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(sig) {
			signal.Notify(signals, sig)
		}
	}
	sig := <-signals
	signal.Stop(signals)
	time.AfterFunc(lastFlush, func() { os.Exit(128 + int(sig.(syscall.Signal))) })
	c.mu.Lock() // for good: nothing more is printed
	c.drain()
	if self, err := os.FindProcess(os.Getpid()); err == nil {
		_ = self.Signal(sig) // where this cannot be done, the timer exits
	}
}
