package jit

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestALargeShareIsPromotedSooner(t *testing.T) {
	const enough = 100
	samplesUntilHot := func(start, oneIn int32) (samples int32) {
		h := &heat{enough: enough}
		for all := start; ; all += oneIn {
			if samples++; h.count(all) {
				require.True(t, h.count(all), "it stays hot")
				return samples
			}
		}
	}
	require.EqualValues(t, enough, samplesUntilHot(1_000_000, notableShare))
	require.EqualValues(t, enough, samplesUntilHot(1<<31-50, 1), "the count of all may wrap")
	require.EqualValues(t, severalfold*enough, samplesUntilHot(0, 2*notableShare))
}
