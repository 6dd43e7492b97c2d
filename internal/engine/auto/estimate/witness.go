package estimate

import (
	"cmp"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// witness is the draws at one centre, which is at most Distance from the present one.
// Fair of them followed the law itself. Its fields are a stored format.
type witness struct {
	Count          int
	Fair, Distance float64
}

func (w *witness) add(count int, fair float64) { w.Count, w.Fair = w.Count+count, w.Fair+fair }

// witnessFactor is N P such that N draws from the law meet an event of probability P in 99 runs of 100.
const witnessFactor = 2 * math.Ln10

// fair is the number of a term's draws from the law itself that would have shown an event which
// moves the control by more than a given length.
func (e *Estimator) fair(t *term, length float64) (seen float64) {
	count := 0.0
	for _, w := range slices.Backward(t.Witnesses) {
		count = min(count+w.Fair, float64(e.keptDraws(t))*tuning.PriorShare)
		// The rarer an event, the larger it must be to matter.
		if e.curvatureSpread(t)*w.Distance <= length*count/witnessFactor {
			seen = count
		}
	}
	return seen
}

// missing is the number of draws from the law itself that a verdict still needs of a term.
func (e *Estimator) missing(t *term) float64 {
	limits := e.problem.Limits()
	wanted := witnessFactor / min(cmp.Or(limits.Rarest, 1), tuning.Rarest)
	return wanted - e.fair(t, limits.Accuracy()*e.Size())
}

// Rarest is the probability of the likeliest event that some term's draws could have
// missed, among those that would move the control by more than a given length.
func (e *Estimator) Rarest(length float64) (rarest float64) {
	for i := 0; i < len(e.terms) && !e.Exact(); i++ {
		rarest = max(rarest, min(witnessFactor/e.fair(e.terms[i], length), 1))
	}
	return rarest
}

// DrawnEnough reports that the draws are enough for a verdict, however small the error looks.
func (e *Estimator) DrawnEnough() bool {
	count := 0
	for _, t := range e.terms {
		for _, w := range t.Witnesses {
			count += w.Count
		}
	}
	witnessed := !slices.ContainsFunc(e.terms, func(t *term) bool { return e.missing(t) > 0 })
	return e.Exact() || count >= tuning.FewestDraws && witnessed && e.metEveryRow() && !e.tailsHideRisk()
}

// metEveryRow reports that each row of a small table of scenarios is among the base's draws.
func (e *Estimator) metEveryRow() bool {
	table := e.problem.Joint.Scenarios()
	if table == nil || len(table.Rows) > tuning.CensusRows {
		return true
	}
	samples, _ := e.cost().memory.Stages()
	for i, row := range table.Rows {
		is := func(d fit.Draw) bool {
			return slices.EqualFunc(table.Coordinates, row, func(j int, t float64) bool { return d.Point[j] == t })
		}
		if table.Weights[i] > 0 && !slices.ContainsFunc(samples, func(s fit.Sample) bool { return slices.ContainsFunc(s.Draws, is) }) {
			return false
		}
	}
	return true
}
