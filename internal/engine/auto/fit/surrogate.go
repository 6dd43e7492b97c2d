package fit

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// Surrogate is the cost and its gradient at one control as functions of y, with
// exactly known means: the control variate. It holds for the domain as it was
// when it was fitted.
type Surrogate struct {
	domain *Domain
	// The first term is the constant.
	indices   []poly.Index
	costs     []float64
	gradients [][]float64
}

// Constant returns the surrogate that does not depend on y.
func Constant(domain *Domain, v Value) *Surrogate {
	return &Surrogate{domain, []poly.Index{{}}, []float64{v.Cost}, [][]float64{v.Gradient}}
}

// Snapshot lists the terms.
func (s *Surrogate) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &s.indices)
	c.Floats(&s.costs)
	c.Rows(&s.gradients)
}

// Mean is the exact mean over y.
func (s *Surrogate) Mean() Value { return Value{s.costs[0], s.gradients[0]} }

// Move carries the surrogate along a step that changes the mean gradient by change.
func (s *Surrogate) Move(step, change []float64) {
	for k, gradient := range s.gradients {
		s.costs[k] += span.Dot(gradient, step)
	}
	s.costs[0] += span.Dot(step, change) / 2
	s.gradients[0] = span.Sum(s.gradients[0], 1, change)
}

// Costs returns the fitted cost at each draw.
func (s *Surrogate) Costs(draws []Draw) []float64 { return s.evaluate(s.costs, draws) }

// Slopes returns the fitted cost's derivative along a step at each draw.
func (s *Surrogate) Slopes(draws []Draw, step []float64) []float64 {
	coefficients := make([]float64, len(s.gradients))
	for k, gradient := range s.gradients {
		coefficients[k] = span.Dot(gradient, step)
	}
	return s.evaluate(coefficients, draws)
}

func (s *Surrogate) evaluate(coefficients []float64, draws []Draw) []float64 {
	costs := make([]float64, len(draws))
	s.domain.basis(s.indices).sweep(draws, func(panel []float64, first, count int) {
		for k, c := range coefficients {
			kernel.Axpy(c, panel[k*count:][:count], costs[first:][:count])
		}
	})
	return costs
}

// Gradients returns the fitted gradient at each draw.
func (s *Surrogate) Gradients(draws []Draw) [][]float64 {
	width := 1
	for _, gradient := range s.gradients {
		width = max(width, len(gradient))
	}
	coefficients, flat := make([]float64, len(s.indices)*width), make([]float64, len(draws)*width)
	for k, gradient := range s.gradients {
		copy(coefficients[k*width:], gradient)
	}
	s.domain.basis(s.indices).sweep(draws, func(panel []float64, first, count int) {
		kernel.Gemm(true, false, count, width, len(s.indices), 1, panel, count, coefficients, width, 0, flat[first*width:], width)
	})
	return slices.Collect(slices.Chunk(flat, width))
}

// Combine returns Σ weights[i] × the fitted gradient at draw i.
func (s *Surrogate) Combine(draws []Draw, weights []float64) []float64 {
	sums := make([]float64, len(s.indices))
	s.domain.basis(s.indices).sweep(draws, func(panel []float64, first, count int) {
		for k := range sums {
			sums[k] += kernel.Dot(panel[k*count:][:count], weights[first:][:count])
		}
	})
	return span.Combination(sums, s.gradients)
}

// Given returns the mean of the surrogate given that a coordinate has the value t.
func (s *Surrogate) Given(j int, t float64) Value {
	highest := 0
	for _, index := range s.indices {
		highest = max(highest, index.Degree(j))
	}
	values := make([]float64, highest+1)
	s.domain.axes[j].values(values, t)
	var v Value
	for k, index := range s.indices {
		if len(index) == 0 || len(index) == 1 && index[0].Parameter == j {
			v.Cost += values[index.Degree(j)] * s.costs[k]
			v.Gradient = span.AddTo(v.Gradient, values[index.Degree(j)], s.gradients[k])
		}
	}
	return v
}

// Roughness is, for each coordinate, the variance of the fitted gradient with
// each term weighted by the square of its degree in that coordinate.
func (s *Surrogate) Roughness(sketch span.Sketch) []float64 {
	roughness := make([]float64, s.domain.Len())
	for k, index := range s.indices {
		energy := square(sketch.Norm(s.gradients[k]))
		for _, f := range index {
			roughness[f.Parameter] += energy * square(float64(s.domain.axes[f.Parameter].degree(f.Degree)))
		}
	}
	return roughness
}

// Sobol returns each coordinate's first-order and total share of the variance
// of the fitted gradient, in the problem's own norm.
func (s *Surrogate) Sobol() (firstOrder, total []float64) {
	squares := make([]float64, len(s.indices))
	for k, gradient := range s.gradients {
		squares[k] = span.Dot(gradient, gradient)
	}
	return poly.Sobol(s.domain.Len(), s.indices, squares)
}

// Covariance returns the variance of the fitted cost and its covariance with the
// gradient, if the terms are orthonormal, as they are without scenarios.
func (s *Surrogate) Covariance() (variance float64, covariance []float64, known bool) {
	if s.domain.joint.Scenarios() != nil {
		return 0, nil, false
	}
	return kernel.Dot(s.costs[1:], s.costs[1:]), span.Combination(s.costs[1:], s.gradients[1:]), true
}

// HighestDegree is that of any term in any coordinate.
func (s *Surrogate) HighestDegree() (highest int) {
	for j := range s.domain.Len() {
		highest = max(highest, s.degreeIn(j))
	}
	return highest
}

func (s *Surrogate) degreeIn(j int) (highest int) {
	for _, index := range s.indices {
		highest = max(highest, s.domain.axes[j].degree(index.Degree(j)))
	}
	return highest
}
