package estimate

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/objective"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

// pointsPerSolve keeps integration cheaper than the cheapest solves.
const pointsPerSolve = 256

// A difference between levels is integrated on one in differenceShare of the points.
const differenceShare = 8

// view is a term's part of a risk. A risk is no sum of terms, but the cost at each y is. So
// the part is R[V + v] − R[V], for the term's fit v and the sum V of the coarser terms' fits.
type view struct {
	value fit.Value
	// local is the risk of V + v, and below is V.
	local *objective.Local
	below objective.Sum
}

// view is that of a series, if it had the given surrogate.
func (e *Estimator) view(t *term, s *series, surrogate *fit.Surrogate) view {
	switch {
	case s.risk.IsMean():
		return view{value: surrogate.Mean(), local: objective.Mean(surrogate.Mean())}
	case t.isBase():
		return view{value: e.local(s).Value, local: e.local(s)}
	}
	var v view
	for _, coarser := range e.terms[:slices.Index(e.terms, t)] {
		v.below = append(v.below, coarser.outputs[slices.Index(t.outputs, s)].surrogate)
	}
	points, exact := e.integrationPoints()
	if !exact {
		// The two share their points, so few show their difference.
		points = points[:max(len(points)/differenceShare, objective.FewestPoints)]
	}
	without := objective.OfSurrogate(s.risk, v.below, points, exact)
	v.local = objective.OfSurrogate(s.risk, append(slices.Clone(v.below), surrogate), points, exact)
	v.value = fit.Value{Cost: v.local.Cost - without.Cost, Gradient: span.Sum(v.local.Gradient, -1, without.Gradient)}
	return v
}

// local is the risk of one of the base's series, which has been fitted.
func (e *Estimator) local(s *series) *objective.Local {
	switch {
	case s.local != nil:
	case s.risk.IsMean():
		s.local = objective.Mean(s.surrogate.Mean())
	case s.exact():
		s.local = objective.OfSample(s.risk, s.memory.Latest(s.domain.Rows()).Solved())
	default:
		points, exact := e.integrationPoints()
		s.local = objective.OfSurrogate(s.risk, s.surrogate, points, exact)
	}
	return s.local
}

// integrationPoints depend on the domain and their number alone.
func (e *Estimator) integrationPoints() (points []fit.Draw, exact bool) {
	if domain := e.cost().domain; domain.Rows() > 0 {
		return domain.Census(), true
	}
	e.problem.Poll()
	e.points = objective.MorePoints(e.points, e.Points, e.problem.Joint, e.base().sampler)
	return e.points, false
}

// RefinePoints doubles the integration points, whose error has some length, if there is room and
// the solves so far justify it, or if nothing else keeps the run from its tolerance.
func (e *Estimator) RefinePoints(length float64, decisive bool) bool {
	count := 2 * max(e.Points, objective.FewestPoints)
	if !objective.PointsFit(count, e.problem.Joint, e.problem.Memory.Bytes) || !decisive && count > pointsPerSolve*e.problem.Spent {
		return false
	}
	e.Points = count
	for _, s := range e.base().outputs {
		// The stages so far were certified on the coarser points, and keep their error.
		for i := range s.Pool.Batches {
			bias := &s.Pool.Batches[i].Bias
			bias.Gradient = max(bias.Gradient, length*length)
		}
		s.local = nil
		s.Fitted = e.local(s).Value
	}
	return true
}

// tailWeights returns a census with the weights that give the step across its risk's kinks.
func (e *Estimator) tailWeights(s *series) (fit.Sample, []float64) {
	sample := s.memory.Latest(s.domain.Rows()).Solved()
	return sample, objective.TailWeights(s.risk, sample, e.metric.Respond(sample.Gradients...), e.problem.Poll)
}

// kinked reports that the step allows for the risk's kinks themselves.
func (e *Estimator) kinked() bool { return e.cost().exact() && e.cost().risk.HasTail() }

// Curvature returns the vectors z of the term Σ z zᵀ that the cost's risk adds to the Hessian.
func (e *Estimator) Curvature() [][]float64 {
	if e.kinked() {
		return nil
	}
	return e.local(e.cost()).Curvature()
}

// RiskShare is the part of a step over which the cost's risk still falls.
func (e *Estimator) RiskShare(step []float64) float64 {
	s := e.cost()
	if s.risk.IsMean() || e.kinked() {
		return 1
	}
	points, _ := e.integrationPoints()
	// The differences between levels add a slope that the base's fit lacks.
	slope := 0.0
	for _, t := range e.terms[1:] {
		slope += span.Dot(e.estimate(t, t.outputs[0]).Gradient, step)
	}
	return objective.Share(s.risk, s.surrogate, points, step, slope, span.Dot(step, e.metric.ApplyMean(step)))
}

// IsMean reports that the cost's objective is its mean.
func (e *Estimator) IsMean() bool { return e.cost().risk.IsMean() }
