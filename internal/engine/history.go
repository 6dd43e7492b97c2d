package engine

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// Record is one row of a run's history. NaN marks a figure that is not known.
// It holds no time, so that equal runs have equal histories.
type Record struct {
	Evaluations    int
	Rounds         int
	Iterations     int
	Objective      float64
	ObjectiveError float64
	GradientNorm   float64
	ErrorEstimate  float64
	// Error is the relative error against Settings.Reference.
	Error         float64
	VarianceRatio float64
	SpaceSize     int
	MemorySize    int
	// CoarseWork is the declared cost of the solves on cheaper levels.
	CoarseWork float64
}

func newRecord(p Progress, relativeError float64) Record {
	return Record{
		Evaluations: p.Evaluations, Rounds: p.Rounds, Iterations: p.Iterations,
		Objective: p.Objective, ObjectiveError: p.ObjectiveError, GradientNorm: p.GradientNorm,
		ErrorEstimate: p.ErrorEstimate, Error: relativeError, VarianceRatio: p.VarianceRatio,
		SpaceSize: p.SpaceSize, MemorySize: p.MemorySize, CoarseWork: p.Work - float64(p.Evaluations),
	}
}

// historyResolution thins long runs: a round is recorded once the count of
// evaluations has grown by one part in this many. So every round up to twice
// this count is kept, and 10⁸ evaluations leave about 10⁵ rows.
const historyResolution = 10_000

type history []Record

func (h history) wants(evaluations int) bool {
	if len(h) == 0 {
		return evaluations > 0
	}
	// A round on cheaper levels alone would repeat the last row's count.
	return evaluations-h[len(h)-1].Evaluations >= max(evaluations/historyResolution, 1)
}

// endingWith returns a copy whose last row is final, even if that was thinned out.
func (h history) endingWith(final Record) []Record {
	records := slices.Clone(h)
	if final.Evaluations > 0 && (len(h) == 0 || h[len(h)-1].Evaluations < final.Evaluations) {
		records = append(records, final)
	} else if len(h) > 0 && h[len(h)-1].CoarseWork < final.CoarseWork {
		// The last rounds were on cheaper levels alone.
		records[len(h)-1] = final
	}
	return records
}

func (h *history) snapshot(c *snapshot.Codec) { snapshot.Value(c, h) }
