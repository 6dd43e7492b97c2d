package estimate

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/certificate"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/objective"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// checkedDraws are as many as a scatter plot can show.
const checkedDraws = 200

// certify pools the estimate from some draws that the surrogate has not seen. It returns
// the length of each one's part in the error.
func (e *Estimator) certify(t *term, s *series, fresh fit.Sample, exact bool, sketch span.Sketch) []float64 {
	solved, surrogate := fresh.Solved(), s.surrogate
	if surrogate == nil {
		surrogate = fit.Constant(s.domain, solved.Mean())
	}
	predicted := fit.Sample{Draws: fresh.Draws, Costs: surrogate.Costs(fresh.Draws), Gradients: surrogate.Gradients(fresh.Draws)}
	trust := trustIn(predicted.Solved(), solved, sketch)
	s.Distrusted, s.Checked = trust.Gradient < tuning.FullTrust, nil
	for i, d := range fresh.Draws {
		if s.surrogate != nil && !d.Failed && len(s.Checked) < checkedDraws {
			s.Checked = append(s.Checked, [2]float64{fresh.Costs[i], predicted.Costs[i]})
		}
	}

	var batch certificate.Batch
	var lengths []float64
	if !s.risk.IsMean() {
		// A risk of the fit cannot be taken in part.
		s.Distrusted, trust = t.isBase() && min(trust.Gradient, trust.Cost) < tuning.LeastTrust, fit.Variances{Gradient: 1, Cost: 1}
	}
	if exact || !s.risk.IsMean() && t.isBase() && (s.Distrusted || s.surrogate == nil) {
		batch, lengths = e.plainBatch(s, fresh, exact, sketch)
	} else {
		batch, lengths = e.correctedBatch(t, s, surrogate, trust, fresh, predicted, sketch)
	}
	if t.isBase() && s.surrogate != nil && !exact {
		tails := e.tailBias(sketch)
		batch.Bias = fit.Variances{Gradient: batch.Bias.Gradient + tails.Gradient, Cost: batch.Bias.Cost + tails.Cost}
	}
	batch.Loss = s.Loss
	for i, d := range solved.Draws {
		// A far-out draw's rounding counts only with its weight.
		batch.Loss += reduced.Rounding * d.Weight * span.Norm(solved.Gradients[i]) / float64(len(solved.Draws))
	}
	s.Pool.Add(batch)
	return lengths
}

// trustIn returns the coefficients λ of the control variate λv, for the gradient and for the cost:
// the regression of the held-out draws on their predictions, from 0 to 1. An estimate is
// unbiased for any λ, but with a poor fit it can have many times the variance of plain
// sampling. λ is 1 unless another is clearly better, since finding it adds a little noise.
func trustIn(predicted, truth fit.Sample, sketch span.Sketch) fit.Variances {
	var gradient, cost regression
	centre, mean := predicted.Mean(), truth.Mean()
	for i, d := range truth.Draws {
		x, y := span.Sum(predicted.Gradients[i], -1, centre.Gradient), span.Sum(truth.Gradients[i], -1, mean.Gradient)
		for _, functional := range sketch {
			gradient.add(d.Weight*span.Dot(functional, x), d.Weight*span.Dot(functional, y))
		}
		cost.add(d.Weight*(predicted.Costs[i]-centre.Cost), d.Weight*(truth.Costs[i]-mean.Cost))
	}
	return fit.Variances{Gradient: gradient.slope(), Cost: cost.slope()}
}

// regression has the sums for a slope through 0. r is the residual y − x.
type regression struct{ xx, xr, rr float64 }

func (g *regression) add(x, y float64) { g.xx, g.xr, g.rr = g.xx+x*x, g.xr+x*(y-x), g.rr+square(y-x) }

func (g regression) slope() float64 {
	change := min(max(g.xr/g.xx, -1), 0)
	if g.rr-2*change*g.xr+change*change*g.xx < tuning.ShrinkGain*g.rr {
		return 1 + change
	}
	return 1
}

// correctedBatch is the objective of the surrogate, corrected by the draws through its influence function.
func (e *Estimator) correctedBatch(t *term, s *series, surrogate *fit.Surrogate, trust fit.Variances, fresh, predicted fit.Sample, sketch span.Sketch) (certificate.Batch, []float64) {
	view, mean := e.view(t, s, surrogate), surrogate.Mean()
	below := fit.Sample{Costs: view.below.Costs(fresh.Draws), Gradients: view.below.Gradients(fresh.Draws)}
	influence := func(i int, v fit.Value) fit.Value {
		return view.local.Influence(fit.Value{Cost: v.Cost + below.Costs[i], Gradient: span.Sum(v.Gradient, 1, below.Gradients[i])})
	}
	residuals, success := fit.Sample{Draws: fresh.Draws}, 1.0
	for i, d := range fresh.Draws {
		truth, guess := fit.Value{Cost: fresh.Costs[i], Gradient: fresh.Gradients[i]}, fit.Value{Cost: predicted.Costs[i], Gradient: predicted.Gradients[i]}
		if trust.Gradient < 1 {
			guess.Gradient = span.AddTo(span.Scaled(trust.Gradient, guess.Gradient), 1-trust.Gradient, mean.Gradient)
		}
		guess.Cost += (1 - trust.Cost) * (mean.Cost - guess.Cost)
		if d.Failed {
			// The mean in its place makes the estimate that of the law given success.
			truth, success = mean, success-d.Weight/float64(len(fresh.Draws))
			if _, _, light := e.lightTail(d.Point, sketch); light && e.Failures.Count == 0 {
				truth = guess
			}
		}
		truth, guess = influence(i, truth), influence(i, guess)
		residuals.Costs, residuals.Gradients = append(residuals.Costs, truth.Cost-guess.Cost), append(residuals.Gradients, span.Sum(truth.Gradient, -1, guess.Gradient))
	}
	batch, lengths := certificate.NewBatch(view.value, residuals, sketch.Norm, e.problem.Random(reduced.StageStream))
	// The fit's own mean stood in for the failures, and may be off as much as the estimate.
	batch.Variance = batch.Variance.Times(1 / square(max(success, 0.1)))
	if t.isBase() {
		batch.Bias.Cost = square(view.local.CostError)
	}
	if costs := s.here().Costs; s.risk.IsMean() {
		// A polynomial may have any mean, but the cost's lies among its values.
		batch.Cost = min(max(batch.Cost, slices.Min(costs)), slices.Max(costs))
	}
	return batch, lengths
}

// plainBatch is the risk of the draws themselves. A risk is no mean of its stages' risks, so
// unless the fresh draws are a census, it takes all that are at the centre, in place of the pool.
func (e *Estimator) plainBatch(s *series, fresh fit.Sample, exact bool, sketch span.Sketch) (certificate.Batch, []float64) {
	sample := fresh.Solved()
	if !exact {
		sample = s.here()
	}
	local, influences := objective.OfSample(s.risk, sample), fit.Sample{Draws: sample.Draws}
	var weight, squares float64
	for i, d := range sample.Draws {
		v, share := local.Influence(fit.Value{Cost: sample.Costs[i], Gradient: sample.Gradients[i]}), d.Weight*local.Density(sample.Costs[i])
		influences.Costs, influences.Gradients = append(influences.Costs, v.Cost), append(influences.Gradients, v.Gradient)
		weight, squares = weight+share, squares+share*share
	}
	batch, all := certificate.NewBatch(fit.Value{}, influences, sketch.Norm, e.problem.Random(reduced.StageStream))
	batch.Value, batch.Exact, s.Pool.Batches = local.Value, exact, nil
	if exact {
		batch.Scatter = make([][]float64, len(batch.Scatter))
	} else {
		// A few draws hold little of a tail, so their own risk is too low by more than their spread shows.
		batch.Bias = variance(sample, sketch).Times(square(tuning.TailDraws * squares / (weight * weight)))
	}
	lengths := make([]float64, len(fresh.Draws))
	for i, d := range slices.Backward(fresh.Draws) {
		if !d.Failed {
			lengths[i], all = all[len(all)-1], all[:len(all)-1]
		}
	}
	return batch, lengths
}

// largest is the largest residual of one draw, given the lengths of the weighted ones.
func largest(draws []fit.Draw, lengths []float64) (extreme float64) {
	for i, d := range draws {
		if d.Weight > 0 {
			extreme = math.Max(extreme, lengths[i]/d.Weight)
		}
	}
	return extreme
}
