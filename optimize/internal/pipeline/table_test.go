package pipeline

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestScheduleMeetsItsConstraints(t *testing.T) {
	for _, c := range constraints {
		first := slices.Index(schedule, c.first)
		assert.True(t, first >= 0 && slices.Contains(schedule[first+1:], c.then),
			"%s must run before %s: %s", c.first, c.then, c.why)
	}
}

func TestScheduleAndTableAgree(t *testing.T) {
	for _, name := range schedule {
		assert.NotNil(t, Find(name), "%s is not in the table", name)
	}
	for _, p := range Passes {
		assert.Same(t, p, Find(p.Name), "%s is in the table twice", p.Name)
		assert.NotEmpty(t, p.Summary, p.Name)
		assert.Equal(t, p.Run != nil, slices.Contains(schedule, p.Name), "%s: a pass is scheduled if it has a Run", p.Name)
	}
}
