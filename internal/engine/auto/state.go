package auto

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// anchor is a control at which a stage samples.
type anchor struct {
	control []float64
	// gradients and costs are those of the Hessian model's points, once known.
	gradients [][]float64
	costs     []float64
}

func (a *anchor) snapshot(c *snapshot.Codec) {
	c.Floats(&a.control)
	c.Rows(&a.gradients)
	c.Floats(&a.costs)
}

// progress is the state that is small. Its fields are a stored format.
type progress struct {
	// Stages counts those whose fit was made, and Drawn the samples.
	Stages, Drawn int
	// Planned is the size of the current stage.
	Planned int
	// Estimate is the mean gradient at the last anchor that has a fit, and
	// FitScatter the size of its Scatter in the metric of its Noise.
	Estimate   fit.Estimate
	FitScatter float64
	// Unstored is the length of what a capped basis lost of the last mean gradient.
	Unstored float64

	// Points are the standardized points of the Hessian model.
	Points [][]float64
	// Recruits counts the last of them, which were draws.
	Recruits int
	// Newcomer, unless 0, is the weight of a last point that has yet to catch up.
	Newcomer float64
	// Probes are the directions to probe next. Without any, the method samples.
	Probes [][]float64
	// ProbeLength is that of a finite difference, and ProbeRounds counts the
	// rounds spent on this step.
	ProbeLength float64
	ProbeRounds int

	// Step led to the current anchor, and changed the points' gradients by Changes.
	Step    []float64
	Changes [][]float64
	// Pairs are the draws evaluated at both ends of Step.
	Pairs   []curvature.Pair
	Secants []curvature.Secant
	// Radius limits the length of a step; 0 does not.
	Radius float64
	// ModelError is the relative error to expect of a Newton step.
	ModelError float64
	// Drift is how far from quadratic the cost was over the last step.
	Drift float64
	// Misses counts the steps in a row on which the points misjudged the Hessian,
	// and Concave those along which the cost curved downwards.
	Misses, Concave int

	Steps, Undone             int
	Objective, ObjectiveError float64
	// GradientNorm leaves out what pushes against a bound.
	GradientNorm float64
	// Error is that of the anchor, and ErrorEstimate the same over its size.
	Error, ErrorEstimate float64
	// Known is like Error, but one poor fit does not raise it much.
	Known float64
	// Largest is the size of the largest control so far.
	Largest    float64
	Stationary bool
}

func (a *auto) State() method.State {
	s := method.State{
		Control: a.here.control, Iterations: a.Steps, StepsUndone: a.Undone, Stationary: a.Stationary,
		Objective: a.Objective, ErrorEstimate: a.ErrorEstimate,
		ObjectiveError: math.NaN(), GradientNorm: math.NaN(), VarianceRatio: math.NaN(), Condition: math.NaN(),
		SpaceSize: a.memory.Terms(), MemorySize: a.memory.Size(),
		Notes: a.notes(),
	}
	if e := a.Estimate; a.Stages > 0 {
		s.ObjectiveError, s.GradientNorm = a.ObjectiveError, a.GradientNorm
		s.VarianceRatio, s.Condition = e.VarianceRatio, e.Condition
	}
	return s
}

func (a *auto) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &a.progress)
	a.here.snapshot(c)
	a.before.snapshot(c)
	a.basis.Snapshot(c)
	a.memory.Snapshot(c)
	a.hessian.Snapshot(c)
}

// Explain gives the Sobol indices of the gradient at the last control.
func (a *auto) Explain() method.Insight {
	var insight method.Insight
	if a.Stages > 0 {
		insight.FirstOrder, insight.Total = a.memory.Sobol(a.metric(), a.basis.Rank())
	}
	return insight
}
