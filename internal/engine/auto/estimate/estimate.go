// Package estimate is the one estimator: it draws y, has the problem solved at one
// control, the centre, and gives the objective and its gradient there with their errors.
//
// With levels, the mean is that on the coarsest, the base, plus the mean differences
// between neighbouring levels at equal y (Giles, 2008). Each of these terms has its own
// draws, and a series for each output. A series lets fresh draws judge its control
// variate, pools that estimate with those before, and fits again.
package estimate

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// Metric is the Hessian model as the estimator needs it: to carry old draws to the centre,
// and to measure an error of the gradient by the change of control that it causes.
type Metric interface {
	Apply(x []float64) []float64
	ApplyMean(x []float64) []float64
	Solve(g []float64) []float64
	// Respond is Solve on the entries that are free, and Whiten a cheaper measure of the same size.
	Respond(gradients ...[]float64) [][]float64
	Whiten(gradients ...[]float64) [][]float64
	// Lowest is the lowest curvature on those entries, and LowestConverged says that it can be relied on.
	Lowest() float64
	LowestConverged() bool
	// Correct takes the change of the mean gradient over a step.
	Correct(step, change []float64)
}

// Estimator has an objective for each output. The first is the cost, which decides where y is drawn.
type Estimator struct {
	problem *reduced.Problem
	metric  Metric
	risks   []risk.Risk
	// terms start with the base, and end on the level Top.
	terms []*term
	state
	// points integrate a risk. They follow from Points, and are made when needed.
	points []fit.Draw
}

// state's fields are a stored format.
type state struct {
	Centre reduced.Control
	// Gauge is the size of GaugeErrors as changes of control, under the metric in
	// which the variances were last expressed.
	Gauge       float64
	GaugeErrors [][]float64
	// Points is the number on which a risk is integrated.
	Points int
	// Restarts counts the calls of Restart.
	Restarts int
	// Bent says that the cost was seen not to be a convex quadratic.
	Bent bool
	// Repeats says that the solver's noise can be averaged, so that no census is exact.
	Repeats  bool
	Tails    []tails
	Failures failures
	Search   search
}

// Estimate is an objective at the centre. Errors of the gradient are changes of control.
type Estimate struct {
	fit.Value
	CostError float64
	// Slack is what the Cost exceeds the smooth function by that has this Gradient, at a risk's kink.
	Slack float64
	// Noise is the gradient's certified standard error, and Bias its other errors. Likely is the
	// standard error to expect, which may be less, and which no verdict rests on.
	Noise, Bias, Likely float64
	// Scatter has the shape of the gradient's error, and Integration is distributed
	// like the error from a risk's cheap points.
	Scatter, Integration [][]float64
	// Lags has each term's.
	Lags []Lag
}

// Lag is the mean Move over which a term's draws were carried to the centre, with the
// relative error that the Hessian model has for that term, and the term's Noise.
type Lag struct {
	Move         []float64
	Drift, Noise float64
}

// Drift is the relative error to expect of a Newton step, from all the terms.
func (e Estimate) Drift() (drift float64) {
	for _, lag := range e.Lags {
		drift = math.Hypot(drift, lag.Drift)
	}
	return drift
}

// New returns an estimator on the problem's base, with an output for each risk. The first is the cost, which
// is the only one that an oracle returns, so a caller with more must give their outcomes to take.
func New(p *reduced.Problem, metric Metric, centre reduced.Control, risks ...risk.Risk) (*Estimator, error) {
	e := &Estimator{problem: p, metric: metric, risks: risks, state: state{Centre: centre, Tails: make([]tails, p.Joint.Len())}}
	base, err := e.newTerm(p.Base, -1)
	e.terms = []*term{base}
	if err == nil {
		e.cutTails()
	}
	return e, err
}

// Snapshot lists the state.
func (e *Estimator) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &e.state)
	count := len(e.terms)
	if snapshot.Value(c, &count); c.Loading() {
		e.terms, e.points = make([]*term, count), nil
	}
	for k := range e.terms {
		var record termRecord
		if !c.Loading() {
			record = e.terms[k].termRecord
		}
		if snapshot.Value(c, &record); c.Loading() && c.Err() == nil {
			t, err := e.newTerm(record.Level, record.Coarser)
			c.Fail(err)
			e.terms[k], t.termRecord = t, record
		}
		for i := 0; c.Err() == nil && i < len(e.risks); i++ {
			e.terms[k].outputs[i].snapshot(c)
		}
	}
}

func (e *Estimator) base() *term { return e.terms[0] }

// cost is the base's series of the cost.
func (e *Estimator) cost() *series { return e.base().outputs[0] }

// Size is the scale of the centre, which is positive even at 0.
func (e *Estimator) Size() float64 { return e.problem.Size(e.Centre.Norm) }

// Ready reports that every term has an estimate.
func (e *Estimator) Ready() bool {
	return !slices.ContainsFunc(e.terms, func(t *term) bool { return t.Stages == 0 })
}

// Of returns an output's estimate in the metric as it is now. The estimator must be Ready.
func (e *Estimator) Of(output int) (sum Estimate) {
	e.followMetric()
	sum.Scatter = make([][]float64, tuning.ScatterDraws)
	for _, t := range e.terms {
		own := e.estimate(t, t.outputs[output])
		sum.Cost, sum.Gradient, sum.Slack = sum.Cost+own.Cost, span.AddTo(sum.Gradient, 1, own.Gradient), sum.Slack+own.Slack
		sum.CostError, sum.Bias = math.Hypot(sum.CostError, own.CostError), sum.Bias+own.Bias
		sum.Noise, sum.Likely = math.Hypot(sum.Noise, own.Noise), math.Hypot(sum.Likely, own.Likely)
		for k, v := range own.Scatter {
			sum.Scatter[k] = span.AddTo(sum.Scatter[k], 1, v)
		}
		sum.Lags = append(sum.Lags, Lag{own.Lags[0].Move, t.Drift, own.Noise})
	}
	sum.Integration = e.local(e.base().outputs[output]).Scatter
	return sum
}

// setGauge records how large some typical errors are in the metric.
func (e *Estimator) setGauge(scatter [][]float64) {
	e.GaugeErrors = slices.Clone(scatter[:tuning.FewScatterDraws])
	e.Gauge = span.RootMeanSquare(e.metric.Whiten(e.GaugeErrors...))
}

// followMetric expresses all variances in the metric as it is now.
func (e *Estimator) followMetric() {
	gauge := span.RootMeanSquare(e.metric.Whiten(e.GaugeErrors...))
	factor := gauge / e.Gauge
	if !(factor > 0) || math.IsInf(factor, 0) || factor == 1 {
		return
	}
	e.Gauge = gauge
	for _, t := range e.terms {
		t.Focus.Mass, t.Extreme = factor*t.Focus.Mass, factor*t.Extreme
		for _, s := range t.outputs {
			s.rescale(factor)
		}
	}
}

// Advance moves the centre by a step over which the Hessian model can carry the draws.
func (e *Estimator) Advance(to reduced.Control, step []float64) {
	size := e.Size()
	for _, t := range e.terms {
		e.advance(t, step, size)
	}
	e.Centre = to
}

// Restart moves the centre so far that no draw is of use there. What is known of y's law stays.
func (e *Estimator) Restart(to reduced.Control) {
	e.Centre, e.Failures, e.GaugeErrors, e.Restarts = to, failures{}, nil, e.Restarts+1
	for _, t := range e.terms {
		t.restart(e.mostTerms())
	}
}

// Join adds the difference between a finer level and the finest so far.
func (e *Estimator) Join(level int) error {
	t, err := e.newTerm(level, e.problem.Top)
	if err != nil {
		return err
	}
	for j := range e.problem.Joint.Len() {
		t.setEdges(j, e.cost().domain.Edges(j))
	}
	t.Focus = e.base().Focus
	centre, step := e.problem.Join(level, e.Centre)
	if span.Norm(step) > 0 {
		e.Advance(centre, step)
	}
	e.Centre, e.terms = centre, append(e.terms, t)
	return nil
}

// Drift is the relative error of the Hessian model for the base.
func (e *Estimator) Drift() float64 { return e.base().Drift }

// SetDrift takes a measured one, for the term on a level.
func (e *Estimator) SetDrift(level int, drift float64) {
	for _, t := range e.terms {
		if t.Level == level {
			t.Drift = drift
		}
	}
}

// Levels are those of the terms, from the base.
func (e *Estimator) Levels() (levels []int) {
	for _, t := range e.terms {
		levels = append(levels, t.Level)
	}
	return levels
}

// Stages counts the base's since the last restart, and Drawn all its draws.
func (e *Estimator) Stages() int { return e.base().Stages }

// Drawn counts the base's draws.
func (e *Estimator) Drawn() int { return e.base().Drawn }
