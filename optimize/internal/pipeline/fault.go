package pipeline

import (
	"fmt"
	"runtime/debug"
)

// newFault turns a pass's panic into an error that shows where it happened.
func newFault(recovered any) error {
	return fmt.Errorf("internal error: %v\n%s", recovered, debug.Stack())
}
