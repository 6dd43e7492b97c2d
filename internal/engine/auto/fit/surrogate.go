package fit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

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
	b, v := s.domain.products(nil), Value{s.costs[0], slices.Clone(s.gradients[0])}
	for k, index := range s.indices[1:] {
		f := index.Degree(j)
		if share := b.meanWithout(index, j) * (values[f] - s.domain.axes[j].mean(f)); share != 0 {
			v.Cost, v.Gradient = v.Cost+share*s.costs[k+1], span.AddTo(v.Gradient, share, s.gradients[k+1])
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
// of the fitted gradient, in the problem's own norm. Both are nil if it has none.
//
// They are Var E[v | t] and E Var[v | all but t]. Each mean over some coordinates
// leaves an orthonormal expansion in the others.
func (s *Surrogate) Sobol() (firstOrder, total []float64) {
	b, indices, gradients := s.domain.products(nil), s.indices[1:], s.gradients[1:]
	squares, means := make([]float64, len(indices)), make([]float64, len(indices))
	for k, index := range indices {
		squares[k], means[k] = span.Dot(gradients[k], gradients[k]), b.meanWithout(index, -1)
	}
	offset := square(span.Norm(span.Combination(means, gradients)))
	variance := floats.Sum(squares) - offset
	if !(variance > 0) {
		return nil, nil
	}
	for j, x := range s.domain.axes {
		var alone, others expansion
		lost := 0.0
		for k, index := range indices {
			f := index.Degree(j)
			if x.tilt == nil && f == 0 {
				alone.add(0, means[k], gradients[k])
				continue
			}
			lost += squares[k]
			alone.add(uint64(f), b.meanWithout(index, j), gradients[k])
			others.add(hashWith(index, j, 0), x.mean(f), gradients[k])
		}
		firstOrder = append(firstOrder, max(alone.energy()-offset, 0)/variance)
		total = append(total, max(lost-others.energy(), 0)/variance)
	}
	return firstOrder, total
}

// expansion collects the coefficients of orthonormal functions, each named by a key.
type expansion struct {
	position     map[uint64]int
	coefficients [][]float64
}

func (e *expansion) add(key uint64, factor float64, coefficient []float64) {
	if factor == 0 {
		return
	}
	if e.position == nil {
		e.position = make(map[uint64]int)
	}
	k, known := e.position[key]
	if !known {
		k = len(e.coefficients)
		e.position[key], e.coefficients = k, append(e.coefficients, nil)
	}
	e.coefficients[k] = span.AddTo(e.coefficients[k], factor, coefficient)
}

func (e *expansion) energy() (sum float64) {
	for _, c := range e.coefficients {
		sum += span.Dot(c, c)
	}
	return sum
}

// Covariance returns the variance of the fitted cost and its covariance with the
// gradient, if the products are orthonormal, as they are without scenarios.
func (s *Surrogate) Covariance() (variance float64, covariance []float64, known bool) {
	if s.domain.joint.Scenarios() != nil {
		return 0, nil, false
	}
	// These are the covariances of the cost with each term.
	weights := slices.Clone(s.costs)
	if means := s.domain.basis(s.indices).means; means != nil {
		kernel.Axpy(-kernel.Dot(means, s.costs), means, weights)
	}
	return kernel.Dot(s.costs[1:], weights[1:]), span.Combination(weights[1:], s.gradients[1:]), true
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
