package engine

import (
	"strings"

	"github.com/runjit/runjit/internal/extern"
)

// Trap gives the error that the interpreter reports where an engine traps with
// this message. Causes maps a part of each of the engine's messages to that error.
func Trap(message string, causes map[string]*extern.Fatal) error {
	for part, cause := range causes {
		if strings.Contains(message, part) {
			return cause
		}
	}
	return &extern.Fatal{Text: "compiled code failed: " + message}
}
