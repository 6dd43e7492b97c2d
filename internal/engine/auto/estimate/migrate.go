package estimate

import (
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// Earlier is what an earlier release knew of the draws of a run on one level.
type Earlier struct {
	Drawn int
	// Tails is nil if the draws went to the ends of the laws.
	Tails    []EarlierTails
	Failures EarlierFailures
	// Gauge is the size of GaugeErrors in that release's metric.
	Gauge       float64
	GaugeErrors [][]float64
}

// EarlierTails and EarlierFailures have kept their stored formats.
type (
	EarlierTails    = tails
	EarlierFailures = failures
)

// Migrate reads an earlier release's domain, basis and memory, and returns the domain. The first
// release listed none. The next stage counts as the first, so only fresh draws vouch for an estimate.
func (e *Estimator) Migrate(c *snapshot.Codec, s Earlier, listsDomain bool) *fit.Domain {
	cost := e.cost()
	clear(e.Tails)
	copy(e.Tails, s.Tails)
	if listsDomain {
		cost.domain.Snapshot(c)
	} else {
		for j, law := range e.problem.Joint.Laws() {
			low, high := law.Support()
			e.setEdges(j, []float64{low, high})
		}
	}
	e.problem.Basis.LoadPlain(c)
	if cost.memory.Snapshot(c); c.Err() == nil {
		cost.memory.FreeSteps()
	}
	e.base().Drawn, e.Failures, e.Gauge, e.GaugeErrors = s.Drawn, s.Failures, s.Gauge, s.GaugeErrors
	return cost.domain
}
