package estimate

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/certificate"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/objective"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// series is all that a term knows of one output.
type series struct {
	seriesRecord
	risk   risk.Risk
	domain *fit.Domain
	memory *fit.Memory
	// surrogate is nil until the first fit at or near the centre.
	surrogate *fit.Surrogate
	// local is the base's risk. It follows from the rest, and is made when needed.
	local *objective.Local
}

// seriesRecord's fields are a stored format.
type seriesRecord struct {
	// Fitted is the objective at the centre by the fit. Pool has the estimates of the stages,
	// and Guided that of a difference by its guides, if it has one.
	Fitted       fit.Value
	Quality      fit.Quality
	Pool, Guided certificate.Pool
	// Floor is the least variance of one draw.
	Floor fit.Variances
	// Distrusted says that the last stage did better with less of the control variate.
	Distrusted bool
	// Loss is what storing may have dropped of the last draws' mean.
	Loss float64
	// Sketch measured errors in the last fit.
	Sketch span.Sketch
	// Checked are the last stage's true costs, each with the fit's prediction.
	Checked [][2]float64
	// TriedLogarithms is the count of draws when the fit last tried polynomials in log y.
	TriedLogarithms int
}

func (s *series) snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &s.seriesRecord)
	s.domain.Snapshot(c)
	s.memory.Snapshot(c)
	fitted := s.surrogate != nil
	if snapshot.Value(c, &fitted); fitted {
		if c.Loading() {
			s.surrogate = fit.Constant(s.domain, fit.Value{})
		}
		s.surrogate.Snapshot(c)
	}
}

// rescale follows a change of the metric which makes errors count factor times as much.
func (s *series) rescale(factor float64) {
	s.memory.Rescale(factor)
	s.Pool.Rescale(factor)
	s.Guided.Rescale(factor)
	s.Quality.Noise *= factor
	s.Quality.HeldOut.Gradient *= factor * factor
	s.Floor.Gradient *= factor * factor
}

// advance follows a step that changes the mean gradient by change.
func (s *series) advance(step, change []float64, size, drift float64) {
	s.surrogate.Move(step, change)
	s.memory.Advance(step, size, drift)
	s.Pool.Advance(step)
	s.Guided.Advance(step)
	s.Fitted.Gradient, s.local = nil, nil
}

// here returns the solved draws at the centre.
func (s *series) here() fit.Sample { return s.memory.Latest(math.MaxInt).Solved() }

// exact reports that the estimate is a census at the centre.
func (s *series) exact() bool {
	return len(s.Pool.Batches) == 1 && s.Pool.Batches[0].Exact && s.Pool.Batches[0].Move == nil
}

// refit makes the surrogate from all that the memory holds.
func (e *Estimator) refit(t *term, s *series, sketch span.Sketch, guess fit.Value) {
	in := fit.Inputs{
		Hessian: e.hessian(t), Sketch: sketch, Rank: e.problem.Basis.Rank(), Mean: guess,
		Spread: e.curvatureSpread(t), CostShare: tuning.CostShare, Last: s.surrogate,
	}
	s.memory.Trim(e.keptDraws(t))
	s.surrogate, s.Quality = s.memory.Fit(in)
	if 2*t.Drawn >= 3*s.TriedLogarithms {
		s.TriedLogarithms = t.Drawn
		if surrogate, quality := s.memory.TryLogarithms(in, s.surrogate, s.Quality); surrogate != nil {
			s.surrogate, s.Quality, e.points = surrogate, quality, nil
		}
	}
	s.local, s.Sketch = nil, sketch
	view := e.view(t, s, s.surrogate)
	s.Fitted, s.Floor = view.value, s.Quality.HeldOut.Times(view.local.Spread)
	if !t.isBase() {
		// Its few draws may hold none near the risk's threshold.
		s.Floor.Gradient += view.local.Sensitivity(sketch) * s.Quality.HeldOut.Cost
	}
	if s.Distrusted {
		plain := variance(s.here(), sketch).Times(view.local.Spread)
		s.Floor = fit.Variances{Gradient: min(s.Floor.Gradient, plain.Gradient), Cost: min(s.Floor.Cost, plain.Cost)}
	}
}

// variance is that of one weighted draw, without a control variate.
func variance(s fit.Sample, sketch span.Sketch) (v fit.Variances) {
	mean, freedom := s.Mean(), max(float64(len(s.Draws)-1), 1)
	for i, d := range s.Draws {
		v.Gradient += square(d.Weight*sketch.Norm(span.Sum(s.Gradients[i], -1, mean.Gradient))) / freedom
		v.Cost += square(d.Weight*(s.Costs[i]-mean.Cost)) / freedom
	}
	return v
}

// curvatureSpread bounds how far a term's Hessian at one y is from the mean one. Where
// the gradient's own spread exceeds the control, the Hessian's likely does too.
func (e *Estimator) curvatureSpread(t *term) float64 {
	q := t.outputs[0].Quality
	least := 1.0
	if !t.isBase() {
		least = t.Drift
	}
	return tuning.CurvatureSpread * max(math.Sqrt(q.VarianceRatio*q.HeldOut.Gradient)/e.Size(), least)
}

// estimate averages a series' stages at the centre.
//
// The fit's mean uses every draw at once, and is usually the better estimate of the
// gradient. It is believed only as far as it agrees with the certified one.
func (e *Estimator) estimate(t *term, s *series) Estimate {
	model := certificate.Model{Hessian: e.wholeHessian(t), Whole: e.metric.Apply, Error: t.Drift, Lowest: e.metric.Lowest(), Floor: s.Floor}
	c := s.Pool.Estimate(model)
	own := Estimate{Value: c.Value, CostError: c.CostError, Noise: c.Noise, Likely: c.Noise, Bias: c.Bias, Scatter: c.Scatter, Lags: []Lag{{Move: c.Move}}}
	if s.Guided.Batches != nil {
		model.Floor = fit.Variances{}
		if g := s.Guided.Estimate(model); math.Hypot(g.Noise, t.Drift*span.Norm(g.Move)) < math.Hypot(c.Noise, t.Drift*span.Norm(c.Move)) {
			own.Gradient, own.Noise, own.Likely, own.Scatter, own.Lags[0].Move = g.Gradient, g.Noise, g.Noise, g.Scatter, g.Move
			return own
		}
	}
	if s.exact() && s.risk.HasTail() {
		sample, weights := e.tailWeights(s)
		own.Gradient, own.Slack = span.Combination(weights, sample.Gradients), max(c.Cost-span.Dot(weights, sample.Costs), 0)
	}
	likely := s.Quality.Noise * math.Sqrt(e.local(e.base().outputs[slices.Index(t.outputs, s)]).Spread)
	if s.exact() || s.Distrusted || s.Fitted.Gradient == nil || c.Noise < likely/tuning.Discord {
		return own
	}
	if !s.risk.IsMean() {
		// A stage's correction of a risk is only of first order, which the fit's own value does not rest on.
		own.CostError = max(own.CostError, math.Abs(s.Fitted.Cost-c.Cost)/tuning.Discord)
	}
	difference := span.Sum(s.Fitted.Gradient, -1, c.Gradient)
	distance := span.Norm(e.metric.Whiten(difference)[0])
	allowed := tuning.Agreement * math.Hypot(c.Noise, c.Bias+t.Drift*span.Norm(c.Move))
	if distance > allowed {
		difference, distance = span.Scaled(allowed/distance, difference), allowed
	} else {
		own.Likely = min(likely, c.Noise)
	}
	own.Gradient, own.Noise = span.Sum(c.Gradient, 1, difference), max(c.Noise, distance/tuning.Discord)
	return own
}
