package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/certificate"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/kriging"
)

// nuggets are tried in turn, relative to the guides' variance: from what inner
// products resolve to guides that explain next to nothing.
var nuggets = []float64{1e-10, 1e-7, 1e-5, 1e-3, 1e-1}

// guide estimates the mean of a difference d from the fits f of the coarser terms, its guides.
//
// On meshes all are nearly the same few functions of y, times different fields. So weights w
// with Σ wᵢ f(yᵢ) ≈ E f also give Σ wᵢ d(yᵢ) ≈ E d (Narayan, Gittelson and Xiu, 2014), from far fewer
// draws than polynomials need. They come from kriging with the covariance ⟨f(y), f(y′)⟩,
// and so never depend on the samples whose error they are judged by.
//
// That error is the larger of two estimates. The jackknife's is Σ wᵢ² |rᵢ|², for the leave-one-out
// residuals r of d. The other scales the weights' known miss on f by the ratio of the two
// residuals, which shows what the guides' many draws have met and these few have not.
func (e *Estimator) guide(t *term, s *series, sketch span.Sketch) {
	s.Guided.Batches = nil
	if t.isBase() || !s.risk.IsMean() || s.memory.Size() > tuning.MaxGuided {
		return
	}
	sample, moves, groups := e.grouped(t, s)
	n, width := len(sample.Draws), e.problem.Basis.Rank()
	covariance, samples := e.guideCovariance(t, slices.Index(t.outputs, s), sample.Draws), make([]float64, n*width)
	for i, gradient := range sample.Gradients {
		copy(samples[i*width:], gradient)
	}
	least := math.Inf(1)
	for _, nugget := range nuggets {
		system := kriging.New(covariance, groups, nugget*float64(n))
		if system == nil {
			continue
		}
		weights, residuals := system.Weights(make([]float64, n)), slices.Collect(slices.Chunk(system.HeldOut(samples, width), width))
		var jackknife, own, miss float64
		for i, r := range residuals {
			jackknife, own = jackknife+square(weights[i]*sketch.Norm(r)), own+square(sketch.Norm(r))
			miss += weights[i] * span.Dot(covariance[i*n:][:n], weights)
		}
		variance := max(jackknife, miss*own/(floats.Sum(system.OwnHeldOut())+square(nuggets[0])))
		if !(variance < least) {
			continue
		}
		least = variance
		batch := certificate.Batch{Count: 1, Variance: fit.Variances{Gradient: variance}, Loss: s.Loss, Move: span.Combination(weights, moves)}
		batch.Gradient = span.Combination(weights, sample.Gradients)
		for rng := e.problem.Random(reduced.StageStream); len(batch.Scatter) < tuning.ScatterDraws; {
			batch.Scatter = append(batch.Scatter, span.Combination(floats.MulTo(make([]float64, n), span.Signs(rng, n, 1), weights), residuals))
		}
		s.Guided.Batches = []certificate.Batch{batch}
	}
}

// grouped returns a series' draws, each with its move to the centre. They come in groups, each
// with a constant of its own, wherever the centre has moved so far as to change the term.
func (e *Estimator) grouped(t *term, s *series) (all fit.Sample, moves [][]float64, groups []int) {
	samples, ways := s.memory.Stages()
	for j, sample := range samples {
		apart := j > 0 && t.Drift*span.Norm(span.Sum(ways[j-1], -1, ways[j])) > tuning.MoveShare*s.Quality.Noise/4
		if j == 0 || apart && len(sample.Draws) > 1 && groups[len(groups)-1] > 1 {
			groups = append(groups, 0)
		}
		groups[len(groups)-1] += len(sample.Draws)
		all.Draws, all.Gradients = append(all.Draws, sample.Draws...), append(all.Gradients, sample.Gradients...)
		moves = append(moves, slices.Repeat(ways[j:j+1], len(sample.Draws))...)
	}
	return all, moves, groups
}

// guideCovariance is that of the guides at some draws, each centred on its exact mean and
// measured by the step that it causes. Its mean diagonal is 1.
func (e *Estimator) guideCovariance(t *term, output int, draws []fit.Draw) []float64 {
	n, guides := len(draws), e.terms[:slices.Index(e.terms, t)]
	covariance := make([]float64, n*n)
	for _, coarser := range guides {
		surrogate := coarser.outputs[output].surrogate
		steps := surrogate.Gradients(draws)
		for i, gradient := range steps {
			steps[i] = e.metric.Solve(span.AddTo(gradient, -1, surrogate.Mean().Gradient))
		}
		total := square(span.RootMeanSquare(steps)) * float64(len(guides))
		for i := 0; i < n && total > 0; i++ {
			for j, other := range steps {
				covariance[i*n+j] += span.Dot(steps[i], other) / total
			}
		}
	}
	return covariance
}
