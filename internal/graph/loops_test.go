package graph

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// nestOf returns a function of loops within loops, and their headers from the outermost on.
func nestOf(depth int) (f *Func, headers []*Block) {
	f = NewModule().NewFunc("nest", Signature{Params: []Type{I32}})
	build := Builder{Block: f.Entry()}
	for range depth {
		header := f.NewBlock()
		build.Jump(header)
		build.Block, headers = header, append(headers, header)
	}
	for i := range depth {
		next := f.NewBlock()
		build.If(f.Entry().Params[0], headers[depth-1-i], next)
		build.Block = next
	}
	build.End(Return)
	return f, headers
}

func TestNestingListsNoBlocksHoweverDeep(t *testing.T) {
	const depth = 2000
	f, headers := nestOf(depth)
	loops := NewNesting(NewDominators(f))
	require.Len(t, loops.All, depth)
	for i, header := range headers {
		loop := loops.Of(header)
		assert.Equal(t, i+1, loop.Depth)
		assert.Same(t, loops.Of(headers[0]), loop.Outermost())
		assert.Nil(t, loop.Blocks)
	}
	assert.Nil(t, loops.Of(f.Entry()).Outermost())
}

func TestListingTheBlocksOfDeepLoopsCanBeStopped(t *testing.T) {
	f, _ := nestOf(2000)
	dom := NewDominators(f)
	f.Meter = NewMeter(func(int) error { return assert.AnError })
	assert.PanicsWithValue(t, Interruption{assert.AnError}, func() { NewLoops(dom) })
}
