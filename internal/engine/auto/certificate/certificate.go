// Package certificate estimates the objective and its gradient from draws that
// the control variate has not seen, with errors that hold however poor it is.
//
// For a surrogate v that is fixed before N draws y[i] from μ with the weights
// w = dρ/dμ, the estimate
//
//	E[v] + 1/N Σ w(y[i]) (∇g(u, y[i]) − v(y[i]))
//
// is unbiased, and the sample variance of its terms gives its error (Nobile,
// Raviola and Schaeffer, 2025, Algorithm 1). Each stage gives one such estimate
// before its draws join the fit. The Hessian model carries them all to the
// newest control, where they are averaged by inverse variance.
//
// Vectors are coordinates in a span.Basis.
package certificate

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// Batch is the estimate of one stage. Errors of the gradient are changes of
// control unless they say otherwise. Its fields are a stored format.
type Batch struct {
	fit.Value
	Count int
	// Variance is that of one term of the sum, and Bias the square of what the
	// estimate may be off by for all its draws.
	Variance, Bias fit.Variances
	// Loss is a plain error of the gradient: what storage or rounding dropped.
	Loss float64
	// Scatter are random vectors distributed like the error of the gradient.
	Scatter [][]float64
	// Exact says that the draws were all the values of y.
	Exact bool
	// Move leads from the stage's control to the newest.
	Move []float64
}

// NewBatch adds to a known mean the weighted mean of some residuals, of which there is one for each
// draw. The weights are normalized, so that a constant error of the surrogate adds no noise. It
// also returns the length of each draw's part in the error of the gradient.
//
// A sample variance is itself uncertain, and most often too low where a few
// terms carry it. So it is raised by its own standard error, √(Σ r⁴) / N, and
// the cost's by two, since the fit is not made for the cost.
func NewBatch(mean fit.Value, residuals fit.Sample, norm func([]float64) float64, rng *rand.Rand) (b Batch, lengths []float64) {
	n, average, total := float64(len(residuals.Draws)), residuals.Mean(), 0.0
	for _, d := range residuals.Draws {
		total += d.Weight
	}
	b = Batch{Count: len(residuals.Draws), Scatter: make([][]float64, tuning.ScatterDraws)}
	b.Cost, b.Gradient = mean.Cost+average.Cost, span.Sum(mean.Gradient, 1, average.Gradient)
	var fourth fit.Variances
	freedom := math.Max(n-1, 1)
	for i, d := range residuals.Draws {
		weight := d.Weight * n / total
		deviation := span.Scaled(weight, span.Sum(residuals.Gradients[i], -1, average.Gradient))
		lengths = append(lengths, norm(deviation))
		gradient, cost := square(lengths[i])/freedom, square(weight*(residuals.Costs[i]-average.Cost))/freedom
		b.Variance.Gradient, b.Variance.Cost = b.Variance.Gradient+gradient, b.Variance.Cost+cost
		fourth = fit.Variances{Gradient: math.Hypot(fourth.Gradient, gradient), Cost: math.Hypot(fourth.Cost, cost)}
		// The wild bootstrap.
		for k, sign := range span.Signs(rng, len(b.Scatter), 1/math.Sqrt(n*freedom)) {
			b.Scatter[k] = span.AddTo(b.Scatter[k], sign, deviation)
		}
	}
	b.Variance.Gradient += fourth.Gradient
	b.Variance.Cost += 2 * fourth.Cost
	return b, lengths
}

// Pool holds the batches, oldest first. Its fields are a stored format.
type Pool struct{ Batches []Batch }

// Add takes in a batch at the newest control.
func (p *Pool) Add(b Batch) { p.Batches = append(p.Batches, b) }

// Advance follows a step of the control.
func (p *Pool) Advance(step []float64) {
	for i := range p.Batches {
		p.Batches[i].Move = span.Sum(p.Batches[i].Move, 1, step)
	}
}

// Rescale follows a change of the Hessian model which makes errors of the
// gradient count factor times as much.
func (p *Pool) Rescale(factor float64) {
	for i := range p.Batches {
		p.Batches[i].Variance.Gradient *= square(factor)
		p.Batches[i].Bias.Gradient *= square(factor)
	}
}

// Model is what the pool needs to know of the method.
type Model struct {
	// Hessian applies the Hessian model, which has the relative error Error and
	// the lowest curvature Lowest.
	Hessian       func(x []float64) []float64
	Error, Lowest float64
	// Whole, unless nil, applies the Hessian that the Error is relative to, if this one is only a part of it.
	Whole func(x []float64) []float64
	// Floor is the least variance of a term. A batch that happens to hold no rare
	// draw must not pass for a precise one.
	Floor fit.Variances
}

// Estimate holds at the newest control. Its fields are a stored format.
type Estimate struct {
	fit.Value
	// Noise is the standard error of the gradient and Bias its other errors, both
	// as changes of control. Scatter is distributed like that error, up to a factor.
	Noise, Bias float64
	Scatter     [][]float64
	// Move is the mean distance over which the Hessian model carried the batches.
	Move      []float64
	CostError float64
}

// Estimate averages the batches, of which there is at least one, and drops
// those that no longer count.
func (p *Pool) Estimate(m Model) Estimate {
	gradients, costs := p.errors(m)
	e := Estimate{Scatter: make([][]float64, tuning.ScatterDraws)}
	var costNoise, costBias float64
	for i, b := range p.Batches {
		shift, g, c := m.Hessian(b.Move), gradients[i], costs[i]
		e.Gradient = span.AddTo(span.AddTo(e.Gradient, g.weight, b.Gradient), g.weight, shift)
		e.Noise, e.Bias = math.Hypot(e.Noise, g.weight*g.noise), e.Bias+g.weight*g.bias
		e.Move = span.AddTo(e.Move, g.weight, b.Move)
		for k, v := range b.Scatter {
			e.Scatter[k] = span.AddTo(e.Scatter[k], g.weight, v)
		}
		// Summing differences keeps the digits of a cost with a large constant.
		e.Cost += c.weight * (b.Cost - p.Batches[len(p.Batches)-1].Cost + span.Dot(b.Gradient, b.Move) + span.Dot(b.Move, shift)/2)
		costNoise, costBias = math.Hypot(costNoise, c.weight*c.noise), costBias+c.weight*(c.bias+c.carried)
	}
	e.Cost += p.Batches[len(p.Batches)-1].Cost
	e.CostError = math.Hypot(costNoise, costBias)

	const negligible = 1e-4 // a weight that changes no estimate by 1% of its error
	for i := len(p.Batches) - 2; i >= 0; i-- {
		if gradients[i].weight < negligible && costs[i].weight < negligible {
			p.Batches = slices.Delete(p.Batches, i, i+1)
		}
	}
	return e
}

// errorOf is how far a batch is off by sampling, by bias and by being carried,
// and its weight in the average, which goes by the noise that was expected of it.
type errorOf struct{ noise, expected, bias, carried, weight float64 }

// expected is the variance that a batch is weighted by. Its own would favour the
// batches that missed a heavy tail, so that of the one before stands in, unless
// the fit has clearly changed between them.
func expected(own, before float64) float64 {
	const better, worse = 4, 10
	if own < before/better || own > worse*before {
		return own
	}
	return before
}

func (p *Pool) errors(m Model) (gradients, costs []errorOf) {
	whole := m.Whole
	if whole == nil {
		whole = m.Hessian
	}
	for i, b := range p.Batches {
		// Later batches have better fits, so their variances bound this one's from below,
		// even once the fit has learned the event that this one missed.
		variance := b.Variance.Max(p.Batches[min(i+1, len(p.Batches)-1)].Variance).Max(meanVariance(p.Batches[i:])).Max(m.Floor)
		before := p.Batches[max(i-1, 0)].Variance.Max(m.Floor)
		if b.Exact {
			variance, before = fit.Variances{}, fit.Variances{}
		}
		n := float64(b.Count)
		gradients = append(gradients, errorOf{
			noise:    math.Sqrt(variance.Gradient / n),
			expected: math.Sqrt(expected(variance.Gradient, before.Gradient) / n),
			bias:     math.Sqrt(b.Bias.Gradient) + b.Loss/m.Lowest,
			carried:  m.Error * span.Norm(b.Move),
		})
		costs = append(costs, errorOf{
			noise:    math.Sqrt(variance.Cost/n) + Slope(b.Scatter, b.Move),
			expected: math.Sqrt(expected(variance.Cost, before.Cost)/n) + Slope(b.Scatter, b.Move),
			bias:     math.Sqrt(b.Bias.Cost) + b.Loss*span.Norm(b.Move),
			carried:  m.Error * span.Dot(b.Move, whole(b.Move)) / 2,
		})
	}
	p.weigh(gradients)
	p.weigh(costs)
	return gradients, costs
}

// meanVariance is that of a term, over the draws of some batches.
func meanVariance(batches []Batch) (sum fit.Variances) {
	count := 0.0
	for _, b := range batches {
		v := b.Variance.Times(float64(b.Count))
		sum, count = fit.Variances{Gradient: sum.Gradient + v.Gradient, Cost: sum.Cost + v.Cost}, count+float64(b.Count)
	}
	return sum.Times(1 / count)
}

// weigh gives inverse-variance weights. Batches at one control share the error
// of being carried, so averaging them does not lessen it.
func (p *Pool) weigh(errors []errorOf) {
	totals := make([]float64, len(errors))
	for i, e := range errors {
		alike := 0.0
		for _, other := range p.Batches {
			if slices.Equal(other.Move, p.Batches[i].Move) {
				alike++
			}
		}
		totals[i] = math.Max(math.Hypot(e.expected, math.Sqrt(alike)*math.Hypot(e.bias, e.carried)), math.SmallestNonzeroFloat64)
	}
	least, sum := slices.Min(totals), 0.0
	for _, total := range totals {
		sum += square(least / total)
	}
	for i, total := range totals {
		errors[i].weight = square(least/total) / sum
	}
}

// Slope is the error that scatter in the gradient makes in the cost along a step.
func Slope(scatter [][]float64, step []float64) float64 {
	return span.Sketch(scatter).Norm(step) / math.Sqrt(float64(max(len(scatter), 1)))
}

func square(x float64) float64 { return x * x }
