package rivals

import (
	"math"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/numeric/risk"
)

func TestSmoothedRisksHaveTheirDerivativesAndTheirLimit(t *testing.T) {
	costs, weights := []float64{3e8, 1e8, 4e8, 1.5e8, 9e8, 8.5e8}, []float64{0.1, 0.3, 0.2, 0.25, 0.05, 0.1}
	// The worst fifth is 0.05 at 9e8, 0.1 at 8.5e8 and 0.05 at 4e8. The mean is 3.075e8.
	for want, r := range map[float64]risk.Risk{
		7.5e8:                     {Kind: risk.CVaR, Level: 0.8},
		0.75*3.075e8 + 0.25*7.5e8: {Kind: risk.MeanCVaR, Level: 0.8, Weight: 0.25},
	} {
		if got, _ := smoothed(r, 1e-9, costs, weights); math.Abs(got/want-1) > 1e-8 {
			t.Errorf("%s tends to %v, want %v", r, got, want)
		}
		_, derivatives := smoothed(r, 0.2, costs, weights)
		for i, got := range derivatives {
			at := func(step float64) float64 {
				moved := slices.Clone(costs)
				moved[i] += step
				value, _ := smoothed(r, 0.2, moved, weights)
				return value
			}
			if want := (at(1e3) - at(-1e3)) / 2e3; math.Abs(got-want) > 1e-8 {
				t.Errorf("%s by cost %d: got %v, want %v", r, i, got, want)
			}
		}
	}
}
