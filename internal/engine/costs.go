package engine

import (
	"cmp"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

// costSampleSize is enough for a smooth histogram.
const costSampleSize = 2000

// weightedCost is a draw of the cost, and the count of evaluations after its round.
type weightedCost struct {
	Value, Weight float64
	Evaluations   int
}

// costSamples gathers the law of the cost from evaluations that were made anyway.
type costSamples struct {
	// First are at the initial control, and Latest are whole recent rounds elsewhere.
	First, Latest []weightedCost
}

func (s *costSamples) add(requests []method.Request, answers [][]spec.Outcome, initial []float64, evaluations int) {
	for i, request := range requests {
		if request.Weights == nil {
			continue
		}
		var costs []weightedCost
		for j, e := range answers[i] {
			if w := request.Weights[j]; w > 0 && e.Failure == nil {
				costs = append(costs, weightedCost{e.Value, w, evaluations})
			}
		}
		// A method may return to the start at any time, to compare its answer with it.
		if !slices.Equal(request.U, initial) {
			s.Latest = append(s.Latest, costs...)
		} else if len(s.First) < costSampleSize {
			s.First = append(s.First, costs...)
		}
	}
	if len(s.Latest) > 2*costSampleSize {
		s.Latest = slices.Clone(since(s.Latest, s.Latest[len(s.Latest)-costSampleSize].Evaluations))
	}
}

func (s *costSamples) before() []float64 { return equallyWeighted(s.First) }

// after uses only the last quarter of the run, when the control has settled.
func (s *costSamples) after(evaluations int) []float64 {
	return equallyWeighted(since(s.Latest, evaluations-evaluations/4))
}

// fitsPoorly reports that a fit's predictions miss so much of the true costs' variance
// that the solves themselves show their law better.
func fitsPoorly(checks [][2]float64) bool {
	// The checks favour the places where a polynomial errs most, which about doubles the share.
	const poor = 0.1
	var mean, missed, total float64
	for _, c := range checks {
		mean += c[0] / float64(len(checks))
	}
	for _, c := range checks {
		missed, total = missed+(c[0]-c[1])*(c[0]-c[1]), total+(c[0]-mean)*(c[0]-mean)
	}
	return missed > poor*total
}

func since(costs []weightedCost, evaluations int) []weightedCost {
	from, _ := slices.BinarySearchFunc(costs, evaluations, func(c weightedCost, n int) int {
		return cmp.Compare(c.Evaluations, n)
	})
	return costs[from:]
}

// equallyWeighted returns evenly spaced quantiles of a weighted sample.
func equallyWeighted(costs []weightedCost) []float64 {
	if len(costs) == 0 {
		return nil
	}
	costs = slices.SortedStableFunc(slices.Values(costs), func(a, b weightedCost) int {
		return cmp.Compare(a.Value, b.Value)
	})
	total := 0.0
	for _, c := range costs {
		total += c.Weight
	}
	quantiles := make([]float64, min(len(costs), costSampleSize))
	at, covered := 0, costs[0].Weight
	for i := range quantiles {
		for covered < total*(float64(i)+0.5)/float64(len(quantiles)) && at+1 < len(costs) {
			at++
			covered += costs[at].Weight
		}
		quantiles[i] = costs[at].Value
	}
	return quantiles
}
