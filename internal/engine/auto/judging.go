package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

const (
	// A step is sampled unchecked after one with less drift than trustedDrift,
	// and the probes are made again after one with more than staleDrift.
	trustedDrift = 0.1
	staleDrift   = 0.2
	// keptSecants is the number of steps that calibrate the points' weights.
	keptSecants = 4
	maxPoints   = 64
)

var leastModelError = 0.15
var missLimit = 0.35

// checkStepOnPoints looks at the step on the Hessian model's points alone, which
// shows where the cost is not quadratic. It returns 1, or the factor by which to
// shorten a step that did not lower the cost.
func (a *auto) checkStepOnPoints() (shrink float64) {
	step := floats.SubTo(make([]float64, a.space.Size()), a.here.control, a.before.control)
	changes := make([][]float64, len(a.Points))
	var rise, riseBound, rounding float64
	for i, weight := range a.hessian.Weights {
		changes[i] = floats.SubTo(make([]float64, len(step)), a.here.gradients[i], a.before.gradients[i])
		rise += weight * (a.here.costs[i] - a.before.costs[i] - a.space.Dot(a.before.gradients[i], step))
		riseBound += weight * a.space.Dot(changes[i], step)
		rounding += weight * 1e-9 * math.Abs(a.before.costs[i])
	}
	// Convexity bounds the rise above the tangent, should the costs be inexact.
	rise = math.Min(rise, riseBound)
	if fall := -span.Dot(a.Estimate.Gradient, a.Step); rise > 0.9*fall+rounding && !a.negligibleStep() {
		a.Drift = 1
		return shortening(fall, rise)
	}
	length := span.Norm(a.Step)
	a.Changes = a.basis.Add(changes, slices.Repeat([]float64{imageShare * a.hessian.Lowest() * length}, len(changes)))
	a.Drift = 0
	if !a.negligibleStep() {
		a.Drift = a.hessian.Drift(a.Step, span.Combination(a.hessian.Weights, a.Changes))
	}
	return 1
}

// negligibleStep is one so short that the solver's own errors may outweigh it.
func (a *auto) negligibleStep() bool {
	return span.Norm(a.Step) <= 1e-7*a.space.Norm(a.here.control)
}

// shortening is the minimizer of the parabola with a slope and a rise, within limits.
func shortening(fall, rise float64) float64 { return min(max(fall/(2*rise), 0.1), 0.5) }

// checkStepOnMean compares the step with the change of the mean gradient, which
// shows where the points misjudge the mean Hessian, and calibrates them. It
// returns a factor like checkStepOnPoints.
func (a *auto) checkStepOnMean(e fit.Estimate) (shrink float64, err error) {
	length := span.Norm(a.Step)
	if length == 0 {
		return 1, nil
	}
	secant := curvature.Secant{Changes: a.Changes, Mean: e.Change, Length: length, Noise: e.ChangeNoise}
	miss, noise := span.Norm(span.Sum(a.hessian.Solve(e.Change), -1, a.Step))/length, e.ChangeNoise/length
	// The miss counts as far as it stands out from its noise.
	expected := math.Max(a.ModelError, miss-2*noise)
	belief := expected * expected / (expected*expected + noise*noise)
	a.ModelError = min(max(math.Sqrt(belief*(belief*miss*miss+noise*noise)), leastModelError), 3)

	if a.Misses++; a.hessian.Miss(secant) < missLimit*length+2*e.ChangeNoise || a.negligibleStep() {
		a.Misses = 0
	}
	a.Secants = append(a.Secants[max(len(a.Secants)+1-keptSecants, 0):], secant)
	if err := a.hessian.Calibrate(a.Secants); err != nil {
		return 0, err
	}

	fall, rise := -span.Dot(a.Estimate.Gradient, a.Step), span.Dot(e.Change, a.Step)/2
	if rise-e.SlopeNoise > fall && a.Drift < 1 && !a.negligibleStep() {
		return shortening(fall, rise), nil
	}
	return 1, nil
}

// accept keeps the step, and renews whatever it showed to be wrong.
func (a *auto) accept() {
	a.Radius *= 4
	a.before = anchor{}
	a.renewModel()
}

// undo goes back to the anchor before the step, and plans a shorter one.
func (a *auto) undo(shrink float64) error {
	a.Radius = shrink * span.Norm(a.Step)
	a.here, a.before = a.before, anchor{}
	a.Undone, a.Objective = a.Undone+1, a.Estimate.Objective
	a.ModelError, a.Drift = math.Max(a.ModelError, 1), 0
	a.ErrorEstimate = relative(span.Norm(a.Step), a.space.Norm(a.here.control))
	a.memory.Retreat()
	a.renewModel()
	a.Drift = 1
	return a.plan()
}

func (a *auto) renewModel() {
	switch {
	case a.Misses >= 2 && len(a.Points) < maxPoints:
		a.usePoints(2 * len(a.Points))
	case a.Drift > staleDrift || a.hessian.Room() == 0:
		a.hessian.Forget()
	}
}
