package moments

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/numeric/hilbert"
)

// sums holds each replicate's sums of the states and of their squares. They are
// taken about the first state, so that a small spread survives a large mean.
type sums struct {
	count         int
	origin        []float64
	first, second [Replicates][]float64
}

func newSums(size int) *sums {
	s := &sums{origin: make([]float64, size)}
	for r := range Replicates {
		s.first[r], s.second[r] = make([]float64, size), make([]float64, size)
	}
	return s
}

func (s *sums) add(state []float64) {
	if s.count == 0 {
		copy(s.origin, state)
	}
	first, second := s.first[s.count%Replicates], s.second[s.count%Replicates]
	for i, z := range state {
		z -= s.origin[i]
		first[i] += z
		second[i] += z * z
	}
	s.count++
}

// result needs as many states in each replicate. Its errors are the jackknife's:
// from the estimates that leave out one replicate in turn.
func (s *sums) result(space *hilbert.Space) *Result {
	size := len(s.origin)
	mean := Estimate{Values: make([]float64, size), StandardErrors: make([]float64, size)}
	deviation := Estimate{Values: make([]float64, size), StandardErrors: make([]float64, size)}
	moments := func(first, second, count float64) (mean, variance float64) {
		return first / count, max(0, second/count-first/count*first/count)
	}
	jackknife := func(estimates []float64) float64 {
		return math.Sqrt(max(0, (Replicates-1)*stat.PopVariance(estimates, nil)))
	}
	means, deviations := make([]float64, Replicates), make([]float64, Replicates)
	for i, origin := range s.origin {
		first, second := 0.0, 0.0
		for r := range Replicates {
			first, second = first+s.first[r][i], second+s.second[r][i]
		}
		for r := range Replicates {
			m, variance := moments(first-s.first[r][i], second-s.second[r][i], float64(s.count-s.count/Replicates))
			means[r], deviations[r] = m, math.Sqrt(variance)
		}
		m, variance := moments(first, second, float64(s.count))
		meanError := jackknife(means)
		mean.Values[i], mean.StandardErrors[i] = origin+m, meanError
		// The spread about an estimated mean falls short by that mean's own variance.
		deviation.Values[i], deviation.StandardErrors[i] = math.Sqrt(variance+meanError*meanError), jackknife(deviations)
	}
	for _, e := range []*Estimate{&mean, &deviation} {
		if spread := space.Norm(e.StandardErrors); spread > 0 {
			e.RelativeError = spread / max(spread, space.Norm(e.Values))
		}
	}
	return &Result{Solves: s.count, Mean: mean, StdDev: deviation}
}
