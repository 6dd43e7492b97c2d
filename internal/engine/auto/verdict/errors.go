// Package verdict says how far the end of Newton's step may be from a minimizer, and makes
// the checks without which that figure is no ground to stop. It is the same with levels and without.
package verdict

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/step"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// Judge holds what the checks have found.
type Judge struct {
	problem   *reduced.Problem
	newton    *step.Newton
	estimator *estimate.Estimator
	strategy  *step.Strategy
	findings
}

// findings' fields are a stored format.
type findings struct {
	// Passed is the survey's version with which a finer rule has agreed, and Verified the count
	// of moves at which it did. Spent is the count of solves at the last such check.
	Passed, Verified, Spent int
	// Excess is the factor by which the model then overstated the curvature, less 1.
	Excess float64
	// Escaped is the version in which the doubtful directions were found to lead nowhere.
	Escaped int
	// Compared is the count of far moves at which the levels' curvatures were compared, and
	// LevelExcess what that found of the problem as stated.
	Compared    int
	LevelExcess float64
	// Mismatch is the change of control by which the cost contradicts its gradient.
	Mismatch float64
	// Remeasured counts the surveys that were given up since noise hid their curvature.
	Remeasured int
	// Repeated says that the solver has been asked twice for one solve.
	Repeated bool
}

// New has made no check.
func New(p *reduced.Problem, n *step.Newton, e *estimate.Estimator, s *step.Strategy) *Judge {
	return &Judge{problem: p, newton: n, estimator: e, strategy: s, findings: findings{Passed: -1, Verified: -1, Escaped: -1, Compared: -1}}
}

// Snapshot lists the state.
func (j *Judge) Snapshot(c *snapshot.Codec) { snapshot.Value(c, &j.findings) }

// Review is an estimate with Newton's step from it, and the errors of that step's end.
type Review struct {
	estimate.Estimate
	Step   step.Step
	Target []float64
	// These are independent errors, as lengths. Sampling is the certified noise, and Bias comes from
	// tails, storage and the solver. Unknown is what the noise may add along directions of unknown
	// curvature. Model is from the Hessian model, and Points from integrating a risk.
	Sampling, Bias, Unknown, Model, Points float64
	// Noises and Stale have each of the estimator's terms' part of Sampling and of Model.
	Noises, Stale []float64
	// Typical are errors with the shape to expect.
	Typical [][]float64
	// Error is their Total, as the figure that the tolerance bounds.
	Total, Error float64
}

// Review finds the errors of a step, and the entries that the bounds hold at its end.
func (j *Judge) Review(e estimate.Estimate, s step.Step) Review {
	p, n, survey := j.problem, j.newton, j.strategy.Survey
	if n.FindActive(e, s) {
		if e = j.estimator.Of(0); j.estimator.Exact() {
			// Across a risk's kinks, the gradient depends on the entries that are free.
			s = n.Step(j.estimator.Centre, e.Gradient)
		}
	}
	if n.HoldsAll() && s.Length() < step.IdleShare*j.estimator.Size() {
		s = n.Step(j.estimator.Centre, nil)
	}
	scatter := e.Scatter
	if n.Holds() {
		// Each is dear, and both measures of it have nearly the same chance size.
		scatter = scatter[:tuning.FewScatterDraws]
	}
	r := Review{Estimate: e, Step: s, Target: n.Target(s, 1), Typical: n.Respond(scatter...)}
	spread, held, excess := span.RootMeanSquare(r.Typical), 1.0, 1+j.LevelExcess
	if j.Passed == survey.Version {
		excess *= 1 + j.Excess
	}
	if n.HoldsAll() || n.Holds() && spread == 0 {
		held = 0
	} else if n.Holds() {
		held = spread / span.RootMeanSquare(n.Whiten(scatter...))
	}
	r.Sampling, r.Bias = excess*held*e.Noise, held*e.Bias+j.Mismatch
	flatness := survey.Flatness()
	for _, v := range r.Typical {
		// Unknown directions may be as flat as the flattest found.
		if unknown := span.Norm(n.Unknown(v)); unknown > 1e-12*spread {
			r.Unknown = math.Hypot(r.Unknown, math.Sqrt((flatness*flatness-1)/float64(len(r.Typical)))*unknown/spread*r.Sampling)
		}
	}
	if j.estimator.Exact() {
		// No draw's spread shows the solver's noise, which the rows only average.
		rows := float64(len(j.estimator.Latest(0).Draws))
		r.Bias += held * survey.Meter.Noise.Of(survey.Rule.Mean.GradientSize, n.Highest()*j.estimator.Centre.Norm) / n.Lowest() / math.Sqrt(rows)
	}
	r.Model = survey.Doubt(s.Coordinates)
	for _, lag := range e.Lags {
		carried := lag.Drift * excess * span.Norm(span.Sum(s.Coordinates, held, lag.Move))
		r.Model, r.Noises, r.Stale = math.Hypot(r.Model, carried), append(r.Noises, excess*held*lag.Noise), append(r.Stale, carried)
	}
	r.Points = held * span.RootMeanSquare(n.Whiten(e.Integration...))
	if length := s.Length(); length > 0 {
		r.Typical = append(r.Typical, span.Scaled(r.Model/length*math.Sqrt(float64(len(r.Typical))), s.Coordinates))
	}
	r.Total = floats.Norm([]float64{r.Sampling, r.Bias, r.Unknown, r.Model, r.Points}, 2)
	r.Error = p.RelativeError(r.Total, r.Target, r.Typical)
	return r
}

// Refresh reviews the step in the model as it is now.
func (j *Judge) Refresh() Review { return j.Review(j.strategy.Step()) }
