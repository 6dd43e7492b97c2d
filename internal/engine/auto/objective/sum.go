package objective

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

// Sum is the Fit that adds up others, such as those of a base and of the differences between levels.
type Sum []*fit.Surrogate

// Mean implements Fit.
func (s Sum) Mean() (v fit.Value) {
	for _, part := range s {
		v.Cost, v.Gradient = v.Cost+part.Mean().Cost, span.AddTo(v.Gradient, 1, part.Mean().Gradient)
	}
	return v
}

// Costs implements Fit.
func (s Sum) Costs(draws []fit.Draw) []float64 {
	costs := make([]float64, len(draws))
	for _, part := range s {
		floats.Add(costs, part.Costs(draws))
	}
	return costs
}

// Gradients implements Fit.
func (s Sum) Gradients(draws []fit.Draw) [][]float64 {
	gradients := make([][]float64, len(draws))
	for _, part := range s {
		for i, g := range part.Gradients(draws) {
			gradients[i] = span.AddTo(gradients[i], 1, g)
		}
	}
	return gradients
}

// Combine implements Fit.
func (s Sum) Combine(draws []fit.Draw, weights []float64) (sum []float64) {
	for _, part := range s {
		sum = span.AddTo(sum, 1, part.Combine(draws, weights))
	}
	return sum
}

// Covariance is not known, since the parts' polynomials may differ.
func (s Sum) Covariance() (float64, []float64, bool) { return 0, nil, false }
