package objective

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// Share returns the part τ ≤ 1 of a step that minimizes the risk of
// g + τ (∇g·step + slope) + τ² bend / 2 for the fitted g. A long step changes which y are
// the bad ones, and Newton's method alone would swing between two tails.
func Share(r risk.Risk, s *fit.Surrogate, points []fit.Draw, step []float64, slope, bend float64) float64 {
	// A step that moves the costs by less than this part of their spread keeps their order.
	const slight = 0.05
	points = points[:min(len(points), localPoints)]
	costs, slopes, weights := s.Costs(points), s.Slopes(points, step), probabilities(points)
	if stat.PopStdDev(slopes, weights) <= slight*stat.PopStdDev(costs, weights) {
		return 1
	}
	moved, best, least := make([]float64, len(costs)), 1.0, math.Inf(1)
	// The risk is convex in τ, and a tenth of τ is as precise as the fit allows.
	for share := 1.0; share > 1e-3; share *= 0.85 {
		value := r.Of(floats.AddScaledTo(moved, costs, share, slopes), weights).Value + share*slope + share*share*bend/2
		if !(value < least) {
			break
		}
		best, least = share, value
	}
	return best
}
