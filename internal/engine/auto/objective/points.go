package objective

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

const (
	// FewestPoints put a hundred in the worst percent.
	FewestPoints = 1 << 13
	// pointBytes bounds the points' memory, and so the time of a stage.
	pointBytes = 256 << 20
)

// MorePoints extends a list of integration points to a count. Most follow the law,
// and the rest reach into the tails of each unbounded coordinate.
func MorePoints(points []fit.Draw, count int, joint *poly.Joint, sampler *fit.Sampler) []fit.Draw {
	missing := max(count, FewestPoints) - len(points)
	if missing <= 0 {
		return points
	}
	indices, priorShare := []poly.Index{{}}, 1.0
	for j, law := range joint.Laws() {
		if low, high := law.Support(); math.IsInf(high-low, 0) {
			indices, priorShare = append(indices, poly.Index{}.With(j, 3), poly.Index{}.With(j, 12)), 0.75
		}
	}
	// A part of the sequence that no run's draws reach.
	const first = 1 << 29
	return append(points, sampler.Untilted().Draws(fit.Measure{Prior: priorShare, Functions: indices}, first+len(points), missing)...)
}

// PointsFit reports that there is room for so many points, within a memory budget.
func PointsFit(count int, joint *poly.Joint, budget float64) bool {
	return float64(count)*8*float64(joint.Len()+8) <= min(pointBytes, budget/4)
}
