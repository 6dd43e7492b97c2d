// Package objective turns a fit of the cost g and its gradient into the risk
// R[g] and its gradient E[ζ(g) ∇g], where ζ is the risk envelope's density.
//
// ζ may be rough, as CVaR's indicator is, while g and ∇g are smooth in y. So the
// rough function of the fits is integrated on very many points that cost no
// solve, and true solves correct the rest through the influence function.
//
// Vectors are coordinates in a span.Basis.
package objective

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

const (
	// blocks of the points give independent estimates, whose spread is the error.
	blocks = 8
	// localPoints of them serve for what needs no accuracy: curvature, and the tilted law.
	localPoints = 1 << 13
	// curvatureRank bounds the rank of the Hessian's extra term.
	curvatureRank = 24
)

// field is a cost and its gradient on a list of weighted points.
type field struct {
	points []fit.Draw
	costs  []float64
	// combine returns Σ weights[i] × the gradient at point first + i.
	combine func(first int, weights []float64) []float64
	// gradients returns those at some of the points.
	gradients func(picks []int) [][]float64
}

// Fit is a cost and its gradient as functions of y, as a fit.Surrogate is.
type Fit interface {
	Mean() fit.Value
	Costs(draws []fit.Draw) []float64
	Gradients(draws []fit.Draw) [][]float64
	Combine(draws []fit.Draw, weights []float64) []float64
	Covariance() (variance float64, covariance []float64, known bool)
}

func fitted(s Fit, points []fit.Draw) field {
	return field{
		points: points, costs: s.Costs(points),
		combine:   func(first int, weights []float64) []float64 { return s.Combine(points[first:][:len(weights)], weights) },
		gradients: func(picks []int) [][]float64 { return s.Gradients(pick(points, picks)) },
	}
}

func pick[T any](all []T, picks []int) (picked []T) {
	for _, i := range picks {
		picked = append(picked, all[i])
	}
	return picked
}

// Local is the risk at one control, to second order.
type Local struct {
	fit.Value
	// Scatter is distributed like the error that integration leaves in the
	// gradient, and CostError is that in the value.
	Scatter   [][]float64
	CostError float64
	// Tilted is a sample of the law ζρ, with weights that sum to 1, and Spread is E[ζ²].
	Tilted []fit.Draw
	Spread float64

	measure risk.Measure
	// CVaR's indicator rises from Threshold − width to Threshold + width wherever
	// it multiplies a residual, and never in the risk itself.
	width float64
	// centre is the mean gradient where ζ changes, and slope the regression of the
	// gradient on the cost.
	centre, slope []float64
	// bends are many vectors with the Σ z zᵀ of Curvature.
	bends [][]float64
	// rates are ζ′ at each of them.
	rates []float64
}

// Mean is the risk-neutral case, which needs no points.
func Mean(v fit.Value) *Local { return &Local{Value: v, Spread: 1} }

// OfSurrogate integrates over weighted points, which come in equal blocks.
// exact says that they are all the values of y.
func OfSurrogate(r risk.Risk, s Fit, points []fit.Draw, exact bool) *Local {
	mean := s.Mean()
	variance, covariance, known := s.Covariance()
	if known && !r.HasTail() && r.Kind != risk.Entropic {
		// The risk is a function of two moments, which the coefficients give exactly.
		points = points[:min(len(points), localPoints)]
		deviation := math.Sqrt(variance)
		l := &Local{measure: r.Of([]float64{mean.Cost - deviation, mean.Cost + deviation}, nil)}
		l.Cost, l.Gradient = l.measure.Value, mean.Gradient
		if variance > 0 {
			l.Gradient = span.Sum(mean.Gradient, (l.measure.Density(mean.Cost+deviation)-1)/deviation, covariance)
		}
		l.localize(fitted(s, points), len(points))
		l.centre = mean.Gradient
		return l
	}
	return integrate(r, fitted(s, points), mean.Gradient, exact)
}

// OfSample is the risk of the law that gives each evaluation its weight.
func OfSample(r risk.Risk, s fit.Sample) *Local {
	f := field{
		points: s.Draws, costs: s.Costs,
		combine: func(first int, weights []float64) []float64 {
			return span.Combination(weights, s.Gradients[first:][:len(weights)])
		},
		gradients: func(picks []int) [][]float64 { return pick(s.Gradients, picks) },
	}
	return integrate(r, f, f.combine(0, probabilities(s.Draws)), true)
}

func probabilities(draws []fit.Draw) []float64 {
	weights := make([]float64, len(draws))
	for i, d := range draws {
		weights[i] = d.Weight
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// integrate uses E[ζ ∇g] = E[∇g] + E[(ζ − 1) ∇g], whose first term is known.
func integrate(r risk.Risk, f field, mean []float64, exact bool) *Local {
	points, costs, weights := f.points, f.costs, probabilities(f.points)
	l := &Local{measure: r.Of(costs, weights)}
	l.Cost, l.Gradient = l.measure.Value, slices.Clone(mean)
	count, local := blocks, min(len(points), localPoints)
	if exact {
		count, local = 1, len(points)
	}
	l.localize(f, local)
	size := len(points) / count
	var parts [][]float64
	for from := 0; from < len(points); from += size {
		tilts, influence := make([]float64, size), 0.0
		for i, cost := range costs[from:][:size] {
			tilts[i] = weights[from+i] * (l.measure.Density(cost) - 1)
			influence += weights[from+i] * l.measure.Influence(cost)
		}
		part := f.combine(from, tilts)
		l.Gradient = span.AddTo(l.Gradient, 1, part)
		// A block alone would have chosen its own threshold, which acts through the centre.
		share := floats.Sum(weights[from:][:size])
		part = span.AddTo(span.AddTo(part, -floats.Sum(tilts), l.centre), 1/float64(count)-share, span.Sum(l.centre, -1, mean))
		parts, l.CostError = append(parts, part), math.Hypot(l.CostError, influence)
	}
	if exact {
		l.CostError = 0
		return l
	}
	average := span.Combination(slices.Repeat([]float64{1.0 / blocks}, blocks), parts)
	for _, part := range parts {
		l.Scatter = append(l.Scatter, span.Scaled(blocks/math.Sqrt(blocks-1), span.Sum(part, -1, average)))
	}
	return l
}

// density is ζ, with CVaR's jump made a ramp.
func (l *Local) density(cost float64) float64 {
	t := l.measure.Threshold
	if math.Abs(cost-t) >= l.width {
		return l.measure.Density(cost)
	}
	low, high := l.measure.Density(t-l.width), l.measure.Density(t+l.width)
	return low + (high-low)*(cost-t+l.width)/(2*l.width)
}

// Density is the weight that the risk gives to a cost.
func (l *Local) Density(cost float64) float64 {
	if l.measure.Risk.IsMean() {
		return 1
	}
	return l.measure.Density(cost)
}

// Influence is the first-order effect of one y on the risk and on its gradient,
// up to a constant. The mean of its difference between the true cost and the
// fit is what the fit's risk lacks.
func (l *Local) Influence(v fit.Value) fit.Value {
	m := l.measure
	if m.Risk.IsMean() {
		return v
	}
	gradient := span.Scaled(l.density(v.Cost), span.Sum(v.Gradient, -1, l.centre))
	if m.Risk.Kind == risk.MeanStdDev {
		// The weight of the variance falls as the variance grows.
		gradient = span.AddTo(gradient, -(l.density(v.Cost)-1)*(v.Cost-m.Mean)/2, l.slope)
	}
	return fit.Value{Cost: m.Influence(v.Cost), Gradient: gradient}
}
