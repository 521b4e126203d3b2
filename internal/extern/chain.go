package extern

import (
	"slices"
	"strings"
)

// These keep a chain of panics from growing with the depth of a recursion.
const (
	maxEarlier = 16
	maxJoined  = 256 // frames
)

// Earlier is a panic whose deferred call raised another.
type Earlier struct {
	Kind       PanicKind
	Type, Data uint32
	Text       string
	// Repanicked is set if the next panic has the same value.
	Recovered, Repanicked bool
}

// Supersede records that p has left a call that was deferred while old was
// unwinding. Old's value is the one that recover gives.
func (p *Panic) Supersede(old *Panic, valueType, value uint32, recovered bool) {
	if len(old.Stack) > maxJoined {
		p.Stack = old.Stack
	} else {
		p.Stack = append(p.Stack, old.Stack...)
	}
	chain := old.Earlier
	if old.Kind != PanicGoexit && len(chain) < maxEarlier {
		nextType, next := p.Type, p.Data
		if len(p.Earlier) > 0 {
			nextType, next = p.Earlier[0].Type, p.Earlier[0].Data
		}
		same := valueType != 0 && nextType == valueType && next == value
		// Go shows only the first of a run with one value.
		if last := len(chain) - 1; last < 0 || !chain[last].Repanicked || !same {
			chain = append(chain, Earlier{old.Kind, old.Type, old.Data, old.Text, recovered, same})
		}
	}
	p.Earlier = slices.Concat(chain, p.Earlier[:min(len(p.Earlier), maxEarlier-len(chain))])
}

// Report is what Go prints for p, before the stack.
func (p *Panic) Report() string {
	var lines []string
	repeated := false
	for _, e := range p.Earlier {
		line := "panic: " + e.Text
		switch {
		case e.Recovered && e.Repanicked:
			line += " [recovered, repanicked]"
		case e.Recovered:
			line += " [recovered]"
		}
		if !repeated {
			lines = append(lines, line)
		}
		repeated = e.Repanicked
	}
	if !repeated {
		lines = append(lines, p.Error())
	}
	return strings.Join(lines, "\n\t")
}
