package pass

import (
	"fmt"

	"github.com/runjit/runjit/internal/graph"
)

// Remark says what a pass did at a place in the script, or why it did not.
type Remark struct {
	Pass string
	Pos  *graph.Pos
	Done bool
	Text string
}

type remarkLog struct {
	list []Remark
	seen map[Remark]bool
}

// Done records a change at pos. The text starts with a verb, as in
// "unrolled the loop by 4".
func (c *Context) Done(pos *graph.Pos, format string, args ...any) { c.remark(pos, true, format, args) }

// Declined records a refusal at pos. The text gives the reason, as in
// "not unrolled: the loop holds a call".
func (c *Context) Declined(pos *graph.Pos, format string, args ...any) {
	c.remark(pos, false, format, args)
}

func (c *Context) remark(pos *graph.Pos, done bool, format string, args []any) {
	log := c.remarks
	if log == nil || c.NoRemarks {
		return
	}
	if pos == nil {
		pos = c.Func.Pos
	}
	remark := Remark{Pass: c.name, Pos: pos, Done: done, Text: format}
	if len(args) > 0 {
		remark.Text = fmt.Sprintf(format, args...)
	}
	if log.seen == nil {
		log.seen = map[Remark]bool{}
	}
	if !log.seen[remark] {
		log.seen[remark] = true
		log.list = append(log.list, remark)
	}
}

// Quiet returns a context for a scratch function, whose remarks are dropped.
func (c *Context) Quiet(f *graph.Func) *Context { return &Context{Func: f, Config: c.Config} }

// Remarks lists the remarks so far in order, each once.
func (c *Context) Remarks() []Remark { return c.remarks.list }
