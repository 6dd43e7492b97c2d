package auto

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/objective"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

const (
	// fewestPoints put a hundred in the worst percent.
	fewestPoints = 1 << 13
	// pointBytes bounds the points' memory, and so the time of a stage.
	pointBytes = 256 << 20
	// pointsPerSolve keeps integration cheaper than the cheapest solves.
	pointsPerSolve = 256
)

// objective is the risk of the surrogate, or nil if there is none.
func (a *auto) objective() *objective.Local {
	switch {
	case a.local != nil || a.surrogate == nil:
	case a.risk.IsMean():
		a.local = objective.Mean(a.surrogate.Mean())
	default:
		points, exact := a.integrationPoints()
		a.local = objective.OfSurrogate(a.risk, a.surrogate, points, exact)
	}
	return a.local
}

// integrationPoints depend on the domain and their number alone. Most follow the
// law, and the rest reach into the tails of each unbounded coordinate.
func (a *auto) integrationPoints() (points []fit.Draw, exact bool) {
	if a.domain.Rows() > 0 {
		return a.domain.Census(), true
	}
	if missing := max(a.Points, fewestPoints) - len(a.points); missing > 0 {
		indices, priorShare := []poly.Index{{}}, 1.0
		for j, law := range a.joint.Laws() {
			if low, high := law.Support(); math.IsInf(high-low, 0) {
				indices, priorShare = append(indices, poly.Index{}.With(j, 3), poly.Index{}.With(j, 12)), 0.75
			}
		}
		// A part of the sequence that no run's draws reach.
		const first = 1 << 29
		a.points = append(a.points, a.sampler.Draws(indices, priorShare, first+len(a.points), missing)...)
	}
	return a.points, false
}

// refinePoints doubles the integration points, if there is room and the solves
// so far justify it, or nothing else keeps the run from its tolerance.
func (a *auto) refinePoints(decisive bool) bool {
	count := 2 * max(a.Points, fewestPoints)
	bytes := int64(count) * 8 * int64(a.domain.Len()+8)
	if bytes > min(pointBytes, a.budget.bytes/4) || !decisive && count > pointsPerSolve*a.Spent {
		return false
	}
	a.Points, a.local = count, nil
	return true
}

// riskShare is the part of a step over which the risk still falls.
func (a *auto) riskShare(step []float64) float64 {
	if a.risk.IsMean() {
		return 1
	}
	points, _ := a.integrationPoints()
	return objective.Share(a.risk, a.surrogate, points, step, span.Dot(step, a.hessian.ApplyMean(step)))
}
